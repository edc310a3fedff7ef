"""What the figures show, read back from their pixels and their texts."""

import io
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import dates, pyplot
from matplotlib.text import Text
from toy import EAST, MINUTE, NOW, WEST, row, toy_fields, toy_rain, toy_region

import amadoi
from amadoi import plot
from amadoi.geodata.files.csv_writer import write_csv
from amadoi.pipeline.risk.maps import CALM, COLOURS
from amadoi.workflows.products.notice import UNOFFICIAL

# A letter that no font has is a warning, as is a layout that collapses.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ON_RIVER = {"area_code": WEST, "river": "西川"}
CRITERIA = [
    ("soil", 2, 100),
    ("soil", 3, 150),
    ("soil", 5, 300),
    ("line", 4, "0:260 80:180", {"source": "estimated"}),
    ("surface", 2, 10),
    ("surface", 3, 20),
    ("basin", 2, 8, ON_RIVER),
    ("basin", 3, 12, ON_RIVER),
    ("compound_basin", 3, 9, ON_RIVER),
    ("compound_surface", 3, 15, ON_RIVER),
]
REGION = replace(toy_region(CRITERIA, rivers={3: "西川"}), estimate_missing=True)
IN_WEST, IN_EAST = (137.06, 35.45), (137.19, 35.45)


@pytest.fixture(autouse=True)
def offscreen():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def storm(region=REGION, **changes):
    values = {
        "soil_water_index": [50, 100, 150, 240],
        "rain_1h": [0, 10, 20, 40],
        "surface_index": 1,
        "basin_index": 1,
    }
    return toy_fields(region, (0, 60, 120, 180), **values | changes)


def colours_at(ax, *points):
    """The set of colours in a small square at each point: one if flat, several if hatched."""
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3]
    squares = (
        image[y - 6 : y + 6, x - 6 : x + 6] for x, y in ax.transData.transform(points).astype(int)
    )
    return [set(map(tuple, square.reshape(-1, 3).tolist())) for square in squares]


def hatched(colours):
    return len(colours) > 2


def legend(ax):
    return [text.get_text() for text in (*ax.get_legend().get_texts(), ax.get_legend().get_title())]


def at(minutes, area_row):
    return dates.date2num(NOW + minutes * MINUTE), area_row


def counts(**columns):
    times = NOW + np.arange(3) * 10 * MINUTE
    place = {"prefecture_code": "230000", "prefecture_name": "西県", "degraded": False}
    return pd.DataFrame({"time": times, **place, **columns})


VIEWS = {
    "curve": lambda region, **ax: plot.curve(storm(), region, WEST, **ax),
    "field_map": lambda region, **ax: plot.field_map(storm()["basin_index"][0], region, **ax),
    "fifty_year_counts": lambda region, **ax: plot.fifty_year_counts(
        counts(in_spread_3h=4), region, **ax
    ),
    "level_map": lambda region, **ax: plot.level_map(amadoi.decide(storm(), region), region, **ax),
    "rivers": lambda region, **ax: plot.rivers(storm(), region, WEST, **ax),
    "snake_line": lambda region, **ax: plot.snake_line(storm(), region, WEST, **ax),
    "timeline": lambda region, **ax: plot.timeline(
        amadoi.level_changes(storm(), region), region, **ax
    ),
}


@pytest.mark.parametrize("name", plot.__all__)
def test_a_view_fits_plain_axes_with_its_notice_and_changes_no_setting(name):
    not_maths = r"西市 $\nosuch{$"
    region = replace(
        REGION, areas=REGION.areas.assign(name=[not_maths, "東町"]), notes=(not_maths,)
    )
    figure, ax = pyplot.subplots()
    settings = dict(matplotlib.rcParams)
    assert VIEWS[name](region, ax=ax) is ax
    figure.savefig(io.BytesIO(), format="png")
    assert dict(matplotlib.rcParams) == settings
    notice = next(text for text in figure.findobj(Text) if UNOFFICIAL in text.get_text())
    assert notice.get_window_extent().y1 <= ax.get_tightbbox().y0


