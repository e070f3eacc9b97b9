"""Intervals and Sobol indices as tables, with the column names that users rely on."""

from __future__ import annotations

import numpy as np
import polars as pl

from leakwise.engine.sampling.summaries import ESTIMATES
from leakwise.tables import fold
from leakwise.uncertainty.results import PLANT_KEY, Estimates, Uncertainty

UNIT = "output_unit"


def frame_of(result: Uncertainty, with_plant: bool = False) -> pl.DataFrame:
    """The groups if there are any, else the items. The plant's rows come last."""
    main = result.groups or result.items
    frames = [] if main is None else [estimates_frame(main, result.parameters)]
    if result.plant and (with_plant or main is None):
        plant = result.plant
        if main is not None:
            keys = pl.DataFrame(dict.fromkeys(main.keys.columns, PLANT_KEY))
            plant = Estimates(keys, plant.lines, plant.figures, plant.details)
        frames.append(estimates_frame(plant, result.parameters))
    return pl.concat(frames, how="diagonal_relaxed")


def estimates_frame(estimates: Estimates, parameters: tuple[str, ...] = ()) -> pl.DataFrame:
    """A row for each key and line, and for each parameter of a line that varies."""
    shape = next(iter(estimates.figures.values())).shape
    kept = ~np.isnan(estimates.figures["total"]) if parameters else np.ones(shape, np.bool_)
    keys, lines, *factors = np.nonzero(kept)
    columns = [pl.Series("output", [line.name for line in estimates.lines]).gather(lines)]
    columns += (pl.Series("parameter", parameters).gather(places) for places in factors)
    for name, figure in estimates.figures.items():
        columns.append(pl.Series(name, figure[kept], nan_to_null=True))
    if not parameters:
        units = [line.unit or None for line in estimates.lines]
        columns.append(pl.Series(UNIT, units, pl.String).gather(lines))
    taken = {fold(column.name) for column in columns}
    before, after = (
        [
            series.gather(keys).alias(f"given {series.name}")
            if fold(series.name) in taken
            else series.gather(keys)
            for series in frame
        ]
        for frame in (estimates.keys, estimates.details)
    )
    return pl.DataFrame([*before, *columns, *after])


def for_reading(frame: pl.DataFrame, period: str | None = None) -> pl.DataFrame:
    """Few enough columns for a terminal: each figure is written with its sampling error."""
    keys = frame.columns[: frame.columns.index("output")]
    keys += (x for x in frame.columns[len(keys) :] if period and fold(x) == fold(period))
    if "parameter" in frame.columns and "total_low" in frame.columns:
        reaches = [(name, pl.col(f"{name}_high") - pl.col(name)) for name in ("first", "total")]
        cells = (_pairs(frame, name, reach, "{:.3f} ±{:.3f}") for name, reach in reaches)
        return frame.select(*keys, "output", "parameter", *cells)
    named = pl.format("{} [{}]", "output", UNIT).fill_null(pl.col("output")).alias("output")
    cells = (_pairs(frame, name, pl.col(f"{name}_se"), None) for name in ESTIMATES)
    return frame.select(*keys, named, *cells)


def _pairs(frame: pl.DataFrame, name: str, error: pl.Expr, form: str | None) -> pl.Series:
    # Only the first rows are shown, so only they are written out.
    pairs = frame.head(1000).select(name, error.alias("error")).rows()
    texts = [
        None if value is None else form.format(value, size) if form else _with_error(value, size)
        for value, size in pairs
    ]
    return pl.Series(name, texts, pl.String).extend_constant(None, frame.height - len(texts))


def _with_error(value: float, error: float) -> str:
    text = f"{value:.2e}" if 0 < abs(value) < 1e-3 else f"{value:.3g}"
    text = text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    if error <= 1e-9 * abs(value):
        return text
    if error >= abs(value):
        return f"{text} ±{error:.1g}"
    share = 100 * error / abs(value)
    return f"{text} ±{max(share, 0.1):.1f}%" if share < 0.95 else f"{text} ±{share:.0f}%"


def sobol_notes(frame: pl.DataFrame, result: Uncertainty) -> list[str]:
    notes = []
    if (frame["first"] < 0).any():
        notes.append(
            "an index cannot be below 0, but its estimate can: a small negative one is sampling "
            "error around an index that is near 0, and more samples shrink it"
        )
    parts = [part for part in (result.items, result.groups, result.plant) if part]
    if any(np.isnan(part.figures["total"]).any() for part in parts):
        notes.append("a result that does not vary has no indices, and is left out")
    return notes
