"""Print the table of the page on performance. Name parts to run only those; `--toy` is tiny."""

import argparse
import tempfile
import warnings
from pathlib import Path

import archive
import chances
import decode
import replay
import routing
import season
import soil
import zonal
from nation import Nation
from timing import HEADER, Figure


def region(nation):
    seconds, memory = nation.build
    work = f"`amadoi region`, {len(nation.region.areas):,} areas"
    return [Figure(work, seconds, "s", most=120), Figure("Its memory", memory, "GB", most=4)]


ALONE = {"soil": soil.measure, "decode": decode.measure, "routing": routing.measure}
NATIONAL = {
    "region": region,
    "zonal": zonal.measure,
    "replay": replay.measure,
    "cluster": replay.cluster,
    "growth": replay.growth,
    "cycle": replay.cycle,
    "chances": chances.measure,
}
PARTS = ALONE | NATIONAL | {"season": season.measure, "archive": archive.measure}


def rows(parts, toy):
    with tempfile.TemporaryDirectory() as folder:
        nation = Nation.of_size(Path(folder), toy)
        for name in parts:
            yield from PARTS[name](nation if name in NATIONAL else toy)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(PARTS))
    parser.add_argument("--toy", action="store_true")
    asked = parser.parse_args()
    warnings.filterwarnings("ignore", ".*the rain misses")  # 南鳥島 lies beyond JMA's grid
    print(HEADER)
    for row in rows(asked.parts or PARTS, asked.toy):
        print(row, flush=True)
