"""A list of numpy steps that computes some nodes of a model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from leakwise.dsl.model.method import Model
from leakwise.dsl.model.nodes import Given, Node, Reduce, Supplied, in_order
from leakwise.dsl.model.types import NumberType
from leakwise.engine.batch import Array, Batch
from leakwise.engine.evaluation import Evaluation
from leakwise.engine.kernels import kernel_for


class Program:
    """Compiled once, and safe to run on many batches at a time."""

    def __init__(self, model: Model, roots: Iterable[Node]) -> None:
        roots = list(roots)
        self.model = model
        self.nodes = in_order(roots)
        self._kernels = [kernel_for(node, model) for node in self.nodes]
        last_use = {operand: node for node in self.nodes for operand in node.operands}
        kept = set(roots)
        self._spent: dict[Node, list[Node]] = {}
        for operand, user in last_use.items():
            if operand not in kept:
                self._spent.setdefault(user, []).append(operand)

    def run(
        self, batch: Batch, keep: bool = False, held: Mapping[Node, Array] | None = None
    ) -> Evaluation:
        """The roots' values, and with `keep` every node's.

        `held` gives some `Named` nodes a value in place of their rule.
        """
        run = Evaluation(self.model, batch, held or {})
        values = run.values
        flags: list[str] = []
        watch = np.errstate(all="call", under="ignore", call=lambda kind, _: flags.append(kind))
        with watch:
            for node, kernel in zip(self.nodes, self._kernels, strict=True):
                value = kernel(run)
                if flags:
                    if isinstance(node.type, NumberType):
                        value = value.failing(~np.isfinite(value.data))
                    flags.clear()
                values[node] = value
                if not keep:
                    for operand in self._spent.get(node, ()):
                        del values[operand]
        return run

    def widest(self, batch: Batch) -> int:
        """The most values that any step holds for each row; chunks should shrink with it."""
        by_row = {
            name
            for name, column in batch.columns.items()
            if any(
                part is not None and part.shape[-1] > 1 for part in (column.values, column.missing)
            )
        }
        varying: set[Node] = set()
        widest = 1
        for node in self.nodes:
            is_leaf = isinstance(node, Supplied | Given) and node.name in by_row
            if is_leaf or not varying.isdisjoint(node.operands):
                varying.add(node)
                axes = (*node.axes, *(node.over if isinstance(node, Reduce) else ()))
                sizes = (len(batch.members_of(self.model, axis.set)) for axis in axes)
                widest = max(widest, math.prod(sizes))
        return widest
