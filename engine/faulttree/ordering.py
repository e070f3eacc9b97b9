"""Variable orders to try. No rule suits every tree, and a poor order can cost a thousandfold."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from leakwise.engine.faulttree.circuit import Operation, post_order


def orders(operations: Mapping[int, Operation]) -> Iterator[list[int]]:
    """Distinct orders of the leaves of some operations, which come operands first."""
    below = {node: [literal >> 1 for literal in op.operands] for node, op in operations.items()}
    root = next(reversed(below))
    uses = Counter(child for children in below.values() for child in children)
    weight: dict[int, float] = {}
    for node, children in below.items():
        weight[node] = sum(weight.get(child, 1.0) for child in children)

    def depth_first(key: Callable[[int], tuple[float, ...]]) -> list[int]:
        walk = post_order(root, lambda node: sorted(below.get(node, ()), key=key))
        return [node for node in walk if node not in below]

    keys: list[Callable[[int], tuple[float, ...]]] = [
        lambda node: (node not in below,),
        lambda node: (-uses[node], node not in below),
        lambda node: (weight.get(node, 1.0),),
    ]
    tried = []
    for key in keys:
        order = depth_first(key)
        if order not in tried:
            tried.append(order)
            yield order
