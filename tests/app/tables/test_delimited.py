import codecs
import csv
import hashlib
import io

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from leakwise.errors import DataError
from leakwise.tables import ReadOptions, read_tables
from leakwise.tables.delimited import read_delimited
from leakwise.tables.names import KnownNames
from support.tables import KNOWN, column, numbers, read, values

CLEAN = "id,wall [mm]\n007,1.5\n1E5,2500\nRöhre,\n"
SAME_AS_CLEAN = {
    "clean": CLEAN,
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "two boms": codecs.BOM_UTF8 * 2 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "decomposed accent": CLEAN.replace("ö", "o\u0308"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "end-of-file mark": CLEAN + "\x1a",
    "no last line end": CLEAN.rstrip(),
    "european": "id;wall [mm]\n007;1,5\n1E5;2.500\nRöhre;\n",
    "quoted commas": 'id,wall [mm]\n007,"1,5"\n1E5,2.500\nRöhre,\n',
    "thousands": 'id,wall [mm]\n007,1.5\n1E5,"2,500"\nRöhre,\n',
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": 'Line list; 6" and up, rev. 2\nCause:,none\n\n' + CLEAN.replace("\n", ",\n"),
    "units row": "id,wall\n,mm\n007,1.5\n1E5,2500\nRöhre,\n",
    "bracketed units row": "id,wall\n[-],[cm]\n007,0.15\n1E5,250\nRöhre,\n",
    "empty rows and columns": ",,,\n,id,,wall\n\n,007,,1.5\n , ,,\n,1E5,,2500\n,Röhre,,\n,,,\n",
    "case and spaces": ' ID , Wall (mm)\u00a0\n 007 , 1.5\n "1E5" ,2500 \nRöhre, \n',
    "short row": CLEAN.replace("Röhre,", "Röhre"),
    "trailing separators": "id,wall\n007,1.5,\n1E5,2500,\nRöhre,,\n",
    "header on two lines": CLEAN.replace("wall [mm]", '"wall\n[mm]"'),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_reads_as_the_clean_file(tmp_path, content):
    (table,) = read(tmp_path, content).tables
    assert column(table, "id").texts().to_list() == ["007", "1E5", "Röhre"]
    assert values(numbers(table, "wall", "mm")) == [1.5, 2500, None]


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    (table,) = read(tmp_path, 'sep=,\nTitle\n\nid,wall\n,mm\n"a\nb",1\n\nc,2\n').tables
    assert table.row_numbers(np.arange(table.height)).tolist() == [5, 7]


@pytest.mark.parametrize("first", ["a,m", "m,m", ",mm,GOOD"])
def test_a_row_of_data_is_not_taken_for_units(tmp_path, first):
    header = "cause,wall,judgement" if first.startswith(",") else "id,wall,judgement"
    (table,) = read(tmp_path, f"{header}\n{first}\nb,2,BAD\n").tables
    assert table.height == 2


def test_a_row_for_all_items_of_a_unit_is_not_taken_for_units(tmp_path):
    (table,) = read(tmp_path, "id,unit,judgement\n,C,GOOD\n,2,BAD\n").tables
    assert table.height == 2


def test_a_units_row_with_hints_and_an_empty_column(tmp_path):
    (table,) = read(tmp_path, "id,wall,share,cause\n-,in,%,yes/no\na,1,,yes\n").tables
    assert values(numbers(table, "wall", "mm")) == [25.4]


def test_text_of_a_numeric_column_is_kept_as_written(tmp_path):
    (table,) = read(tmp_path, "id,cause\n,\na,007\n\nb,1.50\n").tables
    assert column(table, "cause").kept().to_list() == ["007", "1.50"]


@pytest.mark.parametrize("cell", ["nan", "inf", "#N/A", "1.2.3"])
def test_a_bad_cell_far_down_is_found(tmp_path, cell):
    (table,) = read(tmp_path, "id,wall\n" + "a,1\n" * 500 + f"b,{cell}\n").tables
    (bad,) = numbers(table, "wall", "mm").bad
    assert bad.indices.tolist() == [500]
    assert cell in bad.message


def test_a_lone_column_may_have_decimal_commas(tmp_path):
    (table,) = read(tmp_path, "wall\n1,5\n2\n").tables
    assert values(numbers(table, "wall", "mm")) == [1.5, 2]


def test_inch_marks_do_not_join_rows(tmp_path):
    (table,) = read(tmp_path, 'id,wall\n6" line,1\nb,2\n8" line,3\n').tables
    assert column(table, "id").texts().to_list() == ['6" line', "b", '8" line']


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "empty"),
        (" \n,,\n", "empty"),
        ("id,wall\na,1\nb,1,5\n", "row 3: error: the row has more cells"),
        ("id,wall,share\na,1,\nb,1,5,\nc,2,\n", "row 3: error: the row has more cells"),
        ('id,wall\na,1\n"b,2\nc,3\n', "row 3: error: a quotation mark"),
        ("id,wall [mm]\n,in\na,1\n", "the row of units says `in`"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        ("id\nRöhre\n".encode() + b"\xe9\n", "line 3 has a character"),
        ("<html><table>", "web page"),
        (b"PAR1 and no more PAR1", "damaged"),
    ],
)
def test_refusals(tmp_path, content, expected):
    with pytest.raises(DataError, match=expected):
        read(tmp_path, content)


def test_an_assumed_code_page_is_said_and_can_be_named(tmp_path):
    content = "id,wall\nŁódź,1\n".encode("cp1250")
    assert "--encoding" in read(tmp_path, content).notes[0]
    named = read(tmp_path, content, encoding="cp1250")
    assert (column(named.tables[0], "id").texts()[0], named.notes) == ("Łódź", [])
    assert named.sha256 == hashlib.sha256(content).hexdigest()
    with pytest.raises(DataError, match="not a known encoding"):
        read(tmp_path, content, encoding="polish")


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    read(tmp_path, CLEAN)
    with pytest.raises(DataError, match=r"did you mean `pipes\.csv`"):
        read_tables(tmp_path / "pipe.csv", KNOWN, ReadOptions())


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.lists(st.text('a1 ,;"\n\tö', max_size=4), min_size=5, max_size=5), max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
@example([["", "", "", "", ""], ["", "", "", "\t", ""]], "\t", csv.QUOTE_MINIMAL)
def test_reads_back_what_the_csv_module_writes(rows, separator, quoting):
    rows = [[f"r{at}", *row] for at, row in enumerate(rows)]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([KNOWN, *rows])
    table, _ = read_delimited(text.getvalue().encode(), "t", KnownNames(KNOWN), ReadOptions())
    found = zip(*(column.texts() for column in table.columns), strict=True)
    assert [list(row) for row in found] == [[cell.strip() or None for cell in row] for row in rows]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.sampled_from([*'1,,;.\n\n\r" \t[]%', "id", "wall", "mm", "sep="]), max_size=25))
def test_any_text_is_read_or_refused(pieces):
    try:
        table, _ = read_delimited("".join(pieces).encode(), "t", KnownNames(KNOWN), ReadOptions())
        for found in table.columns:
            assert len(found.texts()) == len(found.booleans().values) == table.height
    except DataError as error:
        assert error.problems[0].fix
