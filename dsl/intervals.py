"""Ranges of numbers: domains, bands, and the edge rule that they share with comparisons."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

EDGE_TOLERANCE = 1e-12
ABOUT_TOLERANCE = 1e-9


def below(value: Any, edge: Any) -> Any:
    """`value < edge` by the edge rule, for numbers or arrays."""
    return value < edge - EDGE_TOLERANCE * abs(edge)


def above(value: Any, edge: Any) -> Any:
    return value > edge + EDGE_TOLERANCE * abs(edge)


def at_least(value: Any, edge: Any) -> Any:
    return value >= edge - EDGE_TOLERANCE * abs(edge)


def at_most(value: Any, edge: Any) -> Any:
    return value <= edge + EDGE_TOLERANCE * abs(edge)


def on_edge(value: Any, edge: Any) -> Any:
    return at_least(value, edge) & at_most(value, edge)


@dataclass(frozen=True)
class Interval:
    low: float = -math.inf
    high: float = math.inf
    low_closed: bool = True
    high_closed: bool = True

    def contains(self, value: Any) -> Any:
        """Whether a number, or each number of an array, is finite and inside."""
        if math.isinf(self.low):
            lower = value > self.low
        else:
            lower = (at_least if self.low_closed else above)(value, self.low)
        if math.isinf(self.high):
            return lower & (value < self.high)
        return lower & (at_most if self.high_closed else below)(value, self.high)

    @property
    def edges(self) -> tuple[float, ...]:
        return tuple(edge for edge in (self.low, self.high) if math.isfinite(edge))

    @property
    def is_empty(self) -> bool:
        if self.low == self.high:
            return not (self.low_closed and self.high_closed and math.isfinite(self.low))
        return self.low > self.high

    def __str__(self) -> str:
        opening = "[" if self.low_closed and math.isfinite(self.low) else "("
        closing = "]" if self.high_closed and math.isfinite(self.high) else ")"
        return f"{opening}{self.low:.12g}, {self.high:.12g}{closing}"


def distinct_edges(intervals: Iterable[Interval]) -> list[float]:
    """The finite ends in rising order. Ends that the edge rule cannot tell apart count once."""
    edges: list[float] = []
    for edge in sorted(edge for interval in intervals for edge in interval.edges):
        if not edges or above(edge, edges[-1]):
            edges.append(edge)
    return edges


def pieces(edges: list[float]) -> list[Interval]:
    """The number line cut at the edges: an open stretch, an edge, an open stretch, and so on."""
    result = []
    previous = -math.inf
    for edge in edges:
        result += [Interval(previous, edge, False, False), Interval(edge, edge)]
        previous = edge
    return [*result, Interval(previous, math.inf, False, False)]


def inner_value(piece: Interval, whole: bool = False) -> float | None:
    """A value inside the piece; with `whole`, a whole number, or None if it holds none."""
    if math.isinf(piece.low) and math.isinf(piece.high):
        return 0.0
    if math.isinf(piece.low):
        value = piece.high - max(1.0, abs(piece.high) / 1e6)
    elif math.isinf(piece.high):
        value = piece.low + max(1.0, abs(piece.low) / 1e6)
    else:
        value = piece.low / 2 + piece.high / 2
    if not whole:
        return value
    if not math.isfinite(value):
        return None
    candidates = (float(math.floor(value)), float(math.ceil(value)))
    return next((candidate for candidate in candidates if piece.contains(candidate)), None)
