"""The cases that a method is tried on, round by round."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from leakwise.dsl.model import nodes as n
from leakwise.dsl.model.declarations import Example
from leakwise.dsl.model.method import Model
from leakwise.engine.batch import Array, Mask
from leakwise.engine.evaluation import Evaluation
from leakwise.engine.examples import batch_of
from leakwise.engine.program import Program
from leakwise.engine.properties.cases import Layout, Slot, slots_of
from leakwise.engine.properties.drawing import aimed_cases, draws
from leakwise.engine.properties.judging import Verdict, judged
from leakwise.engine.properties.steering import steered
from leakwise.engine.properties.sweeps import Lines, Sweeper

# The values that one batch may hold over all the steps of a method.
_BATCH_VALUES = 8_000_000
_BATCH_CASES = (400, 12_000)


@dataclass(frozen=True)
class Tried:
    layout: Layout
    cases: Array
    run: Evaluation
    verdict: Verdict


class Explorer:
    """`results` must have a value in every valid case. `further` nodes are computed too."""

    def __init__(
        self,
        model: Model,
        results: Sequence[n.Node],
        further: Sequence[n.Node] = (),
        varied: Iterable[str] = (),
    ) -> None:
        self.model = model
        self.results = list(results)
        self.conditions = [requirement.condition for requirement in model.requirements]
        self.program = Program(model, [*self.conditions, *results, *further])
        self.slots: list[Slot] = slots_of(model, self.program.nodes, varied)
        self._sweeper = Sweeper(self.program)
        guards = (node for node in self.program.nodes if isinstance(node, n.Guard))
        self.used_guards = [guard for guard in guards if guard.kind == "require"]

    def tried(self, layout: Layout, cases: Array) -> Tried:
        run = layout.run(self.program, cases)
        return Tried(layout, cases, run, judged(run, self.results))

    def room(self, layout: Layout) -> int:
        """How many cases a batch should hold."""
        sizes = (
            math.prod(len(layout.members_of(axis.set)) for axis in node.axes)
            for node in self.program.nodes
            if not isinstance(node, n.Constant | n.Named | n.Position)
        )
        return min(max(_BATCH_VALUES // (1 + sum(sizes)), _BATCH_CASES[0]), _BATCH_CASES[1])

    def from_examples(self, examples: Iterable[Example]) -> Iterator[Tried]:
        """Examples whose sets have the same members share a batch."""
        groups: dict[object, tuple[Layout, list[Array]]] = {}
        for example in examples:
            batch = batch_of(self.model, example.given)
            layout = Layout(self.model, self.slots, batch.members)
            if all(layout.members_of(name) for name in self.model.sets):
                group = groups.setdefault(tuple(batch.members.items()), (layout, []))
                group[1].append(layout.case_of(batch))
        for layout, cases in groups.values():
            yield self.tried(layout, np.column_stack(cases))

    def rounds(
        self,
        seed: int,
        count: int,
        premises: Sequence[n.Node] = (),
        branches: Sequence[tuple[n.Choice, int]] = (),
    ) -> Iterator[tuple[Tried, np.random.Generator]]:
        """Some of the cases are steered to meet a premise, and some to take a branch.

        `branches` is read again for each round, so the caller may strike out those reached.
        """
        for number, draw in enumerate(draws(self.model, self.slots, seed, count)):
            rng = np.random.default_rng([seed, number])
            layout = Layout(self.model, self.slots, draw.members)
            size = max(self.room(layout) // 6, 200)
            cases = aimed_cases(layout, draw, rng, size)
            # A few cases are left as drawn, to meet a guard that is looser than it was meant.
            guarded = rng.random(size) < 0.9
            goals = dict.fromkeys([g.condition for g in self.used_guards], rng.random(size) < 0.7)
            goals |= dict.fromkeys(self.conditions, guarded)
            aim = rng.random(size)
            premise = np.where(aim < 0.4, rng.integers(0, max(len(premises), 1), size), -1)
            for at, node in enumerate(premises):
                goals[node] = goals.get(node, False) | (premise == at)
            entered: dict[n.Choice, Array] = {}
            row = np.where(aim > 0.7, rng.integers(0, max(len(branches), 1), size), -1)
            for at, (choice, branch) in enumerate(branches):
                entered.setdefault(choice, np.full(size, -1))[row == at] = branch
            yield self.tried(layout, steered(layout, cases, goals, entered, rng)), rng

    def swept(self, layout: Layout, lines: Lines) -> tuple[Tried, Array]:
        """The cases on the lines, and the line that each is on."""
        cases, line = self._sweeper.sweep(layout, lines, self.room(layout) // 4)
        return self.tried(layout, cases), line


def some_lines(
    tried: Tried, usable: Mask, cells: Array, room: int, rng: np.random.Generator
) -> Lines:
    """Lines from usable cases along some of the cells, with about `room` cases in all."""
    starts = np.flatnonzero(usable)
    if not (len(starts) and len(cells)):
        return Lines(tried.cases[:, :0], cells[:0])
    length = np.mean([len(tried.layout.owners[cell].domain.grid) for cell in cells])
    count = max(int(room / length), 6)
    bases = tried.cases[:, np.resize(rng.permutation(starts), count)]
    return Lines(bases, np.resize(rng.permutation(cells), count))


def number_cells(layout: Layout, rng: np.random.Generator) -> Array:
    """A few cells of each number, so that a long list does not crowd out the single values."""
    numbers = (name for name, slot in layout.slots.items() if not slot.domain.is_choice)
    chosen = [rng.permutation(layout.rows_of(name))[:3] for name in numbers]
    return np.concatenate([np.arange(0), *chosen])


def joined(groups: Sequence[Lines]) -> tuple[Lines, Array]:
    """All the lines, and the group that each came from."""
    lines = Lines(np.hstack([g.bases for g in groups]), np.concatenate([g.cells for g in groups]))
    return lines, np.repeat(np.arange(len(groups)), [len(group.cells) for group in groups])
