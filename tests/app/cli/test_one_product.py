"""What the commands must have in common."""

import json
import shlex
import shutil
from pathlib import Path

import polars as pl
import pytest

from support.tools import EXAMPLES, cli, with_header

METHOD = """
input a: 1/year in (0, 1]
input wall: mm in (0, 50]
input year: integer
period year
param p in [0, 1] = 0.1 ~ uniform(low = 0, high = 0.2)
tree leak {
    event demand = a
    event barrier = p
    top demand and barrier
}
output thin = if wall < 5 [mm] then 10 else 1
output f: 1/year = frequency(leak) * thin
headline f
assumption "The barrier works" {
    uncertainty M
    sensitivity H
    concerns p
}
"""
ITEMS = {"id": [7, 7, 8], "year": [2020, 2021, 2020], "a": [0.01, 0.02, 0.03], "wall": [6, 6, 6]}
ASSUMPTIONS = 'uncertainty --assumptions --limit "f > 0.004"'
BY_ITEM = ["sensitivity", "sensitivity --swings", "tree", "uncertainty --samples 16", ASSUMPTIONS]


@pytest.fixture(autouse=True)
def plant(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.method").write_text(with_header(METHOD))
    pl.DataFrame(ITEMS).write_parquet("items.parquet")


def on_plant(command, *flags):
    name, *own = shlex.split(command)
    return cli(name, "m.method", "items.parquet", *own, *flags)


@pytest.mark.parametrize("name", ["compare", "diff", "explain", "fmt", "tree", "uncertainty"])
def test_the_example_in_the_help_works(name):
    shutil.copytree(EXAMPLES, "examples")
    text = cli(name, "--help").out
    assert "<" not in text
    assert cli(*shlex.split(text.partition("Example: leakwise")[2].splitlines()[0])).code == 0


@pytest.mark.parametrize("command", BY_ITEM)
def test_results_join_the_register_on_id_and_period(command):
    assert on_plant(command, "-o", "out.parquet").code == 0
    found = pl.read_parquet("out.parquet").select("id", "year").unique().sort("id", "year")
    assert found.rows() == [(7, 2020), (7, 2021), (8, 2020)]


@pytest.mark.parametrize("command", BY_ITEM)
def test_one_item_has_its_usual_results_despite_faults_in_others(command):
    whole = [row for row in on_plant(command, "--format", "csv").rows if row["id"] == "8"]
    pl.DataFrame(ITEMS | {"a": [None, 5.0, 0.03]}).write_parquet("items.parquet")
    assert on_plant(command, "--id", 8, "--format", "csv").rows == whole != []
    assert on_plant(command, "--id", 7).code == 1


@pytest.mark.parametrize("command", ["sensitivity", "sensitivity --swings"])
def test_sensitivities_state_their_units(command):
    (row,) = on_plant(command, "--id", 8, "--wrt", "wall", "--format", "csv").rows
    assert (row["parameter_unit"], row["result_unit"]) == ("mm", "1/year")


def test_a_switching_value_has_a_ratio():
    (row,) = on_plant(ASSUMPTIONS, "--id", 8, "--format", "csv").rows
    assert float(row["ratio"]) == pytest.approx(0.004 / 0.003)


def test_a_period_without_a_switching_value_is_named():
    assert "  7, 2020: p: no value" in on_plant('uncertainty --assumptions --limit "f > 0.015"').out


def test_a_long_id_does_not_hide_the_unit(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    pl.DataFrame(ITEMS | {"id": ["line " * 9 + "a"] * 3, "year": [1, 2, 3]}).write_parquet(
        "items.parquet"
    )
    assert "f [1/year], line" in on_plant("uncertainty --samples 16").out


def test_formulas_name_what_only_jumps():
    assert "can also jump with `wall`," in cli("sensitivity", "m.method", "--symbolic").err


def test_certain_outputs_are_left_off_the_screen_unless_asked_for():
    done = on_plant("uncertainty --samples 16")
    assert ("thin" in done.out, "every item: `thin`" in done.err) == (False, True)
    assert "thin" in on_plant("uncertainty --samples 16 --of thin --of f").out
    assert "thin" in on_plant("uncertainty --samples 16 --format csv").out


@pytest.mark.parametrize("command", ["run --record", "tree --export", "sensitivity --record"])
def test_a_forgotten_file_name_does_not_cost_a_table(command):
    Path("audit.csv").write_text("id\n1\n")
    assert on_plant(command, "audit.csv").code == 2
    assert Path("audit.csv").read_text() == "id\n1\n"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run -o out.txt", "`-o`: the name must end in .csv, .xlsx, .parquet or .json"),
        ("run --nothing", "no such option: --nothing"),
        ("sensitivity --of f --of thin", "`--of`: this command takes only one"),
        ("tree --id 7 --id 8", "`--id`: this command takes only one"),
        ("sensitivity --symbolic --swing-items 0", "`--swing-items`: it does not go with"),
        ("uncertainty --samples 1e4", "`--samples`: "),
    ],
)
def test_usage_errors_read_like_the_others(command, message):
    done = on_plant(command)
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith(f"error: {message}")
    assert done.err.endswith(f"\n  fix: see `leakwise {command.split()[0]} --help`\n")


def test_diff_refuses_a_seed_that_it_would_not_use():
    assert cli("diff", "m.method", "m.method", "items.parquet", "--seed", 1).code == 2


@pytest.mark.parametrize("name", ["nothing", "nothing.method", "items.parquet", "none/*.method"])
def test_a_missing_method_is_one_failed_check_among_others(name):
    done = cli("check", name, "m.method", "--rounds", 1, "--format", "json")
    assert done.code == 1
    assert [each["passed"] for each in json.loads(done.out)["methods"]] == [False, True]


@pytest.mark.parametrize("name", [".", "*.method"])
def test_check_and_fmt_take_folders_and_patterns(name):
    assert "results are finite" in cli("check", name, "--rounds", 1).out
    assert cli("fmt", name).code == 0