@pytest.mark.parametrize("shape", [(12, 20), (40, 10), (6, 40)])
def test_a_map_keeps_its_title_inside_the_figure(shape):
    region = toy_region(shape=shape)
    risk = toy_fields(region, risk_flood=np.nan)["risk_flood"]
    ax = plot.field_map(risk, region)
    ax.figure.canvas.draw()
    assert ax.title.get_window_extent().y1 <= ax.figure.bbox.y1


def test_panels_share_one_notice_and_keep_the_users_label():
    figure, panels = pyplot.subplots(1, 2)
    figure.supxlabel("Mine")
    for ax in panels:
        VIEWS["curve"](REGION, ax=ax)
    assert figure.get_supxlabel().splitlines() == ["Mine", UNOFFICIAL]


def test_risk_map_has_jma_colours_in_the_right_place_whatever_the_order_of_latitude():
    risk = storm()["rain_1h"][0].rename("risk_landslide")
    risk[:6, :10], risk[:6, 10:], risk[6:, :10] = 4, 2, np.nan
    ax = plot.field_map(risk[::-1].T, REGION)
    points = [(lon, lat) for lat in (35.48, 35.42) for lon in (137.06, 137.19)]
    north_west, north_east, south_west, south_east = colours_at(ax, *points)
    assert (north_west, north_east, south_east) == ({COLOURS[4]}, {COLOURS[2]}, {CALM})
    assert hatched(south_west) and "Not assessed" in legend(ax)
    assert "2024-07-01 09:00 JST" in ax.get_title()


def test_index_map_dots_degraded_cells_and_does_not_lose_infinity():
    index = storm()["soil_water_index"][0].where(lambda a: a["lon"] < 137.125, np.inf)
    ax = plot.field_map(index, REGION, degraded=np.isfinite(index), vmax=100)
    west, east = colours_at(ax, IN_WEST, IN_EAST)
    assert hatched(west) and len(east) == 1 and east != {CALM}
    assert ax.images[0].get_clim() == (0, 100)


@pytest.mark.parametrize(
    ("east", "key"),
    [
        ({"level": pd.NA}, "Not assessed"),
        ({"quality": "degraded"}, "Degraded data"),
        ({"quality": "partial, estimated"}, "Estimated criterion"),
    ],
)
def test_doubt_about_one_hazard_never_looks_like_calm(east, key):
    levels = amadoi.decide(storm().isel(time=0), REGION).assign(level=0, quality="ok")
    levels = levels.astype({"level": "Int64"})
    for column, value in east.items():
        levels.loc[(levels["area_code"] == EAST) & (levels["hazard"] == "flood"), column] = value
    for ax, points in (
        (plot.level_map(levels, REGION), (IN_WEST, IN_EAST)),
        (plot.timeline(levels, REGION), (at(5, 0), at(5, 1))),
    ):
        calm, doubted = colours_at(ax, *points)
        assert calm == {CALM} and hatched(doubted) and key in legend(ax)


def test_level_map_shows_the_highest_and_an_absent_area_as_not_assessed():
    changes = amadoi.level_changes(storm().isel(time=slice(3)), REGION)
    ax = plot.level_map(changes[changes["area_code"] == WEST], REGION, "landslide")
    west, east = colours_at(ax, IN_WEST, IN_EAST)
    assert west == {COLOURS[3]} and hatched(east)


def test_timeline_is_the_same_from_csv_and_is_labelled_in_jst(tmp_path):
    region = replace(REGION, areas=REGION.areas.assign(code=["0110000", EAST]))
    changes = amadoi.level_changes(storm(), region)
    write_csv(changes, tmp_path / "warnings.csv")
    for table in (changes, pd.read_csv(tmp_path / "warnings.csv")[::-1]):
        ax = plot.timeline(table, region, "landslide")
        advisory, warning, danger = colours_at(ax, at(90, 0), at(150, 0), at(185, 0))
        assert (advisory, warning) == ({COLOURS[2]}, {COLOURS[3]})
        assert COLOURS[4] in danger and hatched(danger)
        assert ax.get_xticklabels()[0].get_text() == "10:00"


