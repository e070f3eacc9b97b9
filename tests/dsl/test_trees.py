import random
from fractions import Fraction

import pytest

from leakwise.dsl.diagnostics import MethodError
from leakwise.dsl.model.nodes import GateProbability, in_order
from leakwise.errors import DataError
from support.fault_trees import exact_probability, minimal_sets, random_tree, truth_table
from support.tools import model_of, run


def tree(*lines, output="output p = probability(t)", before=""):
    return "\n".join([before, "tree t {", *lines, "}", output])


def written(logic, values):
    def formula(gate):
        if gate.kind == "atleast":
            return f"atleast({gate.minimum}, {', '.join(gate.operands)})"
        return "not " * (gate.kind == "not") + f" {gate.kind} ".join(gate.operands)

    *gates, top = logic.gates
    events = [f"event {name} = {value}" for name, value in zip(logic.events, values, strict=True)]
    return [*events, *(f"gate {g.name} = {formula(g)}" for g in gates), f"top {formula(top)}"]


def writable_trees(count, **sizes):
    chance = random.Random(7)
    while count:
        logic = random_tree(chance, **sizes)
        if all(
            g.operands and (g.kind != "atleast" or 0 < g.minimum <= len(g.operands))
            for g in logic.gates
        ):
            count -= 1
            yield logic, chance


def test_random_trees_agree_with_their_truth_tables():
    for logic, chance in writable_trees(25):
        values = [round(chance.random(), 3) for _ in logic.events]
        expected = float(exact_probability(truth_table(logic), values))
        assert run(tree(*written(logic, values)))["p"] == [pytest.approx(expected)]


def test_a_tree_compiles_only_if_every_cut_set_has_one_frequency_or_every_one_none():
    with_frequency = refused = 0
    for logic, chance in writable_trees(120, kinds=("and", "and", "or", "atleast"), gates=3):
        rated = {n for n in range(len(logic.events)) if chance.random() < 0.3}
        values = [
            f"{n + 2} [1/year]" if n in rated else (n + 1) / 8 for n in range(len(logic.events))
        ]
        try:
            model = model_of(tree(*written(logic, values), output="output top = t.top"))
        except MethodError as error:
            assert "frequenc" in str(error)
            refused += 1
            continue
        table = truth_table(logic)
        is_frequency = model.quantities["top"].unit.is_frequency
        assert {len(cut_set & rated) for cut_set in minimal_sets(table)} == {int(is_frequency)}
        if is_frequency:
            with_frequency += 1
            # Over a short time, the probability is the frequency times that time.
            time = Fraction(1, 10**20)
            brief = [(n + 2) * time if n in rated else value for n, value in enumerate(values)]
            assert run(model)["top"] == [
                pytest.approx(float(exact_probability(table, brief) / time))
            ]
    assert min(with_frequency, refused) > 10


RATED = ("event f = 2 [1/year]", "event g = 1 [1/day]", "event a = 0.1", "event b = 0.2")


