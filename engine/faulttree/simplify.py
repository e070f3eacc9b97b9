"""Rewrites that keep a circuit's truth table and make its decision diagram smaller."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable

from leakwise.engine.faulttree.circuit import Circuit

ROUNDS = 12


def simplified(circuit: Circuit) -> Circuit:
    sizes = set()
    for _ in range(ROUNDS):
        circuit = _factored(_coalesced(circuit))
        size = sum(len(circuit.operations[node].operands) for node in circuit.reached())
        if size in sizes:
            break
        sizes.add(size)
    return _grouped(_coalesced(circuit))


def _rewritten(old: Circuit, conjunction: Callable[[Circuit, int, list[int]], int]) -> Circuit:
    """A copy, in which `conjunction(copy, old node, new operands)` makes each `and`."""
    new = Circuit(old.events)
    moved: dict[int, int] = {}

    def move(literal: int) -> int:
        return moved.get(literal >> 1, literal & ~1) ^ (literal & 1)

    for node in old.reached():
        operation = old.operations[node]
        operands = [move(literal) for literal in operation.operands]
        if operation.kind == "and":
            moved[node] = conjunction(new, node, operands)
        else:
            moved[node] = new.like(operation, operands)
    new.root = move(old.root)
    return new


def _uses(circuit: Circuit) -> Counter[int]:
    return Counter(child for node in circuit.reached() for child in circuit.below(node))


def _coalesced(circuit: Circuit) -> Circuit:
    """(a and b) and c becomes one gate, if nothing else uses (a and b). Edits its argument."""
    uses = _uses(circuit)
    absorbed = set()
    for node in reversed(circuit.reached()):  # from the top, so that a long chain is copied once
        operation = circuit.operations[node]
        if operation.kind != "and" or node in absorbed:
            continue
        operands = []
        pending = list(reversed(operation.operands))
        while pending:
            literal = pending.pop()
            inner = circuit.operations.get(literal >> 1)
            if inner and inner.kind == "and" and not literal & 1 and uses[literal >> 1] == 1:
                absorbed.add(literal >> 1)
                pending.extend(reversed(inner.operands))
            else:
                operands.append(literal)
        circuit.operations[node] = operation._replace(operands=tuple(operands))
    return _rewritten(circuit, lambda new, _, operands: new.all_of(operands))


def _factored(circuit: Circuit) -> Circuit:
    """(a or b) and (a or c) becomes a or (b and c), if nothing else uses the two brackets."""
    uses = _uses(circuit)

    def conjunction(new: Circuit, node: int, operands: list[int]) -> int:
        brackets: dict[int, tuple[int, ...]] = {}
        holders = defaultdict(list)
        for place, (child, literal) in enumerate(zip(circuit.below(node), operands, strict=True)):
            inner = new.operations.get(literal >> 1)
            if inner and inner.kind == "and" and literal & 1 and uses[child] == 1:
                brackets[place] = inner.operands
                for term in inner.operands:
                    holders[term].append(place)
        for holding in sorted(holders.values(), key=len, reverse=True):
            places = [place for place in holding if place in brackets]
            if len(places) < 2:
                continue
            terms = [brackets.pop(place) for place in places]
            common = set(terms[0]).intersection(*terms[1:])
            rest = new.any_of(new.all_of(t for t in each if t not in common) for each in terms)
            joined = new.all_of([*(term for term in terms[0] if term in common), rest]) ^ 1
            for place in places:
                operands[place] = joined
        return new.all_of(operands)

    return _rewritten(circuit, conjunction)


def _grouped(circuit: Circuit) -> Circuit:
    """Operands that always stand together get a gate of their own, which may prove independent."""
    places = defaultdict(list)
    for node in circuit.reached():
        for literal in circuit.operations[node].operands:
            places[literal >> 1].append((node, literal & 1))
    independent = independent_nodes(circuit)
    numbers: dict[tuple[tuple[int, int], ...], int] = {}
    company = {
        node: numbers.setdefault(tuple(found), len(numbers))
        for node, found in places.items()
        if node <= circuit.events or node in independent
    }

    def conjunction(new: Circuit, node: int, operands: list[int]) -> int:
        groups = defaultdict(list)
        for child, literal in zip(circuit.below(node), operands, strict=True):
            groups[company.get(child, -child)].append(literal)
        return new.all_of([new.all_of(group) for group in groups.values()])

    return _rewritten(circuit, conjunction)


def independent_nodes(circuit: Circuit) -> set[int]:
    """Operations that are the only way to all that lies below them (Dutuit and Rauzy's modules).

    In a depth-first walk, nothing below one is met before it is entered or after it is left.
    """
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    stack = [(circuit.root >> 1, False)]
    clock = 0
    while stack:
        node, leaving = stack.pop()
        last[node] = clock = clock + 1
        if leaving:
            left[node] = clock
        elif node not in first:
            first[node] = clock
            if node > circuit.events:
                stack.append((node, True))
                stack.extend((child, False) for child in circuit.below(node))
    independent = set()
    for node, exit_time in left.items():
        below = circuit.below(node)
        earliest = min(first[child] for child in below)
        latest = max(last[child] for child in below)
        if first[node] < earliest and latest < exit_time:
            independent.add(node)
        first[node] = min(first[node], earliest)
        last[node] = max(last[node], latest)
    return independent
