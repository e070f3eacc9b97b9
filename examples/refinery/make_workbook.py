"""Writes refinery.xlsx. Every figure in it is synthetic, drawn at random within usual ranges."""

import datetime
import random
from pathlib import Path

import xlsxwriter

# Unit: components, temperatures in °C, pressures in bar, typical corrosion in mm/year, cracking.
UNITS = {
    "crude": (80, (40, 360), (3, 18), 0.12, ["hic_sohic_h2s"]),
    "vacuum": (40, (60, 390), (2, 10), 0.10, []),
    "hydrotreater": (65, (45, 380), (25, 60), 0.07, ["ssc", "hic_sohic_h2s"]),
    "reformer": (45, (40, 420), (10, 30), 0.04, []),
    "amine": (40, (40, 125), (2, 20), 0.09, ["amine", "ssc"]),
    "lpg": (30, (10, 60), (8, 20), 0.03, ["ssc"]),
}
AUDITS = {
    "crude": 620,
    "vacuum": 620,
    "hydrotreater": 740,
    "reformer": 700,
    "amine": 480,
    "lpg": 560,
}
# Component: inside diameter and standard wall, in mm.
PIPES = {
    "PIPE-2": (49.2, 5.54),
    "PIPE-4": (102.3, 6.02),
    "PIPE-6": (154.1, 7.11),
    "PIPE-8": (202.7, 8.18),
    "PIPE-12": (304.8, 9.53),
}
# Component: tag letter and inside diameter in mm.
VESSELS = {
    "DRUM": ("D", 1800),
    "KODRUM": ("D", 1200),
    "HEXSS": ("E", 900),
    "HEXTS": ("E", 900),
    "COLTOP": ("C", 2400),
    "COLBTM": ("C", 3000),
}
ALLOWABLE_MPA = 138
ABOUT = [
    "A synthetic refinery. No figure here comes from a real plant; make_workbook.py draws them.",
    "Components has a row for each component. Empty cells are inputs that the row does not need.",
    "Cracking has a row for each kind of cracking that a component is open to.",
    "Units gives what all the components of a unit share.",
]

Row = dict[str, object]
draw = random.Random(581)


def component(unit: str, number: int) -> Row:
    _, temperatures, pressures, rate, _ = UNITS[unit]
    bar, temperature = round(draw.uniform(*pressures), 1), round(draw.uniform(*temperatures))
    is_pipe = draw.random() < 0.7
    kind = draw.choice(list(PIPES if is_pipe else VESSELS))
    letter, diameter = ("L", PIPES[kind][0]) if is_pipe else VESSELS[kind]
    weld = 1 if is_pipe else 0.85
    needed = bar / 10 * diameter / (2 * ALLOWABLE_MPA * weld)
    wall = max(PIPES[kind][1] if is_pipe else 8, round(1.1 * needed + 3))
    row: Row = {
        "id": f"{letter}-{number}",
        "unit": unit,
        "component": kind,
        "temperature [degC]": temperature,
        "pressure [barg]": bar,
        "diameter [mm]": diameter,
        "thickness [mm]": round(wall * draw.uniform(0.9, 1), 1),
        "age [year]": draw.randint(2, 12),
        "corrosion_rate [mm/year]": round(rate * draw.lognormvariate(0, 0.5), 3),
        "confidence": draw.choice(["low", "medium", "medium", "high"]),
        "inspections.A": draw.choice([0, 0, 1]),
        "inspections.B": draw.choice([0, 1, 2]),
        "inspections.C": draw.choice([0, 1, 2]),
        "yield_strength [MPa]": 240 if is_pipe else 260,
        "tensile_strength [MPa]": 415 if is_pipe else 485,
        "weld_efficiency": weld,
        "shape": "cylinder",
        "dead_leg": is_pipe and draw.random() < 0.08,
        "injection_point": is_pipe and draw.random() < 0.04,
        "consequence_area [m^2]": float(f"{diameter**0.7 * bar * draw.uniform(0.05, 1):.2g}"),
    }
    if temperature < 175:
        row |= weather(insulated=temperature > 60)
    if unit in ("hydrotreater", "reformer") and temperature > 300:
        row |= {"hydrogen_steel": "chrome_moly", "curve_margin [delta_K]": draw.randint(40, 160)}
    if unit == "lpg" and not is_pipe:
        row |= {
            "brittle_steel": "carbon",
            "exposure_temperature [degC]": draw.choice([-10, 0, 5]),
            "exemption_curve": draw.choice("BCD"),
            "heat_treated": draw.random() < 0.7,
        }
    if kind == "PIPE-2" and draw.random() < 0.15:
        row |= vibration()
    return row


def weather(*, insulated: bool) -> Row:
    row: Row = {
        "external_mechanism": "cui" if insulated else "external",
        "driver": draw.choice(["mild", "mild", "moderate"]),
        "coating": draw.choice(["none_or_poor", "medium", "high"]),
        "coating_age [year]": draw.randint(3, 25),
        "external_confidence": "low",
        "external_inspections.B": draw.choice([0, 1, 1]),
    }
    if insulated:
        row |= {
            "insulation": draw.choice(["mineral_wool", "calcium_silicate", "foamglass"]),
            "complexity": draw.choice(["below_average", "average", "above_average"]),
            "insulation_condition": draw.choice(["below_average", "average", "above_average"]),
        }
    return row


def vibration() -> Row:
    return {
        "fatigue_failures": draw.choice([0, 0, 1]),
        "shaking": "minor",
        "cyclic_source": draw.choice(["reciprocating_machine", "high_pressure_drop_valve"]),
        "correction": draw.choice(["none", "experience"]),
        "fittings": draw.randint(2, 12),
        "bad_supports": False,
        "joint": draw.choice(["socket_weld", "weldolet"]),
        "large_branch": False,
    }


def cracking(item: Row, mechanism: str) -> Row:
    return {
        "id": item["id"],
        "mechanism": mechanism,
        "susceptibility": draw.choice(["low", "low", "low", "medium", "medium", "high"]),
        "cracking_age [year]": draw.randint(1, 8),
        "cracking_inspections.B": draw.choice([0, 1, 2]),
        "cracking_inspections.C": draw.choice([0, 1]),
    }


def add_sheet(book: xlsxwriter.Workbook, name: str, rows: list[Row]) -> None:
    sheet = book.add_worksheet(name)
    headers = list(dict.fromkeys(header for row in rows for header in row))
    sheet.write_row(0, 0, headers, book.add_format({"bold": True}))
    for at, row in enumerate(rows, 1):
        sheet.write_row(at, 0, [row.get(header) for header in headers])
    sheet.freeze_panes(1, 1)
    sheet.autofit()


def main() -> None:
    components = [
        component(unit, 100 * (at + 1) + number)
        for at, (unit, (count, *_)) in enumerate(UNITS.items())
        for number in range(1, count + 1)
    ]
    cracks = [
        cracking(item, mechanism)
        for item in components
        for mechanism in UNITS[str(item["unit"])][4]
        if float(str(item["temperature [degC]"])) < 130 and draw.random() < 0.5
    ]
    with xlsxwriter.Workbook(Path(__file__).with_name("refinery.xlsx")) as book:
        title = "Synthetic refinery"
        book.set_properties({"title": title, "created": datetime.datetime(2024, 1, 1)})
        book.add_worksheet("About").write_column(0, 0, ABOUT)
        add_sheet(book, "Components", components)
        add_sheet(book, "Cracking", cracks)
        add_sheet(book, "Units", [{"unit": u, "management_score": s} for u, s in AUDITS.items()])


if __name__ == "__main__":
    main()
