"""Bundled data: the areas and criteria of the built-in region.

Start at `aichi/README.md`, which says whose each file is.
"""

from pathlib import Path

BUILT_IN = "aichi"
FOLDER = Path(__file__).parent / BUILT_IN
