"""The maximum and mean of a field for every area, beside exactextract."""

import geopandas
import numpy as np
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from timing import Row, best_seconds

from amadoi.geodata.region.boundaries import read_areas


def measure(nation):
    """The region holds each cell's share of each area, which the peer works out at every call."""
    region, window = nation.region, nation.region.window
    values = np.random.default_rng(0).random((1, len(region.cells)), np.float32)
    areas = geopandas.GeoDataFrame(geometry=read_areas(nation.sources["areas"])[1], crs=6668)
    source = NumPyRasterSource(
        window.unpack(region.cells, values[0]), *window.bounds, srs_wkt=areas.crs.to_wkt()
    )

    def ours():
        return region.zones.highest(values)[0][0], region.zones.mean(values)[0]

    def peer():
        operations = ["max(min_coverage_frac=1e-6)", "mean(coverage_weight=area_spherical_km2)"]
        return exact_extract(source, areas, operations, output="pandas").to_numpy().T

    (top, mean), (their_top, their_mean) = ours(), peer()
    np.testing.assert_allclose(mean, their_mean, rtol=1e-4)
    assert np.mean(top == their_top) > 0.99  # they may differ on whether a sliver counts
    work = f"Maximum and mean for {len(areas):,} areas"
    return [Row(work, best_seconds(ours, 50), "exactextract", best_seconds(peer, 2), 500)]
