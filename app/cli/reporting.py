"""The `--report` flag."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leakwise.cli.options import ending_in, warn

if TYPE_CHECKING:
    from leakwise.report.page import Report


ReportPath = Annotated[
    Path | None,
    typer.Option(
        "--report", metavar="FILE.html", callback=ending_in(".html", ".htm"), help="Write a report."
    ),
]


def deliver_report(report: Report, path: Path, inputs: Iterable[Path]) -> None:
    report.write(path, inputs)
    warn(report.failures)
    print(f"wrote {path}", file=sys.stderr)
