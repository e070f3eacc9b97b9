"""A gate's probability given that an event occurs, and given that it does not.

Both follow from the gradient by a subtraction, but that would leave noise where the truth is 0.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from leakwise.engine.batch import Array
from leakwise.engine.faulttree.diagram import shape_of
from leakwise.engine.faulttree.solved import BLOCK_CELLS, Solved


def conditionals(solved: Solved, events: Sequence[Array]) -> dict[int, tuple[Array, Array]]:
    """For each event that the gate uses. The events' arrays have one dimension."""
    chances = solved.chances(events, (slice(None),))
    given = {solved.events + len(solved.modules) - 1: (np.ones(1), np.zeros(1))}
    for source, module in reversed(list(enumerate(solved.modules, start=solved.events))):
        if_true, if_false = given.pop(source)
        inputs = [chances[inner] for inner in module.sources]
        cells = 2 * (len(module.diagram) + len(inputs)) * max(shape_of(inputs), default=1)
        step = max(1, BLOCK_CELLS // cells)
        for first in range(0, len(inputs), step):
            levels = range(first, min(first + step, len(inputs)))
            forced = list(inputs)
            for place, level in enumerate(levels):
                true, false = (np.tile(side, (len(levels), 2, 1)) for side in inputs[level])
                true[place], false[place] = [[1.0], [0.0]], [[0.0], [1.0]]
                forced[level] = true, false
            top = module.diagram.probability(forced) * if_true
            top = top + module.diagram.probability(forced, False) * if_false
            for place, level in enumerate(levels):
                given[module.sources[level]] = top[place, 0], top[place, 1]
    return given
