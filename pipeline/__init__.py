"""The science: indices, rules and statistics. It opens no file.

Start at `models/engine.py`, then `rules/editions.py`.
"""
