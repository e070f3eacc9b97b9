"""Results as a formatted workbook, with a sheet on the run."""

from __future__ import annotations

import contextlib
import datetime
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

import polars as pl
import xlsxwriter

from leakwise.errors import OutputError
from leakwise.tables.output.formats import flat

EXCEL_ROWS = 1_048_576
EXCEL_COLUMNS = 16_384
_EXCEL_TEXT = 32_767
_RECORD_WIDTHS = (34, 100)
HEADER_STYLE = {"bold": True, "bg_color": "#DDE6F0", "bottom": 1, "valign": "top"}


@contextlib.contextmanager
def new_workbook(stream: IO[bytes], row_by_row: bool = False) -> Iterator[Any]:
    """A workbook in which text is never taken for a formula or a link."""
    options = {
        "constant_memory": row_by_row,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "remove_timezone": True,
        "use_zip64": row_by_row,
    }
    workbook = xlsxwriter.Workbook(stream, options)
    yield workbook
    try:
        workbook.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    # XlsxWriter would take this for the markup of a rich string, and copy it in unescaped.
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text[:_EXCEL_TEXT], style)


def fit_row(sheet: Any, row: int, texts: Sequence[str], widths: Sequence[int]) -> None:
    """Not every program makes room for wrapped text by itself."""
    lines = max(len(textwrap.wrap(text, width)) for text, width in zip(texts, widths, strict=True))
    sheet.set_row(row, min(15 * max(lines, 1), 400))


def write_workbook(
    frame: pl.DataFrame, stream: IO[bytes], record: Mapping[str, Any] | None, name: str
) -> None:
    for count, most, what in (
        (frame.height, EXCEL_ROWS - 1, "rows"),
        (frame.width, EXCEL_COLUMNS, "columns"),
    ):
        if count > most:
            raise OutputError(
                f"{name}: error: the results have {count:,} {what}, and a sheet holds {most:,}\n"
                "  fix: write them to a .csv or .parquet file, or total them with --by"
            )
    with new_workbook(stream, row_by_row=True) as workbook:
        _write_results(workbook, flat(frame))
        if record:
            _write_record(workbook, record)


def _write_results(workbook: Any, frame: pl.DataFrame) -> None:
    sheet = workbook.add_worksheet("Results")
    styles = []
    for at, cells in enumerate(frame.get_columns()):
        styles.append(workbook.add_format({"num_format": _number_format(cells)}))
        longest = cells.str.len_chars().max() if cells.dtype == pl.String else 10
        width = max(len(cells.name) + 4, longest + 2 if isinstance(longest, int) else 0)
        sheet.set_column(at, at, min(width, 60))
    header = workbook.add_format(HEADER_STYLE)
    for at, name in enumerate(frame.columns):
        write_text(sheet, 0, at, name, header)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, frame.height, max(frame.width - 1, 0))
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    for row, values in enumerate(frame.iter_rows(), 1):
        for at, value in enumerate(values):
            if value is not None:
                _write_cell(sheet, row, at, value, styles[at])


def _write_cell(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, float) and math.isfinite(value):
        sheet.write_number(row, column, value, style)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, datetime.date) and value.year > 1900:
        sheet.write_datetime(row, column, value, style)
    elif isinstance(value, int) and abs(value) < 10**15:  # Excel keeps 15 digits
        sheet.write_number(row, column, value, style)
    else:
        write_text(sheet, row, column, str(value), style)


def _number_format(cells: pl.Series) -> str:
    if cells.dtype == pl.String:
        return "@"
    if cells.dtype in (pl.Date, pl.Datetime):
        return "yyyy-mm-dd" if cells.dtype == pl.Date else "yyyy-mm-dd hh:mm:ss"
    if not cells.dtype.is_float():
        return "General"
    sizes = cells.filter(cells.is_finite() & (cells != 0)).abs()
    if ((sizes < 0.01) | (sizes >= 1e9)).any() or "[1/" in cells.name:
        return "0.000E+00"
    if (sizes == sizes.round(3)).all():
        return "General"
    return "0.00000" if (sizes < 0.1).any() else "0.000"


def _write_record(workbook: Any, record: Mapping[str, Any]) -> None:
    sheet = workbook.add_worksheet("Run")
    for at, width in enumerate(_RECORD_WIDTHS):
        sheet.set_column(at, at, width)
    header = workbook.add_format(HEADER_STYLE)
    wrapped = workbook.add_format({"text_wrap": True, "valign": "top", "num_format": "@"})
    sheet.write_row(0, 0, ["Run record", ""], header)
    for row, entry in enumerate(_entries(record, ""), 1):
        fit_row(sheet, row, entry, _RECORD_WIDTHS)
        for at, text in enumerate(entry):
            write_text(sheet, row, at, text, wrapped)


def _entries(value: object, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping) and value:
        for key, inner in value.items():
            yield from _entries(inner, f"{path}.{key}" if path else str(key))
    elif isinstance(value, list | tuple) and value:
        for number, inner in enumerate(value, 1):
            yield from _entries(inner, f"{path}.{number}")
    else:
        yield path, "none" if value is None or value in ([], {}, ()) else str(value)
