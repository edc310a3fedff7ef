"""`amadoi fetch`: public data from the network, written as ordinary files.

Start at `region.py`, `rain.py`, `warnings.py` or `check.py`: one for each command.
"""
