"""Tables that are already in memory: data frames, dicts of columns and lists of rows."""

from __future__ import annotations

import datetime
import hashlib
import numbers
import sys
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any

import numpy as np
import polars as pl

from leakwise.errors import refusal
from leakwise.tables.names import KnownNames, split_header
from leakwise.tables.options import ReadOptions
from leakwise.tables.parsed import Mask
from leakwise.tables.table import RawColumn, Table

# A column's header, its cells, and which of them were not text if some were.
Column = tuple[str, pl.Series, Mask | None]


def read_frame(source: object, name: str, known: KnownNames, options: ReadOptions) -> Table:
    columns = _columns(source, name)
    height = len(columns[0][1]) if columns else int(isinstance(source, Mapping))
    table = Table(name, height, options, expects_point=True)
    for header, cells, stored in columns:
        table.columns.append(
            RawColumn(table, header, *split_header(header), cells, header in known, stored)
        )
    return table


def frame_hash(table: Table) -> str:
    """A hash of the headers and values, which does not depend on the kind of frame."""
    digest = hashlib.sha256()
    for column in table.columns:
        digest.update(f"{column.header}\0{table.height}\0".encode())
        cells = column.cells
        if cells.dtype.is_float():
            digest.update(cells.cast(pl.Float64).to_numpy().astype("<f8").tobytes())
        elif cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary, pl.Duration):
            digest.update(repr(cells.to_list()).encode())
        else:
            digest.update(cells.cast(pl.String).fill_null("").str.join("\0").item().encode())
    return digest.hexdigest()


def _columns(source: Any, name: str) -> list[Column]:
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        return [(cells.name, cells, None) for cells in source.get_columns()]
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        named = [level for level in source.index.names if level and level not in source.columns]
        frame = source.reset_index(named) if named else source
        return [_column(str(header), cells) for header, cells in frame.items()]
    if isinstance(source, Mapping):
        return _from_mapping(source, name)
    if isinstance(source, Sequence) and all(isinstance(row, Mapping) for row in source):
        headers = dict.fromkeys(header for row in source for header in row)
        return [_column(str(header), [row.get(header) for row in source]) for header in headers]
    raise refusal(
        f"a value of the type {type(source).__name__} is not a table",
        "give a path, a pandas or polars data frame, a dict of columns or a list of dicts",
        name,
    )


def _from_mapping(source: Mapping[Any, Any], name: str) -> list[Column]:
    given: dict[str, Any] = {}
    lengths = {}
    for header, values in _flattened(source):
        depth = getattr(values, "ndim", 1)
        if depth > 1 or isinstance(values, set | frozenset):
            fix = "give one value, or a list with a value for each row"
            raise refusal("the values are not a column", fix, name, header)
        given[header] = values
        if depth and isinstance(values, Iterable) and not isinstance(values, str | bytes):
            given[header] = values if isinstance(values, Sized) else list(values)
            lengths[header] = len(given[header])
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"`{header}` has {count}" for header, count in lengths.items())
        raise refusal(f"the columns differ in length: {counts}", "give each a value a row", name)
    height = next(iter(lengths.values()), 1)
    columns = []
    for header, values in given.items():
        if header in lengths:
            columns.append(_column(header, values))
        else:
            _, cell, _ = _column(
                header, [values.item() if isinstance(values, np.ndarray) else values]
            )
            columns.append((header, cell.new_from_index(0, height), None))
    return columns


def _flattened(source: Mapping[Any, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    """`{"judgement": {"impact": ...}}` is the column `judgement.impact`."""
    for key, values in source.items():
        if isinstance(values, Mapping):
            yield from _flattened(values, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", values


def _column(header: str, values: Any) -> Column:
    if isinstance(values, pl.Series):
        return header, values.alias(header), None
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "fiubU":
        return header, pl.Series(header, np.asarray(values)), None
    if hasattr(values, "isna"):  # pandas, whose own conversion would need pyarrow
        values = values.astype(object).where(~values.isna(), None)
    elif isinstance(dtype, np.dtype) and dtype.kind == "M":
        values = values.astype("datetime64[us]")
    items = values.tolist() if hasattr(values, "tolist") else list(values)
    kinds = set(map(type, items)) - {type(None)}
    if kinds <= {str}:
        return header, pl.Series(header, items, dtype=pl.String), None
    if kinds in ({bool}, {float}, {datetime.date}):
        return header, pl.Series(header, items), None
    texts = pl.Series(header, [_text(item) for item in items], dtype=pl.String)
    stored = (
        np.array([not isinstance(item, str) for item in items]) & texts.is_not_null().to_numpy()
    )
    return header, texts, stored


def _text(value: object) -> str | None:
    pandas = sys.modules.get("pandas")
    if value is None or (pandas and (value is pandas.NA or value is pandas.NaT)):
        return None
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return None if value != value else str(value).removesuffix(".0")
    return str(value).removesuffix(" 00:00:00")
