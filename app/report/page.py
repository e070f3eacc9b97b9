"""Puts the parts together in one file."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path

import jinja2
from markupsafe import Markup

from leakwise.dsl.errors import LeakwiseError
from leakwise.errors import printable, shortened
from leakwise.files import replacing
from leakwise.record import RunRecord
from leakwise.report.markup import Part, prose, say


@dataclass
class Report:
    """`failures` name the sections that could not be made. The page names them too."""

    title: str
    kind: str
    subject: Markup
    record: RunRecord | None = None
    alarms: list[Markup] = field(default_factory=list)
    cautions: list[Markup] = field(default_factory=list)
    findings: list[tuple[str, Markup]] = field(default_factory=list)
    sections: list[tuple[str, list[Markup]]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def add(self, title: str, make: Callable[[], Part]) -> None:
        """A section that fails must neither lose the report nor go missing unseen."""
        try:
            part = make()
        except Exception as error:
            cause = str(error) if isinstance(error, LeakwiseError) else repr(error)
            cause = shortened(cause.partition("\n")[0].replace("error: ", "", 1), 300)
            self.failures.append(f'the report lacks its section "{title}": {cause}')
            self.alarms.append(
                say("<b>The section “{}” could not be made:</b> {}", title, prose(cause))
            )
            return
        self.findings += part.findings
        self.cautions += part.cautions
        if any(part.blocks):
            self.sections.append((title, part.blocks))

    def html(self) -> str:
        script = _asset("report.js")
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        environment = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
        )
        return environment.from_string(_asset("page.html")).render(
            report=self,
            title=printable(self.title),
            record=self.record and self.record.model_dump(mode="json"),
            style=Markup(_asset("report.css")),
            script=Markup(script),
            script_hash=digest,
        )

    def write(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        content = self.html().encode("utf-8", "replace")
        with replacing(path, inputs) as temporary:
            temporary.write_bytes(content)


def _asset(name: str) -> str:
    return resources.files("leakwise.report").joinpath(name).read_text(encoding="utf-8")
