"""A desk that publishes tables of levels as telegrams, and independent readers of them."""

from functools import cache
from itertools import count, product
from xml.etree import ElementTree

from cap_tools import Alert
from jma_feed.report import Report
from lxml import etree
from observed import aichi
from toy import MINUTE, NOW
from xsdata.formats.dataclass.parsers import XmlParser

from amadoi.pipeline.levels.table import Quality, blank_rows, to_table
from amadoi.pipeline.other_hazards.hazards import HAZARDS
from amadoi.pipeline.rules.editions import EDITIONS
from amadoi.workflows.products.telegrams.offices import Issue
from amadoi.workflows.products.telegrams.write import write_telegrams

NAGOYA, SETO, TOYOHASHI, YOKKAICHI = "2310000", "2320400", "2320100", "2420200"
OWARI_EAST, WESTERN, AICHI = "230011", "230010", "230000"
CALM = "発表警報・注意報はなし"


def names_of(edition):
    return {hazard: it.names for hazard, it in HAZARDS[edition].items()} | EDITIONS[edition].names


class Desk:
    """Publishes one table after another. A level is given as hazard={area: level}."""

    def __init__(self, folder, edition=2023, region=None, operator="防災課"):
        self.folder, self.edition, self.operator = folder, edition, operator
        self.region, self.before, self.references, self.turns = region or aichi(), None, {}, count()

    def publish(self, degraded=(), assessed_to=5, **given):
        return self.send(self.table(given, degraded, assessed_to))

    def table(self, given, degraded=(), assessed_to=5):
        names = names_of(self.edition)
        keys = list(product(self.region.areas[["code", "name"]].to_numpy(), names))
        rows = blank_rows(len(keys))
        rows["time"][:] = rows["time_reached"][:] = rows["last_met"][:] = NOW
        rows["value"][:], rows["assessed_to"][:] = 100, assessed_to
        for n, ((area, name), hazard) in enumerate(keys):
            level = rows["level"][n] = given.get(hazard, {}).get(area, 0)
            rows["area_code"][n], rows["area_name"][n], rows["hazard"][n] = area, name, hazard
            rows["name"][n] = names[hazard][level].text if level > 0 else ""
            rows["quality"][n] = Quality.DEGRADED * (area in degraded)
        return to_table(rows)

    def send(self, levels):
        """The files that this table calls for, by their names."""
        name, time = str(next(self.turns)), levels["time"].to_numpy().max()
        (folder := self.folder / name).mkdir()
        issue = Issue(name, self.operator, self.edition, time, time + 3 * MINUTE)
        self.references = write_telegrams(
            folder, levels, self.before, self.region, issue, self.references
        )
        self.before = levels
        return {path.stem: path for path in folder.iterdir()}


@cache
def schema_check(samples):
    folder = samples / "telegrams/schemas"
    jmx, alert = (etree.XMLSchema(file=str(folder / n)) for n in ("jmx.xsd", "CAP-v1.2.xsd"))
    return lambda path: (alert if "CAP" in path.name else jmx).assertValid(etree.parse(path))


def jma(path):
    return Report(ElementTree.parse(path).getroot())


def stated(path):
    """By area's code: each kind's code, status and condition."""
    return {
        item.area.code: [(kind.code, kind.status, kind.condition) for kind in item.kinds]
        for warning in jma(path).body.warnings
        for item in warning.items
    }


def cap(path):
    return XmlParser().from_path(path, Alert)


def cap_areas(alert):
    return {
        info.headline: [area.geocodes[0].value.value for area in info.areas] for info in alert.infos
    }
