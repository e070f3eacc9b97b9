"""`leakwise check`: a method's examples, its invariants, and that its results exist."""

from leakwise.checking.results import Check, CheckReport
from leakwise.checking.running import check_model

__all__ = ["Check", "CheckReport", "check_model"]
