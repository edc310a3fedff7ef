"""NetCDF, HDF5 and Zarr, by the CF conventions and the usual departures from them.

Start at `variables.py`, which asks `choice.py` for the rain, `axes.py` for the grid and
`intervals.py` for the times. `store.py` reads the values.
"""
