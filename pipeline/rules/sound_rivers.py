"""Doubt about one river holds no level that another gave."""

import numpy as np

from ...geodata import mesh
from ...kernels.arrays import Array, Ints, Mask
from ..levels.table import Quality, Rows
from .area_levels import AreaLevels, Call, Case
from .editions import KINDS
from .findings import DOUBTFUL, Findings

River = tuple[int, int, bool]  # a row, the reach of its evidence, and whether the surface counts


class SoundRivers:
    def __init__(self, levels: AreaLevels) -> None:
        self.levels, self.examiner, self.network = levels, levels.examiner, levels.region.network
        tests = self.examiner.position
        self.tests = {number: test for test, number in tests.items() if test.kind.on == "reaches"}

    def numbered(self, cases: list[Case], before: Rows) -> tuple[Ints, Ints, Mask]:
        """Number the rivers that give a doubtful row its level: by (case, step, row), and by row
        for those `before`. The third says by (time, number) when each is sound."""
        (findings, best), numbers = cases[0], dict[River, int]()
        of_calls = np.full((len(cases), *best.level.shape), -1, np.int32)
        of_before = np.full(best.level.shape[1], -1, np.int32)
        if self.tests and "flood" in findings.marks and findings.doubtful.any():
            doubted = np.logical_or.reduce(best.quality & Quality.DEGRADED.value)
            for case, out in zip(cases, of_calls, strict=True):
                self._number(*case, doubted, numbers, out)
            for row in np.flatnonzero(doubted & (before["level"] > 0)).tolist():
                if (river := self._river_of(before, row)) is not None:
                    of_before[row] = numbers.setdefault(river, len(numbers))
        return of_calls, of_before, self._sound(list(numbers), findings)

    def _number(
        self, findings: Findings, call: Call, doubted: Mask, numbers: dict[River, int], out: Ints
    ) -> None:
        for number, test in self.tests.items():
            step, row = np.nonzero((call.test == number) & (call.level > 0) & doubted)
            area, paired = row % self.levels.areas, bool(test.kind.paired_field)
            reach = findings.evidence_of(number)["item"][call.when[step, row], area]
            pairs, pair = np.unique((row << 32) + reach, return_inverse=True)
            rivers = ((key >> 32, key & 0xFFFF_FFFF, paired) for key in pairs.tolist())
            known = [numbers.setdefault(river, len(numbers)) for river in rivers]
            out[step, row] = np.array(known, np.int32)[pair]

    def _river_of(self, rows: Rows, row: int) -> River | None:
        kind, (reaches, names, codes) = KINDS.get(rows["criterion"][row]), self._reaches(row)
        its = reaches[(names == rows["river"][row]) & (codes == rows["mesh_code"][row])]
        if kind is None or kind.on != "reaches" or not len(its):
            return None
        return row, int(its[0]), bool(kind.paired_field)

    def _reaches(self, row: int) -> tuple[Ints, Array, Ints]:
        """Those of a row's area, with their rivers' names and their mesh codes."""
        assert self.network is not None
        zones = self.examiner.maker.placed.reaches
        reaches = zones.item[zones.members(row % self.levels.areas)]
        codes = mesh.to_code(self.examiner.maker.cell_of("reaches", reaches))
        return reaches, self.network.river_name[reaches], codes

    def _sound(self, rivers: list[River], findings: Findings) -> Mask:
        """By time: whether each river has values beyond doubt, all through its row's area."""
        sound, levels = np.zeros((len(findings), len(rivers)), np.bool_), self.levels
        if not rivers or self.network is None:
            return sound
        on_reaches = findings.marks["flood"].dense(int(DOUBTFUL))
        surface = findings.marks.get("inundation") if any(river[2] for river in rivers) else None
        on_cells = None if surface is None else surface.dense(int(DOUBTFUL))
        for number, (row, reach, paired) in enumerate(rivers):
            (reaches, names, codes), name = self._reaches(row), self.network.river_name[reach]
            reaches = reaches[names == name if name else codes == codes[reaches == reach][0]]
            doubt = on_reaches[:, reaches].any(axis=1)
            if paired and on_cells is not None:
                doubt |= on_cells[:, self.network.cell[reaches]].any(axis=1)
            hazard, area = divmod(row, levels.areas)
            others = list(set(levels.tests[levels.hazards[hazard]]) - set(self.tests))
            sound[:, number] = ~(doubt | findings.doubtful[:, others, area].any(axis=1))
        return sound
