"""水防警報: the call to an area's flood fighters, for a river, a surge or a tsunami."""

from collections import defaultdict

from .grading import Comparison, Grade, Grades, everywhere, graded
from .moments import Moment
from .tsunami import tsunami

FOR_TSUNAMI = "水防警報（津波）"


def flood_fighting(moment: Moment) -> Grades:
    yield from _on_rivers(moment)
    yield from _on_coasts(moment)
    yield from _for_tsunami(moment)


def _on_rivers(moment: Moment) -> Grades:
    """A river's levels must be exceeded."""
    for gauge in moment.gauges("water_level"):
        limits = gauge.limits["flood_fighting"]
        if limits and (reading := moment.observed(gauge.name, "water_level")):
            grade = graded(reading, limits, exceeding=True)._replace(gauge=gauge.label)
            yield from ((area, grade) for area in gauge.flood_fighters())


def _on_coasts(moment: Moment) -> Grades:
    """A tide's must be reached. A union of municipalities may guard one member's coast."""
    for area, grade in everywhere(moment, Comparison("flood_fighting", ("tide_level",))):
        yield area, grade
        if coast := moment.lookup.place(area):
            shared = grade._replace(gauge=coast.label, conclusive=False)
            yield from ((member, shared) for member in coast.flood_fighters())


def _for_tsunami(moment: Moment) -> Grades:
    """From an advisory up: on the coast itself, and wherever its forecast area is tied."""
    # The stages for a tsunami on the Ministry's rivers are a judgement, and left out.
    calls: dict[str, list[Grade]] = defaultdict(list)
    for place, wave in tsunami(moment):
        level, name = (2, FOR_TSUNAMI) if wave.level >= 2 else (0, "")
        calls[place].append(call := Grade(level, wave.reading, name=name, conclusive=False))
        if moment.lookup.limits(place, "flood_fighting"):
            yield place, call
    for sea in moment.lookup.places.values() if calls else ():
        if "tsunami" not in sea.tied_by:
            continue
        zone_of = {tie.area: tie.zone for tie in sea.ties if tie.criterion == "tsunami"}
        distinct = {
            call._replace(gauge=sea.label)
            for place in sea.reported_at
            for call in calls.get(place, ())
            if not zone_of.get(place) or call.reading.zone in ("", zone_of[place])
        }
        for call in sorted(distinct, key=lambda call: call.reading):
            yield from ((area, call) for area in sea.flood_fighters())
