import datetime

import pytest

from leakwise.errors import DataError
from leakwise.tables import ReadOptions, fold, read_tables
from support.tables import column, numbers, read, values


def parsed(folder, cells, unit="", header="wall", **options):
    rows = "".join(f"r{at};{cell}\n" for at, cell in enumerate(cells))
    (table,) = read(folder, f"id;{header}\n{rows}", **options).tables
    return numbers(table, "wall", unit)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *(
            (cell, 1.93e-3)
            for cell in (
                *("1.93E-03", "1,93E-03", "1.93 E-03", "1.93e−3", "1.93×10^-3", "1,93 x 10^(-3)"),
                *("1.93·10⁻³", "1.93*10**-3", "1.93 × 10-3", "0,00193", ".00193", "'0.00193"),
            )
        ),
        *(
            (cell, 1234567.5)
            for cell in ("1,234,567.5", "1.234.567,5", "1 234 567,5", "1’234’567.5", "12,34,567.5")
        ),
        ("1\u202f234", 1234),
        ("−5", -5),
        ("+5.", 5),
        ("0,123", 0.123),
        ("1234,567", 1234.567),
        ("1,234E+03", 1234),
        ("20%", 0.2),
    ],
)
def test_spellings_of_numbers(tmp_path, cell, expected):
    assert values(parsed(tmp_path, [cell, ""])) == [expected, None]


@pytest.mark.parametrize(
    "cell",
    [
        *("1 2", "1,23,4", "1.2.3", "5-6", "<0.1", "1/2", "2 x 103", "1e", "1e999", "nan", "inf"),
        *("0x10", "1_000", "(5)", "5-", "-", "TRUE", "=1+1", "5²", "2021-03-04", "12 mm", "5 or 6"),
        *("#N/A", "#DIV/0!", "#WERT!", "####", "5 1", "3 or so"),
    ],
)
def test_what_is_not_a_number_is_never_one(tmp_path, cell):
    result = parsed(tmp_path, ["1", cell])
    assert [bad.indices.tolist() for bad in result.bad] == [[1]]
    assert (result.values.tolist(), result.empty) == ([1, 0], None)


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,234"], None, None),
        (["1.234"], None, None),
        (["1,234", "1.234"], None, None),
        (["1,234", "2,5", "2.5"], None, None),
        (["1.234", "2.5"], ",", None),
        (["1,234"], ",", 1.234),
        (["1,234"], ".", 1234),
        (["1.234"], ",", 1234),
        (["1,234", "2,5"], None, 1.234),
        (["1,234", "2.5"], None, 1234),
        (["1.234", "2,5"], None, 1234),
        (["1.234", "0.125"], None, 1.234),
    ],
)
def test_the_decimal_mark_needs_a_clue_or_the_option(tmp_path, cells, decimal, expected):
    result = parsed(tmp_path, cells, decimal=decimal)
    if expected is None:
        assert "1.234 or 1234" in result.bad[0].message
        assert "--decimal" in result.bad[0].fix
    else:
        assert values(result)[0] == expected
        assert bool(result.notes) == (expected == 1234)


def test_clues_come_from_inputs_but_not_from_ids_or_remarks(tmp_path):
    (table,) = read(tmp_path, "id;wall;share\na;1,234;0,5\n").tables
    assert values(numbers(table, "wall", "mm")) == [1.234]
    (table,) = read(tmp_path, "id;wall;clause\n1.1;1,234;4.2\n").tables
    assert numbers(table, "wall", "mm").bad
    (table,) = read(tmp_path, 'id,wall,remark\na,1.234,"3,4"\n').tables
    assert values(numbers(table, "wall", "mm")) == [1.234]


@pytest.mark.parametrize(
    ("header", "cell", "unit", "expected"),
    [
        ("wall", "20%", "%", 20),
        ("wall", "20 %", "", 0.2),
        ("wall", "20", "%", 20),
        ("wall [%]", "20", "", 0.2),
        ("wall [%]", "20%", "", 0.2),
        ("wall [%]", "20%", "%", 20),
        ("wall [-]", "0.2", "%", 20),
        ("wall", "2%", "%/year", 2),
        ("wall (in)", "2", "mm", 50.8),
        ("WALL [1/(M*YEAR)]", "2", "1/(km*year)", 2000),
        ("wall［cm］", "2", "mm", 20),
        ("wall [mPa]", "2", "Pa", 0.002),
        ("wall [in]", "12 mm", "mm", 12),
        ("wall", '2"', "mm", 50.8),
        ("wall [mpy]", "10", "mm/year", 0.254),
        ("wall [°F]", "212", "degC", 100),
        ("wall (bar(g))", "2", "kPag", 200),
        ("wall [/m/y]", "1e-5", "1/(km*year)", 0.01),
        ("wall", "1e-5 per year", "1/year", 1e-5),
    ],
)
def test_units(tmp_path, header, cell, unit, expected):
    assert values(parsed(tmp_path, [cell], unit, header)) == [pytest.approx(expected, rel=1e-14)]


