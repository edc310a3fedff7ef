import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import amadoi
from amadoi.pipeline.statistics import fitting
from amadoi.pipeline.statistics.distributions import DISTRIBUTIONS, Moments


class SqrtEt:
    """Straight from its distribution function."""

    def __init__(self, a, b):
        self.a, self.b = a, b

    def cdf(self, x):
        root = np.sqrt(self.b * x)
        return np.exp(-self.a * (1 + root) * np.exp(-root))

    def ppf(self, probability):
        x = np.linspace(0, 60, 200_000) ** 2 / self.b
        return np.interp(probability, self.cdf(x), x)


class OfLogarithms:
    def __init__(self, law):
        self.law = law

    def ppf(self, probability):
        return np.exp(self.law.ppf(probability))


KNOWN = [
    ("gumbel", stats.gumbel_r(170, 50)),
    ("gev", stats.genextreme(-0.2, 170, 50)),
    ("gev", stats.genextreme(0.2, 170, 50)),
    ("sqrt_et", SqrtEt(200, 0.35)),
    ("log_pearson3", OfLogarithms(stats.pearson3(0.6, 5, 0.3))),
    ("log_pearson3", OfLogarithms(stats.pearson3(-0.6, 5, 0.3))),
    ("log_normal", stats.lognorm(0.35, scale=180)),
]


def maxima(values):
    values = np.asarray(values)
    return xr.DataArray(values, dims=("year", "cell")[: values.ndim], attrs={"units": "mm"})


def draws(law=KNOWN[1][1], years=30, cells=200):
    return maxima(law.ppf(np.random.default_rng(7).random((years, cells))))


def with_moments(family, sample, guess):
    """The member of a family that has the sample's L-moments, by quadrature and a root finder."""
    wanted = stats.lmoment(sample, range(1, len(guess) + 1), standardize=False)
    p = stats.norm.cdf(z := np.linspace(-7, 7, 1401))
    weights = np.array([p**0, 2 * p - 1, 6 * p**2 - 6 * p + 1])[: len(guess)] * stats.norm.pdf(z)

    def gap(parameters):
        return integrate.trapezoid(family(*parameters).ppf(p) * weights, z) - wanted

    return family(*optimize.fsolve(gap, guess))


@pytest.mark.parametrize(
    ("name", "family", "guess"),
    [
        ("gumbel", stats.gumbel_r, (170, 50)),
        ("gev", stats.genextreme, (-0.1, 170, 50)),
        ("sqrt_et", SqrtEt, (100, 0.3)),
        ("log_pearson3", stats.pearson3, (0.3, 5, 0.3)),
        ("log_normal", stats.norm, (5, 0.3)),
    ],
)
def test_level_and_slsc_agree_with_scipy(name, family, guess):
    sample, of_logarithms = np.sort(draws()[:, 3]), name.startswith("log")
    found = amadoi.return_level(maxima(sample), [2, 50, 500], distribution=name, errors=True)
    sample = np.log(sample) if of_logarithms else sample
    law = with_moments(family, sample, guess)
    levels = law.ppf(np.array([0.5, 0.98, 0.998]))
    assert found.return_level.values == pytest.approx(
        np.exp(levels) if of_logarithms else levels, rel=2e-4
    )
    variate = law.ppf if of_logarithms else stats.gumbel_r.ppf
    gap = variate(law.cdf(sample)) - variate((np.arange(1, 31) - 0.4) / 30.2)
    slsc = np.sqrt(np.mean(gap**2)) / (variate(0.99) - variate(0.01))
    assert float(found.slsc) == pytest.approx(slsc, rel=2e-3)


@pytest.mark.parametrize(("name", "law"), KNOWN)
def test_samples_give_back_their_distribution(name, law):
    sample, true = draws(law, 60, 1000), law.ppf(0.98)
    found = amadoi.return_level(sample, distribution=name, errors=True)
    assert float(found.return_level.mean()) == pytest.approx(true, rel=0.015)
    typical_error = float(np.sqrt((found.standard_error**2).mean()))
    assert typical_error == pytest.approx(float(found.return_level.std()), rel=0.15)
    assert float(amadoi.return_level(sample).mean()) == pytest.approx(true, rel=0.05)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_standard_error_is_the_jackknife(name):
    sample = draws()[:, 0].values
    without = maxima(np.column_stack([np.delete(sample, i) for i in range(30)]))
    levels = amadoi.return_level(without, 20, distribution=name).values
    expected = np.sqrt(29 / 30 * ((levels - levels.mean()) ** 2).sum())
    found = amadoi.return_level(maxima(sample), 20, distribution=name, errors=True)
    assert float(found.standard_error) == pytest.approx(expected, rel=1e-3)


