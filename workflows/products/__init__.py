"""What results are written as: maps, tables on the terminal, telegrams, the report and plots.

Start at `maps.py`. Each product takes results as they are, and decides nothing.
"""
