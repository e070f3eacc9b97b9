"""Reads every table of a run, and applies a study's renames."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from leakwise.data.cells import each
from leakwise.data.headers import known_names
from leakwise.dsl.diagnostics import did_you_mean
from leakwise.dsl.model.method import Model
from leakwise.errors import refusal
from leakwise.tables import RawColumn, Reading, ReadOptions, read_tables
from leakwise.tables.layout import same_unit
from leakwise.tables.names import Lookup, split_header


def read_sources(
    model: Model,
    sources: Sequence[object],
    options: ReadOptions,
    renames: Mapping[str, str],
    also: Sequence[Model] = (),
) -> list[Reading]:
    """`also` are further methods whose columns the tables may hold."""
    names_known = (name for one in (model, *also) for name in known_names(one))
    known = [*names_known, *(split_header(old)[0] for old in renames)]
    names = [Path(s).name if isinstance(s, str | os.PathLike) else "" for s in sources]

    def read(at: int) -> Reading:
        label = str(sources[at]) if names[at] and names.count(names[at]) > 1 else names[at]
        label = label or (f"table {at + 1}" if len(sources) > 1 else "the data")
        return read_tables(sources[at], known, options, label)

    readings = each(read, range(len(sources)))
    columns = [c for reading in readings for table in reading.tables for c in table.columns]
    _rename(columns, renames)
    return readings


def _rename(columns: Sequence[RawColumn], renames: Mapping[str, str]) -> None:
    olds, unused = Lookup((old, old) for old in renames), set(renames)
    for column in columns:
        by_header = olds.get(column.header)
        if (old := by_header or olds.get(column.name)) is None:
            continue
        column.name, unit = split_header(renames[old])
        if unit and column.unit and not by_header and not same_unit(unit, column.unit):
            message = f"the header says `{column.unit}`, but [rename] in the study says `{unit}`"
            raise refusal(message, "keep the one that is right", column.table.name, column.header)
        column.unit = unit or column.unit
        unused.discard(old)
    if unused:
        old, usual = min(unused), "correct or remove its line under [rename]"
        fix = did_you_mean(old, [column.header for column in columns], usual)
        raise refusal(f"no table has the column `{old}` to rename", fix, "study.toml")
