"""What a cycle publishes in the job's `out` folder, and whom it tells.

Start at `outbox.py` for the folder's layout, and `folder.py` for one cycle's files.
"""