def test_curve_draws_the_cell_that_decide_quotes():
    criteria = [("soil", 2, 100), ("soil", 3, 150), ("soil", 3, 120, {"mesh_code": 53371052})]
    region, fields = toy_region(criteria), storm()
    fields["soil_water_index"][:, 0, 0] += 10  # higher, but against a higher threshold
    assert row(amadoi.decide(fields, region), "landslide")["mesh_code"] == 53371052
    ax = plot.curve(fields, region, "西市")
    assert "53371052" in ax.get_title() and "Level 3: 120" in legend(ax)
    other = plot.curve(fields, region, WEST, mesh_code=53371090)
    assert other.lines[0].get_ydata().tolist() == [60, 110, 160, 250]
    assert "Level 3: 150" in legend(other)


def test_curve_says_what_is_missing():
    fields = storm(soil_water_index=[50, np.nan, 60, 70], degraded=[0, 1, 1, 0])
    ax = plot.curve(fields, toy_region(), WEST)
    assert {"Not assessed", "Degraded data", "No criterion here: not assessed."} <= set(legend(ax))


@pytest.mark.parametrize(("soil", "crosses"), [(219.9, False), (220, True), (220.1, True)])
def test_snake_line_crosses_when_decide_says_so(soil, crosses):
    fields = storm(soil_water_index=[50, 100, 150, soil])
    assert (row(amadoi.decide(fields.isel(time=3), REGION), "landslide")["level"] == 4) == crosses
    keys = legend(plot.snake_line(fields, REGION, WEST))
    assert ("First crossing, 07-01 12:00 JST" in keys) == crosses
    assert "Level 4: critical line, estimated" in keys


@pytest.mark.parametrize(
    ("basin", "surface", "level"), [(7.9, 99, 0), (8, 1, 2), (9, 14.9, 2), (9, 15, 3), (12, 1, 3)]
)
def test_a_river_has_the_colour_of_its_flood_level(basin, surface, level):
    fields = storm(basin_index=basin, surface_index=surface)
    assert row(amadoi.decide(fields, REGION), "flood")["level"] == level
    face = plot.rivers(fields, REGION, WEST).patches[0].get_facecolor()
    assert tuple(round(255 * part) for part in face[:3]) == COLOURS.get(level, CALM)


def test_rivers_without_values_or_criteria_are_not_assessed():
    assert "Not assessed" in legend(plot.rivers(storm(basin_index=np.nan), REGION, WEST))
    assert "not assessed" in legend(plot.rivers(storm(), REGION, EAST))[-1]


def test_counts_are_those_in_the_spread_of_the_wettest_prefecture():
    wet = counts(
        prefecture_code="240000", prefecture_name="東県", cells_3h=5, in_spread_3h=[0, 12, 7]
    )
    table = pd.concat([counts(cells_3h=1, in_spread_3h=2), wet])
    ax = plot.fifty_year_counts(table, REGION)
    assert [list(line.get_ydata()) for line in ax.lines] == [[0, 12, 7], [10, 10]]
    assert "The count for 48 hours is not assessed." in legend(ax)
    assert "西県" in plot.fifty_year_counts(table, REGION, "230000").get_title()


