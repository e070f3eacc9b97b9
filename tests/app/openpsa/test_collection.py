"""The quick part of the public collection. benchmarks/fault_trees.py checks all of it."""

import pytest

from leakwise.openpsa import read_mef
from support.mef import COLLECTION, expected_rows, needs_collection

QUICK = ("small/", "aralia/baobab", "aralia/chinese", "aralia/das92", "aralia/das96", "aralia/isp")


@needs_collection
@pytest.mark.parametrize(
    "row",
    [row for row in expected_rows() if row["file"].startswith(QUICK)],
    ids=lambda r: r["file"],
)
def test_probability_and_cut_set_count(row):
    model = read_mef([COLLECTION / row["file"]])
    analysis, gate = model.analysis(), row["top_gate"]
    assert model.tops == (gate,)
    assert float(f"{analysis.value(gate):.6g}") == float(row["probability"])
    if precise := row["probability_full_precision"]:
        assert analysis.value(gate) == pytest.approx(float(precise), rel=1e-12, abs=0)
    assert analysis.cut_sets(gate, 0).count == int(row["minimal_cut_sets"])
