"""Rain's way to the engine, in four stages that each hand on to the next.

`paths.py` lists files; `read.py` has `grids` and `gauges` make frames on the mesh; `record.py`
puts those in order; `steps.py` cuts them to steps. Start at `frame.py`, which all of them pass.
"""
