import sys
from pathlib import Path
from typing import Annotated

import typer

from leakwise.cli import options as o


def command(
    method: o.Method,
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE.xlsx",
            callback=o.ending_in(".xlsx"),
            help="The workbook to write. Required.",
        ),
    ],
    allow: o.Allow = None,
) -> None:
    """Write a workbook to fill in with a method's inputs.

    Example: leakwise template milazzo -o plant.xlsx
    """
    from leakwise.jobs import open_job
    from leakwise.starting import write_new
    from leakwise.template import template_bytes

    write_new({output: template_bytes(open_job(method, allow or ()).model)})
    print(f"wrote {output}", file=sys.stderr)
