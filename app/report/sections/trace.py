"""Every step from the leading items' inputs to their results."""

from __future__ import annotations

from markupsafe import Markup

from leakwise.engine.trace import Key, Step
from leakwise.errors import shortened
from leakwise.explaining import explain_row
from leakwise.report import wording as w
from leakwise.report.items import Items
from leakwise.report.markup import NOTHING, Part, code, folded, joined, listed, say, table, tag

_ITEMS = 2
_MOST_CELLS = 24
_LONGEST_RULE = 160


def traces(items: Items) -> Part:
    rows = items.leading(_ITEMS)
    part = Part()
    for row in rows:
        explanation = explain_row(items.dataset, row)
        given = [s for s in explanation.steps if s.quantity.is_supplied and not s.uses]
        steps = [step for step in explanation.steps if step not in given]
        inputs = [(code(s.quantity.name), _values(items, s), _origin(s)) for s in given]
        rules = [
            (code(s.quantity.name), _rule(s), _values(items, s))
            for s in steps
            if not _is_renaming(s)
        ]
        blocks = [
            table(["Input or parameter", "Value", "From"], inputs, class_="full trace"),
            table(["Step", "Rule", "Value"], rules, class_="full trace"),
        ]
        part.blocks.append(folded(items.name(row), blocks, row == rows[0] and len(rules) <= 30))
    return part


def _is_renaming(step: Step) -> bool:
    """An input of a used method that only takes the value of its namesake."""
    span, name = step.quantity.formula_span, step.quantity.name
    return "." in name and span is not None and span.text == name.rpartition(".")[2]


def _origin(step: Step) -> str:
    if step.defaulted:
        return "default" if len(step.defaulted) == len(step.values) else "partly default"
    return "data" if step.quantity.role == "input" else "setting"


def _rule(step: Step) -> Markup:
    quantity = step.quantity
    if quantity.role in ("table", "matrix"):
        return say("the cells used of this {}", quantity.role)
    if quantity.is_supplied and not step.defaulted:
        return say("given")
    taken = [each for each in step.taken if each.form != "classes"]
    if quantity.formula_span:
        text = " ".join(quantity.formula_span.text.split())
        rule = code(shortened(text, 60 if taken else _LONGEST_RULE))
    elif quantity.distribution:
        rule = say("the mean of {}", code(" ".join(quantity.distribution.span.text.split())))
    else:
        rule = NOTHING
    branches = [code(shortened(" ".join(each.span.text.split()), 80)) for each in taken]
    return say("{}{}", rule, tag("small", "taken: ", listed(branches, 4)) if branches else "")


def _values(items: Items, step: Step) -> Markup:
    def text(key: Key) -> str:
        value, type_ = step.values[key], step.quantity.type
        return "no value" if value is None else w.value_text(items.dataset, type_, value, 4)

    if not step.quantity.sets:
        return w.unbroken(text(()))
    if len(step.values) > 3 and len({*step.values.values()}) == 1:
        return say("{} for all {}", w.unbroken(text(next(iter(step.values)))), len(step.values))
    keys = list(step.values)[:_MOST_CELLS]
    cells = [tag("span", tag("i", ", ".join(key)), " ", w.unbroken(text(key))) for key in keys]
    if rest := len(step.values) - len(keys):
        cells.append(tag("span", f"and {rest:,} more"))
    return tag("span", joined(cells), class_="cells")
