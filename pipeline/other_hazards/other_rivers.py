"""An area's `river` row shows its worst river, and its description lists the others in force.

The list is all that is kept of them, so it is also read back: by the next step, and for telegrams.
"""

import re
from collections.abc import Iterable, Iterator

from ...geodata.other_hazards.lookup import Lookup, Place
from ..levels.table import NOT_ASSESSED, Rows
from .grading import Grade
from .rivers import stretch_of

_OPENING, _UNKNOWN = "ほかに ", "未判定"
_ITEM = re.compile(f"(.+?) (?:レベル([2-5])|{_UNKNOWN})(?:、|$)")


def rivers_of(
    gauge: str, level: int, description: str, lookup: Lookup
) -> Iterator[tuple[Place, int]]:
    """Each gauge that a `river` row names, with its level. One that fell silent is not assessed."""
    listed = _ITEM.findall(description.partition(_OPENING)[2])
    levels = [(label, int(digit or NOT_ASSESSED)) for label, digit in listed]
    for label, at_gauge in [(gauge, int(level)), *levels] if level > 0 else levels:
        if place := lookup.labelled(label):
            yield place, at_gauge


def list_others(rows: Rows, before: Rows, grades: dict[int, list[Grade]], lookup: Lookup) -> None:
    """Write the list into these `river` rows, from each one's `grades` of this moment."""
    for row, level in enumerate(rows["level"].tolist()):
        earlier = before["river"][row], before["level"][row], before["description"][row]
        if level == NOT_ASSESSED or not (level or earlier[1] > 0 or _OPENING in earlier[2]):
            continue
        now = sorted(grades.get(row, ()), key=lambda grade: grade.rank)
        heard = {grade.gauge for grade in now}
        others = {
            stretch_of(gauge): f"{gauge.label} {_UNKNOWN}"
            for gauge, _ in rivers_of(*earlier, lookup)
            if gauge.label not in heard
        }
        for grade in now:
            if grade.level and (place := lookup.labelled(grade.gauge)):
                others[stretch_of(place)] = f"{grade.gauge} レベル{grade.level}"
        if level and (shown := lookup.labelled(rows["river"][row])):
            others.pop(stretch_of(shown), None)
        rows["description"][row] = _with_list(rows["description"][row], others.values())


def _with_list(description: str, others: Iterable[str]) -> str:
    own = description.partition(_OPENING)[0].removesuffix("、")
    listed = "、".join(sorted(others))
    return "、".join(filter(None, (own, listed and _OPENING + listed)))
