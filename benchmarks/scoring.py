"""Scoring in memory, beside tuned numpy, OpenFisca and zen-engine. Only Leakwise checks inputs."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scoring_rules import CURVES, EDGES, GROUPS, INDICATORS, SCORES, method_text, register
from timing import Figure, race, show, threads

import leakwise

ROWS = 1_000_000
ZEN_ROWS = 20_000


def tuned_numpy(columns: dict[str, Any]) -> Any:
    """Summed comparisons and `take`, in chunks of 64k rows."""
    scores, result = np.array(SCORES, np.float64), np.empty(len(columns["f_b"]))
    for start in range(0, len(result), 65536):
        part = slice(start, start + 65536)
        f = columns["f_b"][part].copy()
        for group, names in GROUPS.items():
            total = np.zeros(len(f))
            for name in names:
                x, (first, *edges) = columns[name][part], EDGES[name]
                band = (x >= first).view(np.uint8)
                for edge in edges:
                    band += (x >= edge).view(np.uint8)
                total += scores.take(band)
            total /= len(names)
            f *= np.interp(total, *CURVES[group])
        result[part] = f
    return result


def openfisca(columns: dict[str, Any]) -> Callable[[], Any]:
    from openfisca_core import entities, periods, taxbenefitsystems, taxscales, variables
    from openfisca_core.simulations import SimulationBuilder

    item = entities.build_entity("item", "items", "", is_person=True)
    system = taxbenefitsystems.TaxBenefitSystem([item])

    def declare(name: str, formula: Callable[..., Any] | None = None) -> None:
        fields = {"value_type": float, "entity": item, "definition_period": periods.DateUnit.YEAR}
        rule = {"formula": formula} if formula else {}
        system.add_variable(type(name, (variables.Variable,), fields | rule))

    def banded(name: str) -> Callable[..., Any]:
        scale = taxscales.SingleAmountTaxScale()
        for edge, score in zip([0, *EDGES[name]], SCORES, strict=True):
            scale.add_bracket(edge, score)
        return lambda items, period: scale.calc(items(name, period))

    def factor(group: str) -> Callable[..., Any]:
        names = [f"s_{name}" for name in GROUPS[group]]
        return lambda items, period: np.interp(
            sum(items(name, period) for name in names) / len(names), *CURVES[group]
        )

    declare("f_b")
    for name in INDICATORS:
        declare(name)
        declare(f"s_{name}", banded(name))
    for group in GROUPS:
        declare(group, factor(group))
    declare("f", lambda items, p: items("f_b", p) * items("technical", p) * items("management", p))

    def run() -> Any:
        simulation = SimulationBuilder().build_default_simulation(system, len(columns["f_b"]))
        for name in ("f_b", *INDICATORS):
            simulation.set_input(name, "2024", columns[name])
        return simulation.calculate("f", "2024")

    return run


def zen_engine(frame: pl.DataFrame) -> Callable[[], Any]:
    """One expression node, which is quicker there than 16 decision tables."""
    import zen

    def cases(subject: str, edges: list[float], results: list[Any]) -> str:
        steps = (
            f"{subject} < {edge} ? {result} : "
            for edge, result in zip(edges, results, strict=False)
        )
        return f"({''.join(steps)}{results[-1]})"

    rules = {}
    for group, names in GROUPS.items():
        rules[group] = f"({' + '.join(cases(x, EDGES[x], SCORES) for x in names)}) / {len(names)}"
        (xs, ys), x = CURVES[group], f"$.{group}"
        lines = [
            f"{ys[k]} + ({x} - {xs[k]}) * ({ys[k + 1]} - {ys[k]}) / {xs[k + 1] - xs[k]}"
            for k in range(len(xs) - 1)
        ]
        rules[f"{group}_factor"] = cases(x, xs, [ys[0], *lines, ys[-1]])
    rules["f"] = "f_b * $.technical_factor * $.management_factor"
    expressions = [{"id": key, "key": key, "value": value} for key, value in rules.items()]
    nodes = [{"id": kind, "name": kind, "type": f"{kind}Node"} for kind in ("input", "output")]
    nodes.append(
        {
            "id": "rules",
            "name": "rules",
            "type": "expressionNode",
            "content": {"expressions": expressions},
        }
    )
    links = ("input", "rules"), ("rules", "output")
    edges = [{"id": a, "sourceId": a, "targetId": b} for a, b in links]
    content = {"scoring": {"nodes": nodes, "edges": edges}}
    engine = zen.ZenEngine({"loader": {"type": "static", "content": content}})
    requests = [{"key": "scoring", "context": row} for row in frame.drop("id").to_dicts()]
    return lambda: [answer["data"]["result"]["f"] for answer in engine.evaluate_batch(requests)]


def figures() -> Iterator[Figure]:
    frame = register(ROWS)
    columns = {series.name: series.to_numpy() for series in frame}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "scoring.method")).write_text(method_text())
        method = leakwise.load(path)

    def ours(count: int) -> Any:
        with threads(count):
            return method.run(frame)["f [1/year]"].to_numpy()

    seconds, results = race(
        {
            "one": lambda: ours(1),
            "two": lambda: ours(2),
            "numpy": lambda: tuned_numpy(columns),
            "OpenFisca": openfisca(columns),
            "zen-engine": zen_engine(frame.head(ZEN_ROWS)),
        }
    )
    for name, result in results.items():
        tolerance = 1e-5 if name == "OpenFisca" else 1e-12
        np.testing.assert_allclose(result, results["numpy"][: len(result)], tolerance, err_msg=name)
    speed = {name: len(results[name]) / time for name, time in seconds.items()}
    for own, peer, target in (
        ("one", "OpenFisca", ">= 5"),
        ("one", "zen-engine", ">= 300"),
        ("one", "numpy", ">= 0.9"),
        ("two", "numpy", ">= 1.4"),
    ):
        work = f"Scoring on {own} thread{'s' * (own == 'two')}: speed over {peer}'s"
        detail = f"{speed[own] / 1e6:.3g} and {speed[peer] / 1e6:.3g} million rows/s"
        yield Figure(work, speed[own] / speed[peer], target, detail)


if __name__ == "__main__":
    show(figures())
