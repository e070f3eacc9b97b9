"""What the engine is given.

Every array has one dimension for each index, then the batch's dimensions: `(*indices, rows)`, or
`(*indices, samples, rows)`. Any dimension may have length 1, which stands for all of it, so a
plant-wide value is stored and computed once.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leakwise.dsl.model.method import Model
from leakwise.dsl.model.types import BoolType, NumberType, Type

Array = NDArray[Any]
Mask = NDArray[np.bool_]


def dtype_of(type_: Type) -> type[np.generic]:
    """Numbers and dates are float64, booleans bool, and members their position in the set."""
    if isinstance(type_, NumberType):
        return np.float64
    return np.bool_ if isinstance(type_, BoolType) else np.intp


@dataclass(frozen=True)
class Column:
    """The values of an input or param, in its declared unit and already inside its domain.

    Where `missing` is true, `values` may hold any finite number, or any valid position.
    """

    values: Array
    missing: Mask | None = None


@dataclass(frozen=True)
class Batch:
    """Items to evaluate together. A name that is not in `columns` is missing throughout."""

    shape: tuple[int, ...]
    columns: Mapping[str, Column]
    # The members of each set from data, and a label for each place of each log.
    members: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def members_of(self, model: Model, set_name: str) -> tuple[str, ...]:
        declared = model.sets[set_name]
        return self.members.get(set_name, ()) if declared.from_data else declared.members

    def rows(self, chosen: slice | Array) -> Batch:
        """The batch of some rows: a slice, or an array of row numbers."""

        def cut(array: Array) -> Array:
            return array if array.shape[-1] == 1 else array[..., chosen]

        count = len(range(self.shape[-1])[chosen]) if isinstance(chosen, slice) else len(chosen)
        columns = {
            name: Column(
                cut(column.values), None if column.missing is None else cut(column.missing)
            )
            for name, column in self.columns.items()
        }
        return Batch((*self.shape[:-1], count), columns, self.members)
