"""The quantile function of each family in `leakwise.dsl.distributions`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from leakwise.dsl.distributions import ERROR_FACTOR_Z
from leakwise.engine.batch import Array


def _lognormal(
    level: Array,
    error_factor: Array,
    median: Array | None = None,
    mean: Array | None = None,
    high: Array | None = None,
) -> Array:
    sigma = np.log(error_factor) / ERROR_FACTOR_Z
    if median is None:
        assert mean is not None
        median = mean * np.exp(-sigma * sigma / 2)
    if high is not None:
        level = level * special.ndtr(np.log(high / median) / sigma)
    spread = sigma * special.ndtri(level)
    value: Array = median * np.exp(spread, out=spread)
    return value if high is None else np.minimum(value, high)


def _normal(level: Array, mean: Array, sd: Array) -> Array:
    return np.asarray(mean + sd * special.ndtri(level))


def _truncated_normal(level: Array, mean: Array, sd: Array, low: Array, high: Array) -> Array:
    # Mirrored into the lower tail and worked in logarithms, where the CDF keeps its digits.
    a, b = (low - mean) / sd, (high - mean) / sd
    side = np.where(a + b > 0, -1.0, 1.0)
    mass = np.logaddexp(
        np.log1p(-level) + special.log_ndtr(side * a), np.log(level) + special.log_ndtr(side * b)
    )
    return _rounded_into(mean + sd * side * special.ndtri_exp(mass), low, high)


def _uniform(level: Array, low: Array, high: Array) -> Array:
    return np.asarray(low + (high - low) * level)


def _log_uniform(level: Array, low: Array, high: Array) -> Array:
    return np.asarray(low * np.exp(np.log(high / low) * level))


def _triangular(level: Array, low: Array, mode: Array, high: Array) -> Array:
    width = high - low
    rising = low + np.sqrt(level * width * (mode - low))
    falling = high - np.sqrt((1 - level) * width * (high - mode))
    return np.asarray(np.where(level * width < mode - low, rising, falling))


def _gamma(level: Array, shape: Array, rate: Array) -> Array:
    return np.asarray(special.gammaincinv(shape, level) / rate)


def _beta(level: Array, a: Array, b: Array) -> Array:
    return np.asarray(special.betaincinv(a, b, level))


def _rounded_into(value: Array, low: Array, high: Array) -> Array:
    """Undoes rounding only: the exact value is always within the ends."""
    return np.asarray(np.minimum(np.maximum(value, low), high))


QUANTILES: dict[str, Callable[..., Array]] = {
    "lognormal": _lognormal,
    "normal": _normal,
    "truncated_normal": _truncated_normal,
    "uniform": _uniform,
    "log_uniform": _log_uniform,
    "triangular": _triangular,
    "gamma": _gamma,
    "beta": _beta,
}


def outcome_at(level: Array, chances: Sequence[Array]) -> Array:
    """The number of the outcome whose share of (0, 1) holds the level."""
    *ends, total = itertools.accumulate(chances)
    scaled = level * total
    return sum((scaled >= end for end in ends), np.zeros(scaled.shape, np.intp))
