"""Times contestants in turn, so that each meets the same state of the machine."""

from __future__ import annotations

import contextlib
import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Figure:
    """`target` is like `>= 5`; None for a figure that is only reported."""

    work: str
    value: float
    target: str | None
    detail: str

    def __str__(self) -> str:
        verdict = ""
        if self.target:
            sign, limit = self.target.split()
            is_met = self.value >= float(limit) if sign == ">=" else self.value <= float(limit)
            verdict = f"{self.target:<8} {'met' if is_met else 'MISSED'}"
        return f"{self.work:<58} {self.value:>8.2f}  {verdict:<16} {self.detail}"


def show(figures: Iterable[Figure]) -> None:
    for figure in figures:
        print(figure, flush=True)


def race(
    contestants: Mapping[str, Callable[[], Any]], rounds: int = 7
) -> tuple[dict[str, float], dict[str, Any]]:
    """Each one's best time in seconds, and its result. The first round is not timed."""
    results = {name: work() for name, work in contestants.items()}
    best = dict.fromkeys(contestants, float("inf"))
    for _ in range(rounds):
        for name, work in contestants.items():
            gc.collect()  # so that none pays for another's garbage
            start = time.perf_counter()
            work()
            best[name] = min(best[name], time.perf_counter() - start)
    return best, results


@contextlib.contextmanager
def threads(count: int) -> Iterator[None]:
    os.environ["LEAKWISE_THREADS"] = str(count)
    try:
        yield
    finally:
        del os.environ["LEAKWISE_THREADS"]


# A child's peak memory starts at its parent's, so a small process stands between the two.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def python(*arguments: object) -> None:
    """Runs Python as a whole process."""
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def peak_megabytes(arguments: Sequence[object]) -> float:
    """Of Python run with these arguments. Linux only."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    return int(subprocess.run(command, check=True, capture_output=True).stdout) / 1024
