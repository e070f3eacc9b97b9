"""A gate's logic in a normal form: no constants, no pass-through gates, no two gates alike.

A literal is twice a node's number, plus one if it is negated. Node 0 is false, the events follow
from 1, then the operations. An `or` is a negated `and` of negations, so each rule is written once.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Literal, NamedTuple, TypeVar

from leakwise.dsl.model.trees import FaultTree, Gate

FALSE, TRUE = 0, 1

Key = TypeVar("Key", bound=Hashable)


class Operation(NamedTuple):
    kind: Literal["and", "xor", "atleast"]
    operands: tuple[int, ...]
    minimum: int = 0


def post_order(root: Key, below: Callable[[Key], Iterable[Key]]) -> list[Key]:
    """All that `root` reaches, each once and after what is below it, at any depth."""
    order = []
    seen = {root}
    stack = [(root, iter(below(root)))]
    while stack:
        for child in stack[-1][1]:
            if child not in seen:
                seen.add(child)
                stack.append((child, iter(below(child))))
                break
        else:
            order.append(stack.pop()[0])
    return order


class Circuit:
    def __init__(self, events: int) -> None:
        self.events = events
        self.root = FALSE
        self.operations: dict[int, Operation] = {}
        self._literals: dict[Operation, int] = {}

    def below(self, node: int) -> list[int]:
        operation = self.operations.get(node)
        return [literal >> 1 for literal in operation.operands] if operation else []

    def reached(self) -> list[int]:
        """The operations under the root, operands first."""
        return [node for node in post_order(self.root >> 1, self.below) if node > self.events]

    def all_of(self, literals: Iterable[int]) -> int:
        operands = dict.fromkeys(literals)
        operands.pop(TRUE, None)
        if FALSE in operands or any(literal ^ 1 in operands for literal in operands):
            return FALSE
        if len(operands) < 2:
            return next(iter(operands), TRUE)
        return self._add(Operation("and", tuple(operands)))

    def any_of(self, literals: Iterable[int]) -> int:
        return self.all_of(literal ^ 1 for literal in literals) ^ 1

    def odd_of(self, literals: Iterable[int]) -> int:
        literals = list(literals)
        negated = sum(literal & 1 for literal in literals) & 1
        counts = Counter(literal & ~1 for literal in literals)
        operands = tuple(literal for literal, count in counts.items() if literal and count & 1)
        if len(operands) < 2:
            return next(iter(operands), FALSE) ^ negated
        return self._add(Operation("xor", operands)) ^ negated

    def at_least(self, minimum: int, literals: Iterable[int]) -> int:
        """Equal operands each keep their vote."""
        literals = list(literals)
        minimum -= literals.count(TRUE)
        operands = tuple(literal for literal in literals if literal > TRUE)
        if minimum <= 0:
            return TRUE
        if minimum > len(operands):
            return FALSE
        if minimum == 1:
            return self.any_of(operands)
        if minimum == len(operands):
            return self.all_of(operands)
        return self._add(Operation("atleast", operands, minimum))

    def like(self, operation: Operation, literals: Iterable[int]) -> int:
        """The same operation on other operands."""
        if operation.kind == "atleast":
            return self.at_least(operation.minimum, literals)
        return self.all_of(literals) if operation.kind == "and" else self.odd_of(literals)

    def _add(self, operation: Operation) -> int:
        key = operation._replace(operands=tuple(sorted(operation.operands)))
        if key not in self._literals:
            node = self.events + 1 + len(self.operations)
            self.operations[node] = operation
            self._literals[key] = 2 * node
        return self._literals[key]


def gates_under(tree: FaultTree, name: str) -> list[Gate]:
    """The gates that `name` depends on, operands first and itself last."""
    gates = {gate.name: gate for gate in tree.gates}
    order = post_order(name, lambda above: gates[above].operands if above in gates else ())
    return [gates[found] for found in order if found in gates]


def circuit_of(tree: FaultTree, name: str) -> Circuit:
    circuit = Circuit(len(tree.events))
    literals = {event: 2 * node for node, event in enumerate(tree.events, start=1)}
    for gate in gates_under(tree, name):
        operands = [literals[operand] for operand in gate.operands]
        match gate.kind:
            case "and":
                literals[gate.name] = circuit.all_of(operands)
            case "or":
                literals[gate.name] = circuit.any_of(operands)
            case "xor":
                literals[gate.name] = circuit.odd_of(operands)
            case "atleast":
                literals[gate.name] = circuit.at_least(gate.minimum, operands)
            case "not":
                (operand,) = operands
                literals[gate.name] = operand ^ 1
    circuit.root = literals[name]
    return circuit
