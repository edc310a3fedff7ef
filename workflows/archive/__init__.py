"""Commands on many years of rain: climatology, calibration and verification.

Start at `catalogue.py`, by which a long record is read a period at a time.
"""
