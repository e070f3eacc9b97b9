"""Tables as engineers save them. Nothing here knows of methods."""

from leakwise.tables.names import fold
from leakwise.tables.options import ReadOptions
from leakwise.tables.parsed import BadCells, Parsed
from leakwise.tables.reading import Reading, read_tables
from leakwise.tables.table import RawColumn, Table

__all__ = [
    "BadCells",
    "Parsed",
    "RawColumn",
    "ReadOptions",
    "Reading",
    "Table",
    "fold",
    "read_tables",
]
