"""The formulas of gates, as plain gates. A nested formula becomes a gate named `owner#number`."""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import count

from leakwise.dsl.model.trees import Gate, GateKind
from leakwise.openpsa.definitions import EVENT_KINDS, Definition, Definitions, unexpected
from leakwise.openpsa.document import Element, MefError, refusal

_REFERENCES = ("event", *EVENT_KINDS)
_NEGATED: dict[str, GateKind] = {"nand": "and", "nor": "or", "iff": "xor"}
# The fewest and the most operands, then the attributes.
_CONNECTIVES: dict[str, tuple[int, int | None, tuple[str, ...]]] = {
    "and": (1, None, ()),
    "or": (1, None, ()),
    "xor": (1, None, ()),
    "nand": (1, None, ()),
    "nor": (1, None, ()),
    "not": (1, 1, ()),
    "null": (1, 1, ()),
    "iff": (2, 2, ()),
    "imply": (2, 2, ()),
    "atleast": (1, None, ("min",)),
    "cardinality": (1, None, ("min", "max")),
    "constant": (0, 0, ("value",)),
}


class Formulas:
    def __init__(self, definitions: Definitions) -> None:
        self.definitions = definitions
        self.gates: list[Gate] = []
        self._below = {gate: self._read(gate) for gate in definitions.of_kind("gate")}
        try:
            TopologicalSorter(self._below).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            raise circular(circle[0].element, [gate.id for gate in circle]) from None

    def tops(self) -> list[str]:
        """The gates that no other gate of their own fault tree uses."""
        used = {
            child
            for gate, below in self._below.items()
            for child in below
            if child.scope[0] == gate.scope[0]
        }
        return [gate.id for gate in self._below if gate not in used]

    def _read(self, gate: Definition) -> list[Definition]:
        """Returns the named gates that this one uses."""
        names = (f"{gate.id}#{number}" for number in count(1))
        below = []
        pending = [(gate.id, gate.element.parts(1, 1)[0])]

        def operand(element: Element) -> str:
            if element.tag not in _REFERENCES:
                pending.append((next(names), element))
                return pending[-1][0]
            target = self._target(element, gate.scope)
            if target.kind == "gate":
                below.append(target)
            return target.id

        for name, formula in pending:
            if formula.tag in _REFERENCES:
                self.gates.append(Gate(name, "or", (operand(formula),)))
                continue
            if formula.tag not in _CONNECTIVES:
                raise unexpected(formula, "a formula", [*_CONNECTIVES, *_REFERENCES])
            fewest, most, attributes = _CONNECTIVES[formula.tag]
            formula.allow(*attributes)
            operands = tuple(operand(part) for part in formula.parts(fewest, most))
            self.gates += _lowered(name, formula, operands, names)
        return below

    def _target(self, reference: Element, scope: tuple[str, ...]) -> Definition:
        reference.parts(0, 0)
        if reference.tag != "event":
            reference.allow("name")
            return self.definitions.find(reference, scope, (reference.tag,))
        reference.allow("name", "type")
        typed = "type" in reference.attributes
        kinds = (reference.choice("type", EVENT_KINDS),) if typed else EVENT_KINDS
        return self.definitions.find(reference, scope, kinds)


def circular(place: Element, names: list[str]) -> MefError:
    shown = names if len(names) < 12 else [*names[:8], "...", *names[-2:]]
    message = f"`{names[0]}` depends on itself: {' -> '.join(shown)}"
    return refusal(place, message, "break the circle")


def _lowered(
    name: str, formula: Element, operands: tuple[str, ...], names: Iterator[str]
) -> list[Gate]:
    match formula.tag:
        case "and" | "or" | "xor" | "not":
            return [Gate(name, formula.tag, operands)]
        case "null":
            return [Gate(name, "or", operands)]
        case "constant":
            return [Gate(name, "and" if formula.truth() else "or", ())]
        case "nand" | "nor" | "iff":
            inner = Gate(next(names), _NEGATED[formula.tag], operands)
            return [inner, Gate(name, "not", (inner.name,))]
        case "imply":
            unless = Gate(next(names), "not", operands[:1])
            return [unless, Gate(name, "or", (unless.name, operands[1]))]
    minimum = formula.whole_number("min")
    if minimum > len(operands):
        message = f"<{formula.tag}> asks for {minimum} of only {len(operands)}"
        raise refusal(formula, message, "lower min, or add the missing events")
    if formula.tag == "atleast":
        return [Gate(name, "atleast", operands, minimum)]
    maximum = formula.whole_number("max")
    if maximum < minimum:
        raise refusal(formula, f"max is {maximum}, below min at {minimum}", "exchange them")
    enough = Gate(next(names), "atleast", operands, minimum)
    too_many = Gate(next(names), "atleast", operands, maximum + 1)
    within = Gate(next(names), "not", (too_many.name,))
    return [enough, too_many, within, Gate(name, "and", (enough.name, within.name))]
