"""Bundled data: the areas and criteria of the built-in region, and the sizes of parent areas.

Start at `aichi/README.md`, which says whose each file is.
"""

from pathlib import Path

BUILT_IN = "aichi"
FOLDER = Path(__file__).parent / BUILT_IN
PARENT_SIZES = Path(__file__).parent / "parent-sizes.json"  # from scripts/make_parent_sizes.py
