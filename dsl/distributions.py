"""The continuous distributions that `~` takes: their arguments, conditions and means.

`beta` gives a fraction whatever the quantity's unit. The others give values in that unit.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal

# An error factor is the 95th percentile over the median.
ERROR_FACTOR_Z = NormalDist().inv_cdf(0.95)

# The outcomes of a `discrete` bool, for false and true.
TRUTHS = ("no", "yes")

# An argument is in the quantity's unit, the unit of its differences, its inverse, or none.
UnitRule = Literal["same", "step", "inverse", "plain"]


@dataclass(frozen=True)
class Form:
    arguments: dict[str, UnitRule]
    mean: Callable[..., Any]  # of terms that have + - * / and `.call(function)`


@dataclass(frozen=True)
class Family:
    forms: tuple[Form, ...]
    conditions: tuple[tuple[str, str, str | float], ...]
    positive: bool = False

    def form_with(self, names: set[str]) -> Form | None:
        return next((form for form in self.forms if set(form.arguments) == names), None)


def _lognormal_mean(median: Any, error_factor: Any) -> Any:
    sigma = error_factor.call("ln") / ERROR_FACTOR_Z
    return median * (sigma * sigma / 2).call("exp")


def _capped_lognormal_mean(median: Any, error_factor: Any, high: Any) -> Any:
    sigma = error_factor.call("ln") / ERROR_FACTOR_Z
    end = (high / median).call("ln") / sigma
    kept = (end - sigma).call("normal_cdf") / end.call("normal_cdf")
    return _lognormal_mean(median, error_factor) * kept


def _truncated_mean(mean: Any, sd: Any, low: Any, high: Any) -> Any:
    # Mirrored so that both ends lie mostly in the lower tail, where the CDF keeps its digits.
    a, b = (low - mean) / sd, (high - mean) / sd
    lower, upper = a.call("min", b * -1), b.call("min", a * -1)
    mass = upper.call("normal_cdf") - lower.call("normal_cdf")
    density_a, density_b = ((z * z * -0.5).call("exp") / math.sqrt(2 * math.pi) for z in (a, b))
    return mean + sd * (density_a - density_b) / mass


_RANGE: dict[str, UnitRule] = {"low": "same", "high": "same"}
_NORMAL: dict[str, UnitRule] = {"mean": "same", "sd": "step"}

FAMILIES = {
    "lognormal": Family(
        (
            Form({"median": "same", "error_factor": "plain"}, _lognormal_mean),
            Form(
                {"mean": "same", "error_factor": "plain"},
                lambda mean, error_factor: mean + error_factor * 0,
            ),
            Form(
                {"median": "same", "error_factor": "plain", "high": "same"}, _capped_lognormal_mean
            ),
        ),
        (("median", ">", 0), ("mean", ">", 0), ("error_factor", ">=", 1), ("high", ">=", "median")),
        positive=True,
    ),
    "normal": Family((Form(_NORMAL, lambda mean, sd: mean + sd * 0),), (("sd", ">=", 0),)),
    "truncated_normal": Family(
        (Form(_NORMAL | _RANGE, _truncated_mean),), (("sd", ">", 0), ("high", ">", "low"))
    ),
    "uniform": Family(
        (Form(_RANGE, lambda low, high: (low + high) / 2),), (("high", ">=", "low"),)
    ),
    "log_uniform": Family(
        (Form(_RANGE, lambda low, high: (high - low) / (high / low).call("ln")),),
        (("low", ">", 0), ("high", ">", "low")),
        positive=True,
    ),
    "triangular": Family(
        (
            Form(
                {"low": "same", "mode": "same", "high": "same"},
                lambda low, mode, high: (low + mode + high) / 3,
            ),
        ),
        (("mode", ">=", "low"), ("high", ">=", "mode")),
    ),
    "gamma": Family(
        (Form({"shape": "plain", "rate": "inverse"}, lambda shape, rate: shape / rate),),
        (("shape", ">", 0), ("rate", ">", 0)),
        positive=True,
    ),
    "beta": Family(
        (Form({"a": "plain", "b": "plain"}, lambda a, b: a / (a + b)),),
        (("a", ">", 0), ("b", ">", 0)),
    ),
}
