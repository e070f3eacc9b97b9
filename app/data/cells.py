"""Reads a column as the values of one input, and checks them against its declaration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from leakwise.dsl.model.declarations import Quantity
from leakwise.dsl.model.types import BoolType, MemberType, NumberType
from leakwise.engine.batch import Array, Mask
from leakwise.errors import Problem
from leakwise.tables import BadCells, Parsed, RawColumn, Table, fold

SHOWN_ROWS = 20


@dataclass(frozen=True)
class Cells:
    values: Array
    empty: Mask | None
    bad: Mask | None


class Findings:
    """What binding has to say. A problem spoils some rows and leaves the others usable."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[str] = []

    def at_rows(self, table: Table, header: str, rows: Array, message: str, fix: str) -> None:
        self.problems.append(problem_at(table, header, rows, message, fix))

    def bad_mask(self, column: RawColumn, groups: Sequence[BadCells]) -> Mask | None:
        if not groups:
            return None
        mask = np.zeros(column.table.height, np.bool_)
        for group in groups:
            mask[group.indices] = True
            self.at_rows(column.table, column.header, group.indices, group.message, group.fix)
        return mask


def problem_at(table: Table, header: str, rows: Array, message: str, fix: str) -> Problem:
    shown = rows[:SHOWN_ROWS]
    id_column = next((column for column in table.columns if fold(column.name) == "id"), None)
    ids = id_column.texts().gather(shown).fill_null("").to_list() if id_column else []
    numbers = table.row_numbers(shown).tolist()
    return Problem(message, fix, table.name, header, tuple(numbers), tuple(ids), len(rows))


def read_cells(
    column: RawColumn, quantity: Quantity, members: Mapping[str, Sequence[str]], findings: Findings
) -> Cells:
    type_ = quantity.type
    if isinstance(type_, BoolType):
        parsed = column.booleans()
    elif isinstance(type_, MemberType):
        parsed = column.members(members[type_.set])
    else:
        parsed = column.numbers(type_.unit)
    findings.warnings += parsed.notes
    groups = [*parsed.bad]
    if isinstance(type_, NumberType):
        groups += _undeclared_values(parsed, quantity, type_)
    return Cells(parsed.values, parsed.empty, findings.bad_mask(column, groups))


def _undeclared_values(parsed: Parsed, quantity: Quantity, type_: NumberType) -> list[BadCells]:
    values, domain = parsed.values, quantity.domain
    tests = []
    if domain and values.size and not all(map(domain.contains, (values.min(), values.max()))):
        cause = f"is outside the range {type_.range_text(domain)} of `{quantity.name}`"
        unit = "; if it is in another unit, put that in the header" if str(type_.unit) else ""
        tests.append((~domain.contains(values), cause, f"correct the value{unit}"))
    if type_.whole:
        tests.append((values != np.rint(values), "is not a whole number", "correct the value"))
    groups = []
    for wrong, cause, fix in tests:
        wrong = wrong if parsed.empty is None else wrong & ~parsed.empty
        for group in parsed.bad:
            wrong[group.indices] = False
        if len(rows := np.flatnonzero(wrong)):
            first = type_.text(values[rows[0]]) + (", like the others," if len(rows) > 1 else "")
            groups.append(BadCells(rows, f"{first} {cause}", fix))
    return groups
