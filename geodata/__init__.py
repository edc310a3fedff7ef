"""Everything that is read or stored: rain, regions, rivers and criteria.

The loose files are the vocabulary that all rooms share. Start at `mesh.py` and `times.py`.
"""
