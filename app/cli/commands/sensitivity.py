from typing import Annotated

import typer

from leakwise.cli import options as o


def command(
    method: o.Method,
    data: o.Data = None,
    of: Annotated[
        str | None,
        typer.Option("--of", metavar="EXPR", help="An output or a formula. Default: the headline."),
    ] = None,
    wrt: Annotated[
        list[str] | None,
        typer.Option(
            "--wrt",
            metavar="NAME",
            help="A quantity or one element. May be repeated. Default: every input and param.",
        ),
    ] = None,
    id_: Annotated[str | None, typer.Option("--id", metavar="ID", help="Only this item.")] = None,
    swings: Annotated[
        bool, typer.Option("--swings", help="Give a row for each next edge and other member.")
    ] = False,
    swing_items: Annotated[
        int | None,
        typer.Option(
            "--swing-items",
            metavar="N",
            min=0,
            help="Try edges and members for the N items with the largest results. Default: 200.",
        ),
    ] = None,
    settings: o.Set = None,
    format_: o.Format = "table",
    output: o.Output = None,
    record_path: o.Record = None,
    allow: o.Allow = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    encoding: o.Encoding = None,
) -> None:
    """Show how much a result moves with each input, and how near it is to a jump.

    Example: leakwise sensitivity examples/petrochemical --of "ln(f_mod)" --wrt weight
    """
    import shutil

    from leakwise.record import record_of, write_record
    from leakwise.sensitivity import analyse, question_of, sensitivity_frame, swings_frame
    from leakwise.sensitivity.analysis import SWING_ITEMS
    from leakwise.sensitivity.text import sensitivity_text

    job = o.job_of(method, data, settings, allow, decimal, dates, encoding)
    o.check_outputs(job.files, output, record_path)
    question = question_of(job.model, of, wrt or ())
    dataset = job.dataset()
    o.warn(dataset.warnings)
    rows = None if id_ is None else dataset.rows_with_id(id_)
    swing_items = SWING_ITEMS if swing_items is None else swing_items
    found = analyse(dataset, question, rows, swing_items)
    o.warn(warning for warning in found.warnings if warning not in dataset.warnings)
    options = {"of": question.of, "wrt": [*(wrt or ())], "id": id_, "swing_items": swing_items}
    record = record_of("sensitivity", job, dataset, found.marks, options=options)
    if format_ == "table" and output is None:
        print(sensitivity_text(found, shutil.get_terminal_size((100, 24)).columns, swings))
        if record_path:
            write_record(record, record_path, job.files)
    else:
        frame = swings_frame(found) if swings else sensitivity_frame(found)
        o.deliver(frame, format_, output, job.files, record, record_path)
