"""GRIB: JMA's run-length products, which we decode, and other centres', which GDAL does.

Start at `sections.py`, then `jma.py` or `other_centres.py`.
"""
