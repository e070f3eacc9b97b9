"""Monte Carlo, Sobol indices and switching values.

A draw is a quantile at a level in (0, 1). The levels reach the engine as ordinary columns, so a
sampled model is evaluated, and its failures explained, like any other.
"""
