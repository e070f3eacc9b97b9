"""A fault tree with the usual symbols, in as many drawings as it takes to stay readable."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from markupsafe import Markup

from leakwise.engine.faulttree.analysis import Analysis
from leakwise.report.markup import tag
from leakwise.report.plots import drawing as d

_MOST_LEAVES, _MOST_LEVELS = 6, 4
_BOX, _LEVEL = 66.0, 126.0
_AND = "M-15 30V15a15 15 0 0 1 30 0V30z"
_OR = "M-15 31Q-15 9 0 0Q15 9 15 31Q0 21-15 31z"
_GATES = {"and": _AND, "or": _OR, "atleast": _OR, "xor": f"{_OR}M-15 36Q0 26 15 36"}
_GATES["not"] = "M-4 4a4 4 0 1 0 8 0a4 4 0 1 0-8 0M0 8L14 30h-28z"
_EVENT = "M-12 12a12 12 0 1 0 24 0a12 12 0 1 0-24 0"
_HOUSE = "M0 0L14 10V26h-28V10z"
_TRANSFER = "M0 0L16 27h-32z"


@dataclass
class _Place:
    """With no name, it stands for `hidden` operands that there is no room for."""

    name: str
    level: int
    hidden: int = 0
    below: list[_Place] = field(default_factory=list)

    @property
    def leaves(self) -> int:
        return sum(place.leaves for place in self.below) or 1

    @property
    def depth(self) -> int:
        return max((place.depth for place in self.below), default=self.level)


class TreeDrawer:
    """`value_text` gives the figure to write under an event or gate."""

    def __init__(self, analysis: Analysis, value_text: Callable[[str], str]) -> None:
        self._analysis, self._value_text = analysis, value_text
        self._gates = {gate.name: gate for gate in analysis.tree.gates}
        self._queue: list[str] = []
        self._most = 0
        self.is_whole = True

    def drawings(self, top: str, top_name: str, most: int) -> Iterator[Markup]:
        """A triangle with a number leads to the drawing of that number."""
        self._queue, self._most = [top], most
        for name in self._queue:
            root = self._grown(name)
            step = min(d.WIDTH / root.leaves, 170.0)
            left = (d.WIDTH - step * root.leaves) / 2
            parts = self._drawn(root, left, step, top_name if name == top else name)
            yield d.svg(_LEVEL * root.depth + _BOX + 42, f"Fault tree of {top_name}", parts)

    def _grown(self, name: str) -> _Place:
        root = _Place(name, 0)
        places = [root]
        for place in places:
            operands = self._gates[place.name].operands if place.name in self._gates else ()
            fits = root.leaves + len(operands) - 1 <= _MOST_LEAVES and place.level < _MOST_LEVELS
            if place is root and not fits:
                self.is_whole = False
                ranked = sorted(operands, key=lambda x: -self._analysis.values.get(x, 2.0))
                place.below = [_Place(operand, 1) for operand in ranked[: _MOST_LEAVES - 1]]
                place.below.append(_Place("", 1, len(operands) - len(place.below)))
            elif fits:
                place.below = [_Place(operand, place.level + 1) for operand in operands]
            places += place.below
        return root

    def _drawn(self, place: _Place, left: float, step: float, name: str) -> Iterator[Markup]:
        x, y = left + step * place.leaves / 2, 2 + _LEVEL * place.level
        width = min(step * place.leaves - 8, 170.0)
        yield d.box(x - width / 2, y, width, _BOX, "hollow")
        if place.hidden:
            yield d.label(x, y + _BOX / 2, f"{place.hidden:,} more, not drawn", width - 6, "middle")
            return
        described = self._analysis.labels.get(place.name, "")
        name = "" if "#" in name else name
        room = (width - 6) * 1.13
        if described:
            yield d.label(x, y + 19, described, room, "middle", 2, "small")
            yield d.label(x, y + 43, name, room, "middle", 1, "small soft")
        else:
            yield d.label(x, y + 25, name, room, "middle", 3, "small")
        yield d.label(x, y + 57, self._value_text(place.name), room, "middle", 1, "small strong")
        yield d.line([(x, y + _BOX), (x, y + _BOX + (48 if place.below else 6))], "stroke")
        yield from self._symbol(place, x, y + _BOX + 5)
        for below in place.below:
            end, bar = left + step * below.leaves / 2, y + _BOX + 48
            yield d.line([(x, bar), (end, bar), (end, y + _LEVEL)], "stroke")
            yield from self._drawn(below, left, step, below.name)
            left += step * below.leaves

    def _symbol(self, place: _Place, x: float, y: float) -> Iterator[Markup]:
        gate = self._gates.get(place.name)
        if gate is None or not gate.operands:
            yield d.shape(x, y, _HOUSE if gate else _EVENT, "hollow")
        elif place.below:
            yield tag("g", d.shape(x, y, _GATES[gate.kind], "pale"), data_gate=gate.kind)
            word = gate.kind.upper()
            if gate.kind == "atleast":
                word = f"{gate.minimum} of {len(gate.operands)}"
            yield d.text(x + 19, y + 17, word, style="small soft")
        else:
            if gate.name not in self._queue and len(self._queue) < self._most:
                self._queue.append(gate.name)
            yield d.shape(x, y, _TRANSFER, "hollow")
            if gate.name in self._queue:
                yield d.text(x, y + 18, str(self._queue.index(gate.name) + 1), "middle", "small")
            else:
                self.is_whole = False
