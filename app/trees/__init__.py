"""Fault trees from Open-PSA files or from a method, ready to be asked about."""

from leakwise.trees.results import GateResult, TreeResults
from leakwise.trees.sources import of_files, of_method

__all__ = ["GateResult", "TreeResults", "of_files", "of_method"]
