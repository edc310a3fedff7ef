"""What really happened, to compare results with.

Start at `disasters.py`.
"""
