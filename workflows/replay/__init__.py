"""`amadoi replay`: a record of rain through the whole chain, to files.

Start at `run.py`.
"""
