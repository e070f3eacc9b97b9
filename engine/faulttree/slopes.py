"""Derivatives of a diagram's probability, with their small digits intact.

A variable's derivative is the sum over its nodes of P(reaching the node) × (P(high) − P(low)).
Subtracting would turn a derivative of 1e-30 beside a probability of 0.1 into noise. So the two
branches are followed down together, and only the paths on which they end differently are summed.
That takes some twenty pairs for each node; only a diagram too large for them is subtracted.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leakwise.engine.batch import Array
from leakwise.engine.faulttree.diagram import Chance, Diagram, shape_of

# The values of the first pairs: branches that agree, true against false, and false against true.
ENDS = (0.0, 1.0, -1.0)
PAIR_BUDGET = 5_000_000


@dataclass(frozen=True)
class Pairs:
    """Pairs of nodes, in layers from the bottom up: `(level, start, high pairs, low pairs)`."""

    layers: list[tuple[int, int, Array, Array]]
    size: int
    branches: Array  # for each node, the pair of its high and low


def pairs_of(diagram: Diagram) -> Pairs | None:
    """None if they would pass the budget."""
    size, levels = len(diagram), diagram.levels()
    waiting: dict[int, list[tuple[Array, Array, Array]]] = defaultdict(list)

    def request(first: Array, second: Array) -> Array:
        """An array for the pairs' numbers, filled in when their level is reached."""
        numbers = np.where(first == second, 0, 2 - first).astype(np.int32)
        places = np.flatnonzero((first != second) & (first + second > 1))
        tops = np.minimum(levels[first[places]], levels[second[places]])
        order = np.argsort(tops, kind="stable")
        places, tops = places[order], tops[order]
        keys = first[places].astype(np.int64) * size + second[places]
        start = 0
        for stop in [*(np.flatnonzero(tops[1:] != tops[:-1]) + 1).tolist(), len(tops)]:
            if stop > start:
                waiting[int(tops[start])].append((keys[start:stop], numbers, places[start:stop]))
            start = stop
        return numbers

    branches = request(diagram.high, diagram.low)
    layers = []
    count = len(ENDS)
    for level, _, _ in reversed(diagram.layers):
        requests = waiting.pop(level, None)
        if not requests:
            continue
        keys, found = np.unique(np.concatenate([r[0] for r in requests]), return_inverse=True)
        start = 0
        for _, numbers, places in requests:
            numbers[places] = count + found[start : start + len(places)]
            start += len(places)
        if count + len(keys) > PAIR_BUDGET:
            return None
        both = np.stack(np.divmod(keys, size))
        tested = levels[both] == level
        highs = request(*np.where(tested, diagram.high[both], both))
        lows = request(*np.where(tested, diagram.low[both], both))
        layers.append((level, count, highs, lows))
        count += len(keys)
    return Pairs(layers[::-1], count, branches)


def slopes(diagram: Diagram, pairs: Pairs | None, chances: Sequence[Chance]) -> dict[int, Array]:
    """The derivative for each level that the diagram tests."""
    gaps = _paired(pairs, chances) if pairs else _subtracted(diagram, chances)
    return diagram.level_sums(gaps, chances)


def _paired(pairs: Pairs, chances: Sequence[Chance]) -> Array:
    gaps = np.empty((pairs.size, *shape_of(chances)))
    for pair, value in enumerate(ENDS):
        gaps[pair] = value
    for level, start, highs, lows in pairs.layers:
        true, false = chances[level]
        gaps[start : start + len(highs)] = gaps[highs] * true + gaps[lows] * false
    return gaps.take(pairs.branches, axis=0)


def _subtracted(diagram: Diagram, chances: Sequence[Chance]) -> Array:
    """From whichever outcome is the less likely, since that loses fewer digits."""
    true, false = diagram.table(chances), diagram.table(chances, False)
    high, low = diagram.high, diagram.low
    return np.where(true[high] + true[low] < 1, true[high] - true[low], false[low] - false[high])
