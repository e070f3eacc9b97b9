"""Open-PSA models for tests: written in short, from the public collection, and through SCRAM."""

import csv
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

COLLECTION = Path(__file__).parents[3] / "shared" / "fault-trees"

needs_collection = pytest.mark.skipif(not COLLECTION.is_dir(), reason="no ../shared/fault-trees")
needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def tag(name, *children, **attributes):
    """A number among the children stands for a <float>."""
    inner = "".join(c if isinstance(c, str) else f'<float value="{c!r}"/>' for c in children)
    given = "".join(f' {key.rstrip("_")}="{value}"' for key, value in attributes.items())
    return f"<{name}{given}>{inner}</{name}>"


def define(kind, name, *children, **attributes):
    return tag(f"define-{kind}", *children, name_=name, **attributes) + "\n"


def refs(names, kind="event"):
    return "".join(f'<{kind} name="{name}"/>' for name in names.split())


def basic_events(**values):
    return "".join(define("basic-event", name, value) for name, value in values.items())


def save(path, *definitions):
    path.write_text(tag("opsa-mef", "\n", *definitions), encoding="utf-8")
    return path


def save_tree(path, *definitions):
    return save(path, define("fault-tree", "plant", "\n", *definitions))


def expected_rows():
    if not COLLECTION.is_dir():
        return []
    with (COLLECTION / "expected.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def scram(path):
    """Each top gate's probability, to the six digits that SCRAM prints."""
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", str(path)]
    done = subprocess.run(command, capture_output=True, timeout=60, check=False)
    assert done.returncode == 0, done.stderr
    results = ElementTree.fromstring(done.stdout).iter("sum-of-products")
    return {result.get("name"): float(result.get("probability")) for result in results}
