"""The risk maps (キキクル): a level for each cell or reach, from the marks of the findings."""

import numpy as np

from ...kernels.arrays import Bytes, Mask
from ..rules.editions import OBSERVED, Colour
from ..rules.findings import COULD_BE_MET, DOUBTFUL, FIFTY_YEARS, Findings
from ..rules.look_ahead import LookAhead
from ..rules.rulebook import Rulebook

NO_COLOUR = 255

# JMA's colours. A calm river has its own, so that the network shows.
COLOURS = {2: (242, 231, 0), 3: (255, 40, 0), 4: (170, 0, 170), 5: (12, 0, 12)}
CALM, CALM_RIVER = (255, 255, 255), (60, 255, 255)

Maps = dict[str, Bytes]  # landslide and inundation by cell, flood by reach


class RiskMaps:
    """A calm cell that missing rain could colour is not assessed, but any colour stands."""

    def __init__(self, book: Rulebook) -> None:
        self.region, self.examiner = book.region, book.examiner
        self.all_colours = book.edition.maps
        self.colours = {
            name: [colour for colour in colours if colour.test in self.examiner.bits]
            for name, colours in book.edition.maps.items()
        }
        self.assessed = {name: self._assessed(name) for name in self.colours}

    def ahead(self, findings: Findings, observed: bool = True) -> Maps:
        """The maps at the findings' first time, each colour over its own look-ahead."""
        marks: dict[str, Bytes] = {}
        self.gather(marks, findings, slice(0, 1), LookAhead.of(findings.times), observed)
        return self.of_marks(marks)

    def gather(
        self,
        marks: dict[str, Bytes],
        findings: Findings,
        steps: slice,
        ahead: LookAhead | None = None,
        observed: bool = True,
    ) -> None:
        """Add to the `marks` those of these steps, and those that they look `ahead` to."""
        for layer in findings.marks.keys() & {*self.colours, FIFTY_YEARS}:
            wanted = np.zeros(len(findings), np.uint8)
            wanted[: steps.stop] = 0xFF
            for colour in self.colours.get(layer, ()):
                if ahead is not None:
                    stop = ahead.within(colour.within_hours).stops[steps.stop - 1]
                    wanted[:stop] |= self._bit(colour) | COULD_BE_MET
                if colour.within_hours == OBSERVED and not observed:
                    wanted &= ~self._bit(colour)
            marks[layer] = findings.marks[layer].seen(steps.start, wanted, marks.get(layer))

    def of_marks(self, marks: dict[str, Bytes]) -> Maps:
        """The maps of marks that `gather` has collected."""
        return {name: self._levels(name, marks.get(name)) for name in self.colours}

    def on_cells(self, maps: Maps) -> Maps:
        """The three maps by cell, and the combined map of inundation and flood."""
        network, inundation = self.region.network, maps["inundation"]
        flood = np.full_like(inundation, NO_COLOUR)
        if network is not None:
            flood = network.highest_per_cell(maps["flood"])
        # As signed bytes, not assessed is -1. A calm river says nothing of the land beside it.
        both = np.maximum(inundation.view(np.int8), flood.view(np.int8) - (flood == 0))
        return maps | {"flood": flood, "heavy_rain": both.view(np.uint8)}

    def _bit(self, colour: Colour) -> np.uint8:
        """Its own, since two colours may share a test."""
        return np.uint8(1 << self.all_colours[self.examiner.bits[colour.test][0]].index(colour))

    def _levels(self, name: str, marks: Bytes | None) -> Bytes:
        levels = np.zeros(len(self.assessed[name]), np.uint8)
        if marks is None:
            return levels + np.uint8(NO_COLOUR)
        for colour in self.colours[name]:
            np.maximum(levels, (marks & self._bit(colour) > 0) * np.uint8(colour.level), out=levels)
        return self._or_unknown(name, levels, marks)

    def _or_unknown(self, name: str, levels: Bytes, marks: Bytes) -> Bytes:
        unknown = (levels == 0) & (~self.assessed[name] | (marks & (DOUBTFUL | COULD_BE_MET) > 0))
        return np.asarray(levels | unknown * np.uint8(NO_COLOUR))

    def _assessed(self, name: str) -> Mask:
        """Whether each item has a threshold, or is exempt from the lowest."""
        network = self.region.network
        count = len(self.region.cells) if name != "flood" else len(network) if network else 0
        assessed = np.zeros(count, np.bool_)
        for colour in self.colours[name]:
            criterion = self.examiner.thresholds[colour.test].criterion
            exempt = np.isinf(criterion.limit) & (colour.level == 2)
            assessed[criterion.item[np.isfinite(criterion.limit) | exempt]] = True
        return assessed
