"""`amadoi region`: read a user's files, build their region, save it and say what it holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ..geodata import mesh
from ..geodata.criteria.read import read_criteria
from ..geodata.data import BUILT_IN
from ..geodata.errors import InputError
from ..geodata.files.atomic import DRAFT_PREFIX, new_file
from ..geodata.files.listing import SHAPES, TABLES, find_files, named
from ..geodata.files.rasters import TERRAIN, URBAN, read_on_mesh
from ..geodata.mesh import Window
from ..geodata.region.aichi import CREDIT, aichi_areas
from ..geodata.region.boundaries import read_areas, select_areas
from ..geodata.region.build import assemble_region
from ..geodata.region.land import Grid, values_at
from ..geodata.region.placing.place import default_edition
from ..geodata.region.region import Region
from ..geodata.region.store import save_region
from ..kernels.arrays import Array, Ints

UPSTREAM_DEGREES = 3  # how far around the areas terrain is read: beyond Japan's longest catchment
UNPLACED = "unplaced-criteria.txt"


@dataclass(frozen=True)
class RegionFiles:
    """What a region is built from: files, folders or globs. Areas and criteria may be "aichi"."""

    areas: str | Sequence[str]
    select: Sequence[str] = ()
    code_column: str | None = None
    name_column: str | None = None
    areas_crs: str | None = None
    terrain: Sequence[Path] = ()
    urban: Sequence[Path] = ()
    urban_classes: Sequence[int] = ()
    rivers: Sequence[Path] = ()
    flow_directions: Path | None = None
    basins: Sequence[Path] = ()
    criteria: Sequence[str] = ()


def build_region(out: Path, files: RegionFiles) -> list[str]:
    """Build a region in the folder `out`, and return the lines that describe it."""
    check_folder(out)
    sources = [files.areas] if isinstance(files.areas, str) else list(dict.fromkeys(files.areas))
    every_area, polygons = _areas(sources, files)
    areas, polygons = select_areas(every_area, polygons, files.select, " with ".join(sources))
    criteria = read_criteria(_tables(files.criteria), areas, set(every_area["code"]))
    points = shapely.get_coordinates(shapely.point_on_surface(polygons))
    corners = shapely.bounds(polygons).reshape(-1, 2)
    window = _surroundings(mesh.cell_at(corners[:, 1], corners[:, 0]))
    in_areas = mesh.cell_at(points[:, 1], points[:, 0])
    drainage: list[str] = []
    region = assemble_region(
        out.resolve().name,
        areas,
        polygons,
        terrain=_grid(files.terrain, TERRAIN, window, in_areas),
        urban=_grid(files.urban, URBAN, window, in_areas, files.urban_classes),
        rivers=find_files(files.rivers, (*SHAPES, *TABLES, ".zip"), "rivers") or None,
        flow_directions=files.flow_directions,
        basins=find_files(files.basins, (*SHAPES, ".zip"), "basins") or None,
        criteria=criteria,
        notes=[CREDIT] if sources == [BUILT_IN] else [],
        report=drainage.append,
    )
    # Criteria are placed before saving, so that a table which cannot be leaves no region behind.
    unplaced = region.placed(default_edition(region)).unplaced if files.criteria else ()
    lines = [*contents_of(region, out), *drainage, *region.assumptions, *_criteria(region, files)]
    save_region(region, out)
    return lines + list_unplaced(unplaced if region.network is not None else (), out / UNPLACED)


def check_folder(out: Path) -> None:
    names = [entry.name for entry in out.glob("*") if not entry.name.startswith(DRAFT_PREFIX)]
    if names and "region.json" not in names:
        raise InputError(f"{out} holds other files and is not a region. Choose a new folder.")


def _tables(names: Sequence[str]) -> list[str | Path]:
    """In the order given, since a later table overrides an earlier one."""
    tables: list[str | Path] = []
    for name in names:
        tables += [name] if name == BUILT_IN else find_files(name, TABLES, "criteria")
    return tables


def _areas(sources: list[str], files: RegionFiles) -> tuple[pd.DataFrame, Array]:
    if sources == [BUILT_IN]:
        return aichi_areas()
    if BUILT_IN in sources:
        raise InputError(f"--areas {BUILT_IN} cannot be joined to files. Give all areas as files.")
    return read_areas(
        sources,
        code_column=files.code_column,
        name_column=files.name_column,
        crs=files.areas_crs,
    )


def _surroundings(cells: Ints) -> Window:
    west, south, east, north = Window.around(cells).bounds
    reach = UPSTREAM_DEGREES
    return Window.covering(
        max(west - reach, -180),
        max(south - reach, -90),
        min(east + reach, 180),
        min(north + reach, 90),
    )


def _grid(
    names: Sequence[Path], what: str, window: Window, in_areas: Ints, classes: Sequence[int] = ()
) -> Grid | None:
    if not names:
        return None
    grid = window, read_on_mesh(names, window, what, classes)
    if np.isnan(values_at(grid, in_areas)).all():
        lat, lon = mesh.centres(in_areas[0])
        raise InputError(
            f"{named(names)} has no {what} for the areas, which lie near {lat:.2f}°N {lon:.2f}°E. "
            "Check its extent and its CRS."
        )
    return grid


def contents_of(region: Region, out: Path) -> list[str]:
    upstream = len(region.cells) - len(np.unique(region.zones.item))
    built = (
        f"Built {out}: {len(region.areas):,} areas of {region.zones.weight.sum():,.0f} km², "
        f"{len(region.cells):,} cells"
    )
    if region.network is None:
        return [f"{built}.", "Without --terrain there are no rivers, so flood is not assessed."]
    basins = 0 if region.basins is None else len(region.basins.name)
    return [f"{built} ({upstream:,} upstream), {len(region.network):,} reaches, {basins:,} basins."]


def _criteria(region: Region, files: RegionFiles) -> list[str]:
    if not files.criteria:
        return ["Without --criteria the indices are computed, but no hazard is assessed."]
    edition = default_edition(region)
    lines = [f"The criteria make {edition} the default edition of the rules."]
    if count := len(region.other_criteria):
        lines.append(f"{count:,} criteria are for the hazards of `amadoi assess`.")
    return lines


def list_unplaced(sentences: Sequence[str], path: Path) -> list[str]:
    if not sentences:
        path.unlink(missing_ok=True)  # of the region that this one replaces
        return []
    with new_file(path) as draft:
        draft.write_text("".join(f"{sentence}\n" for sentence in sentences), "utf-8")
    return [f"{len(sentences):,} river criteria could not be placed. {path} lists them."]
