"""From bytes to tables, shapes and rasters, and atomic writes. Nothing here knows of rain.

Start at `tables.py` for reading, and `atomic.py` for writing.
"""
