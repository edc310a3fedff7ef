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
from ..geodata.files.atomic import DRAFT_PREFIX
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


@dataclass(frozen=True)
class RegionFiles:
    """What a region is built from. `areas` and each of `criteria` is a path or "aichi"."""

    areas: str
    select: Sequence[str] = ()
    code_column: str | None = None
    name_column: str | None = None
    areas_crs: str | None = None
    terrain: Path | None = None
    urban: Path | None = None
    rivers: Path | None = None
    flow_directions: Path | None = None
    basins: Path | None = None
    criteria: Sequence[str] = ()


def build_region(out: Path, files: RegionFiles) -> list[str]:
    """Build a region in the folder `out`, and return the lines that describe it."""
    _check_folder(out)
    every_area, polygons = _areas(files)
    areas, polygons = select_areas(every_area, polygons, files.select, files.areas)
    criteria = read_criteria(files.criteria, areas, set(every_area["code"]))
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
        urban=_grid(files.urban, URBAN, window, in_areas),
        rivers=files.rivers,
        flow_directions=files.flow_directions,
        basins=files.basins,
        criteria=criteria,
        notes=[CREDIT] if files.areas == BUILT_IN else [],
        report=drainage.append,
    )
    # Criteria are placed before saving, so that a table which cannot be leaves no region behind.
    lines = [*_contents(region, out), *drainage, *region.assumptions, *_criteria(region, files)]
    save_region(region, out)
    return lines


def _check_folder(out: Path) -> None:
    names = [entry.name for entry in out.glob("*") if not entry.name.startswith(DRAFT_PREFIX)]
    if names and "region.json" not in names:
        raise InputError(f"{out} holds other files and is not a region. Choose a new folder.")


def _areas(files: RegionFiles) -> tuple[pd.DataFrame, Array]:
    if files.areas == BUILT_IN:
        return aichi_areas()
    return read_areas(
        files.areas,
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


def _grid(path: Path | None, what: str, window: Window, in_areas: Ints) -> Grid | None:
    if path is None:
        return None
    grid = window, read_on_mesh(path, window, what)
    if np.isnan(values_at(grid, in_areas)).all():
        lat, lon = mesh.centres(in_areas[0])
        raise InputError(
            f"{path} has no {what} for the areas, which lie near {lat:.2f}°N {lon:.2f}°E. "
            "Check its extent and its CRS."
        )
    return grid


def _contents(region: Region, out: Path) -> list[str]:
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
    unplaced = region.placed(edition).unplaced
    lines = [f"The criteria make {edition} the default edition of the rules."]
    if count := len(region.other_criteria):
        lines.append(f"{count:,} criteria are for the hazards of `amadoi assess`.")
    if unplaced and region.network is not None:
        lines.append(f"{len(unplaced):,} river criteria could not be placed:")
        lines += [f"  {sentence}" for sentence in unplaced]
    return lines
