from typing import Annotated

import typer

from leakwise.cli import options as o


def command(
    method: Annotated[
        str | None, typer.Argument(metavar="METHOD", help="A method or study to describe.")
    ] = None,
    source: Annotated[bool, typer.Option("--source", help="Print the method's own text.")] = False,
    allow: o.Allow = None,
) -> None:
    """List the bundled methods, or describe the inputs and outputs of one method.

    Example: leakwise methods milazzo
    """
    from leakwise.describing import catalogue, description
    from leakwise.jobs import open_job

    if method is None:
        if source:
            raise typer.BadParameter("name the method to print", param_hint="--source")
        print(catalogue())
        return
    model = open_job(method, allow or ()).model
    print(model.files[0].text.rstrip("\n") if source else description(model))
