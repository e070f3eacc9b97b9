"""Whose draw each item takes: a draw is shared by the items that share the value it spreads."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import polars as pl

from leakwise.data.dataset import Dataset
from leakwise.dsl.diagnostics import listing
from leakwise.dsl.model.declarations import Quantity
from leakwise.engine.batch import Array, Mask
from leakwise.engine.sampling.streams import PLANT, owner_key

_FOR_PLANT, _FOR_ROW = "once for the plant", "for each row"


class Origins:
    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset

    def of(self, quantity: Quantity, drawn: Mask) -> tuple[Array, str]:
        """Owners of shape (elements or 1, items or 1), and how the `drawn` cells share, in words.

        `drawn` is likewise (elements or 1, items or 1).
        """
        sources = self._sources(quantity)
        owners, chosen = np.full((1, 1), PLANT, np.uint64), np.zeros((1, 1), np.intp)
        for at, (present, keys, _) in enumerate(sources):
            if present.all():
                owners, chosen = keys[None], np.full((1, 1), at)
            else:
                owners, chosen = np.where(present, keys, owners), np.where(present, at, chosen)
        ways = (way for at, (*_, way) in enumerate(sources) if (drawn & (chosen == at)).any())
        return owners, " or ".join(dict.fromkeys(ways))

    def _sources(self, quantity: Quantity) -> list[tuple[Mask, Array, str]]:
        """Where each source has a value, and its owners. A later source overrules an earlier."""
        dataset, everywhere = self._dataset, np.ones((1, 1), np.bool_)
        plant = np.full(1, PLANT, np.uint64)
        if log := next(
            (dataset.logs[name] for name in quantity.sets if name in dataset.logs), None
        ):
            keys = self._group_keys(log.item_groups, log.declared.name, self._row_names)
            return [(everywhere, keys if len(keys) > 1 else plant, "for each record")]
        if quantity.role in ("param", "table", "matrix"):
            return [(everywhere, plant, _FOR_PLANT)]
        sources = [(everywhere, self._row_keys, _FOR_ROW)]
        layers = dataset.layers.get(quantity.name, ())
        if not layers and (setting := dataset.columns.get(quantity.name)):
            given = everywhere if setting.missing is None else ~setting.missing.reshape(-1, 1)
            sources.append((given, plant, _FOR_PLANT))
        for layer in sorted(layers, key=lambda layer: layer.rank):
            present = layer.present.reshape(-1, layer.present.shape[-1])
            if layer.link is None:
                sources.append((present, self._row_keys, _FOR_ROW))
            elif columns := sorted(layer.link.columns):
                texts = {name: dataset.register_column(name).texts() for name in columns}
                names = pl.DataFrame(texts).select(pl.concat_str(pl.all(), separator="\0"))
                keys = self._group_keys(layer.link.item_groups, str(columns), names.to_series())
                sources.append((present, keys, f"for each {listing(columns)}"))
            else:
                sources.append((present, plant, _FOR_PLANT))
        return sources

    @staticmethod
    def _group_keys(groups: Array, kind: str, names: pl.Series) -> Array:
        """Each group goes by the name that its first item has for it."""
        _, firsts, inverse = np.unique(groups, return_index=True, return_inverse=True)
        keys = [owner_key(f"{kind}\0{name}") for name in names.gather(firsts)]
        return np.array(keys, np.uint64)[inverse]

    @cached_property
    def _row_names(self) -> pl.Series:
        """By id and not by place, so that an item keeps its draws when others come or go."""
        repeat = pl.int_range(pl.len()).over("id")
        names = pl.concat_str("id", repeat, separator="\0")
        return pl.DataFrame({"id": self._dataset.ids}).select(names).to_series()

    @cached_property
    def _row_keys(self) -> Array:
        return np.fromiter((owner_key(f"row\0{name}") for name in self._row_names), np.uint64)
