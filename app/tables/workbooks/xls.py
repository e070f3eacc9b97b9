"""Reads the workbooks of Excel 97 to 2003."""

from __future__ import annotations

import io
from collections.abc import Iterator

import xlrd

from leakwise.errors import refusal
from leakwise.tables.workbooks.sheet import NumberFormat, Sheet


def read_xls(data: bytes, name: str) -> Iterator[Sheet]:
    # An xlsx with a password is wrapped in the same container as an xls.
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise refusal("the workbook has a password", "save a copy without one", name)
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = [
        NumberFormat.of(key, book.format_map[key].format_str if key in book.format_map else None)
        for key in (style.format_key for style in book.xf_list)
    ]
    for source in book.sheets():
        sheet = Sheet(source.name, f"{name}, sheet {source.name}", bool(source.visibility))
        for row in range(source.nrows):
            for column, cell in enumerate(source.row(row)):
                if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                    shown = formats[source.cell_xf_index(row, column)]
                    sheet.put(row, column, shown.text(str(cell.value), bool(book.datemode)))
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    sheet.put(row, column, "TRUE" if cell.value else "FALSE")
                elif cell.ctype == xlrd.XL_CELL_ERROR:
                    error = xlrd.error_text_from_code.get(int(cell.value), "#N/A")
                    sheet.put(row, column, error, True)
                elif cell.value:
                    sheet.put(row, column, str(cell.value), True)
        sheet.hidden_rows = {row for row, info in source.rowinfo_map.items() if info.hidden}
        sheet.fill_merged(
            (top, left, below - 1, beyond - 1) for top, below, left, beyond in source.merged_cells
        )
        yield sheet
