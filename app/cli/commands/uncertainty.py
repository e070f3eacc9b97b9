from __future__ import annotations

import math
import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leakwise.cli import options as o
from leakwise.cli.reporting import ReportPath, deliver_report
from leakwise.errors import printable

if TYPE_CHECKING:
    from leakwise.jobs import Job
    from leakwise.record import RunRecord
    from leakwise.uncertainty.plans import Plan
    from leakwise.uncertainty.results import Uncertainty
    from leakwise.uncertainty.simulation import Question

_SHOWN_DISTRIBUTIONS = 10


def command(
    method: Annotated[
        str,
        typer.Argument(
            metavar="METHOD",
            help="A bundled method's name, a method file, a study folder or an Open-PSA .xml file.",
        ),
    ],
    data: o.Data = None,
    samples: Annotated[
        int | None,
        typer.Option("--samples", metavar="N", min=2, help="Default: 10000, or 8192 for --sobol."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option("--seed", metavar="K", min=0, help="Default: the study's, or 0.")
    ] = None,
    of: Annotated[
        list[str] | None,
        typer.Option("--of", metavar="EXPR", help="An output or a formula. Default: every output."),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option("--limit", metavar="EXPR", help='A condition to watch, like "f > 1e-4".'),
    ] = None,
    sobol: Annotated[
        bool, typer.Option("--sobol", help="Give each uncertain value's share of the variance.")
    ] = False,
    assumptions: Annotated[
        bool, typer.Option("--assumptions", help="Give the assumptions with switching values.")
    ] = False,
    by: o.By = None,
    total: Annotated[bool, typer.Option("--total", help="Give the whole plant's total.")] = False,
    workers: Annotated[
        int | None,
        typer.Option("--workers", metavar="N", min=1, max=256, help="Threads. Default: up to 4."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    gates: Annotated[
        list[str] | None,
        typer.Option("--gate", metavar="NAME", help="This gate, not the tops (Open-PSA)."),
    ] = None,
    mission_time: Annotated[
        float | None,
        typer.Option("--mission-time", metavar="HOURS", min=0, help="By default 8760 (Open-PSA)."),
    ] = None,
    settings: o.Set = None,
    format_: o.Format = "table",
    output: o.Output = None,
    record_path: o.Record = None,
    report: ReportPath = None,
    allow: o.Allow = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    encoding: o.Encoding = None,
) -> None:
    """Give intervals, Sobol indices, or the changes that would alter a decision.

    Example: leakwise uncertainty examples/uncertain_plant --by unit --samples 10000 --seed 1
    """
    from leakwise.openpsa import mef_paths
    from leakwise.uncertainty.plans import Plan
    from leakwise.uncertainty.workers import Workers

    target = _Target(format_, output, record_path, report)
    plan = Plan(samples, seed, Workers(workers, scheduler))
    if scheduler is not None:
        _refuse("--scheduler", workers=workers)
    if paths := mef_paths([method, *(data or ())]):
        _refuse("Open-PSA files", of=of, by=by, total=total, limit=limit, assumptions=assumptions)
        _refuse("Open-PSA files", set=settings, allow=allow)
        _refuse("Open-PSA files", decimal=decimal, dates=dates, encoding=encoding)
        _sample_gates(paths, gates or [], mission_time, plan, sobol, target)
        return
    _refuse("a method", gate=gates, mission_time=mission_time)
    if assumptions:
        _refuse("--assumptions", samples=samples, seed=seed, of=of, sobol=sobol, by=by, total=total)
        _refuse("--assumptions", workers=workers, scheduler=scheduler)
    job = o.job_of(method, data, settings, allow, decimal, dates, encoding)
    o.check_outputs(job.files, output, record_path, report)
    if assumptions:
        _review(job, limit or [], target)
        return
    from leakwise.uncertainty.simulation import Question

    question = Question(of or (), limit or (), not (by or total), by or (), total)
    _sample(job, question, plan, sobol, target)


@dataclass(frozen=True)
class _Target:
    format: o.FormatName
    output: Path | None
    record_path: Path | None
    report: Path | None

    @property
    def is_for_reading(self) -> bool:
        return self.format == "table" and self.output is None


def _refuse(context: str, **flags: object) -> None:
    for name, value in flags.items():
        if value is not None and value is not False and value != []:
            flag = f"--{name.replace('_', '-')}"
            raise typer.BadParameter(f"it does not go with {context}", param_hint=flag)


def _sample(job: Job, question: Question, plan: Plan, sobol: bool, target: _Target) -> None:
    from leakwise.cli.progress import watched
    from leakwise.record import record_of
    from leakwise.running import mark_text
    from leakwise.uncertainty.simulation import intervals, sobol_indices

    dataset = job.dataset()
    try:
        with watched("sampling") as progress:
            analyse = sobol_indices if sobol else intervals
            found = analyse(job, dataset, question, replace(plan, progress=progress))
    finally:
        o.warn(dataset.warnings)
    o.warn([*found.warnings, *map(mark_text, found.marks)])
    record = record_of(
        "uncertainty",
        job,
        dataset,
        found.marks,
        seed=found.seed,
        options={
            "samples": found.samples,
            "sobol": sobol,
            "of": [*question.of],
            "limit": [*question.limits],
            "by": [*question.by],
            "total": question.plant,
            "distributions": [*map(str, found.drawn)],
        },
        warnings=found.warnings,
    )
    _deliver(found, plan, question.plant, job.model.period, job.files, record, target)
    if target.report:
        from leakwise.report.reports import of_uncertainty

        deliver_report(of_uncertainty(found, dataset, record), target.report, job.files)


def _sample_gates(
    paths: list[Path],
    gates: list[str],
    time: float | None,
    plan: Plan,
    sobol: bool,
    target: _Target,
) -> None:
    from leakwise.cli.progress import watched
    from leakwise.openpsa import MISSION_HOURS, read_mef
    from leakwise.trees.record import mef_record
    from leakwise.uncertainty.mef import gate_uncertainty

    o.check_outputs(paths, target.output, target.record_path, target.report)
    hours = MISSION_HOURS if time is None else time
    if not math.isfinite(hours):
        raise typer.BadParameter("give a number of hours", param_hint="--mission-time")
    with watched("sampling") as progress:
        model = read_mef(paths)
        found = gate_uncertainty(model, replace(plan, progress=progress), gates, hours, sobol)
    o.warn(found.warnings)
    record = mef_record(
        "uncertainty",
        model,
        seed=found.seed,
        options={"samples": found.samples, "sobol": sobol, "gate": [*gates], "mission_time": hours},
    )
    _deliver(found, plan, False, None, paths, record, target)
    if target.report:
        from leakwise.report.reports import of_uncertainty

        deliver_report(of_uncertainty(found, None, record), target.report, paths)


def _deliver(
    found: Uncertainty,
    plan: Plan,
    with_plant: bool,
    period: str | None,
    inputs: list[Path],
    record: RunRecord,
    target: _Target,
) -> None:
    from leakwise.uncertainty.frames import for_reading, frame_of, sobol_notes

    frame = frame_of(found, with_plant)
    notes = [*map(str, found.drawn[:_SHOWN_DISTRIBUTIONS])]
    if (more := len(found.drawn) - len(notes)) > 0:
        notes.append(f"and {more:,} more distributions")
    rounded = ", rounded up to a power of two" if plan.samples not in (None, found.samples) else ""
    notes.append(f"{found.samples:,} samples{rounded}, seed {found.seed}")
    if target.is_for_reading:
        notes[-1] += f"; ± is {'a 95 % interval' if found.parameters else 'one standard error'}"
    for note in [*notes, *(sobol_notes(frame, found) if found.parameters else ())]:
        print(f"note: {printable(note)}", file=sys.stderr)
    if target.is_for_reading:
        frame = for_reading(frame, shutil.get_terminal_size((100, 24)).columns, period)
    o.deliver(frame, target.format, target.output, inputs, record, target.record_path)


def _review(job: Job, limits: list[str], target: _Target) -> None:
    from leakwise.cli.progress import watched
    from leakwise.record import record_of, write_record
    from leakwise.running import mark_text
    from leakwise.uncertainty.assumption_tables import review_frame, review_text
    from leakwise.uncertainty.assumptions import review

    dataset = job.dataset()
    o.warn(dataset.warnings)
    with watched("searching") as progress:
        found = review(dataset, limits, None, progress)
    o.warn([*found.warnings, *map(mark_text, found.marks)])
    record = record_of(
        "uncertainty",
        job,
        dataset,
        found.marks,
        options={"assumptions": True, "limit": [*limits]},
        warnings=found.warnings,
    )
    if target.is_for_reading:
        print(review_text(found))
        if target.record_path:
            write_record(record, target.record_path, job.files)
    else:
        frame = review_frame(found)
        o.deliver(frame, target.format, target.output, job.files, record, target.record_path)
    if target.report:
        from leakwise.report.reports import of_review

        deliver_report(of_review(found, dataset, record), target.report, job.files)
