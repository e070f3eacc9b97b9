"""Small tables for the tests of the reader."""

import shutil
import subprocess

import pytest

from leakwise.dsl.units import DATE, parse_unit
from leakwise.tables import ReadOptions, read_tables

KNOWN = ["id", "wall", "share", "due", "judgement", "cause"]


def read(folder, content, name="pipes.csv", **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_tables(path, KNOWN, ReadOptions(**options))


def column(table, name):
    (found,) = [column for column in table.columns if column.name.casefold() == name]
    return found


def numbers(table, name, unit):
    return column(table, name).numbers(DATE if unit == "date" else parse_unit(unit))


def values(parsed):
    """None for an empty cell. Fails if a cell is bad."""
    assert not parsed.bad
    empty = [False] * len(parsed.values) if parsed.empty is None else parsed.empty
    return [
        None if gap else value for value, gap in zip(parsed.values.tolist(), empty, strict=True)
    ]


def saved_by_libreoffice(path, suffix):
    program = shutil.which("soffice")
    if not program:
        pytest.skip("LibreOffice is not installed")
    folder = path.parent / "libreoffice"
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", suffix, "--outdir", folder, path]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    return folder / f"{path.stem}.{suffix}"
