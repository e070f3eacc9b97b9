"""From a circuit to one decision diagram for each of its independent parts."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from dataclasses import dataclass

from oxidd.bdd import BDDFunction, BDDManager

from leakwise.engine.faulttree import store
from leakwise.engine.faulttree.circuit import Circuit, Operation, post_order
from leakwise.engine.faulttree.diagram import Diagram
from leakwise.engine.faulttree.ordering import orders
from leakwise.engine.faulttree.simplify import independent_nodes

# A function and whether it is negated. Negating a diagram copies it, so that is put off.
Signed = tuple[BDDFunction, bool]


@dataclass(frozen=True)
class Module:
    """`sources` gives each level's variable: an event's number, or past those an earlier module's.

    Every module but the last is false when no event occurs, so it can stand in a cut set.
    """

    diagram: Diagram
    sources: tuple[int, ...]


def modules_of(circuit: Circuit) -> list[Module]:
    """Each module comes after those that it uses, and is used by one other. The root is last."""
    root = circuit.root >> 1
    if root == 0:
        constant = store.using(BDDManager, 0, lambda manager: store.exported(manager.false()))
        return [Module(constant.negated() if circuit.root else constant, ())]
    independent = independent_nodes(circuit)
    source = {node: node - 1 for node in range(1, circuit.events + 1)}
    negated: set[int] = set()
    modules: list[Module] = []
    for head in [node for node in circuit.reached() if node in independent] or [root]:
        inside = post_order(head, lambda node: () if node in source else circuit.below(node))
        operations = {node: circuit.operations[node] for node in inside if node not in source}
        leaves = len(inside) - len(operations)
        diagram, order = _diagram(operations or {0: Operation("and", (2 * head,))}, leaves, negated)
        if circuit.root & 1 if head == root else diagram.holds_for_none():
            diagram = diagram.negated()
            negated.add(head)
        modules.append(Module(diagram, tuple(source[leaf] for leaf in order)))
        source[head] = circuit.events + len(modules) - 1
    return modules


def _diagram(
    operations: Mapping[int, Operation], leaves: int, negated: set[int]
) -> tuple[Diagram, list[int]]:
    def race(manager: BDDManager) -> tuple[Diagram, list[int]]:
        runners = [
            (order, _steps(manager, operations, order, negated)) for order in orders(operations)
        ]
        spent = [0] * len(runners)
        while True:
            turn = spent.index(min(spent))
            order, steps = runners[turn]
            before = manager.approx_num_inner_nodes()
            try:
                next(steps)
            except StopIteration as finished:
                function, flipped = finished.value
                diagram = store.exported(function)
                return diagram.negated() if flipped else diagram, order
            spent[turn] += max(0, manager.approx_num_inner_nodes() - before)

    return store.using(BDDManager, leaves, race)


def _steps(
    manager: BDDManager, operations: Mapping[int, Operation], order: list[int], negated: set[int]
) -> Generator[None, None, Signed]:
    built = {leaf: (manager.var(level), leaf in negated) for level, leaf in enumerate(order)}
    for node, operation in operations.items():
        operands = [
            (built[literal >> 1][0], built[literal >> 1][1] ^ bool(literal & 1))
            for literal in operation.operands
        ]
        # With the deepest first, each step adds to the top of the diagram and leaves the rest.
        operands.sort(key=lambda operand: -(operand[0].node_level() or 0))
        result = operands[0]
        if operation.kind == "atleast":
            votes = [(manager.true(), False)] + [(manager.false(), False)] * operation.minimum
            for seen, operand in enumerate(operands, start=1):
                fewest = max(1, operation.minimum - (len(operands) - seen))
                for count in range(min(seen, operation.minimum), fewest - 1, -1):
                    votes[count] = _either(votes[count], _both(operand, votes[count - 1]))
                    yield
            result = votes[-1]
        else:
            for operand in operands[1:]:
                result = (_both if operation.kind == "and" else _differ)(result, operand)
                yield
        built[node] = result
    return result


def _both(first: Signed, second: Signed) -> Signed:
    (f, not_f), (g, not_g) = first, second
    if not_f and not_g:
        return f | g, True
    if not_f:
        return f.imp_strict(g), False
    return (g.imp_strict(f) if not_g else f & g), False


def _either(first: Signed, second: Signed) -> Signed:
    function, negated = _both((first[0], not first[1]), (second[0], not second[1]))
    return function, not negated


def _differ(first: Signed, second: Signed) -> Signed:
    return first[0] ^ second[0], first[1] ^ second[1]