TWINS = replace(REGION, areas=REGION.areas.assign(name="府中市"))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda f: plot.field_map(f["rain_1h"], REGION), "one time"),
        (lambda f: plot.field_map(f, REGION), "one DataArray"),
        (lambda f: plot.field_map(f["rain_1h"][1].rename("risk"), REGION), "must hold only"),
        (lambda f: plot.curve(f, REGION, "北村"), "no area '北村'"),
        (lambda f: plot.curve(f, REGION, ""), "no area ''"),
        (lambda f: plot.curve(f, TWINS, "府中市"), f"{WEST}, {EAST}"),
        (lambda f: plot.curve(f, REGION, WEST, "soil"), "Choose soil_water_index"),
        (lambda f: plot.curve(f, REGION, WEST, mesh_code=1), "in cell 1"),
        (lambda f: plot.curve(f, REGION, WEST, "basin_index", river="東川"), "one: 西川"),
        (lambda f: plot.snake_line(f[["soil_water_index"]], REGION, WEST), "needs rain_1h"),
        (lambda f: plot.rivers(f, toy_region(), WEST), "has no rivers"),
        (lambda f: plot.timeline(amadoi.decide(f, REGION), REGION, "wind"), "It has: landslide"),
        (lambda f: plot.level_map(counts(), REGION), "lacks area_code"),
        (lambda f: plot.fifty_year_counts(counts(), REGION, "北県"), "no rows for 北県"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_figure(draw, message):
    with pytest.raises(amadoi.InputError, match=message):
        draw(storm())
    assert not pyplot.get_fignums()


def test_an_ensembles_curve_is_its_median_within_a_band():
    soils = ([50, 60, 70, np.nan], [50, 60, 80, 100], [50, 60, 170, 400])
    fields = xr.concat([storm(soil_water_index=soil) for soil in soils], "member")
    ax = plot.curve(fields, REGION, WEST)
    assert ax.lines[0].get_ydata().tolist() == [50, 60, 80, 250]
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(band.round(2)) == {50, 60, 72, 152, 130, 370} and ax.get_ylim()[1] > 370
    assert {"10th to 90th percentile of 3 members", "Degraded data"} <= set(legend(ax))
    for view in (plot.snake_line, plot.rivers):
        with pytest.raises(amadoi.InputError, match="shows one member"):
            view(fields, REGION, WEST)


HALF, NONE = (0x2B, 0x8C, 0xBE), (255, 255, 255)


@pytest.mark.parametrize(
    ("chance", "quality", "key"),
    [(0, "ok", None), (0, "coarse", "low is not safe"), (np.nan, "ok", "Not assessed")],
)
def test_a_table_of_chances_is_drawn_for_one_level(chance, quality, key):
    rows = {"area_code": [WEST, EAST] * 2, "level": [3, 3, 5, 5], "chance": [0.5, chance, 0, 0]}
    table = pd.DataFrame(rows).assign(time=NOW, hazard="landslide", quality=["ok", quality] * 2)
    for view, points in (
        (plot.level_map, (IN_WEST, IN_EAST)),
        (plot.timeline, (at(3, 0), at(3, 1))),
    ):
        ax = view(table, REGION, level=3)
        west, east = colours_at(ax, *points)
        assert west == {HALF}
        assert hatched(east) and key in " ".join(legend(ax)) if key else east == {NONE}
    with pytest.raises(amadoi.InputError, match=r"Give `level`, one of \[3, 5\]"):
        plot.timeline(table, REGION)
    with pytest.raises(amadoi.InputError, match="leave `level` out"):
        plot.timeline(table.drop(columns="chance"), REGION, level=3)


def test_a_map_of_chances_is_drawn_for_one_level_and_dotted_if_coarse():
    rain = xr.concat([toy_rain(REGION, [mm], 60) for mm in (0, 120)], "member")
    chance = amadoi.chance_maps(rain, REGION)["chance_landslide"]
    ax = plot.field_map(chance, REGION, level=2)
    assert ax.get_title().startswith("Chance of landslide risk at level 2 or more")
    assert colours_at(ax, IN_WEST) == [{HALF}]
    coarse = chance.sel(level=5).assign_coords(coarse=True)
    assert hatched(*colours_at(plot.field_map(coarse, REGION), IN_WEST))
    with pytest.raises(amadoi.InputError, match=r"one of \[2, 3, 4, 5\]"):
        plot.field_map(chance, REGION)
