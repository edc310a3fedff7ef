"""River networks and basins, from terrain and from lines or tables of rivers.

Start at `network.py` for the result, and `build.py` for the way there.
"""
