"""Reads CSV and its kin. polars reads a regular file; Python's csv module reads the others."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter

import polars as pl

from leakwise.errors import DataError, Problem, refusal
from leakwise.tables.encodings import as_utf8
from leakwise.tables.layout import HEAD_ROWS, Body, Header, build_table, find_header, header_row
from leakwise.tables.names import BLANKS, KnownNames, fold, tidy
from leakwise.tables.options import ReadOptions
from leakwise.tables.table import Table

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(rb'"?sep=([^\r\n])"?[,;\t ]*\r?\n', re.IGNORECASE)
_HEAD_BYTES = 4_000_000
_LISTED_ROWS = 100
_WORTH_A_SEARCH = 4  # columns of text
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")


def read_delimited(
    data: bytes, name: str, known: KnownNames, options: ReadOptions
) -> tuple[Table, list[str]]:
    data, notes = as_utf8(data, name, options.encoding)
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    separators = _SEPARATORS
    if declared := _SEPARATOR_LINE.match(data):
        # Excel hides this line, so it is not counted as a row.
        separators, data = declared[1].decode(), data[declared.end() :]
    lines = [line.decode(errors="ignore") for line in _first_lines(data)]
    present = [mark for mark in separators if any(mark in line for line in lines)]
    heads = {mark: _head(lines, mark, name) for mark in present or separators[0]}
    heads = {mark: head for mark, head in heads.items() if any(tidy("".join(r)) for r, _ in head)}
    if not heads or not re.search(rb'[^\s,;|"]', data):
        raise refusal("the file is empty", "give it a header row and a row for each item", name)
    separator = next(iter(heads))
    if len(heads) > 1:
        separator = max(heads, key=lambda mark: _fit([row for row, _ in heads[mark]], known))
    head = heads[separator]
    header = find_header([row for row, _ in head], known)
    if len(header.cells) == 1 and not declared:
        separator = ";"  # so that `1,5` under a lone header is one number
    start = sum(map(len, _first_lines(data)[: head[header.row - 1][1]])) if header.row else 0
    data = data[start:]
    numeric = _numeric([row for row, _ in head], header, known) if separator == "," else set()
    body = _body(data, separator, header, numeric, name)
    table, more_notes = build_table(name, header, body, known, options)
    table.heading_lines = head[header.first_data_row - 1][1] + bool(declared)
    table.rows_read = len(body.columns[0])
    return table, notes + more_notes


def _numeric(head: list[list[str]], header: Header, known: KnownNames) -> set[int]:
    """The columns that are worth trying to read straight into numbers, which is twice as quick."""
    rows = head[header.first_data_row :]
    return {
        at
        for at, name in enumerate(header.cells)
        if name in known and fold(name) != "id"
        if (cells := [row[at] for row in rows if at < len(row) and row[at]])
        and all(map(_PLAIN_NUMBER.fullmatch, cells))
    }


def _body(data: bytes, separator: str, header: Header, numeric: set[int], name: str) -> Body:
    columns = None
    if b'"' not in data or _is_well_quoted(data, separator):
        if numeric:
            columns = _regular(data, separator, header, numeric)
        columns = columns or _regular(data, separator, header, set())
    columns = columns or _irregular(data, separator, header, name)
    texts = [at for at, cells in enumerate(columns) if cells.dtype == pl.String]
    if b"'" in data:  # as our own CSV files guard text from being run as a formula
        for at in texts:
            columns[at] = columns[at].str.replace(r"^'([=+\-@])", "$1")

    def as_written(at: int) -> pl.Series:
        return _scan(data, separator, header, set()).select(pl.nth(at)).collect().to_series()

    return Body(
        columns,
        header.first_data_row + 1,
        is_trimmed=len(texts) > _WORTH_A_SEARCH and not _has_padding(data, separator),
        expects_point=separator == "," or (len(columns) == 1 and b"," not in data),
        as_written=as_written,
    )


def _first_lines(data: bytes) -> list[bytes]:
    return list(itertools.islice(io.BytesIO(data[:_HEAD_BYTES]), 3 * HEAD_ROWS))


def _head(lines: list[str], separator: str, name: str) -> list[tuple[list[str], int]]:
    """The first rows, each with the number of lines up to its end."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    try:
        return [(row, reader.line_num) for row in itertools.islice(reader, HEAD_ROWS)]
    except csv.Error:
        if separator != ",":
            return []
        fix = "look for a quotation mark that is never closed"
        raise refusal("a cell in the first rows is far too long", fix, name) from None


