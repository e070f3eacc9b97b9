"""Reads cells that hold one of a few words: members of a set, or yes and no."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from leakwise.dsl.diagnostics import did_you_mean, listing
from leakwise.tables.names import Lookup, fold
from leakwise.tables.parsed import Parsed, empty_cells, quoted, unreadable

# Spreadsheets write TRUE and FALSE to CSV in the language of the machine.
_YES = "yes y true t 1 1.0 1,0 1.00 1,00 ja oui si sí sì sim wahr vrai vero verdadero waar sant"
_NO = "no n false f 0 0.0 0,0 0.00 0,00 nein nee nei nej non não falsch faux falso onwaar usann"
_TRUTH = dict.fromkeys(_YES.split(), 1) | dict.fromkeys(_NO.split(), 0)
_UNKNOWN = -1
_FEW_WORDS = 5  # up to here, comparing with each is quicker than hashing every cell


def read_booleans(texts: pl.Series) -> Parsed:
    def explain(text: str) -> tuple[str, str]:
        return f"{quoted(text)} is not yes or no", "write yes or no, true or false, or 1 or 0"

    coded = _coded(texts, lambda text: _TRUTH.get(fold(text)), "yes or no", explain)
    return Parsed(coded.values.astype(bool), coded.empty, coded.bad)


def exact_members(cells: pl.Series, names: Sequence[str]) -> NDArray[Any] | None:
    """The quick way, for a long column with every member spelled exactly. Empty cells give 0."""
    if len(cells) < 1000 or cells.dtype not in (pl.String, pl.Enum, pl.Categorical):
        return None
    usual = cells.head(1000).drop_nulls().unique().to_list()
    if cells.dtype == pl.String and len(usual) <= _FEW_WORDS and set(usual) <= set(names):
        positions, unmatched = np.zeros(len(cells), np.min_scalar_type(len(names))), len(cells)
        for word in usual:
            is_word = cells.eq_missing(word)
            positions += is_word.to_numpy().view(np.uint8) * positions.dtype.type(names.index(word))
            unmatched -= int(is_word.sum())
        if unmatched == cells.null_count():
            return positions
    exact = cells.cast(pl.Enum(names), strict=False)
    if exact.null_count() > cells.null_count():
        return None
    codes = exact.to_physical()
    return (codes.fill_null(0) if codes.has_nulls() else codes).to_numpy()


def read_members(texts: pl.Series, names: Sequence[str]) -> Parsed:
    lookup = Lookup((name, at) for at, name in enumerate(names))

    numbered = Lookup((_shortest(name), at) for at, name in enumerate(names))
    is_clear = len(set(map(_shortest, names))) == len(names)

    def position(text: str) -> int | None:
        found = lookup.get(text)
        return numbered.get(_shortest(text)) if found is None and is_clear else found

    def explain(text: str) -> tuple[str, str]:
        if several := lookup.candidates(text):
            return f"{quoted(text)} could be {listing(several, 'or')}", "write it exactly"
        return (
            f"{quoted(text)} is not one of {listing(names, 'or')}",
            did_you_mean(text, names, "write one of these"),
        )

    return _coded(texts, position, f"one of {listing(names, 'or')}", explain)


def _shortest(text: str) -> str:
    """A member that is a number may come back from a spreadsheet as `6,40` or `2.0`."""
    if not re.fullmatch(r"-?\d+[.,]\d+", text) or re.search(r"[.,]\d\d0$", text):
        return text
    return text.replace(",", ".").rstrip("0").rstrip(".")


def _coded(
    texts: pl.Series,
    code_of: Callable[[str], int | None],
    wanted: str,
    explain: Callable[[str], tuple[str, str]],
) -> Parsed:
    """Each distinct text is looked up once."""
    distinct = texts.drop_nulls().unique().to_list()
    codes = [_UNKNOWN if (code := code_of(text)) is None else code for text in distinct]
    positions = texts.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64).fill_null(len(codes))
    values = np.array([*codes, 0], dtype=np.intp)[positions.to_numpy()]
    unknown = values == _UNKNOWN
    values[unknown] = 0
    return Parsed(values, empty_cells(texts), unreadable(texts, unknown, wanted, explain))
