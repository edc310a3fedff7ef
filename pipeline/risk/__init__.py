"""What the findings tell beside the levels: risk maps, the rain still needed, and wide rain.

Start at `maps.py`.
"""
