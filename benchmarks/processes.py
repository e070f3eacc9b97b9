"""Whole processes: file to file, ten times the rows, and a run of one row."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from scoring import tuned_numpy
from scoring_rules import method_text, register
from timing import Figure, peak_megabytes, python, race, show

ROWS = 1_000_000
ONLY_POLARS = """
import sys, polars as pl
frame = pl.read_csv(sys.argv[1])
frame.select("id", f=pl.col("f_b") * 1.0000001234567891).write_csv(sys.argv[2])
"""


def blocks(count: int) -> Iterator[pl.DataFrame]:
    for at in range(count):
        yield register(ROWS, seed=at).with_columns(id=pl.format("P-{}", pl.col("id") + at * ROWS))


def write_registers(folder: Path) -> None:
    for name, count in (("small", 1), ("large", 10)):
        with (folder / f"{name}.csv").open("wb") as file:
            for at, block in enumerate(blocks(count)):
                block.write_csv(file, include_header=at == 0)
        pl.scan_csv(folder / f"{name}.csv").sink_parquet(folder / f"{name}.parquet")
    register(1).write_csv(folder / "one.csv")


def check_results(path: Path, count: int) -> None:
    found = pl.read_csv(path) if path.suffix == ".csv" else pl.read_parquet(path)
    assert found.height == count * ROWS
    for block, part in zip(blocks(count), found.iter_slices(ROWS), strict=True):
        assert part["id"].equals(block["id"])
        expected = tuned_numpy({series.name: series.to_numpy() for series in block.drop("id")})
        np.testing.assert_allclose(part["f [1/year]"].to_numpy(), expected, 1e-12)


def command(folder: Path, name: str) -> list[object]:
    method, output = folder / "scoring.method", folder / f"out_{name}"
    return ["-m", "leakwise", "run", method, folder / name, "-o", output]


def growth(folder: Path, kind: str) -> Iterator[Figure]:
    small, large = command(folder, f"small.{kind}"), command(folder, f"large.{kind}")
    seconds, _ = race({"small": lambda: python(*small), "large": lambda: python(*large)}, 2)
    check_results(folder / f"out_small.{kind}", 1)
    check_results(folder / f"out_large.{kind}", 10)
    detail = f"{seconds['large']:.2f} and {seconds['small']:.2f} s"
    ratio = seconds["large"] / seconds["small"]
    yield Figure(f"1e7 rows, {kind} to {kind}: time over that of 1e6", ratio, "<= 11", detail)
    yield Figure(f"1e7 rows, {kind} to {kind}: peak MB", peak_megabytes(large), "<= 1000", "")


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["LEAKWISE_CACHE"] = str(folder / "cache")
        os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")  # as an install has it
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        (folder / "scoring.method").write_text(method_text())
        write_registers(folder)
        seconds, _ = race(
            {
                "one row": lambda: python(*command(folder, "one.csv")[:-2]),
                "imports": lambda: python("-c", "import numpy, polars"),
                "csv": lambda: python(*command(folder, "small.csv")),
                "polars": lambda: python("-c", ONLY_POLARS, folder / "small.csv", folder / "p.csv"),
            }
        )
        for work, own, peer, target in (
            (
                "One row, second run: time over importing numpy and polars",
                "one row",
                "imports",
                "<= 2.5",
            ),
            ("1e6 rows, csv to csv: time over polars alone", "csv", "polars", "<= 2"),
        ):
            detail = f"{seconds[own]:.2f} and {seconds[peer]:.2f} s"
            yield Figure(work, seconds[own] / seconds[peer], target, detail)
        for kind in ("csv", "parquet"):
            yield from growth(folder, kind)


if __name__ == "__main__":
    show(figures())
