"""A typeset formula must mean what was written."""

from xml.etree import ElementTree

import pytest

from leakwise.dsl.source import Source
from leakwise.dsl.syntax.parser import parse_expression
from leakwise.report.typesetting import formula
from support.pages import plain

_FORMS = {"mfrac": "⟨{} over {}⟩", "msup": "{}^⟨{}⟩", "msub": "{}_⟨{}⟩", "munder": "{}_⟨{}⟩"}


def typeset(text):
    return formula(parse_expression(Source("test", text)))


def read_aloud(element):
    parts = [read_aloud(child) for child in element]
    form = _FORMS.get(element.tag)
    return form.format(*parts) if form else (element.text or "") + "".join(parts)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a * b / (c + d) * e", "⟨a·b over c+d⟩·e"),
        ("a / b / c", "⟨⟨a over b⟩ over c⟩"),
        ("a - (b - c)", "a−(b−c)"),
        ("(a + b)^(c / 2)", "(a+b)^⟨⟨c over 2⟩⟩"),
        ("-2^2", "−2^⟨2⟩"),
        ("1.5e-3 [1/year] * 20%", "1.5e-3per year·20%"),
        ("sum(w[c] + 1 for c in s where k[c]) * 2", "(∑_⟨c∈s,k_⟨c⟩⟩(w_⟨c⟩+1))·2"),
        ("sum(w[c] for c in s) / 2", "⟨∑_⟨c∈s⟩w_⟨c⟩ over 2⟩"),
        ("x in [1, 10)", "1≤x<10"),
        ("x not in (0, inf)", "not(x>0)"),
        ("x in (-inf, 3]", "x≤3"),
        ("x in { PIPE-1, DRUM }", "x∈{PIPE-1,DRUM}"),
        ("2 [m]^2", "(2m)^⟨2⟩"),
    ],
)
def test_inline(text, expected):
    assert read_aloud(ElementTree.fromstring(typeset(text))) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "match s, x { a | b, < 3 -> 1, _, [3, 5) -> 2, else -> 9 }",
            "1if(s=aorb)andx<32if3≤x<59otherwise",
        ),
        ("if a then 1 else if b then 2 else 3", "1ifa2elseifb3otherwise"),
    ],
)
def test_cases(text, expected):
    assert plain(typeset(text)).replace(" ", "") == expected
