"""The public services, one module each: addresses in, data out.

Start at `web.py`, the one way to the network.
"""
