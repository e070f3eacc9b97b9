"""Syntax tree to checked model: names, types, units and proofs."""