def _fit(head: list[list[str]], known: KnownNames) -> tuple[int, bool, int]:
    row, count = header_row(head, known)
    width = len(head[row])
    return count, width > 1, width * sum(len(cells) == width for cells in head[row:])


def _has_padding(data: bytes, separator: str) -> bool:
    """Whether a cell may need trimming. One search of the file is quicker than trimming it all."""
    edges = [separator, "\r", "\n", '"']
    signs = [*(f" {edge}" for edge in edges), *(f"{edge} " for edge in edges)]
    signs += [f'{edge}"{after}' for edge in (separator, "\n") for after in '"\r\n\t']
    signs += [f'\n"{edge}' for edge in edges] + sorted(set(BLANKS) - {" ", *edges})
    return data.endswith(b" ") or _matches(data, "|".join(map(_escaped, signs)))


def _escaped(text: str) -> str:
    return "".join(f"\\u{ord(character):04x}" for character in text)


def _matches(data: bytes, pattern: str) -> bool:
    return bool(pl.Series([data]).cast(pl.String).str.contains(pattern)[0])


def _scan(data: bytes, separator: str, header: Header, numeric: set[int]) -> pl.LazyFrame:
    types = [pl.Float64 if at in numeric else pl.String for at in range(len(header.cells))]
    return pl.scan_csv(
        data,
        separator=separator,
        new_columns=[str(at) for at in range(len(types))],
        schema_overrides=types,
        infer_schema=False,
        skip_rows_after_header=header.first_data_row - header.row - 1,
    )


def _regular(
    data: bytes, separator: str, header: Header, numeric: set[int]
) -> list[pl.Series] | None:
    try:
        columns = _scan(data, separator, header, numeric).collect().get_columns()
    except (pl.exceptions.PolarsError, ValueError):
        return None
    if len(columns) != len(header.cells) or not all(
        columns[at].is_finite().all() for at in numeric
    ):
        return None
    return columns


def _is_well_quoted(data: bytes, separator: str) -> bool:
    """Whether every quotation mark opens a cell, closes one or is doubled inside one."""
    mark = _escaped(separator)
    cell = f'(?:"(?:[^"]|"")*"|[^"{mark}\\n]*)'
    return _matches(data, rf"\A{cell}(?:(?:{mark}|\r?\n){cell})*\z")


def _irregular(data: bytes, separator: str, header: Header, name: str) -> list[pl.Series]:
    """Rows of unequal length, inch marks in bare cells, and spaces outside quotation marks."""
    mark = re.escape(separator)
    text = re.sub(
        rf'(^|{mark}) *("(?:[^"]|"")*+") +(?={mark}|\r?$)', r"\1\2", data.decode(), flags=re.M
    )
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error:
        problem = Problem(
            "a quotation mark opens a cell, and is not closed at the cell's end",
            'close it; inside a quoted cell, write an inch mark twice, as in "6"" line"',
            name,
            rows=(header.row + len(rows) + 1,),
        )
        raise DataError([problem]) from None
    rows = rows[header.first_data_row - header.row :]
    width = len(header.cells)
    usual = max(width, Counter(map(len, rows)).most_common(1)[0][0]) if rows else width
    long = [
        number
        for number, row in enumerate(rows, header.first_data_row + 1)
        if any(map(tidy, row[width:])) or (len(row) > usual and _may_be_split(row, separator))
    ]
    if long:
        fix = (
            f"put quotation marks round a cell that holds `{separator}`, or add the missing header"
        )
        if separator == ",":
            fix += "; a decimal comma splits a number in two"
        message = f"the row has more cells than the header, which has {width}"
        raise DataError(
            [Problem(message, fix, name, "", tuple(long[:_LISTED_ROWS]), (), len(long))]
        )
    return [
        pl.Series([row[at] or None if at < len(row) else None for row in rows], dtype=pl.String)
        for at in range(width)
    ]


def _may_be_split(row: list[str], separator: str) -> bool:
    """Whether a row's spare, empty cell may have been pushed out by a comma in a number."""
    return separator == "," and any(
        re.fullmatch(r"-?\d+", left) and re.match(r"\d", right)
        for left, right in itertools.pairwise(row)
    )
