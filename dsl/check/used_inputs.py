"""Where an input of a used method gets its value.

It takes what `with` gives it, else the using method's input of the same name. Left open, it becomes
an input of the whole, and every used method with an input of that name reads the one column.
"""

from __future__ import annotations

from dataclasses import dataclass

from leakwise.dsl.check.outline import units_differ
from leakwise.dsl.check.scope import Env, Scope, Value, Want
from leakwise.dsl.diagnostics import did_you_mean, listing, mistake
from leakwise.dsl.model.nodes import Node
from leakwise.dsl.model.types import Type
from leakwise.dsl.source import Span
from leakwise.dsl.syntax import declarations as d
from leakwise.dsl.syntax import expressions as e


@dataclass(frozen=True)
class Feed:
    node: Node
    given: Node | None  # None if there is always a value
    span: Span


def feed_of(scope: Scope, declared: d.Quantity, type_: Type | None) -> Feed | None:
    name, inner = declared.name.text, scope
    if scope.parent is None:
        return None
    while (outer := inner.parent) is not None:
        if formula := inner.bindings.get(name):
            return _from_formula(outer, formula, type_)
        if declared.role == "param":
            return None
        if namesake := outer.outline.definitions.get(name):
            if isinstance(namesake, d.Quantity) and namesake.role != "input":
                raise mistake(
                    namesake.name.span,
                    f"`{name}` is also an input of the used method `{scope.prefix[:-1]}`",
                    f"if they are the same, add `with {{ {name} = {name} }}` to the `use` line",
                )
            if isinstance(namesake, d.Quantity | d.Broken):
                outer.referenced.add(name)
                return _from_input(outer, namesake)
        inner = outer
    first_scope, first = scope.root.open_inputs.setdefault(name, (scope, declared))
    if first_scope is scope:
        return None
    units = [quantity.type.text if quantity.type else "" for quantity in (first, declared)]
    in_two_units = units_differ(*units)
    if in_two_units or _default_text(first) != _default_text(declared):
        difference = "its unit" if in_two_units else "what an empty cell means"
        raise mistake(
            scope.root.outline.uses[scope.prefix.partition(".")[0]].span,
            f"`{first_scope.prefix}{name}` and `{scope.prefix}{name}` would read one column, "
            f"but differ in {difference}",
            f"declare `input {name}` in this method, or give one of them a value with `with`",
        )
    return _from_input(first_scope, first)


def _default_text(declared: d.Quantity) -> object:
    """Equal only for two inputs with no default, or with one literal default in one unit."""
    if declared.formula is None and declared.distribution is None:
        return None
    value = declared.formula.expr if declared.formula and not declared.distribution else None
    is_member = isinstance(value, e.Name) and declared.type is not None
    if value and (isinstance(value, e.Number | e.Boolean | e.Date) or is_member):
        return value.span.text, declared.type and declared.type.text
    return object()


def _from_input(scope: Scope, definition: d.Definition) -> Feed:
    entry = scope.entry(definition)
    assert isinstance(entry, Value)
    has_default = isinstance(definition, d.Quantity) and definition.formula is not None
    return Feed(entry.quantity.node, None if has_default else entry.supplied, definition.name.span)


def _from_formula(outer: Scope, formula: d.Formula, type_: Type | None) -> Feed:
    node = Env(outer).check(formula.expr, Want(type_, adopts=True))
    name = formula.expr.text if isinstance(formula.expr, e.Name) else ""
    definition = outer.outline.definitions.get(name)
    if isinstance(definition, d.Quantity) and definition.role in ("input", "param"):
        feed = _from_input(outer, definition)
        if feed.node is node:
            return Feed(node, feed.given, formula.span)
    return Feed(node, None, formula.span)


def check_bindings(outer: Scope, alias: str, inner: Scope) -> None:
    """Each name after `with` is an input or param of the used method, and its formula is sound."""
    offered: dict[str, tuple[Scope, d.Quantity]] = {}
    for scope in inner.family():
        for name, declared in scope.outline.definitions.items():
            roles = ("input", "param") if scope is inner else ("input",)
            if isinstance(declared, d.Quantity) and declared.role in roles:
                offered.setdefault(name, (scope, declared))
    names = [name for name, _ in outer.outline.uses[alias].bindings]

    def check(name: e.Name) -> None:
        if next(other for other in names if other.text == name.text) is not name:
            raise mistake(name.span, f"`{name.text}` is given twice", "keep one of them")
        if name.text not in offered:
            fix = did_you_mean(name.text, offered, f"it has {listing(offered) or 'none'}")
            raise mistake(name.span, f"`{alias}` has no input or param `{name.text}`", fix)
        scope, declared = offered[name.text]
        scope.entry(declared, name)

    outer.context.each(check, names)
