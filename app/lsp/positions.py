"""Converts between offsets in a source and a client's positions.

pygls's own conversion also ends a line at a form feed or U+2028, which neither side does.
"""

from __future__ import annotations

from lsprotocol import types as lsp
from pygls.workspace import PositionCodec

from leakwise.dsl.source import Source, Span


class Positions:
    def __init__(self, codec: PositionCodec) -> None:
        self._units = codec.client_num_units

    def range(self, span: Span) -> lsp.Range:
        return lsp.Range(*(self._position(span.source, end) for end in (span.start, span.end)))

    def _position(self, source: Source, offset: int) -> lsp.Position:
        line, column = source.position(offset)
        return lsp.Position(line - 1, self._units(source.text[offset - column + 1 : offset]))

    def offset(self, source: Source, position: lsp.Position) -> int:
        if position.line > source.text.count("\n"):
            return len(source.text)
        line = source.line_span(position.line + 1)
        offset, left = line.start, position.character
        while offset < line.end and left > 0:
            left -= self._units(source.text[offset])
            offset += 1
        return offset
