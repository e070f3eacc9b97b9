"""Exact fault trees: binary decision diagrams, built once and evaluated on arrays."""

from leakwise.engine.faulttree.solved import Solved, solve
from leakwise.engine.faulttree.store import TreeTooLarge

__all__ = ["Solved", "TreeTooLarge", "solve"]
