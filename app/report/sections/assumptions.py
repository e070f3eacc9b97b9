"""The method's assumptions, with the changes that would alter a decision."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import polars as pl
from markupsafe import Markup

from leakwise.dsl.model.declarations import Assumption
from leakwise.dsl.model.method import Model
from leakwise.report import wording as w
from leakwise.report.items import Items, only
from leakwise.report.markup import Part, code, item, joined, listed, note, prose, say, table, tag

if TYPE_CHECKING:
    from leakwise.uncertainty.assumptions import Finding, Review

_SEARCHED = 20
_SHOWN = 3
_SCORES = {"L": "low", "M": "medium", "H": "high"}
_HEADERS = ["Assumption", "Uncertainty", "Sensitivity", "Nearest switching values"]


def declared(model: Model) -> Part:
    return Part([table(_HEADERS[:3], map(_scores, model.assumptions), class_="full")])


def of_leading(items: Items) -> Part:
    if not (items.model.assumptions and len(items.current)):
        return declared(items.model)
    from leakwise.uncertainty.assumptions import review

    rows = items.current[:_SEARCHED]
    part = assumptions(items, review(only(items.dataset, rows), (), rows), len(rows))
    if len(items.current) > len(rows):
        command = code("leakwise uncertainty --assumptions")
        part.blocks.append(
            note("Only the {} leading items were searched. For all, run {}.", len(rows), command)
        )
    return part


def assumptions(items: Items, review: Review, searched: int) -> Part:
    lines = [(*_scores(x.assumption), _switches(items, x) or None) for x in review.findings]
    caption = "A switching value is where a change of one quantity alters a decision."
    part = Part([table(_HEADERS, lines, caption if review.decisions else None, "full")])
    part.blocks += (note("Note: {}.", prose(warning)) for warning in review.warnings)
    if not review.decisions:
        return part
    near = [x for x in review.findings if x.items_near]
    among = w.counted(searched, "item")
    sentence = say(
        "No small change in an assumption alters a decision, for the {} searched.", among
    )
    if near:
        named = [
            say("“{}” ({})", x.assumption.label, w.counted(x.items_near, "item")) for x in near
        ]
        template = "Of the {} searched, a small change alters a decision under {}."
        sentence = say(template, among, listed(named, 4))
    part.findings.append(("Assumptions", sentence))
    part.blocks.append(
        note("A change is small, or near, within a factor of 2 or one step of a category.")
    )
    part.cautions += (
        say(
            "<b>Assumption to review:</b> “{}” is scored low for sensitivity, but has a near "
            "switching value.",
            x.assumption.label,
        )
        for x in review.findings
        if x.is_flagged
    )
    return part


def _scores(assumption: Assumption) -> tuple[Markup, str, str]:
    concerns = (
        say("Concerns {}.", listed([*map(code, assumption.concerns)]))
        if assumption.concerns
        else ""
    )
    label = say("{}{}", assumption.label, tag("small", prose(assumption.doc), " ", concerns))
    return label, _SCORES[assumption.uncertainty], _SCORES[assumption.sensitivity]


def _switches(items: Items, finding: Finding) -> Markup:
    found = finding.switches.filter(pl.col("note").is_null())
    nearest = found.unique("row", keep="first", maintain_order=True)
    lines = [tag("div", _switch(items, row)) for row in nearest.head(_SHOWN).iter_rows(named=True)]
    if nearest.height > _SHOWN:
        lines.append(tag("small", f"and {w.counted(nearest.height - _SHOWN, 'more item')}"))
    return joined(
        lines or finding.switches["note"].unique(maintain_order=True).drop_nulls(),
        "; " * (not lines),
    )


def _switch(items: Items, row: Mapping[str, Any]) -> Markup:
    if row["value"] is None:
        change = f"{row['label']} → {row['switching_label']}"
    else:
        change = f"{w.number(row['value'])} → {w.number(row['switching_value'])}"
        change += f" {w.unit_text(row['parameter_unit'] or '')}".rstrip()
        change += "" if row["factor"] is None else f" ({w.times(row['factor'])})"
    near = tag("span", "near", class_="flag") if row["near"] else ""
    name, parameter, decision = (
        item(items.name(row["row"])),
        code(row["parameter"]),
        code(row["decision"]),
    )
    return say(
        "{}: {} {} turns {} from {} to {}. {}",
        name,
        parameter,
        change,
        decision,
        row["before"],
        row["after"],
        near,
    )
