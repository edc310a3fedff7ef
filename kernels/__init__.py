"""numba loops on plain arrays: tanks, routing, decoding and reductions over zones.

Start at `soil.py`, which reads like its equations. `jit.py` says how all are compiled.
"""
