"""One edition of the rules, made ready for one region."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...geodata.errors import InputError
from ...geodata.region.placing.place import default_edition
from ...geodata.region.region import Region
from ...geodata.times import show_time
from ...kernels.arrays import Array
from ..levels.table import GOOD, Quality, Rows, by_area, from_table, to_table
from ..models.engine import Fields
from ..models.parameters import RuleParameters
from .area_levels import AreaLevels, Question
from .decided import Decided
from .editions import edition_named
from .examiner import Examiner
from .findings import Findings
from .look_ahead import LookAhead
from .release import Release
from .thresholds import ThresholdMaker


class Rulebook:
    """`examine` fields in any blocks of time, then `decide` on the findings of now and ahead."""

    def __init__(
        self,
        region: Region,
        rules: str | int | None = None,
        parameters: RuleParameters | None = None,
        lowered: Mapping[str, float] | None = None,
    ) -> None:
        """`lowered` gives areas, by code or name, the share of their landslide criteria to use."""
        parameters = parameters or RuleParameters()
        self.region = region
        self.edition = edition_named(default_edition(region) if rules is None else rules)
        self.hold = np.timedelta64(round(parameters.hold_minutes * 60), "s")
        placed = region.placed(self.edition.year)
        self.lowered = shares_by_code(region.areas, lowered or {})
        shares = np.array([self.lowered.get(code, 1) for code in region.areas["code"]], np.float32)
        maker = ThresholdMaker(region, placed, shares, parameters)
        self.examiner = Examiner(self.edition, maker, parameters.spread_km)
        self.levels = AreaLevels(self.edition, self.examiner)
        self._release = Release(self.levels, self.hold)

    @property
    def wanted(self) -> set[str]:
        """The fields that the engine must give."""
        return self.examiner.wanted | ({"rain_3h"} if self.edition.has_rainband else set())

    def examine(self, fields: Fields) -> Findings:
        return self.examiner.examine(fields)

    def decide(self, findings: Findings, before: Rows | None = None, flags: Quality = GOOD) -> Rows:
        """The levels in force at the findings' first time. `flags` are added to every row."""
        return self.decide_each(findings, [flags], before).at(0)

    def decide_each(
        self,
        findings: Findings,
        flags: Sequence[Quality] | Array,
        before: Rows | None = None,
        look_ahead_hours: float = np.inf,
    ) -> Decided:
        """The levels at each time that has `flags`, with the findings after it as its forecast."""
        ahead = LookAhead.of(findings.times, len(flags), look_ahead_hours)
        question = Question(findings, ahead, np.asarray(flags, np.uint16)[:, None])
        outcome = self._release.in_force(question, before or self.levels.template)
        return Decided(self.levels, question, before, outcome)

    def each_alone(self, findings: Findings) -> tuple[Array, Array]:
        """(time, row) levels and quality that each time calls for, with no forecast or past."""
        ahead, flags = LookAhead.of(findings.times, len(findings), 0), np.zeros((1, 1), np.uint16)
        return self._release.on_their_own(Question(findings, ahead, flags))

    def table(self, rows: Rows) -> pd.DataFrame:
        """By area, then hazard."""
        return to_table(by_area(rows))

    def rows(self, table: pd.DataFrame, now: np.datetime64) -> Rows:
        """An earlier `table`, as `decide` takes it at `now`."""
        rows = from_table(table, self.levels.template)
        if (later := rows["time"] > now).any():
            raise InputError(
                f"`previous` is of {show_time(rows['time'][later][0])}, "
                f"which is after the fields' first time, {show_time(now)}."
            )
        return rows


def shares_by_code(areas: pd.DataFrame, lowered: Mapping[str, float]) -> dict[str, float]:
    shares: dict[str, float] = {}
    for area, share in lowered.items():
        named = ((areas["code"] == str(area)) | (areas["name"] == area)).to_numpy()
        if not named.any():
            raise InputError(f"Criteria are lowered for {area!r}, which is no area's code or name.")
        if not 0 < share <= 1:
            raise InputError(
                f"Criteria for {area} are lowered to {share}: give a share, such as 0.8 or 0.7."
            )
        shares |= dict.fromkeys(areas["code"][named], share)
    return shares
