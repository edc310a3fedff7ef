"""Reading the other hazards' rows of a criteria table: see docs/how-to/assess-other-hazards.md."""

import math
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..errors import InputError, InputWarning
from ..files.tables import Table
from ..files.typed_values import as_digits
from ..names import plain_name
from .columns import area_code_among, check_columns
from .elements import ELEMENTS, keyword, nearest, zone_name
from .kinds import LEVELS
from .other_hazards import Entry, OtherCriteria

COLUMNS = (
    *("area_code", "area_name", "zone", "place", "river", "kind"),
    *("criterion", "level", "value", "source", "version", "note"),
)
_OF_RAIN_ROWS = ("mesh_code", "edition")
SOURCES = ("published", "fitted", "estimated")
GAUGE_KINDS = ("national", "prefectural", "notice", "sewer", "flood_fighting")


class Kind(NamedTuple):
    levels: tuple[int, ...]
    element: str = ""  # what it is compared with; a tie has none
    of: str = "area"  # or "place", or "either"


KINDS = {
    "wind_speed_land": Kind((2, 3), "wind_speed_land"),
    "wind_speed_sea": Kind((2, 3), "wind_speed_sea"),
    "snowfall_12h": Kind((2, 3), "snowfall_12h"),
    "snow_depth_50y": Kind((5,), "snow_depth"),
    "wave_height": Kind((2, 3), "wave_height"),
    "tide_level": Kind((2, 3, 4, 5), "tide_level"),
    "coastal_water_level": Kind((4, 5), "coastal_water_level"),
    "visibility_land": Kind((2,), "visibility_land"),
    "visibility_sea": Kind((2,), "visibility_sea"),
    "min_humidity": Kind((2,), "min_humidity"),
    "effective_humidity": Kind((2,), "effective_humidity"),
    "frost_temperature": Kind((2,), "min_temperature"),
    "cold_temperature": Kind((2,), "min_temperature"),
    "water_level": Kind((1, 2, 3, 4), "water_level", "place"),
    "flood_fighting": Kind((2, 3), "water_level", "either"),
    "notified_tide": Kind((0,), "tide_level", "place"),
    "reference_tide": Kind((0,), "tide_level", "place"),
    "flood": Kind((2, 3)),
    **dict.fromkeys(("river", "flood_fighters", "storm_surge"), Kind((0,))),
    **dict.fromkeys(("station", "tsunami", "earthquake"), Kind((0,))),
}
# Such a tie to an area outside the region is kept without its area. It still says that the place
# is a tsunami forecast area, or has its own list of flood fighters.
_KEPT_FROM_OUTSIDE = ("tsunami", "flood_fighters")


class Row(NamedTuple):
    entry: Entry
    where: str


def split(table: Table) -> tuple[Table, Table]:
    """A criteria table's rows for rain, and those for the other hazards, even if misspelt."""
    if not table.find("criterion"):
        return table, table.take(slice(0))
    words, position = np.unique(table.text("criterion"), return_inverse=True)
    meant = (get_close_matches(keyword(word), [*KINDS, *LEVELS], 1) for word in words.tolist())
    is_other = np.array([not KINDS.keys().isdisjoint(names) for names in meant])[position]
    of_rain = table.take(~is_other)
    unused = [name for name in ("place", "kind", "zone") if _is_blank(of_rain, name)]
    columns = ["" if name in unused else name for name in table.columns]
    return replace(of_rain, columns=columns), table.take(is_other)


def _is_blank(table: Table, column: str) -> bool:
    return bool(table.find(column)) and not any(table.text(column))


