"""Gridded rain, with one reader for each format.

A reader lists a file's fields as layers, and `series.py` makes frames of them.
Start at `layer.py`.
"""
