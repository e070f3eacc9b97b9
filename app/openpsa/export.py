"""Writes a gate and all under it as MEF, in the narrow form that other tools accept.

Some take no gate of one operand, no repeated operand, and `xor` of two operands only.
"""

from __future__ import annotations

import re
from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from leakwise.dsl.model.trees import Gate
from leakwise.engine.faulttree.analysis import Analysis
from leakwise.engine.faulttree.circuit import gates_under
from leakwise.errors import printable
from leakwise.openpsa.model import MISSION_HOURS


def to_mef(analysis: Analysis, top: str, label: str = "") -> str:
    """The format has no frequencies, so an initiator becomes its chance in the mission time."""
    return _Writer(analysis, top).document(label)


class _Writer:
    def __init__(self, analysis: Analysis, top: str) -> None:
        self.analysis = analysis
        self.gates = gates_under(analysis.tree, top)
        self.events = analysis.events_under(top)
        self.tags = dict.fromkeys(self.events, "basic-event")
        self.tags |= {gate.name: "gate" if gate.operands else "house-event" for gate in self.gates}
        self.tags[top] = "gate"
        self.taken = {name for name in self.tags if _plain(name) == name}
        self.names = {name: name if name in self.taken else self._fresh(name) for name in self.tags}
        self.tree = Element("define-fault-tree", name=_plain(analysis.tree.name))
        self.data = Element("model-data")
        self.uses = Counter(operand for gate in self.gates for operand in gate.operands)
        # What has an event of its own, on a path that nothing else shares and no constant can cut.
        self.distinct = set(self.events)
        for gate in self.gates:
            own = any(name in self.distinct and self.uses[name] == 1 for name in gate.operands)
            if own and all(name in self.distinct for name in gate.operands):
                self.distinct.add(gate.name)

    def document(self, label: str) -> str:
        _label(self.tree, label)
        for gate in reversed(self.gates):
            if self.tags[gate.name] == "gate":
                self._define(self.tree, gate.name).append(self._formula(gate))
            else:
                self._define(self.data, gate.name).append(_constant(_holds_for_none(gate)))
        for event in self.events:
            definition, value = self._define(self.data, event), self.analysis.values[event]
            if event in self.analysis.initiators:
                model = SubElement(definition, "exponential")
                SubElement(model, "float", value=repr(value / MISSION_HOURS))
                SubElement(model, "system-mission-time")
            else:
                SubElement(definition, "float", value=repr(value))
        root = Element("opsa-mef")
        root.extend([self.tree, self.data])
        indent(root)
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'

    def _fresh(self, wish: str) -> str:
        name, number = _plain(wish), 1
        while name in self.taken:
            name = f"{_plain(wish)}-{(number := number + 1)}"
        self.taken.add(name)
        return name

    def _define(self, parent: Element, name: str) -> Element:
        definition = SubElement(parent, f"define-{self.tags[name]}", name=self.names[name])
        renamed = self.names[name] != name and "#" not in name
        _label(definition, self.analysis.labels.get(name) or (name if renamed else ""))
        return definition

    def _reference(self, name: str) -> Element:
        return Element(self.tags[name], name=self.names[name])

    def _helper(self, owner: Gate, formula: Element) -> Element:
        """A reference to a new gate with this formula."""
        name = self._fresh(f"{owner.name}#{len(self.tree)}")
        SubElement(self.tree, "define-gate", name=name).append(formula)
        return Element("gate", name=name)

    def _formula(self, gate: Gate) -> Element:
        counts = Counter(gate.operands)
        if not counts:
            return _constant(_holds_for_none(gate))
        if gate.kind == "xor":
            odd = [self._reference(name) for name, count in counts.items() if count % 2]
            while len(odd) > 2:
                odd[:2] = [self._helper(gate, _joined("xor", odd[:2]))]
            return _joined("xor", odd) if odd else _constant(False)
        operands = [self._reference(name) for name in counts]
        if gate.kind != "atleast":
            return _joined(gate.kind, operands)
        if not 0 < gate.minimum <= len(gate.operands):
            return _constant(gate.minimum <= 0)
        if gate.minimum in (1, len(gate.operands)):
            return _joined("or" if gate.minimum == 1 else "and", operands)
        if all(name in self.distinct and self.uses[name] == 1 for name in gate.operands):
            return _joined("atleast", operands, min=str(gate.minimum))
        return self._spelt_out(gate)

    def _spelt_out(self, vote: Gate) -> Element:
        """A vote as `and` and `or`: SCRAM miscounts one whose operands turn out to be equal."""
        reached: dict[int, Element] = {}  # at least so many of the operands seen so far
        for seen, name in enumerate(vote.operands, start=1):
            fewest = max(1, vote.minimum - (len(vote.operands) - seen))
            for count in range(min(seen, vote.minimum), fewest - 1, -1):
                way = self._reference(name)
                if count > 1:
                    way = self._helper(vote, _joined("and", [reached[count - 1], way]))
                if count in reached:
                    way = self._helper(vote, _joined("or", [reached[count], way]))
                reached[count] = way
        return reached[vote.minimum]


def _joined(tag: str, operands: list[Element], **attributes: str) -> Element:
    different = list({operand.get("name"): operand for operand in operands}.values())
    if len(different) == 1 and tag != "not":
        return different[0]
    formula = Element(tag, attributes)
    formula.extend(different)
    return formula


def _holds_for_none(gate: Gate) -> bool:
    return gate.kind == "and" or (gate.kind == "atleast" and gate.minimum <= 0)


def _constant(holds: bool) -> Element:
    return Element("constant", value="true" if holds else "false")


def _label(parent: Element, text: str) -> None:
    if words := printable(text).split():
        SubElement(parent, "label").text = " ".join(words)


def _plain(name: str) -> str:
    words = "-".join(re.findall(r"[A-Za-z0-9_]+", name)) or "event"
    return f"_{words}" if words[0].isdigit() else words
