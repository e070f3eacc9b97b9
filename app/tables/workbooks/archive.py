"""The XML parts of a zipped workbook, read within bounds."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from typing import cast
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from leakwise.errors import refusal

UNPACKED_BYTES = 1_000_000_000
# A small file may not ask for much work.
_PACKING = 200
_ALWAYS_ALLOWED_BYTES = 20_000_000
# What one row or one small part may take, since it is held as a tree.
ELEMENT_BYTES = 32_000_000
_CHUNK_BYTES = 1 << 14


def local(name: str) -> str:
    """A tag or attribute without its namespace, which differs between dialects."""
    return name.rpartition("}")[2]


class Archive:
    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {
            part.filename.replace("\\", "/").casefold(): part for part in self._zip.infolist()
        }
        # zipfile never gives more than the size that a part declares.
        size = sum(part.file_size for part in self._zip.infolist())
        limit = min(UNPACKED_BYTES, max(_ALWAYS_ALLOWED_BYTES, _PACKING * len(data)))
        if size > limit:
            raise refusal(
                f"the workbook unpacks to {size / 1e6:,.0f} MB, "
                f"and the limit for a file of its size is {limit / 1e6:,.0f} MB",
                "save the table as CSV or Parquet",
                name,
            )
        self._read, self._limit = 0, limit

    def __contains__(self, part: str) -> bool:
        return part.casefold() in self._parts

    def elements(self, part: str, wanted: set[str], entered: str = "") -> Iterator[Element]:
        """Each wanted element when it is complete, and each `entered` one as it starts.

        What has been read is dropped, so a sheet is never in memory as a whole.
        """
        parser: ElementTree.XMLPullParser[Element] = ElementTree.XMLPullParser(("start", "end"))
        parents: list[Element] = []
        inside, waiting = 0, 0
        is_wanted: dict[str, bool] = {}
        for chunk in self._chunks(part):
            parser.feed(chunk)
            if (waiting := waiting + len(chunk)) > ELEMENT_BYTES:
                message = f"one row or part of the workbook is over {ELEMENT_BYTES // 10**6} MB"
                raise refusal(message, "save the table as CSV or Parquet", self._name)
            for event, element in cast("Iterator[tuple[str, Element]]", parser.read_events()):
                if inside:
                    if element is not parents[-1]:
                        continue
                    inside = 0
                    yield element
                elif event == "start":
                    parents.append(element)
                    if element.tag not in is_wanted:
                        is_wanted[element.tag] = local(element.tag) in wanted
                    inside = is_wanted[element.tag]
                    if entered and local(element.tag) == entered:
                        yield element
                    continue
                parents.pop()
                waiting = 0
                if parents:
                    parents[-1].remove(element)
        parser.close()

    def _chunks(self, part: str) -> Iterator[bytes]:
        with self._zip.open(self._parts[part.casefold()]) as stream:
            before = b""
            while chunk := stream.read(_CHUNK_BYTES):
                self._read += len(chunk)
                # No workbook has a document type, whose entities could swell without end.
                if b"<!DOCTYPE" in (before + chunk).replace(b"\0", b""):
                    raise ValueError("a part has a document type")
                if self._read > self._limit:
                    raise ValueError("parts are used again and again")
                before = chunk[-20:]
                yield chunk
