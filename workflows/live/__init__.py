"""`amadoi serve` and `amadoi live`: a job in the browser, and a prefecture kept current.

Start at `routes.py` for what is served, and `run.py` for the schedule. The page is the report's.
"""
