"""Lists method files, and reads the text of one or of one of its tables."""

from __future__ import annotations

import codecs
from pathlib import Path

from leakwise.dsl import limits
from leakwise.dsl.diagnostics import UnreadableMethod, did_you_mean

SUFFIX = ".method"


def methods_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob(f"*{SUFFIX}"))}


def normalised(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    try:
        if not path.is_file():
            beside = [other.name for other in path.parent.glob(f"*{path.suffix}")]
            fix = did_you_mean(path.name, beside, "check the name and the folder")
            raise UnreadableMethod(f"there is no file `{path}`", fix)
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "the name is not valid"
        fix = "check its name, and that you may read it"
        raise UnreadableMethod(f"`{path}` cannot be read: {cause}", fix) from None
    if len(content) > limits.FILE_BYTES:
        raise UnreadableMethod(
            f"`{path}` is larger than {limits.FILE_BYTES // 10**6} MB",
            "keep plant data in the tables of a run, and split a long method with `use`",
        )
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UnreadableMethod(
            f"`{path}` is not UTF-8 text (line {line})", "save it again with the encoding UTF-8"
        ) from None
