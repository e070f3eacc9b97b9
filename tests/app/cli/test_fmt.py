import codecs

import pytest

from support.tools import EXAMPLES, ROOT, cli

UNTIDY = "input t:°C\nlet x=1\n"
TIDY = "input t: °C\nlet x = 1\n"


def saved(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode())
    return path


def test_the_project_s_own_methods_are_formatted():
    done = cli("fmt", "--check", ROOT / "methods", EXAMPLES)
    assert done.code == 0, done.out + done.err


def test_check_names_the_file_and_writes_nothing(tmp_path):
    file = saved(tmp_path / "a.method", UNTIDY)
    done = cli("fmt", "--check", file)
    assert (done.code, file.read_bytes().decode()) == (1, UNTIDY)
    assert f"would reformat {file}" in done.out


def test_a_folder_is_searched_and_a_broken_file_stops_no_other(tmp_path):
    broken = saved(tmp_path / "a.method", "let x=(1\n")
    deep = saved(tmp_path / "sub" / "b.method", UNTIDY)
    others = [saved(tmp_path / name, UNTIDY) for name in ("notes.txt", ".venv/c.method")]
    done = cli("fmt", tmp_path, deep)
    assert done.code == 1
    assert "a.method:1:" in done.err
    assert "1 file reformatted, 1 file could not be formatted." in done.out
    texts = [file.read_bytes().decode() for file in (broken, deep, *others)]
    assert texts == ["let x=(1\n", TIDY, UNTIDY, UNTIDY]


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")],
)
def test_encoding_and_line_ends_are_kept(tmp_path, mark, encoding, line_end):
    file = tmp_path / "a.method"
    file.write_bytes(mark + UNTIDY.replace("\n", line_end).encode(encoding))
    assert cli("fmt", file).code == 0
    assert file.read_bytes() == mark + TIDY.replace("\n", line_end).encode(encoding)
    assert cli("fmt", "--check", file).code == 0


@pytest.mark.parametrize(
    ("name", "message"),
    [("gone.method", "there is no file"), ("a.csv", "not a method file"), ("", "no method file")],
)
def test_what_is_not_a_method_is_refused(tmp_path, name, message):
    saved(tmp_path / "a.csv", "a,b\n")
    done = cli("fmt", tmp_path / name)
    assert done.code == 1
    assert message in done.err
