import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leakwise.engine.faulttree import TreeTooLarge, minimal, unions
from leakwise.engine.faulttree.analysis import Analysis, with_houses
from support.fault_trees import (
    ALL_KINDS,
    COHERENT,
    exact_probability,
    given_event,
    minimal_sets,
    tree_of,
    trees,
    truth_table,
)

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=60)
VALUES = st.lists(st.sampled_from([0.0, 1e-30, 1e-3, 0.02, 0.3, 0.7, 1.0]), min_size=7, max_size=7)


def close(expected):
    return pytest.approx(float(expected), rel=1e-12, abs=0)


def analysis_of(tree, values, initiators=()):
    return Analysis(tree, dict(zip(tree.events, values, strict=False)), frozenset(initiators))


def by_event(analysis):
    return {row.event: row for row in analysis.importances("top").events}


@pytest.mark.parametrize("kinds", [ALL_KINDS, COHERENT])
@SEEDED
@given(data=st.data(), values=VALUES)
def test_cut_sets_are_the_minimal_true_states(kinds, data, values):
    tree = data.draw(trees(kinds))
    analysis, expected = analysis_of(tree, values), minimal_sets(truth_table(tree))
    found = analysis.cut_sets("top", 1000)
    assert found.count == len(found.likeliest) == len(expected)
    assert {frozenset(map(tree.events.index, each.events)) for each in found.likeliest} == expected
    products = sorted((math.prod(values[n] for n in each) for each in expected), reverse=True)
    assert [each.value for each in analysis.cut_sets("top", 2).likeliest] == [
        close(product) for product in products[:2]
    ]


@pytest.mark.parametrize("kinds", [ALL_KINDS, COHERENT])
@SEEDED
@given(data=st.data(), values=VALUES)
def test_importances_follow_their_definitions(kinds, data, values):
    tree = data.draw(trees(kinds))
    table, values = truth_table(tree), values[: len(tree.events)]
    top, sets = exact_probability(table, values), minimal_sets(table)

    def union(sets):
        holds = {state: any(all(state[n] for n in each) for each in sets) for state in table}
        return exact_probability(holds, values)

    for event, row in by_event(analysis_of(tree, values)).items():
        number = tree.events.index(event)
        sure, never = (given_event(table, values, number, value) for value in (1, 0))
        assert row.birnbaum == pytest.approx(float(sure - never), abs=1e-15)
        if top == 0:
            assert row.criticality is row.raw is row.rrw is None
            continue
        assert row.criticality == pytest.approx(float((top - never) / top), abs=1e-13)
        assert row.raw == close(sure / top)
        assert row.rrw == (close(top / never) if never else math.inf)
        if union(sets):
            assert row.fussell_vesely == close(
                union([s for s in sets if number in s]) / union(sets)
            )


def test_cut_sets_are_counted_and_ranked_without_listing():
    pairs = {f"g{n}": f"or a{n} b{n}" for n in range(80)}
    events = " ".join(f"a{n} b{n}" for n in range(80))
    tree = tree_of(events, **pairs, top="and " + " ".join(pairs))
    found = analysis_of(tree, [0.5, 0.25] + [0.5, 0.1] * 79).cut_sets("top", 3)
    assert found.count == 2**80
    assert [each.value / 0.5**80 for each in found.likeliest] == [1, 0.5, close(0.2)]


def test_one_event():
    (row,) = analysis_of(tree_of("a", top="or a"), [0.25]).importances("top").events
    assert (row.birnbaum, row.fussell_vesely, row.criticality) == (1, 1, 1)
    assert (row.raw, row.rrw) == (4, math.inf)


def test_house_events_stand_in_no_cut_set():
    tree = tree_of(
        "a b on off", x="and a on", y="and b off", no="not off", z="or x y", top="and z no"
    )
    analysis = analysis_of(with_houses(tree, {"on": True, "off": False}), [0.1, 0.2])
    assert [each.events for each in analysis.cut_sets("top", 9).likeliest] == [("a",)]
    assert analysis.is_coherent("top")
    assert set(by_event(analysis)) == {"a", "b"}


def test_a_frequency_is_a_sum_over_its_initiators():
    tree = tree_of("p q f g", x="and f p", y="and g p q", top="or x y")
    analysis = analysis_of(tree, [0.1, 0.2, 3.0, 5.0], ["f", "g"])
    assert analysis.is_frequency("top")
    assert analysis.value("top") == close(0.3 + 0.1)
    first, second = analysis.cut_sets("top", 5).likeliest
    assert (first.events, first.share, second.events) == (("f", "p"), close(0.75), ("g", "p", "q"))
    rows = by_event(analysis)
    assert (rows["f"].birnbaum, rows["f"].raw, rows["f"].rrw) == (close(0.1), None, close(4))
    assert (rows["f"].fussell_vesely, rows["f"].criticality) == (close(0.75), close(0.75))
    assert (rows["q"].birnbaum, rows["q"].raw, rows["q"].rrw) == (
        close(0.5),
        close(2),
        close(4 / 3),
    )
    assert (rows["q"].fussell_vesely, rows["p"].rrw) == (close(0.25), math.inf)


def test_past_its_budget_fussell_vesely_is_a_ratio_of_sums_and_says_so(monkeypatch):
    monkeypatch.setattr(unions, "STEP_BUDGET", 0)
    tree = tree_of("a b c d", either="or c d", top="2 a b either")
    found = analysis_of(tree, [0.1, 0.2, 0.3, 0.4]).importances("top")
    assert not found.exact
    assert {row.event: row.fussell_vesely for row in found.events} == pytest.approx(
        {"a": 9 / 23, "b": 16 / 23, "c": 9 / 23, "d": 12 / 23}
    )


def test_the_probability_never_needs_the_cut_sets(monkeypatch):
    monkeypatch.setattr(minimal, "STEP_BUDGET", 0)
    analysis = analysis_of(tree_of("a b c d e", no="not e", top="3 a b c d no"), [0.5] * 5)
    with pytest.raises(TreeTooLarge, match="probability alone"):
        analysis.cut_sets("top", 1)
    assert analysis.value("top") == 0.5
