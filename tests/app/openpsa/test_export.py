import math
import random

import pytest

from leakwise.dsl.model.trees import FaultTree, Gate
from leakwise.engine.faulttree.analysis import Analysis
from leakwise.openpsa import read_mef, to_mef
from support.fault_trees import exact_probability, random_tree, tree_of, truth_table
from support.mef import needs_scram, scram


def exported(folder, analysis):
    path = folder / "tree.xml"
    path.write_text(to_mef(analysis, "top"), encoding="utf-8")
    return path


def ours(path):
    model = read_mef([path])
    return {top: model.analysis().value(top) for top in model.tops}


READERS = pytest.mark.parametrize("read", [ours, pytest.param(scram, marks=needs_scram)])


@READERS
@pytest.mark.parametrize("seed", range(25))
def test_a_random_tree_keeps_its_probability(tmp_path, read, seed):
    chance = random.Random(seed)
    tree = random_tree(chance)
    values = {event: chance.random() for event in tree.events}
    expected = float(exact_probability(truth_table(tree), list(values.values())))
    assert read(exported(tmp_path, Analysis(tree, values))) == {
        "top": pytest.approx(expected, 1e-5)
    }


@READERS
def test_a_vote_whose_operands_can_become_equal(tmp_path, read):
    tree = tree_of(
        "a b c d", both="and a c", odd="xor b both", vote="2 odd b d", no="not a", top="and no vote"
    )
    analysis = Analysis(tree, {"a": 0.1, "b": 0.2, "c": 0.3, "d": 0.01})
    assert read(exported(tmp_path, analysis)) == {"top": pytest.approx(0.18)}


@READERS
def test_awkward_names_and_labels(tmp_path, read):
    events = ("[a b]", "a-b", "µ", "λ", "1st")
    tree = FaultTree("used.tree", events, (Gate("top", "and", events),))
    labels = {"a-b": "<b>&\x01 é"}
    path = exported(tmp_path, Analysis(tree, dict.fromkeys(events, 0.5), labels=labels))
    assert read(path) == {"top": 0.5**5}
    assert read_mef([path]).labels["a-b"] == "<b>& é"


@READERS
def test_an_initiator_becomes_its_chance_in_a_year(tmp_path, read):
    analysis = Analysis(tree_of("f p", top="and f p"), {"f": 2.0, "p": 0.1}, frozenset("f"))
    assert read(exported(tmp_path, analysis))["top"] == pytest.approx(0.1 - 0.1 / math.e**2, 1e-5)


def test_a_plain_vote_stays_a_vote():
    tree = tree_of("a b c s", x="or a s", y="or b s", z="or c s", top="2 x y z")
    assert '<atleast min="2">' in to_mef(Analysis(tree, dict.fromkeys("abcs", 0.1)), "top")