@pytest.mark.parametrize(("written", "unit"), [("barg", "bara"), ("psig", "MPa"), ("kg", "mm")])
def test_a_header_unit_that_does_not_convert(tmp_path, written, unit):
    with pytest.raises(DataError, match=rf"pipes.csv, column `wall \[{written}\]`"):
        parsed(tmp_path, ["1"], unit, f"wall [{written}]")
    assert parsed(tmp_path, [f"1 {written}"], unit).bad


def test_a_bare_fraction_among_percentages_is_ambiguous(tmp_path):
    (bad,) = parsed(tmp_path, ["20%", "0.5", "30", "0"], "%").bad
    assert (bad.indices.tolist(), "0.5% or 50%" in bad.message) == ([1], True)


APRIL_3 = (datetime.date(2021, 4, 3) - datetime.date(1970, 1, 1)).days


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-04-03", "2021/4/3", "20210403", "2021-04-03T10:30:00Z", "03.04.2021", "3. 4. 2021"),
        *("3 April 2021", "03-Apr-21", "April 3rd, 2021", "Sat, 3 Apr 2021 9:00 AM", "03APR2021"),
        *("3 avril 2021", "3 de abril de 2021"),
    ],
)
def test_spellings_of_dates(tmp_path, cell):
    assert values(parsed(tmp_path, [cell, ""], "date")) == [APRIL_3, None]


@pytest.mark.parametrize("cell", ["2021-02-30", "44289", "2021", "April 2021", "3 ju 2021", "3/4"])
def test_what_is_not_a_date_is_never_one(tmp_path, cell):
    assert parsed(tmp_path, [cell], "date").bad


def test_the_order_of_day_and_month_needs_a_clue_or_the_option(tmp_path):
    (bad,) = parsed(tmp_path, ["03/04/2021", "05/05/2021"], "date").bad
    assert bad.indices.tolist() == [0]
    assert ("3 April 2021 or 4 March 2021" in bad.message, "--dates" in bad.fix) == (True, True)
    assert values(parsed(tmp_path, ["03/04/2021"], "date", dates="dmy")) == [APRIL_3]
    assert values(parsed(tmp_path, ["04/03/2021"], "date", dates="mdy")) == [APRIL_3]
    assert values(parsed(tmp_path, ["04/03/2021", "04/13/2021"], "date"))[0] == APRIL_3
    assert parsed(tmp_path, ["04/03/2021", "04/13/2021", "13/04/2021"], "date").bad


def test_yes_and_no(tmp_path):
    (table,) = read(tmp_path, "id,cause\na,Yes\nb, FALSE\nc,1\nd,WAHR\ne,\nf,2\n").tables
    result = column(table, "cause").booleans()
    assert result.values.tolist() == [True, False, True, True, False, False]
    assert (result.empty.nonzero()[0].tolist(), result.bad[0].indices.tolist()) == ([4], [5])


@pytest.mark.parametrize("repeats", [1, 400])
def test_members(tmp_path, repeats):
    rows = "a,External Load\nb,pipe 1\nc,T\nd,impcat\n" * repeats
    (table,) = read(tmp_path, f"id,cause\n{rows}").tables
    result = column(table, "cause").members(["impact", "external_load", "PIPE-1", "t", "T"])
    assert result.values.tolist() == [1, 2, 4, 0] * repeats
    assert [(len(bad.indices), bad.fix) for bad in result.bad] == [
        (repeats, "did you mean `impact`?")
    ]


def test_folding_keeps_apart_what_differs():
    assert len({fold(text) for text in ("A", "A-", "A+", "PIPE-12", "PIPE-1-2", "-A")}) == 6


@pytest.mark.parametrize("late", ["b", "c", " C ", None, "d"])
def test_a_long_column_of_members_is_read_to_its_end(late):
    [table] = read_tables({"k": ["b", "a"] * 1000 + [late]}, ["k"], ReadOptions()).tables
    parsed = table.columns[0].members(["a", "b", "c"])
    assert parsed.values[-3:].tolist() == [1, 0, {"b": 1, "c": 2, " C ": 2}.get(late, 0)]
    assert (parsed.empty is not None, bool(parsed.bad)) == (late is None, late == "d")
