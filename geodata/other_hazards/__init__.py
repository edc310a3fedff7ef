"""Observations for the hazards that need no model: river gauges, wind, tide, tsunami and more.

Start at `observations.py`. `lookup.py` ties their places to a region's areas and criteria.
"""
