"""JMA's rain rules: fields are examined into findings, and findings give each area's level.

Start at `editions.py` for the rules as data, then `rulebook.py`.
"""
