"""NetCDF and Zarr, by the CF conventions and the usual departures from them.

Start at `variables.py`, which asks `axes.py` for the grid and `intervals.py` for the times.
"""
