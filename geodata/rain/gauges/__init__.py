"""Rain gauges: their readings and positions, interpolated to the mesh.

Start at `frames.py`. Each layout of file gives the `Readings` of `readings.py`.
"""
