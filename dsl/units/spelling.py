"""Reads a unit as engineers write it: `1/year`, `per m per yr`, `/m/y`, `m²`, `bar(g)`."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache

from leakwise.dsl.units.catalogue import find_atom
from leakwise.dsl.units.unit import PLAIN, Atom, Unit, UnitError

_LONGEST = 100
_PLAIN_SPELLINGS = {"", "-", "1", "fraction", "dimensionless"}
_COUNTED = {"1", "event", "events", "ev", "failure", "failures", "leak", "leaks", "occ"}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−·⋅×", "0123456789--***")
_FACTOR = re.compile(
    r"\s*(?:(?P<name>%|[℃℉]|°?[^\W\d]+|1(?![\w.]))|(?P<close>\)))"
    r"(?:\s*\^\s*\((?P<bracketed>-?\d+(?:\.\d+)?)\)|(?:\s*\^\s*)?(?P<power>-?\d+(?:\.\d+)?))?"
)
_JOINER = re.compile(r"\s*(/|per\b|\*|\.|-(?=[^\W\d])|\()", re.IGNORECASE)

Factors = list[tuple[Atom, Fraction]]


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Raises UnitError, with a likely fix, for text that is not a unit."""
    written = " ".join(text.split())
    if written.casefold() in _PLAIN_SPELLINGS:
        return PLAIN
    if len(written) > _LONGEST:
        raise _unreadable(written[:20] + "...")
    factors = _factors(_tidy(written), written)
    if len(factors) > 1 or any(power != 1 for _, power in factors):
        for atom, _ in factors:
            if atom.shift and atom.step:
                raise UnitError(
                    f"`{atom.name}` is a temperature, and cannot be part of another unit",
                    f"write `{atom.step.name}`",
                )
    unit = Unit.product(factors)
    return Unit(unit.factors, written) if unit.factors else PLAIN


def _tidy(text: str) -> str:
    text = text.translate(_SUPERSCRIPTS).replace("**", "^").removesuffix(".")
    text = re.sub(r"(?i)(?:°|º|\bdeg(?:rees?|\.)?)\s*([CFR])\b", r"deg\1", text)
    return re.sub(
        r"(?i)\b(bar|mbar|psi|kPa|MPa)[ _-]?\(?(?:(g)(?:auge)?|(a)(?:bs(?:olute)?)?)\b\)?",
        lambda found: found[1] + (found[2] or found[3]).lower(),
        text,
    )


def _factors(text: str, written: str) -> Factors:
    """`*` and `/` go left to right; a space, dot or hyphen binds first, as in `per metre-year`."""
    groups: list[tuple[int, Factors]] = [(1, [])]
    sign, at, awaited = 1, 0, True
    while at < len(text):
        if joiner := _JOINER.match(text, at):
            mark = joiner[1].casefold()
            if mark == "(":
                groups.append((sign, []))
                sign = 1
            elif awaited and (at > 0 or mark not in ("/", "per")):
                raise _unreadable(written)
            else:
                sign = {"/": -1, "per": -1, "*": 1}.get(mark, sign)
            at, awaited = joiner.end(), True
            continue
        factor = _FACTOR.match(text, at)
        if not factor or (factor["close"] and (awaited or len(groups) == 1)):
            raise _unreadable(written)
        power = Fraction(factor["bracketed"] or factor["power"] or 1)
        if factor["close"]:
            sign, inner = groups.pop()
            groups[-1][1].extend((atom, own * power * sign) for atom, own in inner)
        elif factor["name"].casefold() not in _COUNTED:
            groups[-1][1].append((find_atom(factor["name"]), power * sign))
        elif at > 0 and not awaited:
            raise _unreadable(written)
        at, awaited = factor.end(), False
    if awaited or len(groups) > 1:
        raise _unreadable(written)
    return groups[0][1]


def _unreadable(text: str) -> UnitError:
    return UnitError(
        f"`{text}` cannot be read as a unit", "write it like `mm`, `1/year`, `1/(m*year)` or `m^2`"
    )
