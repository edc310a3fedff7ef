"""`amadoi demo`: synthetic rain and land over the real areas and criteria of Aichi.

Start at `run.py`.
"""
