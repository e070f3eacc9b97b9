from leakwise.cli import options as o


def command(
    method: o.Method,
    data: o.Data = None,
    settings: o.Set = None,
    by: o.By = None,
    format_: o.Format = "table",
    output: o.Output = None,
    allow: o.Allow = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    encoding: o.Encoding = None,
) -> None:
    """Compute a method's outputs for every item of a register.

    Example: leakwise run milazzo pipes.csv audit.csv corrosion.csv -o results.xlsx
    """
    from leakwise.frames import results_frame, totals_frame
    from leakwise.running import evaluate
    from leakwise.tables.output import check_output

    job = o.job_of(method, data, settings, allow, decimal, dates, encoding)
    if output:
        check_output(output, job.files)
    results = evaluate(job.dataset())
    o.warn(results.warnings)
    results.checked()
    frame = totals_frame(results, by) if by else results_frame(results)
    o.deliver(frame, format_, output, job.files)
