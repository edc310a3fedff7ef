"""The Region: all that is static about a place. How it is built, stored and split.

Start at `contents.py` for what it holds, and `build.py` for where that comes from.
"""
