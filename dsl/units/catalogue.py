"""The names of units.

The units of this field are listed here, so that their meaning is pinned and pint, which takes a
second to start, is asked only about the others. A test compares the list with pint.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

from leakwise.dsl.diagnostics import did_you_mean
from leakwise.dsl.units.unit import (
    DAY_ATOM,
    PERCENT_ATOM,
    PRESSURE,
    Atom,
    Dimension,
    UnitError,
    dimension,
)

_YEAR = Fraction("365.25") * DAY_ATOM.scale
_INCH = Fraction("0.0254")
_POUND = Fraction("0.45359237")
_PSI = _POUND * Fraction("9.80665") / _INCH**2
_RANKINE = Fraction(5, 9)

# The first spelling is the one that results show.
_SCALES: dict[Dimension, dict[str, Fraction | int]] = {
    dimension(): {"ppm": Fraction(1, 10**6)},
    dimension(time=1): {
        "s sec second seconds": 1,
        "min minute minutes": 60,
        "hour hours h hr hrs H": 3600,
        "week weeks wk": 7 * DAY_ATOM.scale,
        "month months": _YEAR / 12,
        "year years yr yrs y a annum Y": _YEAR,
    },
    dimension(length=1): {
        "m metre metres meter meters": 1,
        "km kilometre kilometres kilometer kilometers": 1000,
        "cm": Fraction(1, 100),
        "mm millimetre millimetres millimeter millimeters": Fraction(1, 1000),
        "um µm μm micron microns": Fraction(1, 10**6),
        "inch inches in": _INCH,
        "mil mils thou": _INCH / 1000,
        "ft foot feet": 12 * _INCH,
        "mile miles": 63360 * _INCH,
    },
    dimension(length=1, time=-1): {"mpy": _INCH / 1000 / _YEAR, "ipy": _INCH / _YEAR},
    dimension(mass=1): {"kg": 1, "tonne tonnes t": 1000, "lb lbs": _POUND},
    dimension(mass=1, length=1, time=-2): {"N": 1, "kN": 1000},
    PRESSURE: {"Pa": 1, "mPa": Fraction(1, 1000), "GPa": 10**9, "ksi": 1000 * _PSI, "atm": 101325},
    dimension(USD=1): {"USD": 1},
    dimension(EUR=1): {"EUR": 1},
    dimension(GBP=1): {"GBP": 1},
}
_PRESSURES: dict[str, Fraction | int] = {
    "kPa": 1000,
    "MPa": 10**6,
    "bar": 10**5,
    "mbar": 100,
    "psi": _PSI,
}
_TEMPERATURES = {
    "K kelvin": (Fraction(1), Fraction(0)),
    "degC °C ºC ℃ C celsius": (Fraction(1), Fraction("273.15")),
    "degF °F ºF ℉ F fahrenheit": (_RANKINE, Fraction("459.67")),
    "degR °R rankine": (_RANKINE, Fraction(0)),
}
_AMBIGUOUS = {
    "ton": "write `tonne`, or give the mass in `kg` or `lb`",
    "tons": "write `tonne`, or give the mass in `kg` or `lb`",
    "gal": "give the volume in `m^3` or `litre`",
    "gallon": "give the volume in `m^3` or `litre`",
    "bbl": "write `oil_barrel`, or give the volume in `m^3`",
    "barrel": "write `oil_barrel`, or give the volume in `m^3`",
    "Mm": "write `mm` or `km`",
    "Nm": "write `N*m`",
    "mt": "write `m` or `tonne`",
}


def _listed_atoms() -> dict[str, Atom]:
    atoms: dict[str, Atom] = {}

    def add(spellings: str, atom: Atom) -> None:
        atoms.update(dict.fromkeys(spellings.split(), atom))

    add("% percent pct", PERCENT_ATOM)
    add("day days d", DAY_ATOM)
    for kind, scales in _SCALES.items():
        for spellings, scale in scales.items():
            add(spellings, Atom(spellings.split()[0], kind, Fraction(scale)))
    for name, scale in _PRESSURES.items():
        plain = atoms[name] = Atom(name, PRESSURE, Fraction(scale))
        add(f"{name}g", replace(plain, name=f"{name}g", reference="gauge", step=plain))
        add(f"{name}a", replace(plain, name=f"{name}a", reference="absolute", step=plain))
    for spellings, (scale, shift) in _TEMPERATURES.items():
        name = spellings.split()[0]
        step = atoms[f"delta_{name}"] = Atom(f"delta_{name}", dimension(temperature=1), scale)
        add(spellings, Atom(name, step.dimension, scale, shift, "temperature", step))
    return atoms


LISTED = _listed_atoms()
_ANY_CASE = {
    name.casefold(): atom for name, atom in LISTED.items() if len(name) > 1 and name != "mPa"
}


def find_atom(name: str) -> Atom:
    if name in _AMBIGUOUS:
        raise UnitError(f"the unit `{name}` has more than one meaning", _AMBIGUOUS[name])
    atom = LISTED.get(name) or _ANY_CASE.get(name.casefold()) or _pint_atom(name)
    if atom is None:
        usual = "write it like `mm`, `1/year`, `mm/year`, `MPa`, `degC` or `%`"
        raise UnitError(f"`{name}` is not a known unit", did_you_mean(name, LISTED, usual))
    return atom


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _pint_atom(name: str) -> Atom | None:
    registry = _registry()
    readings = registry.parse_unit_name(name) if len(name) < 40 else ()
    if not readings:
        return None
    prefix, stem, _ = readings[0]
    # pint reads many a slip as a prefixed unit: `kyr` is meant, `mmin` and `amm` are not.
    if prefix not in ("", "giga", "mega", "kilo", "hecto", "centi", "milli", "micro", "nano"):
        return None
    powers = registry.get_dimensionality(stem)
    if not powers or "[temperature]" in powers or "decibel" in stem:
        return None
    scale = registry.Quantity(1.0, prefix + stem).to_base_units().magnitude
    kind = frozenset((base.strip("[]"), Fraction(power)) for base, power in powers.items())
    return Atom(name, kind, Fraction(f"{scale:.15g}"))
