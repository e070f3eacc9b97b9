"""Several methods on one data set."""

from leakwise.comparing.comparison import Comparison, compare, rivals_of
from leakwise.comparing.frames import comparison_frame, comparison_totals

__all__ = ["Comparison", "compare", "comparison_frame", "comparison_totals", "rivals_of"]
