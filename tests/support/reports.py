"""Reports of toy storms, and the data that a report holds."""

import base64
import json
import re
import zlib

import numpy as np
from toy import NOW, WEST, toy_region

from amadoi.pipeline.gaps.fill import Rain
from amadoi.pipeline.models.engine import Engine
from amadoi.pipeline.models.parameters import Parameters
from amadoi.pipeline.rules.each_step import batches, decide_each_step, examined
from amadoi.pipeline.rules.rulebook import Rulebook
from amadoi.workflows.replay.results import Results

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


def decide_all(book, rain, observed_steps=10**6, look_ahead=0):
    engine = Engine(book.region, Parameters(), book.wanted)
    blocks = (Rain.unfilled(rain[first : first + 6]) for first in range(0, len(rain), 6))
    return decide_each_step(
        book,
        examined(book, batches(engine, engine.start(NOW), blocks)),
        spun_up_at=NOW,
        observed_until=NOW + observed_steps * np.timedelta64(600, "s"),
        look_ahead=look_ahead,
    )


def write_report(folder, region, rain, rules=None, **options):
    book = Rulebook(region, rules)
    log = Results(book, Parameters(), len(rain))
    for decided in decide_all(book, rain, **options):
        log.add(decided)
    path, margins = folder / "report.html", log.margins
    log.report.write(path, margins.data(log.last, margins.after(log.last)))
    return path


def data_of(path):
    text = re.search(r'application/json">(.*?)</script>', path.read_text("utf-8"), re.DOTALL)[1]
    return json.loads(text, object_hook=_unpacked)


def _unpacked(value):
    if "deflated" in value:
        plain = zlib.decompress(base64.b64decode(value["deflated"]))
        return np.frombuffer(plain, value["dtype"]).reshape(value["shape"])
    return np.array(value["words"], object)[value["numbers"]] if "words" in value else value
