"""Count how many warning areas each of JMA's parent areas has, and into how many it divides cities.

python scripts/make_parent_sizes.py area.json AreaInformationCity.csv

The first is JMA's tree of areas, which gives each group's district and office. The second is its
code table of municipalities as CSV, which gives the areas since May 2026 and their groups.
"""

import csv
import json
import sys
from collections import Counter
from pathlib import Path

from amadoi.geodata.data import PARENT_SIZES
from amadoi.geodata.files.atomic import new_file
from amadoi.geodata.region.area_codes import city_of
from amadoi.geodata.region.outside import KINDS

CODE, GROUP, IS_WARNED = 0, 4, 5  # columns of the code table
ABOUT = "Counted from the Japan Meteorological Agency's 1,805 warning areas of May 2026."


def main(tree_file: Path, table: Path) -> None:
    tree = json.loads(tree_file.read_bytes())
    with table.open(encoding="utf-8-sig") as file:
        group_of = {row[CODE]: row[GROUP] for row in csv.reader(file) if row[IS_WARNED] == "1"}
    sizes = {kind: Counter[str]() for kind in (*KINDS, "parts")}
    for code, group in group_of.items():
        district = tree["class15s"][group]["parent"]
        sizes["group"][group] += 1
        sizes["district"][district] += 1
        # Boundaries without offices give all of Hokkaido, Kagoshima or Okinawa one code.
        sizes["prefecture"].update({tree["class10s"][district]["parent"], code[:2] + "0000"})
        if (city := city_of(code[:5]) + "00") != code:
            sizes["parts"][city] += 1
    in_order = {kind: dict(sorted(counts.items())) for kind, counts in sizes.items()}
    with new_file(PARENT_SIZES) as draft:
        text = json.dumps({"about": ABOUT, "version": 1, "sizes": in_order}, separators=(",", ":"))
        draft.write_text(text.replace("},", "},\n") + "\n", "utf-8")
    print(f"{PARENT_SIZES}: {len(group_of):,} areas")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
