"""Random fault trees, and their truth tables in exact arithmetic."""

import math
from fractions import Fraction
from itertools import product

from hypothesis import strategies as st

from leakwise.dsl.model.trees import FaultTree, Gate

COHERENT = ("and", "or", "atleast")
ALL_KINDS = (*COHERENT, "and", "or", "not", "xor")


def tree_of(events, **gates):
    """Each gate is `"kind operand ..."`, where a number for the kind means `atleast`."""
    made = []
    for name, text in gates.items():
        kind, *operands = text.split()
        minimum = int(kind) if kind.isdigit() else 0
        made.append(Gate(name, "atleast" if kind.isdigit() else kind, tuple(operands), minimum))
    return FaultTree("test", tuple(events.split()), tuple(made))


def random_tree(random, kinds=ALL_KINDS, events=7, gates=12):
    """The last gate is `top`. Operands repeat, and now and then a gate has none."""
    names = [f"e{number}" for number in range(random.randint(1, events))]
    pool, unused, made = list(names), [], []
    for name in [*(f"g{number}" for number in range(random.randint(0, gates))), "top"]:
        kind = random.choice(kinds)
        count = 1 if kind == "not" else random.choice([0, 1, *[2, 2, 2, 3, 3, 4] * 4])
        operands = tuple(
            unused.pop(0)
            if unused and (name == "top" or random.random() < 0.3)
            else random.choice(random.choice([names, names, pool]))
            for _ in range(count)
        )
        made.append(Gate(name, kind, operands, random.choice([2, 2, random.randint(0, count + 1)])))
        pool.append(name)
        unused.append(name)
    return FaultTree("random", tuple(names), tuple(made))


def trees(kinds=ALL_KINDS):
    return st.randoms(use_true_random=True).map(lambda random: random_tree(random, kinds))


def truth_table(tree, gate="top"):
    """The gate's outcome for each state of the events. Gates must follow their operands."""
    table = {}
    for state in product((False, True), repeat=len(tree.events)):
        holds = dict(zip(tree.events, state, strict=True))
        for each in tree.gates:
            count = sum(holds[operand] for operand in each.operands)
            holds[each.name] = {
                "and": count == len(each.operands),
                "or": count > 0,
                "not": count == 0,
                "xor": count % 2 == 1,
                "atleast": count >= each.minimum,
            }[each.kind]
        table[state] = holds[gate]
    return table


def exact_probability(table, values):
    ratios = [Fraction(value).as_integer_ratio() for value in values]
    total = sum(
        math.prod(n if occurs else d - n for occurs, (n, d) in zip(state, ratios, strict=True))
        for state, holds in table.items()
        if holds
    )
    return Fraction(total, math.prod(d for _, d in ratios))


def given_event(table, values, event, value):
    return exact_probability(table, [*values[:event], value, *values[event + 1 :]])


def minimal_sets(table):
    """As sets of event numbers."""
    sets = [frozenset(n for n, on in enumerate(state) if on) for state in table if table[state]]
    return {one for one in sets if not any(other < one for other in sets)}
