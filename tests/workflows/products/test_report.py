"""What the report keeps of a record."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from reports import data_of, region_with, storm, whole_fields, write_report
from toy import WEST, toy_region

from amadoi.geodata import mesh
from amadoi.pipeline.risk.maps import RiskMaps
from amadoi.pipeline.rules.rulebook import Rulebook
from amadoi.workflows.products.report import layers, outlines, recorder, snakes

REGION = region_with()
CODES = mesh.to_code(REGION.cells)


def report(folder, rain, region=REGION, **options):
    return data_of(write_report(folder, region, rain, **options))


def in_frames(by_step, frames):
    """The highest of the steps that each frame says it covers."""
    first = frames[0]["start"]
    spans = [((f["start"] - first) // 10, (f["end"] - first) // 10 + 1) for f in frames]
    assert [start for start, _ in spans] == [0, *(stop for _, stop in spans[:-1])]
    assert spans[-1][1] == len(by_step)
    return np.array([np.fmax.reduce(by_step[start:stop]) for start, stop in spans])


@pytest.mark.parametrize("look_ahead", [0, 36])
@pytest.mark.parametrize("most", [288, 12])
def test_frames_hold_the_highest_of_their_steps(tmp_path, monkeypatch, most, look_ahead):
    monkeypatch.setattr(recorder, "MOST_FRAMES", most)
    rain = np.random.default_rng(1).gamma(0.1, 12, (70, len(CODES))).astype(np.float32)
    rain[20:45, :200] = np.nan
    data = report(tmp_path, rain, observed_steps=40, perfect=bool(look_ahead))
    book, fields, observed = Rulebook(REGION), whole_fields(REGION, rain), np.arange(70) < 40
    frames, painter, findings, rows = data["frames"], RiskMaps(book), book.examine(fields), [None]
    seen = [findings[step : step + 1 + look_ahead] for step in range(70)]
    for ahead in seen:
        rows.append(book.decide(ahead, rows[-1]))

    assert data["frameMinutes"] == (10 if most == 288 else 60) and len(frames) <= most + 1
    assert [f["observed"] for f in frames] == list(in_frames(observed, frames))
    assert [f["observed"] for f in frames] == list(~in_frames(~observed, frames))
    levels = np.array([own["level"] for own in rows[1:]])
    np.testing.assert_array_equal(data["levels"]["columns"]["level"], in_frames(levels, frames))
    degraded = np.array([own["quality"] & 1 for own in rows[1:]])
    assert degraded.any()
    assert (data["levels"]["columns"]["quality"] & 1 == in_frames(degraded, frames)).all()
    risk = np.array([painter.ahead(*now)["inundation"] for now in zip(seen, observed, strict=True)])
    expected = in_frames(np.where(risk == 255, layers.UNKNOWN_RISK, risk), frames)
    assert set(expected.ravel()) == {0, 1, 2, 3}
    np.testing.assert_array_equal(data["map"]["layers"]["inundation"], expected)
    soil = in_frames(fields.values["soil_water_index"], frames)
    classes = np.where(np.isnan(soil), 0, 1 + np.digitize(soil, layers.BREAKS["soil_water_index"]))
    np.testing.assert_array_equal(data["map"]["layers"]["soil_water_index"], classes)


@pytest.mark.parametrize("steps", [1, 288, 289, 30 * 365 * 144])
def test_any_record_takes_a_bounded_number_of_frames(steps):
    book = Rulebook(REGION)
    made = recorder.Recorder(book, RiskMaps(book), steps)
    assert steps / made.stride <= recorder.MOST_FRAMES
    assert (made.stride == 1) == (steps <= 288)
    assert made.snakes.ring.maxlen <= 288


def test_a_coarse_map_hides_neither_danger_nor_missing_data(tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "MOST_CELLS", 20)
    rain = np.zeros((6, 12, 20), np.float32)
    rain[:, 5, 6], rain[:, 5, 7], rain[:, 11, 19] = 20, np.nan, np.nan
    data = report(tmp_path, rain.reshape(6, -1))
    expected = np.zeros((3, 5))
    expected[1, 1], expected[2, 4] = 3, layers.UNKNOWN_RISK
    assert data["map"]["side"] == 4
    np.testing.assert_array_equal(data["map"]["layers"]["inundation"], [expected.ravel()])


def test_thinned_outlines_keep_an_area_smaller_than_a_cell(monkeypatch):
    monkeypatch.setattr(outlines, "MOST_POINTS", 10)
    west, south, _, _ = REGION.window.bounds
    centre = shapely.Point(west + 0.056, south + 0.054)
    shapes = [centre.buffer(0.04, quad_segs=100), centre.buffer(0.0002)]
    found = outlines.outlines(replace(REGION, outlines=shapely.to_wkb(shapes)))
    assert list(found["area"]) == [0, 1] and 10 < found["length"][0] < 50 and found["length"][1]
    points = found["steps"].cumsum(axis=0)[: found["length"][0]] / outlines.POINTS_PER_CELL
    assert shapely.Polygon(points).area == pytest.approx(shapes[0].area * 80 * 120, rel=0.05)


def test_a_curve_follows_the_most_critical_cell_with_that_cells_thresholds(tmp_path):
    # The first cell is the wettest, the second the furthest over level 2, the third at level 3.
    limits = {0: (200, 300), 1: (10, 200), 2: (50, 60)}
    own = [
        ("soil", level, value, {"mesh_code": int(CODES[cell])})
        for cell, values in limits.items()
        for level, value in zip((2, 3), values, strict=True)
    ]
    rain = np.zeros((12, len(CODES)), np.float32)
    rain[:, :3] = 12, 8, 8
    curve = report(tmp_path, rain, region_with(*own))["curves"]["soil_water_index"]
    for frame, cell in ((2, 1), (11, 2)):
        place = curve["place"][frame, 0]
        assert curve["mesh"][place] == CODES[cell]
        assert tuple(threshold["value"][place] for threshold in curve["thresholds"]) == limits[cell]
    assert 60 < curve["value"][11, 0] < 96


def test_a_river_with_only_a_compound_criterion_has_a_curve(tmp_path):
    river = {"area_code": WEST, "river": "二川"}
    criteria = [("compound_basin", 3, 2, river), ("compound_surface", 3, 900, river)]
    region = toy_region(criteria, rivers={5: "二川"})
    curve = report(tmp_path, storm(60, 60), region)["curves"]["basin_index"]
    assert (curve["area"], curve["river"]) == ([0], ["二川"])
    assert curve["value"].max() > 2 and curve["level"].max() == 0


@pytest.mark.parametrize("most_cells", [1000, 10])
def test_the_snake_line_is_one_cells_around_its_worst_step(tmp_path, monkeypatch, most_cells):
    monkeypatch.setattr(snakes, "MOST_CELLS", most_cells)
    line = ("line", 4, "0:200 100:100")
    region = region_with(line, ("line", 4, "0:120 50:70", {"mesh_code": CODES[1]}))
    rain = np.zeros((480, len(CODES)), np.float32)
    rain[10:16, 0], rain[300:308, 1] = 14, 12  # the wetter cell is further from its own line
    found = report(tmp_path, rain, region, rules=2023)
    snake, start = found["snakes"], found["frames"][0]["start"]
    fields = whole_fields(region, rain).values
    soil, hour = fields["soil_water_index"][:, 1], fields["rain_1h"][:, 1]
    steps = (snake["time"][0] - start) // 10
    assert snake["mesh"][0] == CODES[1]
    assert steps.min() < 250 and 307 in steps and 330 < steps.max() < 479
    np.testing.assert_allclose(snake["points"][0], np.c_[soil[steps], hour[steps]], atol=0.06)
    (critical,) = (line for line in snake["lines"] if line["level"] == 4)
    assert list(critical["soil"][critical["row"][0]][[0, 25, 150]]) == [120, 95, 70]


def test_the_fifty_year_counts_are_those_that_the_rule_tests(tmp_path):
    values = {"rain_3h_50y": 150, "rain_48h_50y": 900, "soil_50y": 100}
    region = toy_region([(name, 5, value) for name, value in values.items()], shape=(24, 20))
    counts = report(tmp_path, np.full((18, 480), 10, np.float32), region)["counts"]
    assert [(test["criterion"], test["needed"]) for test in counts["tests"]] == [
        ("rain_3h_50y", 10)
    ]
    assert list(counts["values"][:, 0, 0]) == [0] * 14 + [16] * 4


def test_no_asset_can_end_its_own_element(tmp_path):
    page = write_report(tmp_path, REGION, storm(0)).read_text("utf-8")
    assert (page.count("</script"), page.count("</style"), page.count("<!--")) == (2, 1, 0)
