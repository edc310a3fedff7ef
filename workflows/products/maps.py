"""The maps that a replay and a cycle both write."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...geodata.region.region import Region
from ...kernels.arrays import Array, Floats
from ...kernels.jit import WORTH_A_THREAD, in_parts
from ...pipeline.risk.maps import Maps, RiskMaps
from .geotiff import write_map

INDICES = ("soil_water_index", "surface_index", "basin_index")


def hazard_layers(painter: RiskMaps, indices: Mapping[str, Floats], risk: Maps) -> dict[str, Array]:
    """The indices and risk maps by cell. Without rivers, theirs hold no value."""
    region = painter.region
    layers: dict[str, Array] = {name: indices[name] for name in INDICES[:2]}
    if region.network is None:
        layers["basin_index"] = np.full(len(region.cells), np.nan, np.float32)
    else:
        layers["basin_index"] = region.network.highest_per_cell(indices["basin_index"])
    return layers | {f"risk_{name}": levels for name, levels in painter.on_cells(risk).items()}


def with_credits(region: Region, tags: Mapping[str, str]) -> dict[str, str]:
    said = {"notes": " ".join(region.notes), "assumptions": " ".join(region.assumptions)}
    return {key: text for key, text in (said | dict(tags)).items() if text}


def write_maps(
    folder: Path, region: Region, layers: Mapping[str, Array], tags: Mapping[str, str]
) -> None:
    """Write each layer as `name.tif`, with the region's credits and assumptions among its tags."""
    all_tags, names = with_credits(region, tags), list(layers)

    def write(first: int, stop: int) -> None:
        for name in names[first:stop]:
            write_map(folder / f"{name}.tif", region.window, region.cells, layers[name], all_tags)

    in_parts(write, len(names), cost=WORTH_A_THREAD)
