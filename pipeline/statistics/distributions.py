"""The five distributions that JMA fits to annual maxima, each fitted here by L-moments.

JMA's choice of distributions is published. The estimators are ours: L-moments (Hosking, 1990) need
no iteration, and their jackknife costs one pass. Shapes that have no closed form are interpolated
in tables of the exact relation.
"""

from abc import ABC, abstractmethod
from functools import cache, lru_cache
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ...kernels.arrays import Array, Doubles

_TABLE_POINTS = 2000  # even, so that no shape in a table is exactly 0


class Moments(NamedTuple):
    """The first two L-moments, and the L-skewness."""

    mean: Doubles
    scale: Doubles
    skew: Doubles

    @classmethod
    def of(cls, ordered: Doubles) -> "Moments":
        """Of (record, n) ascending values, as (record, 1)."""
        count = ordered.shape[1]
        weighted = (ordered * weights for weights in _weights(count))
        return _from_weighted(*(terms.sum(axis=1, keepdims=True) for terms in weighted))

    @classmethod
    def leaving_one_out(cls, ordered: Doubles) -> "Moments":
        """As (record, n): column i is of the record without its value i."""
        sums = []
        for weights in _weights(ordered.shape[1] - 1):
            # The values below the one left out keep their rank, and those above move down by one.
            total = np.zeros_like(ordered)
            np.cumsum(ordered[:, :-1] * weights, axis=1, out=total[:, 1:])
            total[:, :-1] += np.cumsum((ordered[:, 1:] * weights)[:, ::-1], axis=1)[:, ::-1]
            sums.append(total)
        return _from_weighted(*sums)


def _weights(count: int) -> tuple[Doubles, Doubles, Doubles]:
    """What gives the unbiased probability-weighted moments, by rank."""
    rank = np.arange(count)
    first = np.full(count, 1 / count)
    second = first * rank / (count - 1)
    return first, second, second * (rank - 1) / (count - 2)


def _from_weighted(b0: Doubles, b1: Doubles, b2: Doubles) -> Moments:
    scale = 2 * b1 - b0
    return Moments(b0, scale, (6 * b2 - 6 * b1 + b0) / scale)


class Distribution(Protocol):
    """One fit for each entry of the moments. All is NaN where they admit none."""

    of_logarithms: ClassVar[bool]  # it is fitted to, and speaks of, the logarithms of the values

    def __init__(self, moments: Moments) -> None: ...

    def quantile(self, probability: float) -> Doubles:
        """The value that is not exceeded with this probability."""

    def variate(self, values: Doubles) -> Doubles:
        """The reduced variate of each value: the axis on which SLSC compares."""

    def variate_at(self, probability: float) -> Doubles | float: ...


def _interpolated(at: Doubles, known: Array, values: Array) -> Doubles:
    return np.asarray(np.interp(at, known, values, left=np.nan, right=np.nan))


# Which reduced variate each distribution takes, here and for the logarithms, is our choice.
class _OnGumbelPaper:
    """The distributions of extremes share the reduced variate -ln(-ln F)."""

    of_logarithms: ClassVar[bool] = False

    def variate_at(self, probability: float) -> float:
        return float(-np.log(-np.log(probability)))


class Gumbel(_OnGumbelPaper):
    """F(x) = exp(-exp(-(x - location) / scale))."""

    def __init__(self, moments: Moments) -> None:
        self.scale = moments.scale / np.log(2)
        self.location = moments.mean - np.euler_gamma * self.scale

    def quantile(self, probability: float) -> Doubles:
        return np.asarray(self.location + self.scale * self.variate_at(probability))

    def variate(self, values: Doubles) -> Doubles:
        return np.asarray((values - self.location) / self.scale)


class Gev(_OnGumbelPaper):
    """F(x) = exp(-(1 - k (x - location) / scale)^(1/k)). A k below 0 is a heavy tail."""

    def __init__(self, moments: Moments) -> None:
        from scipy.special import gamma

        self.k = _interpolated(moments.skew, *_gev_shapes())
        self.k[np.abs(self.k) < 1e-7] = 1e-7  # Gumbel, without dividing by zero
        spread = moments.scale / -np.expm1(-self.k * np.log(2))
        self.reach = spread / gamma(1 + self.k)  # scale / k: from the location to the bound
        self.location = moments.mean - self.reach + spread

    def quantile(self, probability: float) -> Doubles:
        return np.asarray(
            self.location - self.reach * np.expm1(-self.k * self.variate_at(probability))
        )

    def variate(self, values: Doubles) -> Doubles:
        return np.asarray(-np.log1p((self.location - values) / self.reach) / self.k)


