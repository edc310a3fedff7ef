"""The unattended 10-minute job: gather `inputs`, decide, write `outputs`, and commit `state`.

Start at `run.py`.
"""
