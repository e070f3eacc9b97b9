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
from leakwise.tables import Reading, ReadOptions, read_tables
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
    known, labels = known_columns([model, *also], renames), labels_of(sources)
    readings = each(
        lambda at: read_tables(sources[at], known, options, labels[at]), range(len(sources))
    )
    rename_columns(readings, renames)
    return readings


def known_columns(models: Sequence[Model], renames: Mapping[str, str]) -> list[str]:
    names = (name for model in models for name in known_names(model))
    return [*names, *(split_header(old)[0] for old in renames)]


def labels_of(sources: Sequence[object]) -> list[str]:
    """What messages call each source."""
    names = [Path(s).name if isinstance(s, str | os.PathLike) else "" for s in sources]
    labels = (
        str(s) if name and names.count(name) > 1 else name
        for s, name in zip(sources, names, strict=True)
    )
    return [
        label or (f"table {at}" if len(sources) > 1 else "the data")
        for at, label in enumerate(labels, 1)
    ]


def rename_columns(
    readings: Sequence[Reading], renames: Mapping[str, str], must_find: bool = True
) -> None:
    columns = [c for reading in readings for table in reading.tables for c in table.columns]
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
    if unused and must_find:
        old, usual = min(unused), "correct or remove its line under [rename]"
        fix = did_you_mean(old, [column.header for column in columns], usual)
        raise refusal(f"no table has the column `{old}` to rename", fix, "study.toml")
