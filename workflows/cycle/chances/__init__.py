"""A cycle's chances: members run from the present state, and counted as they come.

Start at `outlook.py`.
"""
