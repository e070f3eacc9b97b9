"""The table from a kind of node to its compiler."""

from __future__ import annotations

from collections.abc import Callable
from functools import singledispatch

from leakwise.dsl.model.method import Model
from leakwise.dsl.model.nodes import Node
from leakwise.engine.evaluation import Evaluation
from leakwise.engine.values import Value

Kernel = Callable[[Evaluation], Value]


@singledispatch
def kernel_for(node: Node, model: Model) -> Kernel:
    """These kernels never write into an operand's array, which others may share."""
    raise NotImplementedError(type(node).__name__)