def read_rows(table: Table, wanted: Collection[str], known: Collection[str] | None) -> list[Row]:
    """The rows for the `wanted` areas, or for none. An area that is not `known` is refused."""
    _check_columns(table)
    text = {n: table.text(n).tolist() for n in (*COLUMNS, "mesh_code") if table.find(n)}
    text["area_code"] = _area_codes(table) if "area_code" in text else [""] * len(table)
    rows: dict[tuple[object, ...], Row] = {}
    codes = {*wanted, *(known or ())}
    for number, value in enumerate(_values(table)):
        where, cells = table.where(number), {name: text[name][number] for name in text}
        try:
            entry = _entry(cells, value, codes)
        except ValueError as cause:
            raise InputError(f"{where}: {cause}.") from None
        if entry.area and entry.area not in wanted:
            if known is not None and entry.area not in known:
                raise InputError(
                    f"{where}: the area code {entry.area} is unknown. "
                    f"Use the codes of the region's areas, such as {min(wanted)}."
                )
            if entry.criterion not in _KEPT_FROM_OUTSIDE:
                continue
            entry = entry._replace(area="", zone="")
        earlier = rows.setdefault(_key(entry), Row(entry, where))
        if earlier.entry.value != value and not math.isnan(entry.value):
            raise InputError(f"{where} gives another value than {earlier.where}. Keep one of them.")
    return list(rows.values())


def combine(rows: Sequence[Row]) -> OtherCriteria:
    """Of two rows for the same thing, the later counts."""
    latest: dict[tuple[object, ...], Row] = {}
    for row in rows:
        latest.pop(_key(row.entry), None)
        latest[_key(row.entry)] = row
    _check_order(list(latest.values()))
    _check_gauges(rows)
    described = {plain_name(row.entry.place): row.entry for row in rows if row.entry.kind}
    return OtherCriteria.of(
        row.entry._replace(kind=gauge.kind, river=gauge.river)
        if (gauge := described.get(plain_name(row.entry.place)))
        else row.entry
        for row in latest.values()
    )


def _key(entry: Entry) -> tuple[object, ...]:
    return entry.criterion, entry.area, entry.zone, plain_name(entry.place), entry.level


def check_extra_columns(table: Table, names: Sequence[str], aliases: Sequence[str]) -> None:
    known = {table.find(name) for name in (*names, *aliases)}
    unknown = [column for column in table.columns if column and column not in known]
    check_columns(table.path, unknown, [name for name in names if not table.find(name)])


def _check_columns(table: Table) -> None:
    check_extra_columns(table, COLUMNS, _OF_RAIN_ROWS)
    if not table.find("area_code", "place"):
        raise InputError(
            f"{table.path} has no column area_code or place. Add one, empty for everywhere."
        )


def _area_codes(table: Table) -> list[str]:
    return [code.lstrip("0") for code in table.codes("area_code", 7).tolist()]


def _values(table: Table) -> list[float]:
    values = np.full(len(table), np.nan)
    if table.find("value"):
        none = np.char.lower(table.text("value")) == "none"
        values[none], values[~none] = np.inf, table.take(~none).numbers("value")
    return list(values.tolist())


def _entry(cells: dict[str, str], value: float, codes: Collection[str]) -> Entry:
    criterion, area = keyword(cells["criterion"]), cells["area_code"]
    if criterion not in KINDS:
        raise ValueError(f"{criterion!r} is unknown. The nearest are {nearest(criterion, KINDS)}")
    kind, place = KINDS[criterion], cells.get("place", "")
    if as_digits(cells.get("version", "")) not in ("", "1"):
        raise ValueError(f"the table is of version {cells['version']}. Upgrade Amadoi")
    if area:
        area = area_code_among(area, codes) or area.zfill(7)
    elif cells.get("area_name"):
        raise ValueError("the area has no area_code. Add its code")
    if cells.get("mesh_code"):
        raise ValueError(f"{criterion} is not set by cell. Leave mesh_code empty")
    _check_subject(criterion, area, place)
    if kind.element:
        _check_value(criterion, value)
    entry = Entry(
        criterion,
        _level(criterion, as_digits(cells.get("level", ""))),
        value if kind.element else math.nan,
        _one_of(cells.get("source") or SOURCES[0], SOURCES),
        area,
        zone_name(cells.get("zone", "")),
        place,
        _one_of(cells["kind"], GAUGE_KINDS) if cells.get("kind") else "",
        cells.get("river", ""),
    )
    if entry.kind and not (entry.river and place):
        raise ValueError(
            "a kind belongs to a gauge. Name it under place, and its river under river"
        )
    return entry


