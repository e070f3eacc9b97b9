"""Variable orders to try. No rule suits every tree, and a poor order can cost a thousandfold."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from leakwise.engine.faulttree.circuit import Operation, post_order

# Choosing anew after each operand takes time by the square of their number.
WIDEST_RECHOSEN = 64
PULL_ROUNDS = 30


class Orders:
    """Orders of the leaves of some operations, which come operands first."""

    def __init__(self, operations: Mapping[int, Operation]) -> None:
        self.below = {node: [lit >> 1 for lit in op.operands] for node, op in operations.items()}
        self.root = next(reversed(self.below))
        self.uses = Counter(child for children in self.below.values() for child in children)
        self.leaves = [node for node in self.uses if node not in self.below]

    def by_overlap(self) -> list[int]:
        """Depth first, going next to the operand with the least share of leaves not yet placed."""
        under = {leaf: 1 << place for place, leaf in enumerate(self.leaves)}
        for node, children in self.below.items():
            under[node] = 0
            for child in children:
                under[node] |= under[child]
        size = {node: leaves.bit_count() for node, leaves in under.items()}
        unplaced = under[self.root]

        def rank(node: int) -> tuple[float, int, int]:
            return (under[node] & unplaced).bit_count() / size[node], -self.uses[node], size[node]

        def children_of(node: int) -> Iterator[int]:
            nonlocal unplaced
            if node not in self.below:
                unplaced ^= under[node]
            elif len(self.below[node]) > WIDEST_RECHOSEN:
                yield from sorted(self.below[node], key=rank)
            else:
                rest = list(self.below[node])
                while rest:
                    rest.remove(best := min(rest, key=rank))
                    yield best

        return [node for node in post_order(self.root, children_of) if node not in self.below]

    def by_use(self) -> list[int]:
        """Depth first, the most shared operand first, and leaves before gates."""

        def children_of(node: int) -> list[int]:
            children = self.below.get(node, ())
            return sorted(children, key=lambda child: (-self.uses[child], child in self.below))

        return [node for node in post_order(self.root, children_of) if node not in self.below]

    def by_pull(self) -> list[int]:
        """Each gate draws its operands together, round after round (Aloul's FORCE)."""
        walk = post_order(
            self.root, lambda node: sorted(self.below.get(node, ()), key=self._is_leaf)
        )
        start = {leaf: float(place) for place, leaf in enumerate(filter(self._is_leaf, walk))}
        for node, children in self.below.items():
            start[node] = sum(start[child] for child in children) / len(children)
        number = {node: place for place, node in enumerate(start)}
        gates, members = np.array(
            [
                (gate, number[member])
                for gate, (node, children) in enumerate(self.below.items())
                for member in (node, *children)
            ]
        ).T
        position = np.array(list(start.values()))
        for _ in range(PULL_ROUNDS):
            centres = np.bincount(gates, position[members]) / np.bincount(gates)
            pulled = np.bincount(members, centres[gates]) / np.bincount(members)
            position[np.argsort(pulled, kind="stable")] = np.arange(len(position))
        return sorted(self.leaves, key=lambda leaf: position[number[leaf]])

    def _is_leaf(self, node: int) -> bool:
        return node not in self.below
