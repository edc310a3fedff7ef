"""Results by reach as a GeoPackage of lines."""

from pathlib import Path

import numpy as np

from ...geodata import mesh
from ...geodata.files.atomic import new_file
from ...geodata.region.region import Region
from ...geodata.rivers.network import Network
from ...kernels.arrays import Array, Bytes, Doubles, Floats, Ints
from ...pipeline.risk.maps import NO_COLOUR
from .notice import UNOFFICIAL

FORMAT, VERSION = "amadoi-rivers", 1
STUB = 0.3  # of the way back to the reach above

# A line of two points in well-known binary: little-endian, type 2, 2 points, then x, y, x, y.
_SEGMENT = np.dtype([("order", "u1"), ("type", "<u4"), ("points", "<u4"), ("xy", "<f8", 4)])


def write_river_lines(region: Region, index: Floats, risk: Bytes, path: Path) -> None:
    """A line for each reach of a river. An unknown index and a risk of 255 become null."""
    import pyogrio.raw

    if (network := region.network) is None:
        raise ValueError(f"{region.name} has no river network")
    rivers = np.flatnonzero(network.is_river)
    # In this order a GIS draws the large rivers on top.
    rivers = rivers[np.argsort(network.catchment_km2[rivers], kind="stable")]
    cells = region.cells[network.cell]
    columns = {
        "river": network.river[rivers],
        "river_name": network.river_name[rivers],
        "mesh_code": mesh.to_code(cells[rivers]),
        "catchment_km2": network.catchment_km2[rivers],
        "basin_index": index[rivers],
        "risk": risk[rivers].astype(np.int16),
    }
    unassessed = risk[rivers] == NO_COLOUR
    with new_file(path) as draft:
        pyogrio.raw.write(
            str(draft),
            _as_wkb(_segments(network, cells, rivers)),
            list(columns.values()),
            list(columns),
            field_mask=[unassessed if name == "risk" else None for name in columns],
            layer="rivers",
            driver="GPKG",
            geometry_type="LineString",
            crs=mesh.CRS,
            layer_metadata={
                "format": FORMAT,
                "version": str(VERSION),
                "DESCRIPTION": UNOFFICIAL,
            },
        )


def _segments(network: Network, cells: Ints, rivers: Ints) -> Doubles:
    """From each reach's cell centre to the next one's, for `rivers` from small to large.

    A reach that ends in its own cell has a stub, from the side on which its water comes in.
    """
    below = network.downstream[rivers]
    moves = (below >= 0) & (cells[below] != cells[rivers])
    comes_from = cells - mesh.COLUMNS
    comes_from[below[moves]] = cells[rivers[moves]]  # the last, which is the largest, stays
    here, after, before = (
        np.stack(mesh.centres(some)[::-1], axis=1)
        for some in (cells[rivers], cells[below], comes_from[rivers])
    )
    stubs = np.hstack([here + STUB * (before - here), here])
    return np.where(moves[:, None], np.hstack([here, after]), stubs)


def _as_wkb(segments: Doubles) -> Array:
    records = np.empty(len(segments), _SEGMENT)
    records["order"], records["type"], records["points"], records["xy"] = 1, 2, 2, segments
    return records.view(f"V{_SEGMENT.itemsize}").astype(object)
