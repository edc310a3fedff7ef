"""Gridded rain, with one reader for each format.

A reader lists a file's fields as layers. Start at `series.py`, which makes frames of them.
"""
