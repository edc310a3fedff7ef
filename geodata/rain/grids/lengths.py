"""The time that each value covers, in a series of files that state only one time for it."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...errors import InputError, warn
from ...times import HOUR, MINUTE
from ..frame import RainOptions
from ..source import Source
from .layer import Layer, midnight


def with_intervals(layers: list[Layer], options: RainOptions) -> list[Layer]:
    """The layers, in order of time, each with its start and end."""
    by_file: dict[Source, list[Layer]] = {}
    for layer in layers:
        by_file.setdefault(layer.source, []).append(layer)
    lengths = _lengths(by_file, layers, options)
    centred = {source for source, own in by_file.items() if _is_centred(own[0], lengths[source])}
    _warn_of_guesses(layers, centred)
    placed = []
    for layer in layers:
        length = lengths[layer.source]
        end = layer.end + length // 2 if layer.source in centred else layer.end
        placed.append(replace(layer, start=end - length, end=end))
    return placed


def _lengths(
    by_file: dict[Source, list[Layer]], layers: list[Layer], options: RainOptions
) -> dict[Source, np.timedelta64]:
    if options.interval is not None:
        if not 1 / 60 <= options.interval < 10**7:
            raise InputError(f"--interval {options.interval:g}: give a positive number of minutes.")
        return dict.fromkeys(by_file, np.timedelta64(round(options.interval * 60), "s"))
    # A file with three times shows its own spacing; shorter ones take that of the whole series.
    lengths = {source: _spacing(own) for source, own in by_file.items() if len(own) >= 3}
    if len(lengths) < len(by_file):
        lengths = dict.fromkeys(by_file, _spacing(layers)) | lengths
    for source, own in by_file.items():
        _check_covers(own[0], float(lengths[source] / MINUTE))
    return lengths


def _spacing(layers: list[Layer]) -> np.timedelta64:
    """The usual time between fields, where longer ones can be put down to missing fields."""
    counts = Counter(np.diff(np.unique([layer.end for layer in layers])))
    cause = "it has one time only"
    if counts:
        shortest: np.timedelta64 = min(counts)
        if counts[shortest] == max(counts.values()) and not any(gap % shortest for gap in counts):
            return shortest
        apart = ", ".join(f"{gap / MINUTE:g}" for gap in sorted(counts)[:3])
        cause = f"its times are uneven ({apart} minutes apart)"
    raise InputError(
        f"{layers[0].source}: does not say what time each value covers, and {cause}. "
        "Give --interval in minutes."
    )


def _check_covers(layer: Layer, apart: float) -> None:
    """Refuse values that are known to cover more or less than the minutes between them."""
    named = layer.clues.minutes
    if layer.units.per_seconds is None and named not in (None, apart):
        raise InputError(
            f"{layer.source}: its values are {apart:g} minutes apart, but named as sums over "
            f"{named}. Give --interval: the minutes that each one covers."
        )
    if layer.clues.maker == "ecmwf" and layer.issued is None and named is None:
        covered = 180 if layer.member else 60  # ERA5's ensemble is kept every three hours
        if apart > covered:
            raise InputError(
                f"{layer.source}: its values are {apart:g} minutes apart, but each of ERA5's is "
                f"the rain of {covered} minutes, so the rain between them is unknown. Fetch every "
                f"hour, or give --interval {covered} to leave the gaps missing. If they were "
                f"added up since, give --interval {apart:g}."
            )


def _is_centred(layer: Layer, length: np.timedelta64) -> bool:
    """Whether a mean is stamped half an interval off the clock's round times, as at half past."""
    clues = layer.clues
    since = layer.end - midnight(layer.end, clues.zone)
    if since % length * 2 != length or clues.method == "point":
        return False
    is_slow_rate = layer.units.per_seconds is not None and length >= HOUR and since % HOUR
    return bool(clues.method == "mean" or clues.bounds_lost or is_slow_rate)


def _warn_of_guesses(layers: list[Layer], centred: set[Source]) -> None:
    for layer in layers:
        if layer.source in centred or layer.clues.bounds_lost:
            cause = "names time bounds that are absent"
            if not layer.clues.bounds_lost:
                cause = "holds means without time bounds"
            guess = "the end of its interval"
            if layer.source in centred:
                guess = "centred in its interval, since it lies half-way between round times"
            warn(
                f"{layer.source}: {cause}. Each stamp is taken as {guess}. "
                "To be certain, use a file with its time bounds."
            )
            return
