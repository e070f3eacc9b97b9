"""Drives one `leakwise lsp` process over standard input and output, with pygls's client."""

import asyncio
import itertools
import re
import sys

import pytest
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

HEADER = 'language 1\nmethod test "Test"\n'
CURSOR = "‸"
PATIENCE_SECONDS = 60


class Editor:
    """A text may hold a `CURSOR`, where the requests that follow are made."""

    def __init__(self, *arguments, encodings=None):
        self._loop = asyncio.new_event_loop()
        self._versions = itertools.count(1)
        self.open, self.published, self.complaints = {}, {}, []
        self.client = LanguageClient("test", "1")
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda params: self.published.update({params.uri: params})
        )
        self.client.feature(lsp.WINDOW_SHOW_MESSAGE)(lambda params: self.complaints.append(params))
        self._run(lambda: self.client.start_io(sys.executable, "-m", "leakwise", "lsp", *arguments))
        general = lsp.GeneralClientCapabilities(position_encodings=encodings)
        start = lsp.InitializeParams(lsp.ClientCapabilities(general=general))
        self.capabilities = self._run(lambda: self.client.initialize_async(start)).capabilities
        self.client.initialized(lsp.InitializedParams())

    def _run(self, start):
        async def waited():
            return await asyncio.wait_for(start(), PATIENCE_SECONDS)

        return self._loop.run_until_complete(waited())

    def stop(self):
        self._run(lambda: self.client.shutdown_async(None))
        self.client.exit(None)
        self._run(self.client.stop)
        self._loop.close()

    def type(self, file, text, header=HEADER):
        text = header + text
        lines = re.split(r"\r?\n", text.partition(CURSOR)[0])
        self.cursor = lsp.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)
        self.uri = uri = file if isinstance(file, str) else file.as_uri()
        text, version = text.replace(CURSOR, ""), next(self._versions)
        if uri in self.open:
            document = lsp.VersionedTextDocumentIdentifier(version=version, uri=uri)
            changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
            self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, changes))
        else:
            item = lsp.TextDocumentItem(uri, "leakwise", version, text)
            self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        self.open[uri] = version
        return self

    def close(self, uri):
        del self.open[uri]
        document = lsp.TextDocumentIdentifier(uri)
        self.client.text_document_did_close(lsp.DidCloseTextDocumentParams(document))

    def diagnostics(self, file=None):
        """The next that arrive for the file's present version."""
        uri = file.as_uri() if file else self.uri

        async def arrived():
            while uri not in self.published or self.published[uri].version != self.open.get(uri):
                await asyncio.sleep(0.01)
            return list(self.published.pop(uri).diagnostics)

        return self._run(arrived)

    def _ask(self, method, params, *rest):
        request = getattr(self.client, f"text_document_{method}_async")
        return self._run(lambda: request(params(lsp.TextDocumentIdentifier(self.uri), *rest)))

    def hover(self):
        found = self._ask("hover", lsp.HoverParams, self.cursor)
        return found and found.contents.value

    def definitions(self):
        return list(self._ask("definition", lsp.DefinitionParams, self.cursor) or [])

    def completions(self):
        return {x.label: x for x in self._ask("completion", lsp.CompletionParams, self.cursor)}

    def formatting(self):
        options = lsp.FormattingOptions(tab_size=2, insert_spaces=False)
        return list(self._ask("formatting", lsp.DocumentFormattingParams, options))

    def outline(self):
        return self._ask("document_symbol", lsp.DocumentSymbolParams)


@pytest.fixture(scope="session")
def start_editor():
    started = []
    yield lambda *args, **options: started.append(Editor(*args, **options)) or started[-1]
    for editor in started:
        editor.stop()


@pytest.fixture(scope="session")
def _shared_editor(start_editor):
    return start_editor()


@pytest.fixture
def editor(_shared_editor):
    yield _shared_editor
    for uri in list(_shared_editor.open):
        _shared_editor.close(uri)
    assert not _shared_editor.complaints


@pytest.fixture
def file(tmp_path):
    """A method that is not on the disk, beside two that are."""
    folder = tmp_path / "règles d'été"
    folder.mkdir()
    base = (
        "set Service { clean, PIPE-1 }\n"
        "## Thickness that is left.\n"
        "input wall: mm in (0, 200]\n"
        "## How fast it thins.\n"
        "param rate: mm/year = 0.1\n"
        "function twice(x) = 2 * x\n"
        "output life = wall / rate\n"
    )
    (folder / "base.method").write_text(HEADER + base, encoding="utf-8")
    middle = 'extends "base.method"\noverride rate = 0.2\n'
    (folder / "middle.method").write_text(HEADER + middle, encoding="utf-8")
    return folder / "own.method"
