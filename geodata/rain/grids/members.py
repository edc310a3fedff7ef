"""Ensembles: many equally likely versions of the same rain, of which one is read."""

from collections.abc import Iterable

from ...errors import InputError
from .layer import Layer


def one_member(layers: Iterable[Layer], wanted: int | None) -> list[Layer]:
    """The layers of the wanted member, and all that belong to no ensemble."""
    kept: list[Layer] = []
    ensembles: dict[object, list[Layer]] = {}  # members may each have their own files
    for layer in layers:
        if layer.member is None:
            kept.append(layer)
        else:
            ensembles.setdefault((layer.grid, layer.issued is None), []).append(layer)
    for ensemble in ensembles.values():
        kept += _choose(ensemble, wanted)
    return kept


def _choose(layers: list[Layer], wanted: int | None) -> list[Layer]:
    members = sorted({layer.member or 0 for layer in layers})
    is_reanalysis = members == [0] and layers[0].issued is None  # ERA5 numbers its only run 0
    if is_reanalysis or (wanted is None and len(members) == 1):
        return layers
    if wanted in members:
        return [layer for layer in layers if layer.member == wanted]
    source, listed = layers[0].source, _listed(members)
    if wanted is not None:
        raise InputError(f"{source}: its ensemble has no member {wanted}. Give --member {listed}.")
    is_whole = {layer.member for layer in layers if layer.source == source} == set(members)
    raise InputError(
        f"{source}: is {'' if is_whole else 'part of '}an ensemble of {len(members)} members. "
        f"Choose one with --member (`member` in Python and in a job file): {listed}."
    )


def _listed(members: list[int]) -> str:
    if len(members) > 2 and members[-1] - members[0] == len(members) - 1:
        return f"{members[0]} to {members[-1]}"
    return ", ".join(map(str, members[:60])) + (", ..." if members[60:] else "")
