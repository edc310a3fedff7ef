"""Doubt with a size: missing rain as a best and a high estimate, and the engine run on both.

Start at `fill.py`, then `high_run.py`.
"""
