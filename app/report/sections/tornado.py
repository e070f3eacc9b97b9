"""How far each parameter can move one item's result."""

from __future__ import annotations

import math
from collections.abc import Iterator

from markupsafe import Markup

from leakwise.report import wording as w
from leakwise.report.markup import NOTHING, code, figure, item
from leakwise.report.plots.rows import Bar, Row, row_plot
from leakwise.sensitivity import Sensitivity, Swing

_STEP = 0.1
_MOST_BARS = 12


def move_text(found: Sensitivity, swing: Swing) -> tuple[str, str]:
    """Where a swing starts and ends, such as `19.2 mm` and `above 20 mm`."""
    unit = found.question.model.quantities[swing.quantity].unit

    def short(text: str) -> str:
        side, _, number = text.rpartition(" ")
        try:
            return f"{side} {w.amount(float(number), unit, 5)}".lstrip()
        except ValueError:  # a date
            return text

    if swing.move == "member":
        return swing.start, swing.to
    return short(swing.start), short(swing.to)


def tornado(found: Sensitivity, row: int, name: str) -> Markup:
    question, own = found.question, float(found.results[row])
    unit = w.unit_of(question.result.type)
    if not question.is_numeric or unit.is_date:
        return NOTHING
    is_log = own > 0 and question.underlying is question.result and w.is_rate(unit)

    def reach(bar: Row) -> float:
        ends = [x for mark in bar.marks if isinstance(mark, Bar) for x in (mark.start, mark.end)]
        if is_log:
            return math.log(max(ends) / min(ends)) if min(ends) > 0 else math.inf
        return max(ends) - min(ends)

    bars = sorted(
        _bars(found, row, is_log), key=lambda bar: -round(reach(bar), 12 if is_log else 300)
    )
    if not bars:
        return NOTHING
    shown = bars[:_MOST_BARS]
    styles = {mark.style for bar in shown for mark in bar.marks if isinstance(mark, Bar)}
    keys = {"dark": "other category or past an edge", "pale": "±10%, estimated from the slope"}
    legend = [(style, words) for style, words in keys.items() if style in styles]
    plot = row_plot(shown, w.axis_title(question.of, unit), is_log, legend, own)
    rest = f" The {len(shown)} widest of {len(bars):,} are shown." * (len(bars) > len(shown))
    caption = "{}: the range of {} as each parameter moves. The line is its present value.{}"
    return figure(plot, caption, item(name), code(question.of), rest)


def _bars(found: Sensitivity, row: int, is_log: bool) -> Iterator[Row]:
    own, near = float(found.results[row]), found.near_edges(row, _STEP)
    moves: dict[str, list[tuple[float, Swing]]] = {}
    for swing in found.swings(row):
        if swing.result is not None and not math.isclose(swing.result, own):
            moves.setdefault(swing.parameter, []).append((swing.result, swing))
    for slope in found.slopes(row):
        is_smooth = bool(slope.s and slope.value)
        swings = [
            (result, swing)
            for result, swing in moves.get(slope.parameter, ())
            if swing.move == "member" or swing in near or not is_smooth
        ]
        if swings:
            low, high = (pick(swings, key=lambda pair: pair[0]) for pick in (min, max))
            start = move_text(found, low[1])[0]
            left = move_text(found, low[1])[1] if low[0] < own else f"{start} (now)"
            right = move_text(found, high[1])[1] if high[0] > own else f"{start} (now)"
            bar = Bar(min(low[0], own), max(high[0], own))
            yield Row(slope.parameter, [bar], f"{left} … {right}")
        elif slope.s and slope.value:
            steps = (-_STEP, _STEP)
            if is_log and slope.S is not None and abs(slope.S) < 1000:
                ends = [own * (1 + step) ** slope.S for step in steps]
            else:
                ends = [own + slope.s * slope.value * step for step in steps]
            remark = "−10% … +10%" if slope.s > 0 else "+10% … −10%"
            yield Row(slope.parameter, [Bar(min(ends), max(ends), "pale")], remark)
