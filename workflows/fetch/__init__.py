"""`amadoi fetch`: public data from the network, written as ordinary files.

Start at `rain.py`.
"""
