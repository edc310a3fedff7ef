"""The rules for hazards other than rain, which go by observed and forecast values.

Start at `hazards.py` for the list of them, then `assessor.py`.
"""
