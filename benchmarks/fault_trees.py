"""Leakwise beside SCRAM on the Aralia fault trees, by turns in one run.

    python benchmarks/fault_trees.py [FOLDER]

FOLDER holds expected.csv and the models that it lists; by default ../shared/fault-trees.
Exits with 1 if a probability or a cut-set count differs. Needs `scram`, and Linux or macOS.
"""

from __future__ import annotations

import csv
import math
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar
from xml.etree import ElementTree

from leakwise.engine.faulttree import TreeTooLarge
from leakwise.engine.faulttree.analysis import Analysis
from leakwise.openpsa import read_mef

T = TypeVar("T")

SCRAM = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "--limit-order", "1"]
LEAKWISE = [sys.executable, "-m", "leakwise", "tree", "--format", "csv"]
WAYS = ("SCRAM, whole process", "Leakwise, in one process", "Leakwise, whole process")


def processor_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def timed(work: Callable[[], T], times: list[tuple[float, float]]) -> T:
    wall, processor = time.perf_counter(), processor_seconds()
    result = work()
    times.append((time.perf_counter() - wall, processor_seconds() - processor))
    return result


def solved(path: Path, gate: str) -> tuple[Analysis, float]:
    analysis = read_mef([path]).analysis()
    return analysis, analysis.value(gate)


def differences(row: dict[str, str], analysis: Analysis) -> list[str]:
    gate, found = row["top_gate"], []
    value, precise = analysis.value(gate), row["probability_full_precision"]
    if float(f"{value:.6g}") != float(row["probability"]) or (
        precise and not math.isclose(value, float(precise), rel_tol=1e-12)
    ):
        found.append(f"{row['file']}: the probability is {value!r}")
    expected = row["minimal_cut_sets"]
    if expected and (sets := analysis.cut_sets(gate, 0).count) != int(expected):
        found.append(f"{row['file']}: {sets} cut sets, not {expected}")
    return found


def race(folder: Path, rows: list[dict[str, str]]) -> tuple[list[Analysis], list[str]]:
    times: dict[str, list[tuple[float, float]]] = {way: [] for way in WAYS}
    peer, inside, whole = times.values()
    analyses, wrong = [], []
    print(f"{'seconds':22}{'SCRAM':>10}{'Leakwise':>10}{'process':>10}")
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch) / "report.xml"
        for row in rows:
            path = folder / row["file"]
            run = partial(subprocess.run, check=True, capture_output=True)
            timed(partial(run, [*SCRAM, str(path), "-o", str(report)]), peer)
            analysis, value = timed(partial(solved, path, row["top_gate"]), inside)
            printed = timed(partial(run, [*LEAKWISE, str(path)]), whole).stdout.split(b",")[-1]
            theirs = next(ElementTree.parse(report).iter("sum-of-products")).attrib["probability"]
            if float(printed) != value or not math.isclose(value, float(theirs), rel_tol=1e-5):
                wrong.append(f"{row['file']}: {value!r}, command {printed!r}, SCRAM {theirs}")
            analyses.append(analysis)
            print(f"{row['file']:22}" + "".join(f"{each[-1][0]:10.2f}" for each in times.values()))
    print(f"\n{f'{len(rows)} trees':26}{'wall s':>8}{'ratio':>7}{'CPU s':>8}{'ratio':>7}")
    base = [sum(column) for column in zip(*peer, strict=True)]
    for way, each in times.items():
        totals = zip(map(sum, zip(*each, strict=True)), base, strict=True)
        print(f"{way:26}" + "".join(f"{total:8.1f}{total / of:7.2f}" for total, of in totals))
    print(f"peak memory of the one process: {peak_megabytes():.0f} MB")
    return analyses, wrong


def main() -> int:
    default = Path(__file__).resolve().parents[2] / "shared" / "fault-trees"
    folder = Path(sys.argv[1]) if sys.argv[1:] else default
    if not (folder / "expected.csv").is_file() or not shutil.which("scram"):
        sys.exit(f"this needs {folder / 'expected.csv'} and the program scram")
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    raced = [r for r in rows if r["file"].startswith("aralia") and r["scram_within_20s"] == "ok"]
    analyses, wrong = race(folder, raced)
    start = time.perf_counter()
    for row, analysis in zip(raced, analyses, strict=True):
        wrong += differences(row, analysis)
    print(f"counting their cut sets: {time.perf_counter() - start:.1f} s")
    for row in (row for row in rows if row not in raced):
        start = time.perf_counter()
        try:
            wrong += differences(row, solved(folder / row["file"], row["top_gate"])[0])
            outcome = "solved"
        except TreeTooLarge:
            wrong += [f"{row['file']}: past the budget"] * bool(row["probability"])
            outcome = "stopped at the node budget"
        if row["scram_within_20s"] != "ok":
            seconds = time.perf_counter() - start
            print(f"{row['file']}: {outcome} in {seconds:.1f} s; peak {peak_megabytes():.0f} MB")
    print("\n".join(wrong) or f"all {len(rows)} models are as expected")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