def test_one_demand_may_stand_on_both_sides_of_an_and():
    text = tree(
        *RATED, "gate d = f or g", "top (d and a) and (d and b)", output="output f = frequency(t)"
    )
    assert run(text)["f"] == [pytest.approx(367.25 * 0.02)]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["top f and g"], "the frequencies `f` and `g` can meet in one cut set"),
        (["top atleast(2, f and a, g, f)"], "the frequencies `f` and `g` can meet"),
        (["top (f or g) and (f or g)"], "name it as a gate"),
        (["top f or a"], "adds the frequency `f` to a probability"),
        (["top atleast(2, f, a, b)"], "adds the frequency `f`"),
        (["top a and not f"], "`not` needs probabilities"),
        (["top f xor g"], "`xor` needs probabilities"),
        (["top f and a"], r"write `frequency\(t\)`"),
        (["event c = 1e-5 [1/(m*year)]", "top c"], "the event `c`"),
        (["event c = 1.5", "top c"], "1.5"),
        (["top atleast(3, a, b)"], "from 1 to 2"),
        (["top a and aa"], "no event or gate `aa`"),
        (["gate x = a and y", "gate y = x", "top x"], "depends on itself"),
        (["top a + b"], "cannot be part of a gate"),
        ([], "no top event"),
        (["common c = beta_factor(a, f, beta = 0.1)", "top a"], "`f` is a frequency"),
        (["common c = beta_factor(a, beta = 0.1)", "top a"], "two members or more"),
        (["common c = beta_factor(a, a, beta = 0.1)", "top a"], "already in a common-cause group"),
        (["common c = beta_factor(a, b, 0.1)", "top a"], "`0.1` is not an `event`"),
        (["common c = beta_factor(a, b, beta = 10)", "top a"], "10"),
        (
            ["common c = alpha_factor(a, b, alpha_2 = 0.1)", "top a"],
            "takes `alpha_1` and `alpha_2`",
        ),
        (["common c = greek(a, b, beta = 0.1)", "top a"], "a group is one of"),
        (["common c = mgl(a, b, beta = 0.1)", "top c"], "no event or gate `c`"),
    ],
)
def test_refused(lines, message):
    with pytest.raises(MethodError, match=message):
        model_of(tree(*RATED, *lines))


@pytest.mark.parametrize(
    ("group", "one", "two", "three"),
    [
        ("beta_factor(a, b, c, beta = 20%)", 0.08, 0, 0.02),
        ("mgl(a, b, c, beta = 0.2, gamma = 0.3)", 0.08, 0.007, 0.006),
        (
            "alpha_factor(a, b, c, alpha_1 = 0.7, alpha_2 = 0.2, alpha_3 = 0.1)",
            0.05,
            1 / 70,
            3 / 140,
        ),
    ],
)
def test_common_cause_groups(group, one, two, three):
    events = [f"event {name} = 0.1" for name in "abc"]
    none = (1 - one) ** 3 * (1 - two) ** 3 * (1 - three)
    fewer_than_two = none * (1 + 3 * one / (1 - one))
    found = run(tree(*events, f"common pumps = {group}", "top atleast(2, a, b, c)"))
    assert found["p"] == [pytest.approx(1 - fewer_than_two)]


def test_members_of_a_group_must_be_alike():
    lines = (
        "event a = 0.1",
        "event b = x",
        "common c = beta_factor(a, b, beta = 0.1)",
        "top a and b",
    )
    with pytest.raises(DataError, match=r"(?s)`odd`.*must have one probability"):
        run(tree(*lines, before="input x in [0, 1]"), {"id": ["even", "odd"], "x": [0.1, 0.2]})


def test_house_events_vary_by_item_and_a_gate_needs_only_its_own_events():
    text = tree(
        *("event a = 0.1", "house h = out", "event b = x", "gate g = a or h", "top g and b"),
        before="input out: bool\ninput x in [0, 1]",
        output="output p = probability(t.g)",
    )
    assert run(text, {"id": ["1", "2"], "out": [False, True]})["p"] == [0.1, 1]


def test_a_long_chain_compiles_to_a_model_of_its_own_size():
    depth, lines, expected = 1500, ["event g0 = 0.5"], [0.5]
    for level in range(1, depth + 1):
        kind, value = ("and", 0.99) if level % 2 else ("or", 0.02)
        lines += [f"event e{level} = {value}", f"gate g{level} = g{level - 1} {kind} e{level}"]
        expected.append(expected[-1] * 0.99 if level % 2 else 1 - (1 - expected[-1]) * 0.98)
    outputs = "output p = probability(t)\noutput q = probability(t.g1001)"
    model = model_of(tree(*lines, f"top g{depth}", output=outputs))
    nodes = in_order(quantity.node for quantity in model.quantities.values())
    assert sum(len(n.events) for n in nodes if isinstance(n, GateProbability)) < depth**2 / 20
    found = run(model)
    assert found["p"] + found["q"] == pytest.approx([expected[-1], expected[1001]])
