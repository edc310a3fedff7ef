"""Each site's contours, the one that its areas' disasters call for, and the tables of both."""

import numpy as np
import pandas as pd

from ....geodata import mesh
from ....geodata.criteria.lines import RAIN, line_text
from ....geodata.region.region import Region
from ....kernels.arrays import Doubles, Ints
from ....pipeline.statistics import rbfn
from ..climatology.tables import NOT_COMPUTED
from .snake_counts import SnakeCounts

CAUGHT, MISSED, NO_RAIN, NO_LINE = "caught", "missed", "in no rain event", "no line"
_POINTS = RAIN[::5]  # of a line as it is written


class CriticalLines:
    def __init__(self, counts: SnakeCounts, default: int | None, share: float) -> None:
        """An area without a disaster to catch takes `default`, or else the others' median.

        Contours are given by their position in `rbfn.CONTOURS`.
        """
        self.counts = counts
        sites = range(len(counts.sites))
        contours = np.stack([_contours(counts, site) for site in sites])
        self.fitted = contours[:, -1, 0] >= rbfn.SPACING[0]
        self.limit = rbfn.lower_limit(contours).round(1)
        self.lines = np.maximum(contours, self.limit[:, None, None], out=contours)
        self.strikes = counts.struck.assign(outermost=self._outermost())
        by_disaster = self.strikes.groupby(["area_code", "disaster"])["outermost"].max()
        own = by_disaster[by_disaster >= 0].groupby("area_code").agg(rbfn.choose_contour, share)
        if default is None:
            default = int(own.quantile(0.5, "lower")) if len(own) else len(rbfn.CONTOURS) // 2
        self.chosen_by_disasters = own.index
        wanted = counts.areas["area_code"].map(own).fillna(default).astype(int)
        self.of_area = wanted.groupby(counts.areas["area_code"]).first()
        # A site that areas share takes the innermost, so that each catches its own.
        self.of_site = wanted.groupby(counts.areas["site"]).min().to_numpy()
        self.line = self.lines[sites, self.of_site]

    def _outermost(self) -> Ints:
        """For each strike, the last contour that its event crossed, or -1."""
        # Ours: a crossing at any time of the event catches it, and each area chooses its contour.
        site, reach = self.counts.struck["site"].to_numpy(), self.counts.strikes.reach
        crossed = [(reach >= self.lines[site, n]).any(axis=1) for n in range(len(rbfn.CONTOURS))]
        return np.where(self.fitted[site], np.sum(crossed, axis=0) - 1, -1)

    def criteria(self) -> pd.DataFrame:
        site = self.counts.sites.of_cell
        cells = pd.DataFrame({"mesh_code": mesh.to_code(self.counts.cells), "level": 4})
        texts = np.array([line_text(line) for line in self.line], object)
        rows = [
            cells.assign(criterion="line", value=texts[site]),
            cells.assign(criterion="soil_lower_limit", value=self.limit.astype(str)[site]),
        ]
        return pd.concat([part[self.fitted[site]] for part in rows]).assign(source="fitted")

    def outcomes(self) -> pd.DataFrame:
        """Each strike, at the point of its event that came furthest beyond the line, or nearest."""
        site, reach = self.strikes["site"].to_numpy(), self.counts.strikes.reach
        excess = reach / np.maximum(self.line[site], 1)
        rain, rained = excess.argmax(axis=1), reach.any(axis=1)
        outermost = self.strikes["outermost"].to_numpy()
        cases = [~self.fitted[site], ~rained, outermost >= self.of_site[site]]
        return self.strikes.assign(
            status=np.select(cases, [NO_LINE, NO_RAIN, CAUGHT], MISSED),
            outermost_contour=np.where(outermost >= 0, rbfn.CONTOURS[outermost], np.nan),
            soil_water_index=np.where(rained, reach[np.arange(len(rain)), rain], np.nan).round(1),
            rain_1h=np.where(rained, rain, np.nan),
            excess=np.where(self.fitted[site], excess.max(axis=1, initial=0), -1),
        )

    def disasters(self) -> pd.DataFrame:
        """A disaster that struck several sites is told by the one that best caught it."""
        best = self.outcomes().sort_values("excess", kind="stable")
        best = best.drop_duplicates("disaster", keep="last").sort_values("disaster")
        shown = ["time", "area_code", "status", "outermost_contour", "soil_water_index", "rain_1h"]
        return best[["disaster", *shown]].rename(columns={"disaster": "row"})

    def areas(self, region: Region) -> pd.DataFrame:
        site, disasters = self.counts.areas["site"].to_numpy(), self.disasters()
        sites = self.counts.areas.assign(
            fitted=self.fitted[site],
            years=self.counts.years[site],
            intercept=np.where(self.fitted, self.line[:, 0], np.nan)[site],
            limit=np.where(self.fitted, self.limit, np.nan)[site],
        ).groupby("area_code")
        known, caught = sites["fitted"].mean(), disasters["status"] == CAUGHT
        table = region.areas.set_index("code")[["name"]].rename(columns={"name": "area_name"})
        table = table.assign(
            status=known.map({0: NOT_COMPUTED, 1: "computed"}).fillna("computed in part"),
            years=sites["years"].min(),
            contour=self.of_area.map(rbfn.CONTOURS.__getitem__).where(known > 0),
            chosen_by=np.where(table.index.isin(self.chosen_by_disasters), "disasters", "default"),
            disasters=disasters["area_code"].value_counts().reindex(table.index, fill_value=0),
            caught=caught.groupby(disasters["area_code"]).sum().reindex(table.index, fill_value=0),
            lowest_line_at_no_rain=sites["intercept"].min(),
            lowest_lower_limit=sites["limit"].min(),
        )
        return table.round(1).reset_index(names="area_code")


def _contours(counts: SnakeCounts, site: int) -> Doubles:
    """Rounded as they are written, so that what is caught here is caught by the file."""
    lines = rbfn.contour_lines(rbfn.fit_surface(counts.hours(site)))[:, _POINTS].round()
    return np.stack([np.interp(RAIN, _POINTS, line).round(2) for line in lines])
