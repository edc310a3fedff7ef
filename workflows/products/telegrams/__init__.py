"""Changes of level as JMA XML and CAP 1.2 telegrams, all marked unofficial.

Start at `write.py`.
"""
