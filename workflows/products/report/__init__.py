"""The report: one HTML file that works offline.

Start at `recorder.py` for its data, and `assets/main.js` for the page.
"""
