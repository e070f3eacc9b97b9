"""The Python interface."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import polars as pl

from leakwise.engine.evaluator import Evaluator
from leakwise.frames import results_frame, totals_frame
from leakwise.jobs import Job, open_job
from leakwise.running import evaluate, mark_text
from leakwise.study import flattened
from leakwise.tables import ReadOptions

if TYPE_CHECKING:
    import pandas as pd

    from leakwise.data.dataset import Dataset

Location = str | os.PathLike[str]
Settings = Mapping[str, object] | None
Names = str | Sequence[str]


class LeakwiseWarning(UserWarning):
    """What the command line prints on standard error, such as reliance on an example rule."""


class Method:
    """A checked method, from `load`."""

    def __init__(self, job: Job) -> None:
        self._job = job

    @property
    def name(self) -> str:
        return self._job.model.metadata.name

    @property
    def version(self) -> str:
        return self._job.model.metadata.version

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._job.model)

    def __repr__(self) -> str:
        return f"<leakwise.Method {self.name} {self.version}>"

    @overload
    def run(self, *, settings: Settings = None, by: Names = ()) -> pl.DataFrame: ...

    @overload
    def run(
        self,
        first: pl.DataFrame | Location,
        /,
        *more: object,
        settings: Settings = None,
        by: Names = (),
    ) -> pl.DataFrame: ...

    @overload
    def run(
        self, first: pd.DataFrame, /, *more: object, settings: Settings = None, by: Names = ()
    ) -> pd.DataFrame: ...

    @overload
    def run(
        self, first: Mapping[str, Any], /, *more: object, settings: Settings = None, by: Names = ()
    ) -> dict[str, list[Any]]: ...

    def run(self, *tables: object, settings: Settings = None, by: Names = ()) -> Any:
        """The results for each item, or with `by` the totals for each value of those columns.

        A table is a polars or pandas frame, a dict of columns or a path. The results come in the
        form of the first table, and as a polars frame for a path.
        """
        job = self._with(tables, settings)
        results = evaluate(job.dataset(), self._evaluator).checked()
        if by:
            return _returned(totals_frame(results, _names(by)), tables, results.warnings)
        register = _register_among(job, results.dataset)
        return _returned(results_frame(results), tables, results.warnings, register)

    def sensitivity(
        self,
        *tables: object,
        of: str | None = None,
        wrt: Names = (),
        settings: Settings = None,
        swings: bool = False,
        swing_items: int | None = None,
    ) -> Any:
        """The table of `leakwise sensitivity`, in the form of the first table, as for `run`."""
        from leakwise.sensitivity import analyse, question_of, sensitivity_frame, swings_frame

        question = question_of(self._job.model, of, _names(wrt))
        found = analyse(self._with(tables, settings).dataset(), question, None, swing_items)
        frame = swings_frame(found) if swings else sensitivity_frame(found)
        return _returned(frame, tables, found.warnings)

    def derivatives(self, of: str | None = None, wrt: Names = ()) -> pl.DataFrame:
        """The formulas of `leakwise sensitivity --symbolic`, as text and LaTeX."""
        from leakwise.sensitivity import question_of
        from leakwise.sensitivity.formulas import formulas_frame

        return formulas_frame(question_of(self._job.model, of, _names(wrt)))

    def uncertainty(
        self,
        *tables: object,
        samples: int | None = None,
        seed: int | None = None,
        of: Names = (),
        limit: Names = (),
        by: Names = (),
        total: bool = False,
        sobol: bool = False,
        settings: Settings = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Any:
        """The table of `leakwise uncertainty`, in the form of the first table, as for `run`."""
        from leakwise.uncertainty import frames, plans, simulation
        from leakwise.uncertainty.workers import Workers

        job = self._with(tables, settings)
        dataset, plan = job.dataset(), plans.Plan(samples, seed, Workers(workers, scheduler))
        asked = simulation.Question(_names(of), _names(limit), not (by or total), _names(by), total)
        analysis = simulation.sobol_indices if sobol else simulation.intervals
        found = analysis(job, dataset, asked, plan)
        notes = [*dataset.warnings, *found.warnings, *map(mark_text, found.marks)]
        frame = frames.frame_of(found, total)
        return _returned(frame, tables, notes)

    def assumptions(self, *tables: object, limit: Names = (), settings: Settings = None) -> Any:
        """The table of `leakwise uncertainty --assumptions`, in the form of the first table."""
        from leakwise.uncertainty.assumption_tables import review_frame
        from leakwise.uncertainty.assumptions import review

        dataset = self._with(tables, settings).dataset()
        found = review(dataset, _names(limit))
        notes = [*dataset.warnings, *found.warnings, *map(mark_text, found.marks)]
        return _returned(review_frame(found), tables, notes)

    def _with(self, tables: Sequence[object], settings: Settings) -> Job:
        return self._job.with_more(tables, flattened(dict(settings or {})))


def load(
    method: Location,
    *,
    allow: Iterable[Location] = (),
    decimal: Literal[".", ","] | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
) -> Method:
    """A bundled method by name, a method file, or a study's folder with its tables and settings.

    `allow` names further folders that the method may read. The other keywords settle what a
    table leaves open, as the flags do. Raises MethodError with every mistake.
    """
    folders = [allow] if isinstance(allow, str | os.PathLike) else allow
    job = open_job(method if isinstance(method, str) else Path(method), [*map(Path, folders)])
    return Method(job.with_more(options=ReadOptions(decimal, dates, encoding)))


def _names(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _register_among(job: Job, dataset: Dataset) -> object:
    """The table, as it was passed, that turned out to be the register."""
    for source, reading in zip(job.tables, dataset.readings, strict=True):
        if dataset.register and dataset.register.table in reading.tables:
            return source
    return None


def _returned(
    frame: pl.DataFrame, tables: Sequence[object], notes: Iterable[str], register: object = None
) -> Any:
    """The results in the form of the first table. They have a row for each row of `register`."""
    for note in notes:
        warnings.warn(note, LeakwiseWarning, stacklevel=3)
    first = tables[0] if tables else None
    if isinstance(first, Mapping):
        return frame.to_dict(as_series=False)
    if isinstance(first, list):
        return frame.to_dicts()
    if any(kind.__module__.partition(".")[0] == "pandas" for kind in type(first).__mro__):
        import pandas as pd

        # Column by column, because polars' own conversion needs pyarrow.
        columns = {series.name: series.to_numpy() for series in frame}
        # With the register's index, `frame["f"] = results[...]` puts each value in its own row.
        index = register.index if isinstance(register, pd.DataFrame) else None
        return pd.DataFrame(columns, index=index)
    return frame
