"""The arguments and flags that commands share, so that they agree."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from leakwise.errors import printable

if TYPE_CHECKING:
    import polars as pl

    from leakwise.jobs import Job

FormatName = Literal["table", "csv", "json"]

Method = Annotated[
    str,
    typer.Argument(
        metavar="METHOD", help="A bundled method's name, a method file or a study folder."
    ),
]
Data = Annotated[
    list[str] | None, typer.Argument(metavar="DATA", help="The register and further tables.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a param. May be repeated."),
]
By = Annotated[
    list[str] | None,
    typer.Option("--by", metavar="COLUMN", help="Give totals by this column of the register."),
]
Format = Annotated[FormatName, typer.Option("--format", help="How to print the results.")]
Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write a .csv, .xlsx, .parquet or .json."),
]
Allow = Annotated[
    list[Path] | None,
    typer.Option("--allow", metavar="FOLDER", help="A further folder that the method may read."),
]
Decimal = Annotated[
    Literal[".", ","] | None,
    typer.Option("--decimal", help="The decimal mark, where a table leaves it open."),
]
Dates = Annotated[
    Literal["dmy", "mdy"] | None,
    typer.Option("--dates", help="The order of day and month, where a table leaves it open."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The code page of text tables, like cp1250."),
]


def job_of(
    method: str,
    data: Sequence[str] | None,
    settings: Sequence[str] | None,
    allow: Sequence[Path] | None,
    decimal: Literal[".", ","] | None,
    dates: Literal["dmy", "mdy"] | None,
    encoding: str | None,
) -> Job:
    from leakwise.jobs import open_job
    from leakwise.tables.options import ReadOptions

    pairs = settings_of(settings)
    options = ReadOptions(decimal=decimal, dates=dates, encoding=encoding)
    return open_job(method, allow or ()).with_more(data or (), pairs, options)


def settings_of(settings: Sequence[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for setting in settings or ():
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals) or name in pairs:
            cause = f"`{name}` is set twice" if name in pairs else f"`{setting}` is not NAME=VALUE"
            raise typer.BadParameter(cause, param_hint="--set")
        pairs[name] = value
    return pairs


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"warning: {printable(warning)}", file=sys.stderr)


def deliver(
    frame: pl.DataFrame,
    format_: FormatName,
    output: Path | None,
    inputs: Iterable[Path],
    record: Mapping[str, Any] | None = None,
) -> None:
    """Print the table, or write it to the file of `-o`."""
    from leakwise.tables.output import print_frame, write_frame

    if output is None:
        print_frame(frame, format_, record)
    else:
        write_frame(frame, output, record, inputs)
        print(f"wrote {output}", file=sys.stderr)
