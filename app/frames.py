"""Results as tables, with the column names that users rely on."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from leakwise.data.dataset import Dataset
from leakwise.dsl.model.declarations import Quantity
from leakwise.dsl.model.types import MemberType, NumberType, Type
from leakwise.engine.batch import Array
from leakwise.errors import refusal
from leakwise.running import Results
from leakwise.tables import RawColumn, fold


def header(name: str, type_: Type) -> str:
    """`f [1/year]`"""
    has_unit = isinstance(type_, NumberType) and str(type_.unit) and not type_.unit.is_date
    return f"{name} [{type_.unit}]" if isinstance(type_, NumberType) and has_unit else name


def element_names(dataset: Dataset, name: str, sets: Sequence[str]) -> list[str]:
    """`weight.corrosion` and the rest, row-major."""
    keys = itertools.product(*map(dataset.members_of, sets))
    return [".".join([name, *key]) for key in keys]


def series_of(dataset: Dataset, name: str, type_: Type, values: Array) -> pl.Series:
    if isinstance(type_, MemberType):
        return pl.Series(name, dataset.members_of(type_.set), pl.String).gather(values)
    if isinstance(type_, NumberType) and type_.unit.is_date:
        return pl.Series(name, np.floor(values + 1e-6)).cast(pl.Int32, strict=False).cast(pl.Date)
    return pl.Series(header(name, type_), values)


def _elements(results: Results, quantity: Quantity) -> Iterator[tuple[str, Array]]:
    names = element_names(results.dataset, quantity.name, quantity.sets)
    return zip(names, results.values[quantity.name].reshape(len(names), -1), strict=True)


def item_columns(dataset: Dataset, taken: Sequence[str] = ()) -> list[pl.Series]:
    """`id` and the columns that pass through. One whose name is `taken` gets another."""
    columns, used = [dataset.ids], {"id", *map(fold, taken)}
    for column in dataset.passed_through():
        name = column.header
        while fold(name) in used or (name == column.header and fold(column.name) in used):
            name = f"given {name}"
        used.add(fold(name))
        columns.append(column.kept().alias(name))
    return columns


def results_frame(results: Results) -> pl.DataFrame:
    dataset = results.dataset
    elements = [
        (q, name, values) for q in dataset.model.outputs for name, values in _elements(results, q)
    ]
    outputs = [series_of(dataset, name, q.type, values) for q, name, values in elements]
    return pl.DataFrame([*item_columns(dataset, [name for _, name, _ in elements]), *outputs])


def groups_by(dataset: Dataset, by: Sequence[str]) -> tuple[pl.DataFrame, Array]:
    """One row for each group, in order of first use, and each item's group number."""
    columns = list(dict.fromkeys(map(dataset.register_column, by)))
    keys = pl.DataFrame({str(at): _group_key(column) for at, column in enumerate(columns)})
    firsts = keys.with_row_index("row").select(pl.col("row").first().over(keys.columns))
    rows, groups = np.unique(firsts["row"].to_numpy(), return_inverse=True)
    return pl.DataFrame(
        [column.kept().gather(rows).alias(column.header) for column in columns]
    ), groups


def _group_key(column: RawColumn) -> pl.Series:
    return column.texts() if fold(column.name) == "id" else column.texts().str.to_lowercase()


def totals_frame(results: Results, by: Sequence[str]) -> pl.DataFrame:
    """The frequencies, or the outputs that the method lists under `total`, summed by group."""
    model = results.dataset.model
    if not model.totals:
        raise refusal(
            "the method has no output that can be added up: none is a frequency per item",
            "multiply a frequency per metre by a length, or list the outputs with `total name`",
        )
    frame, groups = groups_by(results.dataset, by)
    sums = [
        pl.Series(header(name, quantity.type), np.bincount(groups, weights=values))
        for quantity in (model.quantities[name] for name in model.totals)
        for name, values in _elements(results, quantity)
    ]
    sums.insert(0, pl.Series("items", np.bincount(groups)))
    taken = {series.name for series in sums}
    return frame.rename(lambda name: f"given {name}" if name in taken else name).hstack(sums)
