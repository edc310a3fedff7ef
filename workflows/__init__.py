"""What a person runs, with a room or a file for each command, and the products that they write.

Start at `replay/run.py`, the shortest way from rain to products.
"""
