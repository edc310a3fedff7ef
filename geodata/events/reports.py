"""One report of a forecast office: JMA's codes and statuses as our hazards and levels."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

LIFTED, CONTINUED, NOTHING = "解除", "継続", "発表警報・注意報はなし"
OLD_TYPE = "VPWW53"  # before 2026 it carried all warnings, and not those of rain alone
# From about here the old types only repeat the news, with rain and landslide as one hazard.
NEW_TYPES_SINCE = np.datetime64("2026-05-28T00:00:00")


class Level(NamedTuple):
    level: int
    name: str


CALM = Level(0, "")

# By type of report, hazard and JMA's code. The old 大雨 stands for landslide and inundation alike.
KINDS = {
    OLD_TYPE: {
        "heavy_rain": {
            "10": Level(2, "大雨注意報"),
            "03": Level(3, "大雨警報"),
            "33": Level(5, "大雨特別警報"),
        },
        "flood": {"18": Level(2, "洪水注意報"), "04": Level(3, "洪水警報")},
    },
    "VPWW55": {
        "heavy_rain": {
            "10": Level(2, "レベル２大雨注意報"),
            "03": Level(3, "レベル３大雨警報"),
            "43": Level(4, "レベル４大雨危険警報"),
            "33": Level(5, "レベル５大雨特別警報"),
        }
    },
    "VPWW56": {
        "landslide": {
            "29": Level(2, "レベル２土砂災害注意報"),
            "09": Level(3, "レベル３土砂災害警報"),
            "49": Level(4, "レベル４土砂災害危険警報"),
            "39": Level(5, "レベル５土砂災害特別警報"),
        }
    },
}

Entry = tuple[str, list[tuple[str, str]]]  # an area's code, and the code and status of each kind


class Report(NamedTuple):
    """What one office said of one hazard. It holds until the office's next report."""

    office: str
    hazard: str
    time: np.datetime64
    levels: dict[str, Level]  # by area
    before: dict[str, range]  # the levels that each area can have had under the previous report

    def within(self, areas: Collection[str]) -> "Report":
        return self._replace(levels={a: level for a, level in self.levels.items() if a in areas})

    def can_follow(self, earlier: "Report") -> bool:
        """False where the statuses show that a report between the two is missing."""
        shared = self.before.keys() & earlier.levels.keys()
        return all(earlier.levels[area].level in self.before[area] for area in shared)


def reports_of(kind: str, office: str, time: np.datetime64, areas: Iterable[Entry]) -> list[Report]:
    """A report for each hazard of the type `kind`. ValueError says what is not understood."""
    reports = [Report(office, hazard, time, {}, {}) for hazard in KINDS[kind]]
    known = {code for codes in KINDS[kind].values() for code in codes}
    for area, kinds in areas:
        if not (len(area) == 7 and area.isascii() and area.isdecimal()):
            raise ValueError(f"{area[:20]!r} is not an area's code")
        if not kinds:
            raise ValueError(f"nothing is said of the area {area}")
        for code, status in kinds:
            is_of_other_hazard = kind == OLD_TYPE and code != ""
            if not (code in known or status in (LIFTED, NOTHING) or is_of_other_hazard):
                raise ValueError(f"the area {area} has the unknown warning {code[:20]!r}")
        for report in reports:
            codes = KINDS[kind][report.hazard]
            own = [(codes[code], status) for code, status in kinds if code in codes]
            standing = (level for level, status in own if status != LIFTED)
            report.levels[area] = max(standing, default=CALM)
            report.before[area] = _before(*max(own)) if own else range(1)
    if not reports[0].levels:
        raise ValueError("it lists no municipalities")
    return reports


def _before(level: Level, status: str) -> range:
    if status in (LIFTED, CONTINUED):
        return range(level.level, level.level + 1)
    # 警報から注意報 and the like tell of a fall. 発表 is also used when only the cause changes.
    return range(level.level + 1, 6) if "から" in status else range(level.level + 1)
