"""`amadoi fetch warnings`: keep a table of the warnings that JMA issued."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...geodata.errors import InputError, warn
from ...geodata.events.issued import in_force
from ...geodata.events.reports import Report
from ...geodata.events.telegrams import read_telegrams
from ...geodata.events.watch import Watch, watching
from ...geodata.region.region import Region
from ...geodata.services.jma_warnings import look_at
from ...geodata.services.web import ServiceError, Web
from ...geodata.times import show_time

# Hokkaido, Kagoshima and Okinawa have several offices, which an area's code does not tell.
_NO_OFFICE = ("", "010000", "460000", "470000")


def fetch_warnings(web: Web, region: Region, out: Path) -> None:
    """Add JMA's present levels in the region's areas to the table `out`.

    What could be fetched is written before the first failure is raised. The rest is not watched.
    """
    offices, codes = _offices(web, region), set(region.areas["code"])
    looks = web.each(lambda office: look_at(web, office), offices)
    faults: list[ServiceError] = []
    held = []
    for look in looks:
        if isinstance(look, ServiceError):
            faults.append(look)
        else:
            faults += look.faults
            held += [(report.within(codes), look.until) for report in look.reports]
    with watching(out) as watch:
        # A cache on the way may hand out an older file, which says nothing about the present.
        _add(watch, [(report, until) for report, until in held if not watch.knows_newer(report)])
    if faults:
        raise faults[0]
    if unlisted := codes.difference(*(report.levels for report, _ in held)):
        warn(
            f"JMA's reports leave out {len(unlisted):,} of the region's areas, such as "
            f"{min(unlisted)}, so these are not watched. Build the region with `fetch region`."
        )


def add_telegrams(paths: Sequence[Path], region: Region, out: Path) -> None:
    """Add what the telegrams in these files and folders say of the region's areas."""
    codes = set(region.areas["code"])
    held = [(report.within(codes), until) for report, until in read_telegrams(paths)]
    if not any(report.levels for report, _ in held):
        raise InputError(
            f"{', '.join(map(str, paths))}: no telegram lists an area of the region, such as "
            f"{min(codes)}. Give the telegrams of its own forecast office."
        )
    with watching(out) as watch:
        _add(watch, held)


def summary(region: Region, out: Path) -> list[str]:
    levels, seen = in_force(out)
    names = dict(zip(region.areas["code"], region.areas["name"], strict=True))
    standing = levels[levels["level"] > 0].sort_values("level", ascending=False, kind="stable")
    lines = [
        f"{name}: {'、'.join(names.get(code, code) for code in rows['area_code'])}"
        for name, rows in standing.groupby("name", sort=False)
    ]
    if not seen:
        return [f"Wrote {out}. None of the region's areas is watched."]
    return [
        f"Wrote {out}. JMA's rain warnings as of {show_time(min(seen.values()))}:",
        *(lines or ["None is in force."]),
    ]


def _add(watch: Watch, held: list[tuple[Report, np.datetime64]]) -> None:
    for report, until in held:
        watch.add(report, until)


def _offices(web: Web, region: Region) -> list[str]:
    areas = region.areas
    unclear = areas["prefecture_code"].isin(_NO_OFFICE)
    offices = set(areas.loc[~unclear, "prefecture_code"])
    if unclear.any():
        from ...geodata.services.jma_areas import area_tree

        tree = area_tree(web)
        offices |= set(tree.loc[tree["code"].isin(areas["code"][unclear]), "prefecture_code"])
    if not offices:
        raise InputError(
            f"The areas of {region.name}, such as {areas['code'].min()}, are not JMA's, so it "
            "issues no warnings for them. Build the region with `amadoi fetch region`."
        )
    return sorted(offices)
