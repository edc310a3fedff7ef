"""`amadoi calibrate`: critical lines for landslides, fitted to rain and disasters.

Start at `run.py`.
"""
