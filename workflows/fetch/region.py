"""`amadoi fetch region`: build the region of any prefecture from public data."""

import tempfile
from pathlib import Path

from ...geodata.errors import InputError
from ...geodata.prefectures import name_of, parse_prefectures
from ...geodata.region.build import assemble_region
from ...geodata.region.placing.place import default_edition
from ...geodata.region.region import Region
from ...geodata.region.store import open_region, save_region
from ...geodata.services.web import ServiceError, Web
from ..products.console import say
from ..region import UNPLACED, check_folder, contents_of, list_unplaced
from .areas import fetch_areas
from .criteria import Tables
from .land import RiverLines, fetch_land, fetch_urban
from .sources import LACKING, Sources


def fetch_region(
    web: Web, prefectures: str, out: Path, *, w05: bool = False, detailed_areas: bool = False
) -> None:
    """Build the region in the folder `out`, and say what it holds and what it lacks.

    Only the areas are indispensable. Any other source that fails is named in the region's notes.
    """
    codes = parse_prefectures(prefectures)
    if out.is_file():
        raise InputError(f"{out} is a file, but a folder is needed. Choose another name.")
    check_folder(out)
    sources, drainage = Sources(), list[str]()
    areas = fetch_areas(web, codes, detailed_areas, sources)
    with tempfile.TemporaryDirectory() as folder:
        tables = Tables(web, Path(folder), sources)
        criteria = tables.criteria(areas.own[0], set(areas.table["code"]))
        rivers_of = RiverLines(web, tables.rivers, sources) if w05 else tables.rivers
        land = fetch_land(web, areas, rivers_of, sources)
        urban = fetch_urban(web, land.cells, areas, sources)
        _keep_a_fuller_region(out, sources)
        region = assemble_region(
            name_of(codes),
            *areas.own,
            terrain=land.terrain,
            urban=urban,
            rivers=land.rivers or None,
            criteria=criteria,
            notes=sources.notes(),
            report=drainage.append,
        )
    unplaced = _unplaced(region)
    save_region(region, out)
    say(contents_of(region, out)[0], *drainage, *region.assumptions)
    say(*list_unplaced(unplaced, out / UNPLACED), *region.notes[len(sources.gaps) :])
    say(*dict.fromkeys(sources.causes), *sources.gaps)
    if sources.gaps:
        say("To fill the gaps, run `amadoi fetch region` again. It keeps what it has fetched.")


def _unplaced(region: Region) -> tuple[str, ...]:
    if region.network is None or not len(region.criteria):
        return ()
    return tuple(region.placed(default_edition(region)).unplaced)


def _keep_a_fuller_region(out: Path, sources: Sources) -> None:
    """An outage must not take from a running job what it could assess before."""
    if not sources.gaps:
        return
    try:
        notes = open_region(out.absolute()).notes
    except InputError:
        return
    if not set(sources.gaps) <= {note for note in notes if note.startswith(LACKING)}:
        raise ServiceError(
            f"The region in {out} is kept, since the new one would lack something. Try again "
            f"later, or choose another folder. {' '.join([*sources.gaps, *sources.causes[:1]])}"
        )
