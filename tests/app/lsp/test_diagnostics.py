import pytest
from lsprotocol import types as lsp

WIDE = 'require "😀é\u2028": nothing > 0\noutput y = 1\n'


def place(found):
    return found.range.start.line, found.range.start.character, found.range.end.character


def test_an_error_comes_and_goes_with_the_typing(editor, file):
    [error] = editor.type(file, "input wall: mm\noutput y = wal\n").diagnostics()
    assert (place(error), error.severity) == ((3, 11, 14), lsp.DiagnosticSeverity.Error)
    assert "did you mean `wall`?" in error.message
    assert editor.type(file, "input wall: mm\noutput y = wall\n").diagnostics() == []


def test_closing_a_file_clears_its_errors(editor, file):
    assert editor.type(file, "output y = (").diagnostics()
    editor.close(file.as_uri())
    assert editor.diagnostics() == []


def test_columns_are_in_utf_16_by_default_and_lines_end_only_at_line_ends(editor, file):
    [error] = editor.type(file, "# \f\r\n" + WIDE).diagnostics()
    assert place(error) == (3, 16, 23)


def test_a_client_s_own_encoding_and_allowed_folders_are_used(start_editor, editor, file):
    other = start_editor("--stdio", "--allow", str(file.parent), encodings=["utf-8"])
    assert other.capabilities.position_encoding == "utf-8"
    assert [place(error) for error in other.type(file, WIDE).diagnostics()] == [(2, 21, 28)]
    (file.parent / "sub").mkdir()
    inner, text = file.parent / "sub" / "a.method", 'extends "../base.method"\n'
    assert other.type(inner, text).diagnostics() == []
    assert "outside the method's folder" in editor.type(inner, text).diagnostics()[0].message


@pytest.mark.parametrize("line", ['extends "middle.method"', 'use     "middle.method"'])
def test_an_unsaved_error_in_another_file_is_shown_where_that_file_comes_in(editor, file, line):
    base = file.with_name("base.method")
    assert not [x for x in editor.type(file, f"{line}\noutput z = 1").diagnostics() if not x.tags]
    editor.type(base, "param rate = 1\noutput life = (rate\n")
    [error] = editor.diagnostics(file)
    assert place(error) == (2, 8, 23)
    assert error.message.startswith("base.method, line 4: ")
    [related] = error.related_information
    assert (related.location.uri, related.location.range.start.line) == (base.as_uri(), 3)
    editor.close(base.as_uri())
    assert not [x for x in editor.diagnostics(file) if not x.tags]


def test_a_table_file_is_read_again_when_it_changes(editor, file):
    table = file.with_name("t.csv")
    table.write_text("s,t\na,oops\n")
    text = 'set s { a }\ntable t[s]: mm from "t.csv"\noutput y = sum(t)\n'
    [error] = editor.type(file, text).diagnostics()
    assert place(error) == (3, 20, 27)
    assert error.message.startswith("t.csv, line 2: ")
    table.write_text("s,t\na,1\n")
    change = lsp.FileEvent(table.as_uri(), lsp.FileChangeType.Changed)
    editor.client.workspace_did_change_watched_files(lsp.DidChangeWatchedFilesParams([change]))
    assert editor.diagnostics() == []


def test_a_failing_example_and_an_unused_step_are_shown(editor, file):
    text = 'let spare = 1\noutput y = 2 * 3\nexample "six" {\n    expect y = 7\n}\n'
    failure, unused = editor.type(file, text).diagnostics()
    assert failure.range.start.line == 4
    assert "7" in failure.message
    assert (place(unused), list(unused.tags)) == ((2, 4, 9), [lsp.DiagnosticTag.Unnecessary])


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "language"), ('extends "own.method"', "include each other"), ('use "a\0"', "outside")],
)
def test_a_hopeless_file_gets_a_message(editor, file, text, message):
    found = editor.type(file, text, header="").diagnostics()
    assert any(message in error.message for error in found)


def test_a_file_with_no_name_yet_is_served(editor):
    editor.type("untitled:Untitled-1", "use weights\nlet a = 1\noutput y = ‸a + b\n")
    assert [place(error) for error in editor.diagnostics()] == [(4, 15, 16)]
    assert [found.uri for found in editor.definitions()] == ["untitled:Untitled-1"]
