"""Writes reports, and reads them as a person would."""

import html
import re
from dataclasses import dataclass
from pathlib import Path

from support.tools import cli, with_header


def plain(markup):
    spaced = re.sub(r"</?(li|div|p|small|text|td|th|tr)\b[^>]*>", " ", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", spaced)).split())


@dataclass
class Page:
    path: Path
    err: str

    @property
    def html(self):
        return self.path.read_text(encoding="utf-8")

    @property
    def summary(self):
        return plain(re.search(r"<header.*?</header>", self.html, re.S)[0])

    @property
    def sections(self):
        found = re.findall(r"<h2><span>\d+</span>(.*?)</h2>(.*?)</section>", self.html, re.S)
        return dict(found)

    def text(self, section):
        return plain(self.sections[section])

    def rows(self, section):
        rows = re.findall(r"<tr>(.*?)</tr>", self.sections[section], re.S)
        return [[*map(plain, re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", row))] for row in rows]


def report(folder, *arguments, code=0):
    """No section may fail."""
    path = folder / "report.html"
    done = cli(*arguments, "--report", path)
    assert done.code == code, done.err
    assert "the report lacks" not in done.err, done.err
    return Page(path, done.err)


def files(folder, method, table):
    (folder / "own.method").write_text(with_header(method), encoding="utf-8")
    (folder / "items.csv").write_text(table, encoding="utf-8")
    return folder / "own.method", folder / "items.csv"
