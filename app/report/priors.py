"""Finds Bayesian updates in a model, so that prior and posterior can be drawn.

In a conjugate update, each argument of the posterior is the prior's plus some evidence. The prior's
terms are known by their mean, which is a quantity that the method names.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from leakwise.dsl.distributions import FAMILIES
from leakwise.dsl.model import nodes as n
from leakwise.dsl.model.declarations import Distribution, Quantity
from leakwise.engine.batch import Array
from leakwise.report.items import Items, values_of


@dataclass(frozen=True)
class Update:
    """`prior` and `posterior` hold the family's arguments, for each of the rows asked for."""

    quantity: Quantity
    family: str
    prior_mean: str
    prior: dict[str, Array]
    posterior: dict[str, Array]


def updates_of(items: Items, rows: Sequence[int]) -> Iterator[Update]:
    reached = set(n.in_order(output.node for output in items.model.outputs))
    for quantity in items.model.quantities.values():
        spread = quantity.distribution
        if spread is None or quantity.sets or quantity.node not in reached:
            continue
        if spread.family == "gamma" or (spread.family == "beta" and quantity.unit.is_plain):
            # Evidence that happens to equal a term of the prior gives the same prior twice.
            distinct = {
                tuple(values.tobytes() for values in update.prior.values()): update
                for update in _candidates(items, quantity, spread, rows)
            }
            found = list(distinct.values())
            named = [update for update in found if update.prior_mean == items.model.baseline]
            yield from (named or found) if len(named or found) == 1 else ()


def _candidates(
    items: Items, quantity: Quantity, spread: Distribution, rows: Sequence[int]
) -> Iterator[Update]:
    def values(node: n.Node) -> Array:
        return values_of(items.dataset, node, rows)[list(rows)]

    terms = {name: [*map(values, _addends(node))] for name, node in spread.arguments.items()}
    means = {
        node.name: values(node)
        for node in n.in_order(spread.arguments.values())
        if isinstance(node, n.Named) and not node.axes and node.type == quantity.type
    }
    posterior = {name: values(node) for name, node in spread.arguments.items()}
    for chosen in itertools.product(*terms.values()):
        prior = dict(zip(terms, chosen, strict=True))
        with np.errstate(all="ignore"):
            mean = FAMILIES[spread.family].forms[0].mean(**prior)
        names = [name for name, own in means.items() if np.allclose(own, mean, 1e-9, 0)]
        if names and all((argument > 0).all() for argument in chosen):
            name = items.model.baseline if items.model.baseline in names else names[-1]
            yield Update(quantity, spread.family, name or "", prior, posterior)


def _addends(node: n.Node) -> tuple[n.Node, ...]:
    while True:
        if isinstance(node, n.Named | n.Guard):
            node = node.body
        elif isinstance(node, n.Convert) and node.conversion.is_identity:
            node = node.value
        else:
            return node.arguments if isinstance(node, n.Apply) and node.function == "+" else ()
