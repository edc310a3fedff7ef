"""`amadoi climatology`: annual maxima, return levels, and the criteria that they give.

Start at `run.py`.
"""
