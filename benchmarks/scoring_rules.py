"""The scoring workload: 16 indicators in five bands, two mean scores, two curves and a product."""

from __future__ import annotations

import numpy as np
import polars as pl

INDICATORS = [f"x{at}" for at in range(16)]
GROUPS = {"technical": INDICATORS[:8], "management": INDICATORS[8:]}
EDGES = {name: [15 + at, 35 + at, 55 + at, 75 + at] for at, name in enumerate(INDICATORS)}
SCORES = [1, 2, 3, 4, 6]
CURVES = {
    "technical": ([1, 2.5, 4, 6], [1, 1.5, 4, 10]),
    "management": ([1, 2, 3.5, 6], [0.1, 0.1, 1, 10]),
}


def method_text() -> str:
    lines = ["language 1", 'method scoring "Made-up rules"', "input f_b: 1/year in (0, 1]"]
    for name, (a, b, c, d) in EDGES.items():
        tests = f"< {a}", f"[{a}, {b})", f"[{b}, {c})", f"[{c}, {d})", f">= {d}"
        rows = ", ".join(f"{test} -> {score}" for test, score in zip(tests, SCORES, strict=True))
        lines += [f"input {name} in [0, 100]", f"let s_{name} = match {name} {{ {rows} }}"]
    for group, names in GROUPS.items():
        points = ", ".join(f"{x} -> {y}" for x, y in zip(*CURVES[group], strict=True))
        lines.append(f"let {group} = ({' + '.join(f's_{name}' for name in names)}) / {len(names)}")
        lines.append(f"let {group}_factor = curve {group} linear clamp {{ {points} }}")
    return "\n".join([*lines, "output f: 1/year = f_b * technical_factor * management_factor\n"])


def register(rows: int, seed: int = 1) -> pl.DataFrame:
    """Indicators have two decimals, so that a peer's float32 puts each in the same band."""
    random = np.random.default_rng(seed)
    columns = {name: random.integers(0, 10001, rows) / 100 for name in INDICATORS}
    base = random.integers(1, 1000, rows) / 1e6
    return pl.DataFrame({"id": np.arange(rows), "f_b": base, **columns})
