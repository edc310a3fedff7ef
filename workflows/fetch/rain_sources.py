"""From each of the three sources to files. A time that fails is noted, and the others go on."""

from collections.abc import Callable, Iterable, Sized
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...geodata import mesh
from ...geodata.errors import InputError, warn
from ...geodata.rain.classes import TOP, UNKNOWN
from ...geodata.rain.frame import RainOptions, Target
from ...geodata.rain.gauges.weights import Gauges
from ...geodata.region.region import Region
from ...geodata.services import amedas, radar_archive, rain_tiles
from ...geodata.services.rain_tiles import Picture, Tiling
from ...geodata.services.web import NotFound, ServiceError, Web
from ...geodata.times import HOUR, MINUTE, show_time
from ...kernels.arrays import Array, Floats
from ...pipeline.recovery.patch import Patch, block_of
from ...pipeline.recovery.surface import recover
from .rain_file import Rain
from .rain_folder import RainFolder, Rank, Slot

GIVE_UP_AFTER = 4  # times in a row that fail
LEAST_CLASS_FOR_NUMBERS = 3  # 5 mm: they are large, and lighter rain gains little from them
_TILES = {
    "source": "JMA's analysed rain (解析雨量) or its forecast (降水短時間予報)",
    "recovered_from": "the classes of JMA's map tiles",
    "credit": rain_tiles.CREDIT,
}
_GAUGES = {"source": "AMeDAS gauges, by inverse squared distance", "credit": amedas.CREDIT}
_RADAR = {
    "source": "JMA's composite radar, which is not analysed rain",
    "credit": radar_archive.CREDIT,
    "license": radar_archive.TERMS,
}

Track = Callable[[list[Slot]], Iterable[Slot]]  # may show progress


class _Hour(NamedTuple):
    mm: Floats
    is_top: Array
    numbers: str  # what the 5 km numbers were taken for
    lost: int
    fault: ServiceError | None


