"""From tables and settings to a dataset that the engine can run."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from leakwise.data.cells import Findings
from leakwise.data.dataset import Dataset
from leakwise.data.headers import Sheet, known_names, sheet_of
from leakwise.data.joins import links_of, take_join_columns
from leakwise.data.layers import Layer, joined_layers, merged, register_layers
from leakwise.data.logs import Log, read_log
from leakwise.data.settings import setting_columns
from leakwise.dsl import limits
from leakwise.dsl.model.method import Model
from leakwise.errors import DataError, Problem, refusal
from leakwise.tables import Reading, ReadOptions, fold, read_tables
from leakwise.tables.names import Lookup, split_header

T = TypeVar("T")
U = TypeVar("U")


def bind(
    model: Model,
    sources: Sequence[object],
    settings: Mapping[str, object],
    options: ReadOptions,
    renames: Mapping[str, str],
) -> Dataset:
    """Raises DataError for a fault that leaves no row usable, with all else found by then."""
    findings = Findings()
    try:
        readings = _read(model, sources, options, renames)
        findings.warnings += (note for reading in readings for note in reading.notes)
        tables = [table for reading in readings for table in reading.tables]
        sheets = _each(lambda table: sheet_of(model, table), tables)
        return _bound(model, readings, sheets, settings, findings)
    except DataError as error:
        raise DataError([*error.problems, *findings.problems]) from None


def _each(step: Callable[[T], U], items: Iterable[T]) -> list[U]:
    """Do the step for every item, and only then fail with all their problems."""
    results = []
    problems: list[Problem] = []
    for item in items:
        try:
            results.append(step(item))
        except DataError as error:
            problems += error.problems
    if problems:
        raise DataError(problems)
    return results


def _read(
    model: Model, sources: Sequence[object], options: ReadOptions, renames: Mapping[str, str]
) -> list[Reading]:
    known = [*known_names(model), *(split_header(old)[0] for old in renames)]
    names = [Path(s).name if isinstance(s, str | os.PathLike) else "" for s in sources]

    def read(at: int) -> Reading:
        label = str(sources[at]) if names[at] and names.count(names[at]) > 1 else names[at]
        label = label or (f"table {at + 1}" if len(sources) > 1 else "the data")
        return read_tables(sources[at], known, options, label)

    readings = _each(read, range(len(sources)))
    olds, unused = Lookup((old, old) for old in renames), set(renames)
    for column in (c for reading in readings for table in reading.tables for c in table.columns):
        if old := olds.get(column.header) or olds.get(column.name):
            column.name, unit = split_header(renames[old])
            column.unit = unit or column.unit
            unused.discard(old)
    if unused:
        message = f"no table has the column `{min(unused)}`"
        raise refusal(message, "correct or remove its line under [rename]", "study.toml")
    return readings


def _register(sheets: Sequence[Sheet]) -> Sheet | None:
    """The longest table of items. One with ids comes before one without."""
    plain = [sheet for sheet in sheets if not sheet.keys and not sheet.log]
    with_ids = [sheet for sheet in plain if sheet.id is not None]
    return max(
        with_ids or plain,
        key=lambda sheet: (sheet.table.height, len(sheet.table.columns)),
        default=None,
    )


def _ids(register: Sheet | None, findings: Findings) -> pl.Series:
    if register is not None and register.table.height == 0:
        raise refusal("the register has no rows", "add a row for each item", register.table.name)
    if register is None or register.id is None:
        count = register.table.height if register else 1
        return pl.int_range(1, count + 1, eager=True).cast(pl.String).alias("id")
    ids = register.id.texts().alias("id")
    if ids.has_nulls():
        rows = np.flatnonzero(ids.is_null().to_numpy())
        fix = "give every row an id; remove rows of totals or notes"
        findings.at_rows(register.table, register.id.header, rows, "this row has no id", fix)
    return ids


def _members(model: Model, sheets: Sequence[Sheet]) -> dict[str, tuple[str, ...]]:
    """A set from data has the members that keys and wide headers name, in order of first use."""
    found: dict[str, dict[str, str]] = {n: {} for n, s in model.sets.items() if s.kind == "data"}
    for sheet in sheets:
        named = [
            (name, member)
            for name, column in sheet.keys.items()
            if name in found
            for member in column.texts().drop_nulls().unique(maintain_order=True)
        ]
        for slot in sheet.slots:
            named += zip(sheet.wide_sets(slot), slot.members, strict=True)
        for name, member in named:
            found.get(name, {}).setdefault(fold(member), member)
    members = {name: declared.members for name, declared in model.sets.items()}
    members |= {name: tuple(listed.values()) for name, listed in found.items()}
    for quantity in model.quantities.values():
        cells = np.prod([len(members[name]) for name in quantity.sets], dtype=float)
        if cells > limits.INDEX_CELLS:
            message = f"`{quantity.name}` would have {cells:,.0f} values for each item"
            raise refusal(message, f"the limit is {limits.INDEX_CELLS:,}; check the key columns")
        empty = [name for name in quantity.sets if name in found and not found[name]]
        if empty and quantity.role == "output":
            column = model.sets[empty[0]].column
            fix = f"give a table with a column `{column}`, or headers such as `input.member`"
            raise refusal(f"no table lists the members of `{empty[0]}`", fix)
    return members


def _bound(
    model: Model,
    readings: list[Reading],
    sheets: list[Sheet],
    settings: Mapping[str, object],
    findings: Findings,
) -> Dataset:
    register = _register(sheets)
    ids = _ids(register, findings)
    members = _members(model, sheets)
    layers: dict[str, list[Layer]] = {}
    logs: dict[str, Log] = {}

    def take(sheet: Sheet) -> None:
        if sheet is register:
            found = register_layers(sheet, members, findings)
        else:
            links = list(links_of(sheet, take_join_columns(model, sheet, register, findings)))
            if sheet.log in logs:
                message = f"{logs[sheet.log].sheet.table.name} also holds the log `{sheet.log}`"
                raise refusal(message, "put all the records in one table", sheet.table.name)
            if sheet.log:
                logs[sheet.log] = read_log(model.sets[sheet.log], sheet, links, members, findings)
            if sheet.log or not sheet.slots:
                return
            found = joined_layers(sheet, links, members, findings)
        for name, layer in found:
            layers.setdefault(name, []).append(layer)

    _each(take, sheets)
    rejected = ids.is_null().to_numpy().copy()
    columns = setting_columns(model, settings, members, layers)
    for name, (column, bad) in zip(
        layers,
        _each(lambda name: merged(model.quantities[name], layers[name]), layers),
        strict=True,
    ):
        columns[name] = column
        if bad is not None:
            rejected |= bad.any(axis=tuple(range(bad.ndim - 1)))
    for log in logs.values():
        rejected |= log.spoiled[log.item_groups]
    return Dataset(
        model=model,
        ids=ids,
        register=register,
        columns=columns,
        members={name: members[name] for name, s in model.sets.items() if s.kind == "data"},
        logs=logs,
        homes={name: [layer.sheet for layer in found] for name, found in layers.items()},
        rejected=rejected,
        problems=findings.problems,
        warnings=findings.warnings,
        readings=readings,
    )