@cache
def _gev_shapes() -> tuple[Doubles, Doubles]:
    """L-skewness, ascending, and k."""
    k = np.linspace(3, -0.99, _TABLE_POINTS)
    return 2 * np.expm1(-k * np.log(3)) / np.expm1(-k * np.log(2)) - 3, k


class SqrtEt(_OnGumbelPaper):
    """F(x) = exp(-a (1 + √(bx)) exp(-√(bx))), for x of 0 or more (平方根指数型最大値分布)."""

    def __init__(self, moments: Moments) -> None:
        variation, log_a, mean = _sqrt_et_shapes()
        ratio = np.where(moments.mean > 0, moments.scale / moments.mean, np.nan)
        self.log_a = _interpolated(ratio, variation, log_a)
        self.b = _interpolated(ratio, variation, mean) / moments.mean

    def quantile(self, probability: float) -> Doubles:
        return np.asarray(_root(self.log_a + self.variate_at(probability)) ** 2 / self.b)

    def variate(self, values: Doubles) -> Doubles:
        root = np.sqrt(self.b * values)
        return np.asarray(root - np.log1p(root) - self.log_a)


def _root(excess: Doubles) -> Doubles:
    """The t for which t - ln(1 + t) is `excess`, by Newton's method; 0 if that is negative."""
    excess = np.maximum(excess, 1e-12)
    t = excess + np.log1p(excess + np.sqrt(2 * excess))
    for _ in range(2):
        t -= (t - np.log1p(t) - excess) * (1 + t) / t
    return np.asarray(t)


@cache
def _sqrt_et_shapes() -> tuple[Doubles, Doubles, Doubles]:
    """L-variation, ascending, then ln a, and the mean of bx."""
    log_a = np.geomspace(2000, 1, _TABLE_POINTS) - 1
    variate, step = np.linspace(-4, 30, 341, retstep=True)
    below = np.exp(-np.exp(-variate))
    terms = _root(log_a[:, None] + variate) ** 2 * below * np.exp(-variate) * step
    mean = terms.sum(axis=1)
    return (terms * (2 * below - 1)).sum(axis=1) / mean, log_a, mean


class _OfLogarithms(ABC):
    """The reduced variate is the logarithm, less its mean, over its standard deviation."""

    of_logarithms: ClassVar[bool] = True
    mean: Doubles
    deviation: Doubles

    @abstractmethod
    def variate_at(self, probability: float) -> Doubles | float: ...

    def quantile(self, probability: float) -> Doubles:
        return np.asarray(self.mean + self.deviation * self.variate_at(probability))

    def variate(self, values: Doubles) -> Doubles:
        return np.asarray((values - self.mean) / self.deviation)


class LogNormal(_OfLogarithms):
    """Two parameters: the lower bound is 0."""

    def __init__(self, moments: Moments) -> None:
        self.mean, self.deviation = moments.mean, moments.scale * np.sqrt(np.pi)

    def variate_at(self, probability: float) -> float:
        from scipy.special import ndtri

        return float(ndtri(probability))


class LogPearson3(_OfLogarithms):
    """The logarithms follow a shifted gamma distribution, mirrored if their skew is negative."""

    def __init__(self, moments: Moments) -> None:
        l_skew, skew, deviation = _pearson_shapes()
        self.skew = _interpolated(moments.skew, l_skew, skew)
        self.mean = moments.mean
        self.deviation = moments.scale * _interpolated(self.skew, skew, deviation)

    def variate_at(self, probability: float) -> Doubles:
        return _interpolated(self.skew, _pearson_shapes()[1], _frequency_factors(probability))


@cache
def _pearson_shapes() -> tuple[Doubles, Doubles, Doubles]:
    """L-skewness, ascending, then skewness, and the standard deviation over the L-scale."""
    from scipy.special import betainc, poch

    skew = np.linspace(-6, 6, _TABLE_POINTS)
    shape = 4 / skew**2
    l_skew = np.sign(skew) * (6 * betainc(shape, 2 * shape, 1 / 3) - 3)
    return l_skew, skew, np.sqrt(np.pi * shape) / poch(shape, 0.5)


@lru_cache(maxsize=2048)
def _frequency_factors(probability: float) -> Doubles:
    """The quantile in standard deviations from the mean, for each skewness of the table."""
    from scipy.special import gammaincinv

    skew = _pearson_shapes()[1]
    reached = gammaincinv(4 / skew**2, np.where(skew > 0, probability, 1 - probability))
    return np.asarray(reached * skew / 2 - 2 / skew)


DISTRIBUTIONS: dict[str, type[Distribution]] = {
    "gumbel": Gumbel,
    "gev": Gev,
    "sqrt_et": SqrtEt,
    "log_pearson3": LogPearson3,
    "log_normal": LogNormal,
}
