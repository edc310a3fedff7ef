"""What a cycle finds when it starts: rain, forecasts, observations, and a state to go on from.

Start at `gather.py`. Nothing here changes a file, but for a cache.
"""
