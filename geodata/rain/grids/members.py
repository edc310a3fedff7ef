"""Ensembles: many equally likely versions of the same rain, each a member with a number."""

import re
from dataclasses import replace

from ...errors import InputError
from ..source import Source
from .layer import Layer

_IN_NAME = re.compile(
    r"(?<![a-z])(?:mem(?:ber)?|mbr|ens(?:emble)?|reali[sz]ation|ge[cp])[-_=]?(\d{1,3})(?!\d)", re.I
)
_CONTROL = 0


def split_members(layers: list[Layer]) -> tuple[list[Layer], dict[int, list[Layer]]]:
    """The layers that belong to no ensemble, and those of each member in order of number."""
    layers = _numbered_by_name(layers)
    runs: dict[object, set[int]] = {}
    for layer in layers:
        if layer.member is not None:
            runs.setdefault((layer.grid, layer.issued), set()).add(layer.member)
    shared: list[Layer] = []
    members: dict[int, list[Layer]] = {}
    for layer in layers:
        number = _number(layer, runs.get((layer.grid, layer.issued), set())) if runs else None
        (shared if number is None else members.setdefault(number, [])).append(layer)
    return shared, dict(sorted(members.items()))


def _number(layer: Layer, run: set[int]) -> int | None:
    """`run` has the numbers of the members on the layer's grid and of its time of issue."""
    if layer.issued is None:
        return None if run == {_CONTROL} else layer.member  # ERA5 numbers its only run 0
    if layer.member is None and run and _CONTROL not in run:
        return _CONTROL  # ECMWF publishes it as its single forecast
    return layer.member


def _numbered_by_name(layers: list[Layer]) -> list[Layer]:
    """Files that state no member may be named for one, as rain_mem03.nc or member3/rain.nc are."""
    sources = {layer.source for layer in layers if layer.member is None}
    numbers = {source: n for source in sources if (n := number_in_name(source)) is not None}
    if len(set(numbers.values())) < 2:  # one such name alone may mean anything
        return layers
    return [
        replace(layer, member=numbers.get(layer.source)) if layer.member is None else layer
        for layer in layers
    ]


def number_in_name(source: Source) -> int | None:
    names = [source.path.parent.name, source.path.name, *(m.name for m in source.layers if m)]
    found = _IN_NAME.findall("/".join(names))
    return int(found[-1]) if found else None


def check_choice(members: dict[int, list[Layer]], wanted: int | None) -> None:
    """Refuse an ensemble of which no member is wanted, or one that it lacks."""
    if not members or wanted in members or (wanted is None and len(members) == 1):
        return
    source, listed = next(iter(members.values()))[0].source, _listed(list(members))
    if wanted is not None:
        raise InputError(f"{source}: its ensemble has no member {wanted}. Give --member {listed}.")
    is_whole = all(any(layer.source == source for layer in own) for own in members.values())
    raise InputError(
        f"{source}: is {'' if is_whole else 'part of '}an ensemble of {len(members)} members. "
        f"Choose one with --member (`member` in a job file): {listed}."
    )


def _listed(members: list[int]) -> str:
    if len(members) > 2 and members[-1] - members[0] == len(members) - 1:
        return f"{members[0]} to {members[-1]}"
    return ", ".join(map(str, members[:60])) + (", ..." if members[60:] else "")
