"""Rain that has not fallen yet.

Start at `nowcast.py`, then `members.py`.
"""
