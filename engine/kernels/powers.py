"""The numpy form of `^`, chosen so that it is quick and gives each row the same digits anywhere."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from leakwise.dsl.model import build
from leakwise.dsl.model import nodes as n
from leakwise.engine.batch import Array

_MOST_TABLED = 64


def power_form(node: n.Apply) -> Callable[[object, Array, Array], Array]:
    exponent = node.arguments[1]
    if isinstance(exponent, n.Constant) and exponent.values == (2,) and not exponent.axes:
        return lambda _, base, two: base * base
    if build.is_whole(exponent):
        return lambda _, base, counts: _counted(base, counts, len(node.axes))
    return lambda _, base, power: _power(base, power)


def _power(base: Array, exponent: Array) -> Array:
    """numpy has short cuts for one exponent on many values, which differ in the last digit."""
    shape = np.broadcast_shapes(base.shape, exponent.shape)
    if exponent.shape != shape:
        exponent = np.broadcast_to(exponent, shape).copy()
    result: Array = np.power(base, exponent)
    return result


def _counted(base: Array, counts: Array, rank: int) -> Array:
    """A table's cells to the power of small counts: work out each power once, and look it up."""
    rows = math.prod(counts.shape[rank:])
    if math.prod(base.shape[rank:]) > 1 or rows < 16 * max(base.size, _MOST_TABLED):
        return _power(base, counts)
    if not (counts.size and counts.min() >= 0 and (most := counts.max()) <= _MOST_TABLED):
        return _power(base, counts)
    positions = counts.astype(np.intp)
    if not np.array_equal(positions, counts):  # a whole input may be held at a fraction
        return _power(base, counts)
    shape = np.broadcast_shapes(base.shape, counts.shape)
    bases = np.broadcast_to(base.reshape(*base.shape[:rank], 1), (*shape[:rank], 1))
    with np.errstate(all="ignore"):
        powers = _power(bases, np.arange(most + 1.0))
    result = np.empty(shape)
    for place in np.ndindex(shape[:rank]):
        own = tuple(at % length for at, length in zip(place, positions.shape, strict=False))
        powers[place].take(positions[own], out=result[place], mode="clip")
    return result
