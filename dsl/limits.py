"""Bounds on what a method may ask for, so that one from a stranger is safe to run."""

FILE_BYTES = 2_000_000
NESTING = 100
INCLUDE_DEPTH = 16
INCLUDED_METHODS = 200
CALL_DEPTH = 32
OPERATIONS = 200_000
INDEX_CELLS = 1_000_000
INDICES = 12
MATCH_CELLS = 1_000_000
