"""Formulas that a spreadsheet user would write, and that would mean something else here."""

import pytest

from leakwise import MethodError
from support.tools import model_of, run

DECLARED = """
set unit { north, south }
set line under unit { north: a, b, south: c }
table w[line]: % { a: 20, b: 30, c: 50 }
table grid[unit, line] { north: { a: 1, b: 2, c: 3 }, south: { a: 4, b: 5, c: 6 } }
param p: % in [0, 100] = 40
param salt: ppm = 100
param lost: mm = 1
param wall: mm = 4
param f: 1/year = 2
param score in [1, 6] = 5
"""


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("output y: % = lost / wall * 100", "100 times too large"),
        ("output y: % = 100 * (1 - lost / wall)", "100 times too large"),
        ("output y: % = if score > 1 then round(100 * lost / wall) else 0", "100 times too large"),
        ("let x = 100 * lost / wall\noutput y: % = x", "100 times too large"),
        ("output y = 100 * lost / wall > p", "100 times too large"),
        ("output y: ppm = lost / wall * 1e6", "1e6 times too large"),
        ("output y: 1/year = f * p / 100", "100 times too small"),
        ("output y: 1/year = f / 100 * p", "100 times too small"),
        ("output y = 10^(sum(w * score) / 100)", "100 times too small"),
        ("let x = sum(w * score)\noutput y = 10^(x / 100)", "100 times too small"),
        ("output y = p * p > 20", "write `20%`"),
        ("output y = 20 < p / 2", "write `20%`"),
        ("output y = 1 - p in [40, 100]", "write `40%`"),
        ("let x = 2 * p\noutput y = match x { < 50 -> 1, >= 50 -> 2 }", "write `50%`"),
        ("output y = curve 1 - p linear clamp { 0 -> 1, 100 -> 2 }", "write `100%`"),
        ("output y = 2 * salt > 50", r"write `50 \[ppm\]`"),
        ("output y = log10(salt)", "in ppm or as a fraction"),
        ("output y: % = p - 0.5", "`0.5%` or `50%`"),
        ("output y = p == 1", "`1%` or `100%`"),
        ("function g(x: %) = x\noutput y = g(0.5)", "`0.5%` or `50%`"),
        ("output y = 10 [barg] / 2 [bara]", "gauge and an absolute"),
        ("output y = max(score, 0,5)", "one number or two"),
        ("output y = min(1,000, score)", "one number or two"),
        ("scale S { 1,000, 2,500 }", "part of a number"),
        ("output y[unit] = sum(w)", "the same for each"),
        ("output y[unit] = 2 * max(grid)", "the same for each"),
    ],
)
def test_a_habit_that_would_mislead_is_refused(rule, message):
    with pytest.raises(MethodError, match=message):
        model_of(DECLARED + rule)


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ("output y: % = lost / wall", 25),
        ("output y = 100 * lost / wall", 25),
        ("output y = 100 * p", 40),
        ("output y: % = round(100 * lost / (3 * wall)) * 1%", 8),
        ("output y: % = 100 * score / 100", 500),
        ("let x = 100 * lost / wall\noutput y: % = x / 100", 25),
        ("let demands = 100\noutput y: % = demands * 1e-3", 10),
        ("output y: 1/year = f * p * 1%", 0.008),
        ("output y: 1/year = f * p / p / 100", 0.02),
        ("let g: 1/year = f * p\noutput y: 1/year = g / 100", 0.008),
        ("output y = match sum(w * score) { < 3 -> 1, >= 3 -> 2 }", 2),
        ("output y = 10 * p > 3", True),
        ("output y = p / 1% > 30", True),
        ("output y = sum(w) ~= 1", True),
        ("output y = 1 - p", 0.6),
        ("output y = p * 1 > 3", False),
        ("let s[u in unit] = sum(w[j] for j in line under u)\noutput y: % = s.north", 50),
        ("output y = log10(salt / 1 [ppm])", 2),
        ("output y = max(score, 0, 7)", 7),
    ],
)
def test_what_is_meant_still_runs(rule, value):
    assert run(DECLARED + rule, {"id": ["x"]})["y"] == pytest.approx([value])


def test_the_keys_of_a_table_file_are_in_the_unit_of_their_scale(tmp_path):
    text = 'scale size: mm { 1, 2 }\ntable k[size] from "k.csv"\noutput y = sum(k)'
    (tmp_path / "k.csv").write_text("size [mm],k\n1,10\n2,20\n")
    assert run(model_of(text, tmp_path), {"id": ["x"]})["y"] == [30]
    (tmp_path / "k.csv").write_text("size [in],k\n1,10\n2,20\n")
    with pytest.raises(MethodError, match="give this column in mm"):
        model_of(text, tmp_path)
