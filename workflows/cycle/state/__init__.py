"""What one cycle leaves for the next, in the job's `state` folder.

Start at `store.py`.
"""