def _check_subject(criterion: str, area: str, place: str) -> None:
    kind = KINDS[criterion]
    if not kind.element and not (area and place):
        raise ValueError(f"{criterion} ties a place to an area. Give both place and area_code")
    if kind.of == "place" and not place:
        raise ValueError(f"{criterion} belongs to a gauge. Name it under place")
    if kind.element and kind.of == "area" and place:
        raise ValueError(f"{criterion} belongs to an area. Leave place empty, and give area_code")


def _check_value(criterion: str, value: float) -> None:
    element = ELEMENTS[KINDS[criterion].element]
    if value != math.inf and not element.least <= value <= element.most:
        raise ValueError(
            f"{criterion} needs a value from {element.least:g} to {element.most:g} {element.unit}, "
            "or none. Correct it"
        )


def _level(criterion: str, text: str) -> int:
    levels = KINDS[criterion].levels
    for level in levels:
        if text == str(level) or (not text and len(levels) == 1):
            return level
    remedy = "Leave it empty" if levels == (0,) else f"Use {' or '.join(map(str, levels))}"
    raise ValueError(f"{criterion} has no level {text!r}. {remedy}")


def _one_of(text: str, words: Sequence[str]) -> str:
    if keyword(text) not in words:
        raise ValueError(f"{text!r} is unknown. Use {', '.join(words)}")
    return keyword(text)


def _check_order(rows: list[Row]) -> None:
    for first, second in _pairs(rows):
        low, high = sorted((first.entry, second.entry), key=lambda entry: entry.level)
        # The tide's levels 2 and 3 are of the rules before 2026, and 4 and 5 of those since.
        apart = low.criterion == "tide_level" and low.level < 4 <= high.level
        if low.level < high.level and math.inf > low.value > high.value and not apart:
            raise InputError(
                f"{second.where}: {low.criterion} is {low.value:g} at level {low.level} but "
                f"{high.value:g} at level {high.level} (see {first.where}). Correct one of them."
            )


def _pairs(rows: list[Row]) -> Iterator[tuple[Row, Row]]:
    """Every two rows of one criterion at one place."""
    groups: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        entry = row.entry._replace(area="") if row.entry.place else row.entry
        if not math.isnan(entry.value):
            groups.setdefault(_key(entry)[:-1], []).append(row)
    for group in groups.values():
        yield from combinations(group, 2)


def _is_area_code(place: str) -> bool:
    return place.isdecimal() and len(place) == 7


def _check_gauges(rows: Sequence[Row]) -> None:
    described = {plain_name(row.entry.place): row.entry.place for row in rows if row.entry.kind}
    measured = {plain_name(e.place) for e, _ in rows if e.criterion == "notified_tide"}
    seas = {plain_name(entry.place) for entry, _ in rows if entry.criterion == "tsunami"}
    for entry, where in rows:
        on_river = entry.criterion in ("water_level", "flood_fighting", "flood", "river")
        if entry.criterion == "flood_fighters":
            on_river = not (plain_name(entry.place) in seas or _is_area_code(entry.place))
        if on_river and entry.place and plain_name(entry.place) not in described:
            others = f" Known are {nearest(entry.place, described.values())}." if described else ""
            raise InputError(
                f"{where}: the gauge {entry.place} is unknown.{others} For a new one, give its "
                f"river and its kind ({', '.join(GAUGE_KINDS)}) in one of its rows."
            )
        if entry.criterion == "storm_surge" and plain_name(entry.place) not in measured:
            message = f"{where}: {entry.place} has no notified_tide, so it decides nothing."
            warnings.warn(message, InputWarning, stacklevel=2)
