"""Reports in headless Chromium."""

import csv
import io
import re

import pytest

from support.browser import CHROMIUM, browser
from support.pages import files, report
from support.tools import EXAMPLES

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

A4_TEXT_WIDTH = 680
TABLE = "document.querySelector('table.searchable')"
# Labels that touch each other or leave their plot, and anything that sticks out of the page.
FAULTS = """(() => {
  const faults = [], page = document.querySelector('main').getBoundingClientRect();
  for (const details of document.querySelectorAll('details')) details.open = true;
  for (const svg of document.querySelectorAll('svg')) {
    const frame = svg.getBoundingClientRect();
    const labels = [...svg.querySelectorAll('text')]
      .map(e => [e.textContent, e.getBoundingClientRect()]);
    labels.forEach(([text, a], at) => {
      if (a.left < frame.left - 1 || a.right > frame.right + 1) faults.push(`cut off: ${text}`);
      for (const [other, b] of labels.slice(at + 1))
        if (a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom)
          faults.push(`overlap: ${text} and ${other}`);
    });
  }
  for (const e of document.querySelectorAll('table, math, code, b'))
    if (e.getBoundingClientRect().right > page.right + 2)
      faults.push(`too wide: ${e.textContent.slice(0, 60)}`);
  return faults;
})()"""


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    pytest.importorskip("websocket", reason="websocket-client is not installed")
    with browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def check(tab, page):
    tab.resize(A4_TEXT_WIDTH, 1000, "print")
    tab.open(page.path)
    faults = tab.value(FAULTS)
    tab.resize(1280, 900)
    assert faults == []
    assert tab.complaints == []
    assert tab.requests == [page.path.as_uri()]


def column(tab, at=0):
    rows = f"[...{TABLE}.tBodies[0].rows].filter(row => row.offsetHeight)"
    return tab.value(f"{rows}.map(row => row.cells[{at}].textContent)")


@pytest.mark.parametrize("study", sorted(x.parent.name for x in EXAMPLES.glob("*/study.toml")))
def test_every_example_loads_cleanly_and_fits_a4(tab, tmp_path, study):
    check(tab, report(tmp_path, "run", EXAMPLES / study))


def test_a_comparison_prints_on_a4(tab, tmp_path):
    check(tab, report(tmp_path, "compare", EXAMPLES / "three_methods"))
    size = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", tab.pdf()).groups()
    assert [float(points) * 25.4 / 72 for points in size] == pytest.approx([210, 297], abs=0.5)


SIMPLE = """
classes Size: 1/year { < 1e-3 -> small, [1e-3, 1) -> medium, >= 1 -> large }
input x: 1/year
output f: 1/year = x
output size = Size of f
"""


def test_sorting_and_search(tab, tmp_path):
    rows = "id,x\nP-10,9e-5\nP-9,2e-3\nV-1,12\nP-2,1e-4\n"
    tab.open(report(tmp_path, "run", *files(tmp_path, SIMPLE, rows)).path)
    for header, at, expected in [
        (0, 0, ["P-2", "P-9", "P-10", "V-1"]),
        (1, 0, ["P-10", "P-2", "P-9", "V-1"]),
        (1, 0, ["V-1", "P-9", "P-2", "P-10"]),
        (2, 2, ["small", "small", "medium", "large"]),
    ]:
        tab.click(f"{TABLE}.tHead.rows[0].cells[{header}]")
        assert column(tab, at) == expected
    tab.click("document.querySelector('.search input')")
    tab.type("p- SMALL")
    assert sorted(column(tab)) == ["P-10", "P-2"]
    assert tab.value("document.querySelector('.search output').value").startswith("2 of the 4")
    assert tab.complaints == []


def test_users_text_stays_text(tab, tmp_path):
    ids = ["</script><i id=own>", "$x^2$ & {{ 7*7 }} {0}", "\"'><!--", "管道 &amp; `a`", "W" * 300]
    text = "</style></script><i id=own>{0}"
    method = f"""
        language 1
        ## {text}
        method own "{text}"
        source "{text}"
        set s {{ "<i id=own>", b }}
        table t[s] {{ "<i id=own>": 1, b: 2 }}
        input f_b: 1/year
        input kind: s
        ## {text}
        @unverified "{text}"
        output f: 1/year = f_b * (if kind == "<i id=own>" then 3 else t[kind])
        output each[s] = t
        headline f
        baseline f_b
    """
    table = io.StringIO()
    rows = ([id_, text, (9 - at) * 1e-4, "b"] for at, id_ in enumerate(ids))
    csv.writer(table, lineterminator="\n").writerows([["id", text, "f_b", "kind"], *rows])
    check(tab, report(tmp_path, "run", *files(tmp_path, method, table.getvalue())))
    assert tab.value("document.getElementById('own')") is None
    assert column(tab)[:4] == ids[:4]
    labels = tab.value("[...document.querySelectorAll('svg text')].map(e => e.textContent)")
    assert set(ids[:4]) <= set(labels)
    assert tab.value("JSON.parse(document.getElementById('record').textContent).title") == text
    assert tab.value("document.title") == text
