"""Matplotlib views, offered as `amadoi.plot`.

Start at `maps.py`. `style.py` has what all views share.
"""
