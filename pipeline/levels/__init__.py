"""The table of levels that all hazards share, and the life of a level in it.

Start at `table.py`, then `lifecycle.py`.
"""
