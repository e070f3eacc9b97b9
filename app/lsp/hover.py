"""Describes a symbol in Markdown."""

from __future__ import annotations

import re

from leakwise.dsl.model.declarations import Quantity
from leakwise.dsl.model.types import NumberType
from leakwise.dsl.syntax import declarations as d
from leakwise.lsp.document import Document
from leakwise.lsp.symbols import Symbol, whole

_SHOWN_LINES = 12
_MARKUP = re.compile(r"[\\*_\[\]<>&#!~|`]")
_CODE = re.compile(r"(`[^`]+`)")


def description(document: Document, symbol: Symbol) -> str:
    paragraphs = [symbol.doc, holds(document, symbol)]
    marks = symbol.declaration.marks if symbol.declaration and symbol.kind != "member" else ()
    paragraphs += [f"Marked as {mark.kind.text}: {mark.reason.text}" for mark in marks]
    if symbol.overrides and symbol.overrides.place:
        paragraphs.append(f"Overrides the one in {_file_name(symbol.overrides)}.")
    if symbol.place and symbol.place.source is not document.source:
        paragraphs.append(f"From {_file_name(symbol)}.")
    return "\n\n".join([_fenced(symbol.shown), *(_escaped(text) for text in paragraphs if text)])


def holds(document: Document, symbol: Symbol) -> str:
    """The kind of value, with the unit that was declared or worked out."""
    quantity = _checked(document, symbol)
    if quantity is None:
        return ""
    text = quantity.type.describe()
    if quantity.domain and isinstance(quantity.type, NumberType):
        text += f", in {quantity.type.range_text(quantity.domain)}"
    if quantity.sets:
        text += f", for each {' and '.join(f'`{name}`' for name in quantity.sets)}"
    return f"{text[0].upper()}{text[1:]}."


def _checked(document: Document, symbol: Symbol) -> Quantity | None:
    if document.known is None or symbol.kind == "member":
        return None
    declaration = whole(symbol.declaration)
    if declaration is None or isinstance(declaration, d.TreeLine):
        return None
    # A type that is written out is newer than the last model that compiled.
    if document.model is None and isinstance(declaration, d.Quantity) and declaration.type:
        return None
    return document.known.quantities.get(symbol.prefix + symbol.name)


def _file_name(symbol: Symbol) -> str:
    path = symbol.place.source.path if symbol.place else None
    return path.name if path else "this file"


def _fenced(code: str) -> str:
    lines = code.split("\n")
    if len(lines) > _SHOWN_LINES:
        lines = [
            *lines[: _SHOWN_LINES - 1],
            f"    # and {len(lines) - _SHOWN_LINES + 1} more lines",
        ]
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    return "\n".join([f"{fence}leakwise", *lines, fence])


def _escaped(text: str) -> str:
    """A description stays text, apart from its `code`."""
    pieces = _CODE.split(text)
    pieces[::2] = [_MARKUP.sub(r"\\\g<0>", piece) for piece in pieces[::2]]
    return "".join(pieces)
