"""`amadoi verify`: a replay against disasters, or against the warnings that JMA issued.

Start at `issued.py` or `disasters.py`. `pairings.py` says which warnings answer to which.
"""
