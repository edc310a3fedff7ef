"""Putting rows of criteria on a region: a value at each cell and reach of each area.

Start at `place.py`. `placed.py` describes the result.
"""
