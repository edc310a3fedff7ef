from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from toy import toy_region
from valleys import (
    COAST,
    EAST,
    LAND,
    WEST,
    build,
    cell,
    line,
    reach_at,
    region_of,
    shapes,
    way_down,
)

from amadoi import InputError
from amadoi.geodata import mesh
from amadoi.geodata.blocks import Blocks
from amadoi.geodata.region.split import split_region
from amadoi.kernels import jit, routing, soil
from amadoi.pipeline.models import basin
from amadoi.pipeline.models.basin import BasinModel, BasinParameters, downstream_of


@pytest.fixture(scope="module")
def built():
    """The creek reaches the sea by itself, but shares cells with 西川."""
    return build(
        shapes(
            ("西川", line((5, WEST), (COAST, WEST))),
            ("小川", line((30, WEST + 0.4), (33, WEST + 0.4), (COAST, 8))),
            ("東川", line((5, EAST), (COAST, EAST))),
        )
    )


@pytest.fixture(scope="module")
def region(built):
    return region_of(built, urban=np.random.default_rng(0).random(len(LAND)) ** 3)


def showers(steps, seed=0):
    random = np.random.default_rng(seed)
    rain = random.gamma(0.5, 6, (steps, len(LAND))).astype(np.float32)
    rain[random.random(rain.shape) < 0.01] = np.nan
    return rain


def uniform(mm_per_hour, hours):
    return np.full((6 * hours, len(LAND)), mm_per_hour / 6, np.float32)


def run(region, rain, soil=None, **changes):
    model = BasinModel(region, BasinParameters(**changes))
    stores = model.start(soil)
    return model.advance(stores, rain), stores


def mm_per_hour(index, region):
    return index.astype(float) ** 2 * 3.6 / region.network.catchment_km2


def reference(region, rain, p):
    """The equations of the docs, in mm, m³ and seconds, one reach at a time."""
    net, dt = region.network, 600
    m2 = 1e6 * mesh.area_km2(region.cells)[net.cell] * net.share
    sealed = p.sealed_share * region.urban[net.cell]
    flow = p.base_flow / 3.6 * net.catchment_km2.astype(float)

    def rate(flow):
        return p.speed * net.slope ** (3 / 8) * flow**0.25 / (1000 * net.length_km)

    storage, (s1, s2, s3, urban), flows = flow / rate(flow), np.zeros((4, len(net))), []
    for mm in np.nan_to_num(rain)[:, net.cell]:
        s1, urban = s1 + mm, urban + mm
        q1 = (0.1 * np.maximum(s1 - 15, 0) + 0.15 * np.maximum(s1 - 60, 0)) / 6
        s2 = s2 + 0.12 / 6 * s1
        q2 = 0.05 / 6 * np.maximum(s2 - p.second_outlet, 0)
        s3 = s3 + 0.05 / 6 * s2
        q3, quick = 0.01 / 6 * np.maximum(s3 - 15, 0), urban * (1 - np.exp(-p.urban_rate / 6))
        s1, s2, s3 = s1 * (1 - 0.12 / 6) - q1, s2 * (1 - 0.05 / 6) - q2, s3 * (1 - 0.01 / 6) - q3
        urban = urban - quick
        storage += ((1 - sealed) * (q1 + q2 + q3) + sealed * quick + p.base_flow / 6) * m2 / 1000
        k = rate(flow)
        for i, below in enumerate(net.downstream.tolist()):
            storage[i] /= 1 + k[i] * dt
            if below >= 0:
                storage[below] += k[i] * storage[i] * dt
        flow = k * storage
        flows.append(flow)
    return np.sqrt(flows)


def test_the_kernel_follows_the_equations(region):
    rain, changed = showers(90), BasinParameters(8, 0.5, 2, 0.1, 5)
    expected = reference(region, rain, changed)
    expected[np.isnan(rain[:, region.network.cell])] = np.nan
    np.testing.assert_allclose(run(region, rain, **changed._asdict())[0], expected, rtol=1e-4)


@pytest.mark.parametrize("mm", [0.01, 30, 5000])
def test_water_is_conserved_at_any_flow(built, mm):
    region = region_of(built, urban=1.0)  # sealed ground loses nothing
    rain = np.concatenate([uniform(mm, 1), uniform(0, 5)])
    index, stores = run(region, rain, sealed_share=1, base_flow=0)
    km2 = mesh.area_km2(region.cells)[region.network.cell] * region.network.share
    to_sea = 600 * (index[:, region.network.downstream < 0].astype(float) ** 2).sum()
    held = 600 * stores["channel"][0].sum(dtype=float) + 1000 * (stores["tanks"][3] * km2).sum()
    assert to_sea + held == pytest.approx(1000 * mm * km2.sum(), rel=1e-3 if mm < 1 else 1e-5)


@pytest.mark.parametrize("speed", [1, 8, 1000])
def test_a_sudden_deluge_settles_at_any_speed(built, speed):
    region = region_of(built, urban=1.0)
    index, _ = run(region, uniform(300, 48), sealed_share=1, urban_rate=100, speed=speed)
    flow = mm_per_hour(index, region)
    assert 0 < flow.min() <= flow.max() < 300 * 1.5
    np.testing.assert_allclose(flow[-12:], 300.07, rtol=1e-3)


