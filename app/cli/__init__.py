"""The command line. Each module of `commands` is one command, imported only when it is needed."""

from __future__ import annotations

import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

import leakwise
from leakwise.cli import commands
from leakwise.dsl.errors import LeakwiseError


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"leakwise {leakwise.__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Adjusts the leak frequencies of a process plant with rules that can be read and checked.

    Example: leakwise run examples/petrochemical
    """


def _application(first: str) -> typer.Typer:
    application = typer.Typer(
        callback=_program,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [first] if first in names else names:
        application.command(name)(import_module(f"{commands.__name__}.{name}").command)
    return application


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0 when done, 1 when the method or data is wrong or a check fails, 2 for usage."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page lacks most of Unicode
            stream.reconfigure(errors="replace")
    try:
        _application(arguments[0] if arguments else "")(arguments, prog_name="leakwise")
    except LeakwiseError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    except MemoryError:
        print("error: out of memory\n  fix: run the register in parts", file=sys.stderr)
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
