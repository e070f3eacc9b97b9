"""Common-cause models: how a member's chance of failing is shared among the subsets of its group.

The formulas serve anything with arithmetic: numbers, arrays, or the nodes of a checked model.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from operator import add, mul
from typing import Any, Literal

CauseModel = Literal["beta", "mgl", "alpha", "phi"]

# A group of n members has up to 2^n - 1 subsets, and each is an event.
MOST_EVENTS = 5000
# Published factors are rounded, so their sum may miss 1 by this much.
SUM_TOLERANCE = 1e-4


def sizes(model: CauseModel, members: int, factors: int) -> list[int]:
    """How many members can fail together."""
    if model == "beta":
        return [1, members]
    return list(range(1, factors + (2 if model == "mgl" else 1)))


def event_count(model: CauseModel, members: int, factors: int) -> int:
    return sum(math.comb(members, size) for size in sizes(model, members, factors))


def subsets(model: CauseModel, members: Sequence[str], factors: int) -> list[tuple[str, ...]]:
    together = sizes(model, len(members), factors)
    return [subset for size in together for subset in combinations(members, size)]


def share(model: CauseModel, members: int, size: int, factors: Sequence[Any]) -> Any:
    """The part of a member's total that belongs to one particular subset of `size` members.

    The alpha-factor model is the one for testing that is not staggered.
    """
    subsets_with_member = math.comb(members - 1, size - 1)
    match model:
        case "beta":
            return 1 - factors[0] if size == 1 else factors[0]
        case "mgl":
            no_further = [1 - factor for factor in factors[size - 1 : size]]
            return reduce(mul, [*factors[: size - 1], *no_further]) / subsets_with_member
        case "alpha":
            mean_size = reduce(add, (factor * k for k, factor in enumerate(factors, start=1)))
            return factors[size - 1] * size / mean_size / subsets_with_member
        case "phi":
            return factors[size - 1]
