"""Tables of criteria as they were given, for rain and for the other hazards. It knows no Region.

Start at `read.py`, the one way in. `table.py` holds the rows for rain.
"""
