"""`tree`: events and gates become quantities, and frequencies are kept apart from probabilities."""

from __future__ import annotations

from functools import reduce
from graphlib import CycleError, TopologicalSorter
from typing import cast

from leakwise.dsl.check import build
from leakwise.dsl.check.arithmetic import as_number, fitted
from leakwise.dsl.check.logic import condition
from leakwise.dsl.check.reductions import refuse_open
from leakwise.dsl.check.scope import Env, Scope
from leakwise.dsl.diagnostics import did_you_mean, listing, mistake
from leakwise.dsl.intervals import Interval
from leakwise.dsl.model import nodes as n
from leakwise.dsl.model.declarations import Quantity, Tree
from leakwise.dsl.model.trees import FaultTree, Gate, GateKind
from leakwise.dsl.model.types import NUMBER, NumberType
from leakwise.dsl.source import Span
from leakwise.dsl.syntax import declarations as d
from leakwise.dsl.syntax import expressions as e
from leakwise.dsl.units import parse_unit

FREQUENCY = NumberType(parse_unit("1/year"))


def define_tree(scope: Scope, declared: d.Tree) -> Tree:
    return _TreeChecker(scope, declared).tree()


class _TreeChecker:
    def __init__(self, scope: Scope, declared: d.Tree) -> None:
        self.scope, self.declared, self.context = scope, declared, scope.context
        self.name = scope.prefix + declared.name.text
        self.lines: dict[str, d.TreeLine] = {}
        self.gates: dict[str, Gate] = {}
        self.spans: dict[str, Span] = {}
        self.initiators: dict[str, frozenset[str]] = {}  # under each event and gate

    def tree(self) -> Tree:
        self.context.each(self._claim, self.declared.lines)
        if "top" not in self.lines:
            fix = "add a line such as `top a and b`"
            raise mistake(self.declared.name.span, "this tree has no top event", fix)
        leaves = [line for line in self.lines.values() if line.keyword in ("event", "house")]
        gates = [line for line in self.lines.values() if line.keyword == "gate"]
        gates.append(self.lines["top"])
        events, _ = self.context.both(
            lambda: self.context.each(self._event, leaves),
            lambda: self.context.each(self._named_gate, gates),
        )
        names = tuple(line.name.text for line in leaves)
        for gate in self._in_order():
            self.initiators[gate.name] = self._initiators_under(gate)
        logic = FaultTree(self.name, names, tuple(self.gates.values()))
        for line in gates:
            self._register(line, self._gate_value(logic, line, events))
        return Tree(
            name=self.name,
            logic=logic,
            events=tuple(events),
            gates=tuple(line.name.text for line in gates),
            initiators=frozenset(name for name in names if self.initiators[name]),
            houses=frozenset(line.name.text for line in leaves if line.keyword == "house"),
            span=self.declared.span,
            doc=self.declared.doc,
        )

    def _claim(self, line: d.TreeLine) -> None:
        name = line.name.text
        if line.keyword == "common":
            raise mistake(line.span, "common-cause groups are not supported", "add an event for it")
        if name in self.lines or (name == "top" and line.keyword != "top") or "." in name:
            raise mistake(line.name.span, f"`{name}` is taken in this tree", "choose another name")
        self.lines[name] = line

    def _register(self, line: d.TreeLine, body: n.Node) -> n.Node:
        name = f"{self.name}.{line.name.text}"
        node = n.Named(body.type, (), line.name.span, name, body)
        self.context.quantities[name] = Quantity(
            name=name,
            role="let",
            node=node,
            formula=body,
            formula_span=line.expr.span,
            span=line.span,
            doc=line.doc,
        )
        for mark in self.scope.marks_of(self.declared):
            self.context.mark(mark, node)
        return node

    def _event(self, line: d.TreeLine) -> n.Node:
        env, name, span = Env(self.scope), line.name.text, line.expr.span
        if line.keyword == "house":
            one, zero = build.number(1, span), build.number(0, span)
            value: n.Node = build.either("if", span, condition(env, line.expr), one, zero)
        else:
            value = as_number(env, env.check(line.expr), span)
        refuse_open(value, line.expr)
        is_frequency = build.unit_of(value).is_frequency
        self.initiators[name] = frozenset([name] if is_frequency else [])
        type_, domain = (FREQUENCY, Interval(0)) if is_frequency else (NUMBER, Interval(0, 1))
        return self._register(line, fitted(env, value, type_, domain, span, f"the event `{name}`"))

    def _named_gate(self, line: d.TreeLine) -> None:
        name = line.name.text
        self._add(name, "or", [self._operand(line.expr, name)], line.expr.span)

    def _add(self, name: str, kind: GateKind, operands: list[str], span: Span, k: int = 0) -> str:
        inner = self.gates.get(operands[0]) if len(operands) == 1 and kind == "or" else None
        if inner is not None and inner.name not in self.lines:  # the gate's own formula
            kind, operands, k = inner.kind, list(inner.operands), inner.minimum
            del self.gates[inner.name]
        self.gates[name], self.spans[name] = Gate(name, kind, tuple(operands), k), span
        return name

    def _operand(self, expr: e.Expr, owner: str) -> str:
        kind: GateKind
        minimum = 0
        match expr:
            case e.Group():
                return self._operand(expr.inner, owner)
            case e.Name(text=text):
                if text not in self.lines or text == "top":
                    fix = did_you_mean(text, self.lines, f"add `event {text} = ...` to the tree")
                    raise mistake(expr.span, f"this tree has no event or gate `{text}`", fix)
                self.context.refer(expr.span, self.lines[text].name.span, f"{self.name}.{text}")
                return text
            case e.Prefix(operator="not"):
                kind, parts = "not", [expr.operand]
            case e.Chain() if set(expr.operators) in ({"and"}, {"or"}, {"xor"}):
                kind, parts = cast(GateKind, expr.operators[0]), list(expr.operands)
            case e.Call(function=e.Name(text="atleast"), arguments=(count, *parts), named=()):
                if (
                    not isinstance(count, e.Number)
                    or count.unit
                    or count.value not in range(1, len(parts) + 1)
                ):
                    message = f"`atleast` begins with a whole number from 1 to {len(parts)}"
                    raise mistake(count.span, message, "write it like `atleast(2, a, b, c)`")
                kind, minimum = "atleast", int(count.value)
            case _:
                fix = "join events with `and`, `or`, `not`, `xor` or `atleast`; bracket a mixture"
                raise mistake(expr.span, "this cannot be part of a gate", fix)
        operands = self.context.each(lambda part: self._operand(part, owner), parts)
        return self._add(f"{owner}#{len(self.spans)}", kind, operands, expr.span, minimum)

    def _in_order(self) -> list[Gate]:
        sorter = TopologicalSorter({name: gate.operands for name, gate in self.gates.items()})
        try:
            return [self.gates[name] for name in sorter.static_order() if name in self.gates]
        except CycleError as error:
            circle = [name for name in reversed(error.args[1]) if name in self.lines]
            circle += circle[:1] if circle[0] != circle[-1] or len(circle) == 1 else []
            message = f"`{circle[0]}` depends on itself: {' -> '.join(circle)}"
            raise mistake(self.spans[circle[0]], message, "break the circle") from None

    def _initiators_under(self, gate: Gate) -> frozenset[str]:
        """Every cut set must hold exactly one frequency, or the gate none at all."""
        under = [self.initiators[name] for name in gate.operands]
        rated = [names for names in under if names]
        found, span = frozenset[str]().union(*under), self.spans[gate.name]
        needed = {"and": len(under), "atleast": gate.minimum}.get(gate.kind, 1)
        as_probability = "turn it into a probability, as in `1 - exp(-rate * time)`"
        if found and gate.kind in ("not", "xor"):
            message = (
                f"{listing(sorted(found))} is a frequency, and `{gate.kind}` needs probabilities"
            )
            raise mistake(span, message, as_probability)
        if needed > 1 and len(rated) > 1 and len(found) > 1:
            raise mistake(
                span,
                f"the frequencies {listing(sorted(found))} can meet in one cut set",
                f"keep one as the initiating event; for the other, {as_probability}",
                "a frequency times a frequency is per year squared, which is not a frequency",
            )
        if found and len(under) - len(rated) >= needed:
            raise mistake(
                span,
                f"this gate adds the frequency {listing(sorted(found))} to a probability",
                f"give every cut set an initiating frequency, or {as_probability}",
            )
        return found

    def _gate_value(self, logic: FaultTree, line: d.TreeLine, events: list[n.Node]) -> n.Node:
        """A frequency is the sum of each initiator's, times the gate's probability given it."""
        gate, span = line.name.text, line.expr.span
        below = self._events_under(gate)

        def probability(occurring: str | None) -> n.Node:
            values = tuple(
                node
                if name in below and not self.initiators[name]
                else build.number(name == occurring, span)
                for name, node in zip(logic.events, events, strict=True)
            )
            return n.GateProbability(NUMBER, (), span, logic, gate, values)

        self.context.spend(span, len(events) * (1 + len(self.initiators[gate])) // 20)
        terms = [
            build.apply("*", FREQUENCY, span, node, probability(name))
            for name, node in zip(logic.events, events, strict=True)
            if name in self.initiators[gate]
        ]
        if not terms:
            return probability(None)
        return reduce(lambda a, b: build.apply("+", FREQUENCY, span, a, b), terms)

    def _events_under(self, gate: str) -> set[str]:
        seen, pending = {gate}, [gate]
        while pending:
            name = pending.pop()
            fresh = set(self.gates[name].operands if name in self.gates else ()) - seen
            seen |= fresh
            pending += fresh
        return seen
