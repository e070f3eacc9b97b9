"""Finds the factors that lead from the baseline to the headline, in the model's graph."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from leakwise.dsl.model import nodes as n
from leakwise.dsl.units import PLAIN, conversion
from leakwise.report.items import Items, values_of
from leakwise.report.wording import unit_of

REST = "other factors"


@dataclass(frozen=True)
class Factor:
    name: str
    value: float


def factors_of(items: Items, rows: Sequence[int]) -> dict[int, list[Factor]]:
    """For each row, factors whose product is the headline over the baseline.

    Empty unless the headline is the baseline times other things.
    """
    model = items.model
    if items.lead is None or items.baseline is None or model.baseline is None:
        return {}
    baseline = model.quantities[model.baseline].node
    holders: set[n.Node] = {baseline}
    for node in n.in_order([items.lead.node]):
        if not holders.isdisjoint(node.operands):
            holders.add(node)
    terms = list(_terms(items.lead.node, 1, baseline, holders))
    if (baseline, 1) not in terms:
        return {}
    terms.remove((baseline, 1))
    found: dict[int, list[Factor]] = {row: [] for row in rows if items.ratios[row] > 0}
    for node, power in terms:
        unit = unit_of(node.type)
        if unit.dimension:
            continue
        values = conversion(unit, PLAIN)(values_of(items.dataset, node, rows))
        name = node.name if isinstance(node, n.Named) else " ".join(node.span.text.split())
        for row, factors in found.items():
            if values[row] > 0:
                factors.append(
                    Factor(name if power > 0 else f"1 / ({name})", float(values[row]) ** power)
                )
    for row, factors in found.items():
        rest = float(items.ratios[row]) / math.prod(factor.value for factor in factors)
        if not math.isclose(rest, 1, rel_tol=1e-9):
            factors.append(Factor(REST, rest))
    return {row: factors for row, factors in found.items() if factors}


def _terms(
    node: n.Node, power: int, baseline: n.Node, holders: set[n.Node]
) -> Iterator[tuple[n.Node, int]]:
    """A named step is opened only if the baseline is inside it."""
    pending = [(node, power)]
    while pending:
        node, power = pending.pop()
        is_opened = isinstance(node, n.Named) and node in holders and node is not baseline
        if isinstance(node, n.Apply) and node.function in ("*", "/"):
            first, second = node.arguments
            pending += [(second, power if node.function == "*" else -power), (first, power)]
        elif isinstance(node, n.Convert) and not node.conversion.shift:
            pending.append((node.value, power))
        elif isinstance(node, n.Guard | n.Named) and (is_opened or isinstance(node, n.Guard)):
            pending.append((node.body, power))
        else:
            yield node, power
