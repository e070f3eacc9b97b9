"""The arguments and flags that commands share, so that they agree."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from leakwise.errors import printable

if TYPE_CHECKING:
    import polars as pl

    from leakwise.jobs import Job
    from leakwise.record import RunRecord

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
Record = Annotated[
    Path | None,
    typer.Option("--record", metavar="FILE", help="Write the run record, as JSON."),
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


def check_outputs(inputs: Sequence[Path], output: Path | None, *others: Path | None) -> None:
    """Before a long run: can the files of `-o` and of flags such as `--record` be written?"""
    from leakwise.files import check_writable
    from leakwise.tables.output import check_output

    paths = [os.path.normcase(os.path.realpath(path)) for path in (output, *others) if path]
    if len(set(paths)) < len(paths):
        raise typer.BadParameter("two flags name the same file to write")
    if output:
        check_output(output, inputs)
    for path in filter(None, others):
        check_writable(path, inputs)


def holds_record(format_: FormatName, output: Path | None) -> bool:
    return output.suffix.lower() != ".csv" if output else format_ == "json"


def deliver(
    frame: pl.DataFrame,
    format_: FormatName,
    output: Path | None,
    inputs: Iterable[Path],
    record: RunRecord | None = None,
    record_path: Path | None = None,
) -> None:
    """Print the table, or write it to the file of `-o`. Write the record to that of `--record`."""
    from leakwise.tables.output import print_frame, write_frame

    inputs = list(inputs)
    check_outputs(inputs, output, record_path)
    content = record.model_dump(mode="json") if record else None
    if output is None:
        print_frame(frame, format_, content)
    else:
        write_frame(frame, output, content, inputs)
        print(f"wrote {output}", file=sys.stderr)
    if record and record_path:
        from leakwise.record import write_record

        write_record(record, record_path, inputs)
        print(f"wrote {record_path}", file=sys.stderr)
