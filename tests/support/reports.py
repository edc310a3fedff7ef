"""Reports of toy storms, and the data that a report holds."""

import base64
import json
import re
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from toy import NOW, WEST, toy_region

from amadoi.geodata.rain.frame import Frame, Target
from amadoi.geodata.rain.record import Record
from amadoi.geodata.times import STEP
from amadoi.pipeline.forecast.chances import MAPS, AreaBounds, MapBounds, Tally
from amadoi.pipeline.gaps.fill import filled_steps
from amadoi.pipeline.gaps.high_run import BothRuns, memory_of
from amadoi.pipeline.levels.table import Quality
from amadoi.pipeline.models.engine import Engine, Fields
from amadoi.pipeline.models.parameters import Parameters
from amadoi.pipeline.risk.maps import RiskMaps
from amadoi.pipeline.rules.rulebook import Rulebook
from amadoi.workflows.products.report.chances import ReportChances
from amadoi.workflows.products.report.of_cycle import CycleReport
from amadoi.workflows.replay.run import Settings, replay

RIVER = {"area_code": WEST, "river": "一川"}
CRITERIA = [
    *(("soil", n, value) for n, value in ((2, 50), (3, 80))),
    *(("surface", n, value) for n, value in ((2, 8), (3, 14))),
    *(("basin", n, value, RIVER) for n, value in ((2, 2), (3, 4))),
    ("record_rain", 4, 500),
]
IN_THE_WEST = np.tile(np.arange(20) < 10, 12)


def region_with(*criteria):
    return toy_region([*CRITERIA, *criteria], rivers={3: "一川"})


def storm(*mm_per_hour):
    """(step, cell) rain on the western area."""
    return (np.repeat(mm_per_hour, 6)[:, None] / 6 * IN_THE_WEST).astype(np.float32)


def record_of(region, rain, observed_steps=10**6, start=NOW):
    """(step, cell) rain as a record. The steps after those observed are a forecast."""

    def frame(step, mm):
        issued = None if step < observed_steps else start + observed_steps * STEP
        span = start + step * STEP, start + (step + 1) * STEP
        return Frame(*span, Path("rain"), region.window, partial(_on, region.cells, mm), issued)

    return Record(frame(step, mm) for step, mm in enumerate(np.asarray(rain, np.float32)))


def _on(cells, mm, target):
    return mm[cells.searchsorted(target.cells)]


def whole_fields(region, rain, batch=6):
    """The fields of the whole region, with gaps filled: what a replay's parts must agree with."""
    engine, record = Engine(region, Parameters()), record_of(region, rain)
    state, runs = engine.start(NOW), BothRuns(engine)
    span, target = (NOW, record.end), Target(region.cells)
    steps = filled_steps(record.timeline, target, memory_of(state), span, batch=batch)
    return Fields.joined([runs.advance(state, some) for some in steps])


def write_report(folder, region, rain, rules=None, observed_steps=10**6, perfect=False):
    settings = Settings(rules, perfect_forecast=perfect)
    results = replay(record_of(region, rain, observed_steps), region, settings)
    margins = results.margins.data(results.margins.at_the_end())
    results.report.write(folder / "report.html", margins)
    return folder / "report.html"


def data_of(path):
    text = re.search(r'application/json">(.*?)</script>', path.read_text("utf-8"), re.DOTALL)[1]
    return json.loads(text, object_hook=_unpacked)


def _unpacked(value):
    if "deflated" in value:
        plain = zlib.decompress(base64.b64decode(value["deflated"]))
        return np.frombuffer(plain, value["dtype"]).reshape(value["shape"])
    return np.array(value["words"], object)[value["numbers"]] if "words" in value else value


def write_ensemble_report(folder, region, rain, members, now=6, rules=None, flags=0, real=False):
    """A cycle's report after `now` steps of `rain`. `members` are other rains of that length."""
    book = Rulebook(region, rules)
    fields, painter = whole_fields(region, rain)[now - 1 :], RiskMaps(book)
    found, hours = book.examine(fields), range(1, len(fields.times), 6)
    report = CycleReport(book, fields[:1], found[:1], len(found) - 1)
    for first in hours:
        report.add_hour(fields[first : first + 6], found[first : first + 6], Quality(0))
    areas, maps, bands = AreaBounds(book), MapBounds(painter), []
    tallies = {n: (Tally(areas.has_criteria), Tally(maps.has_criteria)) for n in (1, 3, 6)}
    quality = np.full(areas.exists.shape[1], flags, np.uint16)
    for member in members:
        own = whole_fields(region, member)[now - 1 :]
        bands.append([report.band_values(own[first : first + 6]) for first in hours])
        for n, (by_area, by_cell) in tallies.items():
            seen = book.examine(own[: 1 + 6 * n])
            bounds, flagged = areas.of(seen)
            by_area.add(bounds.highest())
            by_cell.add(maps.of(seen, slice(0, len(seen))))
            quality |= np.bitwise_or.reduce(flagged).astype(np.uint16)
    by_row, by_cell = (np.stack([pair[i].chances() for pair in tallies.values()]) for i in (0, 1))
    by_map = dict(zip(MAPS, np.split(by_cell, len(MAPS), axis=2), strict=True))
    report.add_chances(ReportChances(len(members), real, (1, 3, 6), by_row, quality, by_map, bands))
    report.write(folder / "report.html", book.decide(found), painter.ahead(found), None)
    return folder / "report.html"
