"""The `--report` flag."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leakwise.cli.options import warn

if TYPE_CHECKING:
    from leakwise.report.page import Report


def _html(path: Path | None) -> Path | None:
    """So that `--report pipes.csv`, with its own name forgotten, cannot write over a table."""
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("the name of a report must end in .html")
    return path


ReportPath = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", callback=_html, help="Write a report."),
]


def deliver_report(report: Report, path: Path, inputs: Iterable[Path]) -> None:
    report.write(path, inputs)
    warn(report.failures)
    print(f"wrote {path}", file=sys.stderr)
