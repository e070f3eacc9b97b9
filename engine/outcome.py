"""What the engine gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from leakwise.dsl.model.declarations import Mark
from leakwise.dsl.source import Span
from leakwise.engine.batch import Array, Mask


@dataclass(frozen=True)
class Fault:
    """One reason why some rows have no result.

    `name` is the input or param for `missing`, else the quantity whose rule failed ("" for the
    method's own requirements). `members` are the members at which it did, and `span` is the rule.
    """

    kind: Literal["missing", "require", "domain", "arithmetic"]
    name: str
    members: tuple[str, ...]
    rows: Array
    message: str
    fix: str
    span: Span


@dataclass(frozen=True)
class Outcome:
    """`outputs` have their full shape and mean nothing where `failed`, which has the batch's."""

    outputs: dict[str, Array]
    failed: Mask
    faults: list[Fault]
    marks: list[Mark]
