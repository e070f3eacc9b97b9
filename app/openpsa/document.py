"""An XML file as elements that know their place. No entity is expanded and nothing is fetched."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from leakwise.dsl.diagnostics import listing
from leakwise.dsl.errors import LeakwiseError
from leakwise.errors import printable, shortened

_NOTES = ("label", "attributes")
_ENTITY = re.compile(rb"&(?!#|(?:amp|lt|gt|quot|apos);)[^\s;&<]+;")
_COMMENT_OR_TEXT = re.compile(rb"<!--.*?-->|<!\[CDATA\[.*?]]>", re.DOTALL)


class MefError(LeakwiseError):
    """An Open-PSA model cannot be used."""


def refusal(place: object, message: str, fix: str) -> MefError:
    return MefError(f"{printable(f'{place}: error: {message}')}\n  fix: {printable(fix)}")


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    column: int
    children: list[Element] = field(default_factory=list)
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"

    @property
    def content(self) -> list[Element]:
        """The children that bear on the results."""
        return [child for child in self.children if child.tag not in _NOTES]

    @property
    def label(self) -> str:
        return " ".join(" ".join(c.text for c in self.children if c.tag == "label").split())

    def required(self, attribute: str) -> str:
        value = self.attributes.get(attribute, "").strip()
        if not value:
            raise refusal(self, f"<{self.tag}> has no {attribute}", f'add {attribute}="..."')
        return value

    def choice(self, attribute: str, choices: tuple[str, ...], default: str = "") -> str:
        value = self.required(attribute) if attribute in self.attributes or not default else default
        if value not in choices:
            message = f"`{shortened(value)}` is no {attribute} of <{self.tag}>"
            raise refusal(self, message, f"write {listing(choices, 'or', most=10)}")
        return value

    def truth(self) -> bool:
        return self.choice("value", ("true", "false", "1", "0")) in ("true", "1")

    def whole_number(self, attribute: str) -> int:
        text = self.required(attribute)
        if not re.fullmatch(r"\+?[0-9]{1,9}", text):
            message = f"{attribute} is `{shortened(text)}`, which is not a count"
            raise refusal(self, message, "write a whole number")
        return int(text)

    def allow(self, *attributes: str) -> None:
        """Refuses other attributes, since one passed over could have changed the meaning."""
        for attribute in self.attributes:
            if attribute not in attributes and not attribute.startswith(("xmlns", "xml:", "xsi:")):
                fix = f"it takes {listing(attributes)}" if attributes else "remove it"
                raise refusal(self, f"<{self.tag}> has no attribute `{attribute}`", fix)

    def parts(self, fewest: int, most: int | None) -> list[Element]:
        found = self.content
        if len(found) < fewest or (most is not None and len(found) > most):
            wanted = {fewest: f"{fewest}", None: f"{fewest} or more"}.get(most, f"at most {most}")
            message = f"<{self.tag}> holds {len(found)} element{'s' * (len(found) != 1)}"
            raise refusal(self, message, f"it takes {wanted}")
        return found


def contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}", "check its name") from error


def parse(path: Path, data: bytes) -> Element:
    file = str(path)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element("", {}, file, 1, 1)]

    def here() -> str:
        return f"{file}:{parser.CurrentLineNumber}:{parser.CurrentColumnNumber + 1}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        line, column = parser.CurrentLineNumber, parser.CurrentColumnNumber + 1
        element = Element(tag, attributes, file, line, column)
        stack[-1].children.append(element)
        stack.append(element)

    def text(characters: str) -> None:
        element = stack[-1]
        if element.tag == "label":
            element.text += characters
        elif characters.strip() and not any(outer.tag in _NOTES for outer in stack):
            message = f"<{element.tag}> holds the text `{shortened(characters.strip())}`"
            raise refusal(element, message, 'a number is written <float value="0.1"/>')

    def doctype(name: str, system: str | None, public: str | None, declarations: bool) -> None:
        # Behind an outside DTD, which is never read, expat would drop an entity without a word.
        if declarations or _ENTITY.search(_COMMENT_OR_TEXT.sub(b"", data.replace(b"\0", b""))):
            message = "XML entities and other declarations in a DOCTYPE are not read"
            raise refusal(here(), message, "write the values in place, and remove the DOCTYPE")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = text
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        message = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
        raise refusal(here(), message, "mend the file here, or export it again") from error
    except (LookupError, ValueError) as error:
        raise refusal(path, f"its encoding cannot be read: {error}", "save it as UTF-8") from error
    (root,) = stack[0].children
    if root.tag not in ("opsa-mef", "open-psa"):
        message = f"this is no Open-PSA model: it begins with <{root.tag}>"
        raise refusal(root, message, "give a file that begins with <opsa-mef>")
    return root
