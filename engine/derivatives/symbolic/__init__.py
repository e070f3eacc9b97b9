"""Derivatives as formulas for people to read, in the method's own names."""

from leakwise.engine.derivatives.symbolic.chain import Formula, formulas_of
from leakwise.engine.derivatives.symbolic.printing import latex, mathml, text

__all__ = ["Formula", "formulas_of", "latex", "mathml", "text"]
