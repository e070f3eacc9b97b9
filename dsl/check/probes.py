"""Formulas typed on the command line, checked against a finished model."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from leakwise.dsl.check.assembly import RULES
from leakwise.dsl.check.context import Context
from leakwise.dsl.check.outline import Outline
from leakwise.dsl.check.scope import Entry, Env, Scope, Value
from leakwise.dsl.library import Library
from leakwise.dsl.model.declarations import MemberSet
from leakwise.dsl.model.method import Model
from leakwise.dsl.syntax import declarations as d
from leakwise.dsl.syntax import expressions as e


class _ModelScope(Scope):
    def __init__(self, model: Model) -> None:
        context = Context(Library(Path()))
        context.sets, context.quantities = dict(model.sets), dict(model.quantities)
        context.domains = {q.node: q.domain for q in model.quantities.values() if q.domain}
        super().__init__(context, RULES, Outline(model.files[0], model.metadata))
        values = {name: Value(quantity) for name, quantity in model.quantities.items()}
        self._entries: dict[str, Entry] = {**model.sets, **model.trees, **values}

    def find(self, name: e.Name) -> tuple[Scope, Entry, list[str]] | None:
        parts = name.text.split(".")
        for count in range(1, len(parts) + 1):
            if entry := self._entries.get(".".join(parts[:count])):
                return self, entry, parts[count:]
        return None

    def declares(self, name: e.Name) -> bool:
        return self.find(name) is not None

    def find_set(self, name: e.Name) -> MemberSet | None:
        return self.context.sets.get(name.text)

    def visible_sets(self) -> list[MemberSet]:
        return list(self.context.sets.values())

    def names(self, *kinds: type[d.Definition]) -> Iterator[str]:
        yield from self.context.sets if d.Set in kinds else ()
        yield from self.context.quantities if d.Quantity in kinds else ()


def env_of(model: Model, lenient: bool = True) -> Env:
    """The model's quantities, sets and trees are in reach. Its functions are not."""
    return Env(_ModelScope(model), lenient=lenient)
