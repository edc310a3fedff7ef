"""A long record, part by part: each runs from rain to findings while its state is in the cache.

Start at `runner.py`, then `stretch.py`.
"""