def test_rivers_flow_steadily_from_a_cold_start_and_again_a_week_after_rain(region):
    np.testing.assert_allclose(mm_per_hour(run(region, uniform(0, 6))[0], region), 0.07, rtol=1e-4)
    index, _ = run(region, np.concatenate([uniform(400 / 24, 24), uniform(0, 7 * 24)]))
    after = mm_per_hour(index[-1], region)
    assert 0.05 < after.min() <= after.max() < 0.12


def test_nothing_becomes_subnormal_in_a_drought_without_base_flow(region):
    model = BasinModel(region, BasinParameters(base_flow=0))
    stores = model.start()
    model.advance(stores, uniform(20, 3))
    for _ in range(60):
        model.advance(stores, uniform(0, 24))
        for values in stores.values():
            assert ((values == 0) | (values >= np.finfo(np.float32).tiny)).all()
    assert (model.advance(stores, uniform(20, 6))[-1] > 0.1).all()


def test_a_start_from_soil_tanks_is_near_the_run_that_filled_them(built):
    region, rain = region_of(built, urban=0), uniform(3, 48)
    tanks = np.zeros((3, len(LAND)), np.float32)
    soil.advance(tanks, rain, np.empty_like(rain))
    continued = run(region, np.concatenate([rain, rain[:12]]))[0][-12:]
    np.testing.assert_allclose(run(region, rain[:12], tanks)[0], continued, rtol=0.05)


@given(st.sets(st.integers(0, 30)))
def test_results_do_not_depend_on_how_steps_are_split(region, cuts):
    rain, model = showers(30), BasinModel(region)
    stores, parts = model.start(), []
    for part in np.split(rain, sorted(cuts)):
        stores = deepcopy(stores)
        parts.append(model.advance(stores, part))
    np.testing.assert_array_equal(np.concatenate(parts), run(region, rain)[0])


def test_results_do_not_depend_on_tiles_or_threads(region, monkeypatch):
    alone = run(region, showers(30))[0]
    monkeypatch.setattr(routing, "TILE", 7)
    monkeypatch.setattr(jit, "WORTH_A_THREAD", 1)
    monkeypatch.setattr(jit, "thread_count", lambda: 5)
    np.testing.assert_array_equal(run(region, showers(30))[0], alone)


@pytest.mark.parametrize("count", [1, 2, 5, 10_000])
def test_parts_run_apart_give_the_whole(region, count):
    rain, soil = showers(20), np.nan_to_num(5 * showers(3, seed=1))
    parts = split_region(region, count, Blocks(region.cells))
    assert min(count, 5) <= len(parts) <= count
    assert sorted(np.concatenate([part.cells[part.own] for part in parts])) == list(
        range(len(LAND))
    )
    joined = np.full((20, len(region.network)), -1, np.float32)
    for part in parts:
        joined[:, part.reaches] = run(part.region, rain[:, part.cells], soil[:, part.cells])[0]
    np.testing.assert_array_equal(joined, run(region, rain, soil)[0])


def test_two_parts_are_balanced_with_or_without_rivers(region):
    for whole in (region, replace(region, network=None)):
        blocks = Blocks(whole.cells)
        parts = split_region(whole, 2, blocks)
        first, second = (part.own.sum() for part in parts)
        assert first + second == len(LAND) and abs(first - second) <= len(LAND) / 5
        for part in parts:  # the blocks that it answers for are whole
            own = part.own_blocks(blocks)
            assert (part.blocks.zones.sizes[own >= 0] == blocks.zones.sizes[own[own >= 0]]).all()
        answered = np.concatenate([part.own_blocks(blocks) for part in parts])
        assert sorted(answered[answered >= 0]) == list(range(len(blocks)))


def test_downstream_of_marks_the_way_to_the_sea(built, monkeypatch):
    monkeypatch.setattr(basin, "TELLING_SHARE", 0)
    marked = np.zeros((4, len(LAND)), bool)
    marked[1:3] = built.cells == cell(12, 3)
    marked[3] = built.cells == cell(COAST, EAST)
    fed, source = downstream_of(built.network, marked), reach_at(built, 12, 3)
    way = {reach_at(built, *place) for place in way_down(built, source)}
    expected = [set(), way, way, {reach_at(built, COAST, EAST)}]
    assert [set(np.flatnonzero(step)) for step in fed] == expected


@pytest.mark.parametrize("change", [{"sealed_share": 1.01}, {"urban_rate": 0}, {"speed": 0.09}])
def test_impossible_parameters_are_refused(region, change):
    with pytest.raises(InputError, match=next(iter(change))):
        BasinModel(region, BasinParameters(**change))


def test_rain_of_another_region_is_refused(region):
    with pytest.raises(ValueError, match="another region"):
        run(region, showers(2)[:, 1:])


def test_a_gap_tells_on_a_river_while_it_is_a_twentieth_of_the_catchment():
    network = toy_region(shape=(24, 2), rivers={}).network
    fed = downstream_of(network, np.arange(48)[None] == 0)[0]
    assert np.flatnonzero(fed).tolist() == list(range(20))
