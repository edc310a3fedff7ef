"""The public functions on xarray and dask arrays, which wrap the models and the rules.

Start at `indices.py`, then `decide.py`.
"""
