"""Tests a method on generated cases: finite results, invariants, and agreement with another."""
