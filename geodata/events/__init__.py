"""What really happened, to compare results with: disasters, and the warnings that JMA issued.

Start at `issued.py`.
"""