def test_the_steadiest_accepted_fit_is_chosen_or_else_the_closest():
    sample = draws()
    each = [amadoi.return_level(sample, distribution=name, errors=True) for name in DISTRIBUTIONS]
    each, found = xr.concat(each, "kind"), amadoi.return_level(sample, errors=True)
    for cell in range(sample.sizes["cell"]):
        one = each.isel(cell=cell)
        accepted = np.flatnonzero(one.slsc <= 0.04)
        best = min(accepted, key=one.standard_error.values.item, default=one.slsc.values.argmin())
        assert found.distribution.values[cell] == best
        assert found.return_level.values[cell] == one.return_level.values[best]
        assert found.accepted.values[cell] == bool(len(accepted))
    assert 0 < found.accepted.mean() < 1
    assert len(np.unique(found.distribution)) == 5


def test_ten_years_are_needed_and_missing_ones_are_left_out():
    sample = draws(cells=1).values.repeat(3, axis=1)
    for cell, count in enumerate((9, 10, 11)):
        sample[: 30 - count, cell] = np.nan
    found = amadoi.return_level(maxima(sample), errors=True)
    assert found.years_used.values.tolist() == [9, 10, 11]
    assert np.isnan(found.return_level[0]) and found.distribution[0] == -1
    assert found.return_level[1] == amadoi.return_level(maxima(sample[-10:, 1]))


@pytest.mark.parametrize("name", [None, *DISTRIBUTIONS])
@pytest.mark.parametrize(
    "record",
    [[], [0] * 30, [0.1] * 30, [np.nan] * 30, [1, 2, 3, 4] * 8, [*range(1, 30), np.inf]],
)
def test_degenerate_records_give_no_number(record, name):
    found = amadoi.return_level(maxima(np.array(record, float)), distribution=name, errors=True)
    assert np.isnan(found.return_level) and np.isnan(found.standard_error) and not found.accepted


def test_five_different_values_are_enough_and_a_zero_rules_out_only_logarithms():
    record = maxima([0, 1, 2, 3, 4] * 6)
    assert amadoi.return_level(record) > 3
    assert np.isnan(amadoi.return_level(record, distribution="log_normal"))


@given(st.lists(st.integers(1, 9000), min_size=10, max_size=40, unique=True))
def test_levels_rise_with_the_period_and_scale_with_the_units(record):
    found = amadoi.return_level(maxima(record), [2, 10, 50, 200])
    assert (np.diff(found) >= 0).all()
    assert found.sel(return_period=10) == amadoi.return_level(maxima(record[::-1]), 10)
    tenths = amadoi.return_level(maxima(record) / 10, [2, 10, 50, 200])
    assert tenths.values == pytest.approx(found.values / 10, rel=1e-4)
    ordered = np.sort(np.array([record], float))
    assert np.ravel(Moments.of(ordered)) == pytest.approx(stats.lmoment(record, [1, 2, 3]))


def test_lazy_on_dask_with_any_chunks(monkeypatch):
    sample = draws().assign_coords(cell=np.arange(200), year=np.arange(1991, 2021))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("the call computed")):
        lazy = amadoi.return_level(sample.chunk(year=7, cell=33), [10, 50], errors=True)
    eager = amadoi.return_level(sample.T, [10, 50], errors=True)
    monkeypatch.setattr(fitting, "_RECORDS_AT_ONCE", 16)
    xr.testing.assert_identical(lazy.compute(), eager)
    assert eager.return_level.dims == ("return_period", "cell")
    assert eager.return_level.attrs["units"] == "mm" and "units" not in eager.slsc.attrs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 1}, "above 1 year"),
        ({"years": [50, np.nan]}, "above 1 year"),
        ({"years": []}, "above 1 year"),
        ({"distribution": "weibull"}, "Use gumbel"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(amadoi.InputError, match=message):
        amadoi.return_level(draws(), **options)


def test_maxima_need_years():
    with pytest.raises(amadoi.InputError, match="dimension `year`"):
        amadoi.return_level(draws().rename(year="time"))