class Fetcher:
    """Fetches for one region. `faults` has each time that is missing in whole or in part."""

    def __init__(self, web: Web, region: Region, track: Track = iter) -> None:
        self.web, self.region, self.track = web, region, track
        self.faults: list[tuple[Slot, ServiceError]] = []
        self._open_ended: list[Path] = []
        if not rain_tiles.in_domain(*mesh.centres(region.cells)).any():
            raise InputError(f"{region.name} lies outside Japan. Bring rain of your own.")

    def analyses(self, folder: RainFolder, pictures: list[Picture]) -> None:
        ranks = {"immed": Rank.QUICK_ANALYSIS, "none": Rank.ANALYSIS}
        slots = {Slot(p.valid - HOUR, p.valid, ranks[p.member]): p for p in pictures}
        self._each(folder, slots, lambda slot: self._tiles(folder, slot, [slots[slot]]))

    def forecast(self, folder: RainFolder, run: list[Picture]) -> None:
        """One file for the run."""
        slots = [Slot(last.base, last.valid, Rank.FORECAST) for last in run[-1:]]
        self._each(folder, slots, lambda slot: self._tiles(folder, slot, run))

    def gauges(self, folder: RainFolder, ends: Iterable[np.datetime64], minutes: int) -> None:
        """Raises if the list of stations cannot be had."""
        slots = [Slot(end - minutes * MINUTE, end, Rank.GAUGES) for end in ends]
        if not (slots := list(filter(folder.wants, slots))):
            return
        network, target = amedas.read_network(self.web), Target(self.region.cells)
        gauges = Gauges(network.lat, network.lon, RainOptions().max_distance_km)
        read = partial(amedas.read_rain, self.web, network, minutes=minutes)
        readings = self.web.each(read, [slot.end for slot in slots])
        for slot, reading in zip(self.track(slots), readings, strict=True):
            if isinstance(reading, ServiceError):
                self.faults.append((slot, reading))
            else:
                mm = gauges.on_cells(reading, target)
                folder.add(slot, Rain(target.cells, mm[None], _GAUGES))

    def radar(self, folder: RainFolder, ends: list[np.datetime64]) -> None:
        """One file at a time, as the archive asks."""
        target = Target(np.sort(self._patch.cells, axis=None))

        def fetch(slot: Slot) -> None:
            mm = radar_archive.read_rain(self.web, slot.end, target)
            folder.add(slot, Rain(target.cells, mm[None], _RADAR))

        slots = [Slot(t - radar_archive.minutes_at(t) * MINUTE, t, Rank.RADAR) for t in ends]
        self._each(folder, slots, fetch, has_gaps=True)

    def account_of_faults(self) -> str:
        slot, fault = self.faults[0]
        what = "The forecast to" if slot.rank == Rank.FORECAST else "The rain to"
        return (
            f"{what} {show_time(slot.end)}{_and_more(self.faults)} has holes or is missing: {fault}"
        )

    def warn_of_doubts(self) -> None:
        if self.faults:
            warn(self.account_of_faults())
        if files := self._open_ended:
            warn(
                f"{files[0]}{_and_more(files)}: some rain is in the map's top class, so 80 mm in "
                "the hour is only a lower bound. The variable lower_bound shows where."
            )

    def _each(
        self,
        folder: RainFolder,
        slots: Iterable[Slot],
        fetch: Callable[[Slot], None],
        has_gaps: bool = False,
    ) -> None:
        failures = 0
        for slot in self.track(list(filter(folder.wants, slots))):
            try:
                if failures >= GIVE_UP_AFTER:
                    raise self.faults[-1][1].with_traceback(None)
                fetch(slot)
                failures = 0
            except ServiceError as fault:
                self.faults.append((slot, fault))
                failures += not (has_gaps and isinstance(fault, NotFound))

    @cached_property
    def _patch(self) -> Patch:
        return Patch(self.region.cells)

    @cached_property
    def _is_region(self) -> Array:
        return mesh.find(self.region.cells, self._patch.cells.ravel()) >= 0

    @cached_property
    def _tiling(self) -> Tiling:
        return Tiling(self._patch.cells.ravel(), self._is_region)

    def _tiles(self, folder: RainFolder, slot: Slot, pictures: list[Picture]) -> None:
        hours = [self._hour(picture) for picture in pictures]
        mm, is_top = np.array([h.mm for h in hours]), np.array([h.is_top for h in hours])
        if fault := next((hour.fault for hour in hours if hour.fault), None):
            if np.isnan(mm[:, self._is_region]).all():
                raise fault
            self.faults.append((slot, fault))
        about = _TILES | {"numbers_taken_as": " ".join(hour.numbers for hour in hours)}
        rain = Rain(self._patch.cells.ravel(), mm, about, is_top)
        folder.add(slot, rain, lost=sum(hour.lost for hour in hours))
        if is_top[:, self._is_region].any():
            self._open_ended.append(folder.path / slot.name)

    def _hour(self, picture: Picture) -> _Hour:
        found = self._tiling.read(self.web, picture)
        classes, numbers = found.of_cell.reshape(self._patch.cells.shape), None
        if classes.max(initial=UNKNOWN) >= LEAST_CLASS_FOR_NUMBERS:
            with suppress(ServiceError):  # the classes alone do nearly as well
                numbers = self._numbers(picture)
        mm, meaning = recover(self._patch, classes, numbers)
        lost = int((found.lost & self._is_region).sum())
        kind, fault = meaning.kind if meaning else "unused", found.faults[0] if lost else None
        return _Hour(mm.ravel(), found.of_cell == TOP, kind, lost, fault)

    def _numbers(self, picture: Picture) -> Floats:
        """One for each block of the patch."""
        lat, lon, mm = rain_tiles.read_numbers(self.web, picture)
        block = mesh.find(self._patch.blocks, block_of(mesh.cell_at(lat, lon)))
        numbers = np.zeros(len(self._patch.blocks), np.float32)
        numbers[block[block >= 0]] = mm[block >= 0]
        return numbers


def _and_more(all_of_them: Sized) -> str:
    return f" (and {len(all_of_them) - 1:,} more)" if len(all_of_them) > 1 else ""
