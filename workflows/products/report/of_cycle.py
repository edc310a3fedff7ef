"""A cycle's report: the present, then its forecast hour by hour."""

from pathlib import Path

from ....geodata.times import STEPS_PER_HOUR
from ....kernels.arrays import Floats
from ....pipeline.levels.table import Quality, Rows
from ....pipeline.models.engine import Fields
from ....pipeline.parts.runner import peaks_of
from ....pipeline.risk.maps import Maps, RiskMaps
from ....pipeline.risk.margin import Margins
from ....pipeline.rules.findings import Findings
from ....pipeline.rules.rulebook import Rulebook
from .chances import ReportChances
from .margin_log import margin_data
from .recorder import Recorder


class CycleReport:
    """Takes the forecast as it is computed, so that its fields need not be kept."""

    def __init__(self, book: Rulebook, now: Fields, found: Findings, steps_ahead: int) -> None:
        self.book, self.time = book, now.times[0]
        self.recorder = Recorder(book, RiskMaps(book), 1 + steps_ahead, STEPS_PER_HOUR)
        self.recorder.add_whole(now, found, book.decide(found), observed=True)

    def add_hour(self, fields: Fields, found: Findings, flags: Quality) -> None:
        """Its frame shows what is reached within that hour, which tells when a level is due."""
        rows = self.book.decide(found, flags=flags | Quality.FORECAST)
        self.recorder.add_whole(fields, found, rows, observed=False)

    def band_values(self, fields: Fields) -> dict[str, Floats]:
        """What the bands need of one hour of one member. Any thread may call it."""
        curves, peaks = self.recorder.curves, peaks_of(fields)
        return {name: curves[name].tops(peak) for name, peak in peaks.items() if name in curves}

    def add_chances(self, chances: ReportChances) -> None:
        self.recorder.add_chances(chances)

    def write(self, path: Path, published: Rows, risk: Maps, margins: Margins | None) -> None:
        """The first frame shows the `published` rows, of any hazards, and the `risk` maps."""
        self.recorder.repaint_first(risk)
        needed = [] if margins is None else [margin_data(self.time, margins)]
        self.recorder.write(path, needed, published)
