"""The derivatives as formulas."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from markupsafe import Markup

from leakwise.report.markup import code, folded, joined, listed, note, say, tag
from leakwise.sensitivity import Question

_MOST_QUANTITIES = 4
_MOST_FORMULAS = 24
# MathML does not break into lines, so a longer formula is written as text, which does.
_LONGEST_TYPESET = 110


def derivatives(question: Question, names: Sequence[str] | None = None) -> Iterator[Markup]:
    """By the first few of `names`, or by all that the question asks for."""
    if not question.is_numeric or (names is not None and not names):
        return
    from leakwise.engine.derivatives.symbolic import mathml, text
    from leakwise.sensitivity.formulas import formulas

    if names is not None:
        kept = [p for p in question.parameters if p.quantity.name in names[:_MOST_QUANTITIES]]
        question = replace(question, parameters=tuple(kept), is_ranked=True)
    found = formulas(question)
    shown = found if names is None else found[:_MOST_FORMULAS]
    lines: dict[bool, list[Markup]] = {True: [], False: []}
    for formula in shown:
        left, right = (tag("math", Markup(mathml(side))) for side in (formula.left, formula.right))
        if len(text(formula.right)) > _LONGEST_TYPESET:
            right = code(text(formula.right))
        loops = [say("{} in {}", code(index), code(name)) for index, name in formula.sets.items()]
        parts = [left, tag("math", tag("mo", "=")), right]
        parts += [tag("span", "for each ", listed(loops), class_="word")] if loops else []
        lines[formula.kind == "answer"].append(tag("div", joined(parts), class_="formula"))
    if not lines[True]:
        return
    yield tag("h3", "Derived formulas")
    yield note(
        "Each name stands for its number in its declared unit. The formulas hold between edges."
    )
    yield from lines[True]
    if lines[False]:
        yield folded("The steps that these formulas use", lines[False], len(lines[False]) <= 4)
    if len(found) > len(shown) or len(names or ()) > _MOST_QUANTITIES:
        yield note("For the rest, run {}.", code("leakwise sensitivity --symbolic"))
