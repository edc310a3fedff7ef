"""Statistics: return levels, critical lines, scores, and rain by basin.

Start at `return_level.py`. The subjects stand apart from each other.
"""
