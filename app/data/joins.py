"""Links the rows of a further table to the items of the register."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from leakwise.data.cells import Findings, problem_at
from leakwise.data.headers import Sheet, can_join
from leakwise.dsl.diagnostics import did_you_mean, listing
from leakwise.dsl.model.method import Model
from leakwise.engine.batch import Array
from leakwise.errors import DataError, refusal
from leakwise.tables import RawColumn, fold
from leakwise.tables.names import Lookup


@dataclass(frozen=True)
class Link:
    """Some rows of a table, grouped by the join columns that they fill in.

    An item that no group is for has the group number `groups`. With no columns there is one group,
    for every item, and `item_groups` has length 1.
    """

    columns: frozenset[str]
    rows: Array
    row_groups: Array
    item_groups: Array
    groups: int

    def beats(self, other: Link) -> bool:
        """Whether it is the more specific. `id` is more specific than any other columns."""
        if ("id" in self.columns) != ("id" in other.columns):
            return "id" in self.columns
        return self.columns > other.columns


def take_join_columns(
    model: Model, sheet: Sheet, register: Sheet | None, findings: Findings
) -> dict[str, tuple[RawColumn, RawColumn]]:
    """The columns that the sheet shares with the register, each with the register's."""
    inputs = {s.quantity.name: s.column for s in (register.slots if register else ())}
    own = Lookup((column.name, column) for column in (register.others if register else ()))
    pairs = {}
    if sheet.id is not None:
        if register is None or register.id is None:
            fix = "give a register: a table with an `id` column and one row for each item"
            raise refusal("no register lists these ids", fix, sheet.table.name, sheet.id.header)
        pairs["id"] = sheet.id, register.id
    for slot in list(sheet.slots):
        if can_join(model, slot) and slot.quantity.name in inputs:
            pairs[slot.quantity.name] = slot.column, inputs[slot.quantity.name]
            sheet.slots.remove(slot)
        elif not slot.quantity.sets and (sheet.keys or sheet.log):
            message = (
                f"`{slot.quantity.name}` belongs to an item, but the register does not give it"
            )
            fix = "move the column to the register"
            raise refusal(message, fix, sheet.table.name, slot.column.header)
    ignored = []
    for column in sheet.others:
        if (shared := own.get(column.name)) is not None:
            pairs[fold(column.name)] = column, shared
        else:
            ignored.append(column.header)
    if not (sheet.slots or sheet.keys):
        findings.warnings.append(
            f"{sheet.table.name} gives no input of the method, and is not used"
        )
        return {}
    if ignored:
        findings.warnings.append(
            f"{sheet.table.name}: not used, as neither the method nor the register has such a "
            f"column: {listing(ignored)}"
        )
    return pairs


def links_of(sheet: Sheet, pairs: dict[str, tuple[RawColumn, RawColumn]]) -> Iterator[Link]:
    """A row that leaves a join column empty holds whatever the item has there."""
    height, names = sheet.table.height, list(pairs)
    own = {name: _key(name, column) for name, (column, _) in pairs.items()}
    patterns = np.zeros(height, np.int64)
    for at, name in enumerate(names[:62]):
        patterns |= own[name].is_not_null().to_numpy().astype(np.int64) << at
    for pattern in np.unique(patterns) if height else [2 ** len(names) - 1]:
        rows = np.flatnonzero(patterns == pattern)
        filled = [name for at, name in enumerate(names) if pattern >> at & 1]
        if not filled:
            yield Link(frozenset(), rows, np.zeros(len(rows), np.intp), np.zeros(1, np.intp), 1)
            continue
        keys = pl.DataFrame({name: own[name].gather(rows) for name in filled})
        groups = keys.unique(maintain_order=True).with_row_index("#")
        items = pl.DataFrame({name: _key(name, pairs[name][1]) for name in filled})
        row_groups, item_groups = (_groups_of(frame, groups, filled) for frame in (keys, items))
        reached = np.zeros(len(groups) + 1, np.bool_)
        reached[item_groups] = True
        if len(lost := rows[~reached[row_groups]]):
            raise _nothing_found(sheet, [pairs[name] for name in filled], lost)
        yield Link(frozenset(filled), rows, row_groups, item_groups, len(groups))


def _key(name: str, column: RawColumn) -> pl.Series:
    return column.texts() if name == "id" else column.texts().str.to_lowercase()


def _groups_of(frame: pl.DataFrame, groups: pl.DataFrame, on: list[str]) -> Array:
    joined = frame.join(groups, on=on, how="left", maintain_order="left")
    return joined["#"].fill_null(len(groups)).to_numpy().astype(np.intp)


def _nothing_found(
    sheet: Sheet, pairs: list[tuple[RawColumn, RawColumn]], rows: Array
) -> DataError:
    values = [str(own.texts()[int(rows[0])]) for own, _ in pairs]
    wanted = " and ".join(f"{own.name} `{v}`" for (own, _), v in zip(pairs, values, strict=True))
    known = pairs[0][1].texts().drop_nulls().unique(maintain_order=True).head(2000).to_list()
    fix = "correct it or remove the row; if the column is not meant to link the tables, rename it"
    fix = did_you_mean(values[0], known, fix) if len(pairs) == 1 else fix
    message = f"no item of {pairs[0][1].table.name} has {wanted}"
    return DataError([problem_at(sheet.table, pairs[0][0].header, rows, message, fix)])
