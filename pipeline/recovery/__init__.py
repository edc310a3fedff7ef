"""Amounts of rain, recovered from the classes that a coloured map shows.

Start at `surface.py`.
"""
