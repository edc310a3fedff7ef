"""Fitting the factors on the criteria to the warnings that JMA issued.

Start at `run.py`.
"""
