"""The areas and moments of sections: from their dimensions, a library, or the user's table.

Each is a dictionary with keys of `Section`. Torsion and shear areas follow CSI's Analysis
Reference Manual.
"""

import math
import re
from itertools import product
from pathlib import Path

from dashpot._base.errors import InputError
from dashpot._base.units import Dimension
from dashpot._csi.entries import Entry
from dashpot._read.table import KnownHeadings, find_table, read_table_file

Shape = dict[str, float]

# The power of length in each, its keys in the programs, and its headings in a table.
_QUANTITIES = {
    "area": (2, "AREA", "a|area"),
    "i33": (4, "I33", "i33"),
    "i22": (4, "I22", "i22"),
    "torsion": (4, "TORSION TORSCONST", "j|torsion|torsconst"),
    "shear_area2": (2, "AS2", "as2"),
    "shear_area3": (2, "AS3", "as3"),
    "depth": (1, "D T3", "d|depth|t3"),
    "width": (1, "B T2", "b|width|t2"),
}
_NEEDED = ("area", "i33", "i22", "torsion")


def _shape(*values: float) -> Shape:
    return dict(zip(_QUANTITIES, values, strict=True))


def scaled(shape: Shape, factor: float) -> Shape:
    """The shape in another unit of length."""
    return {key: value * factor ** _QUANTITIES[key][0] for key, value in shape.items()}


def stated_shape(section: Entry) -> Shape | None:
    """The shape from the file's own numbers, or None if they do not give it."""
    if section.has("AREA"):
        section.skip("T[FW]B?|T2B|DIS|.*RADIUS")
        return {
            key: section.size(keys, None if key in _NEEDED else 0.0, or_zero=True)
            for key, (_, keys, _) in _QUANTITIES.items()
        }
    kind = re.sub("^(STEEL|CONCRETE) ", "", section.text("SHAPE").upper())
    if kind in ("CIRCLE", "ROD", "PIPE"):
        d = section.size("D T3")
        t = section.size("T TW") if kind == "PIPE" else d / 2
        area, moment = math.pi * t * (d - t), math.pi * (d**4 - (d - 2 * t) ** 4) / 64
        shear = 24 * moment * t / (d**3 - (d - 2 * t) ** 3) if kind == "PIPE" else 0.9 * area
        return _shape(area, moment, moment, 2 * moment, shear, shear, d, d)
    if kind in ("RECTANGULAR", "PLATE"):
        d, b = section.size("D T3"), section.size("B T2")
        area, shear = b * d, 5 / 6 * b * d
        return _shape(area, area * d**2 / 12, area * b**2 / 12, _twist(b, d), shear, shear, d, b)
    if kind in ("I/WIDE FLANGE", "TUBE", "BOX/TUBE", "CHANNEL", "TEE", "ANGLE", "L"):
        return _plated(section, kind)
    return None


def _twist(*sides: float) -> float:
    """The torsion constant of a rectangle."""
    t, b = sorted(sides)
    return b * t**3 * (1 / 3 - 0.21 * t / b * (1 - (t / b) ** 4 / 12))


def _plated(section: Entry, kind: str) -> Shape:
    """A section of flanges and webs."""
    d, b, tf, tw = (section.size(keys) for keys in ("D T3", "B T2", "TF", "TW"))
    flanges = 1 if kind in ("TEE", "ANGLE", "L") else 2
    if (web := d - flanges * tf) <= 0:
        raise section.error("has flanges that fill its depth. Correct its dimensions.")
    side = (b - tw) / 2
    webs = [0.0] if kind in ("I/WIDE FLANGE", "TEE") else [side, -side][: 1 + ("TUBE" in kind)]
    # The width and depth of each plate, then its centre: across, and down from the top.
    plates = [(b, tf, 0.0, down) for down in (tf / 2, d - tf / 2)[:flanges]]
    plates += [(tw, web, across, tf + web / 2) for across in webs]
    torsion = sum(_twist(w, h) for w, h, _, _ in plates)
    if kind == "I/WIDE FLANGE" and (r := section.size("R FILLETRADIUS", 0.0, or_zero=True)):
        # Each fillet is taken as a square with its area and its centre.
        square, out = r * math.sqrt(1 - math.pi / 4), 0.2234 * r
        corners = product((tw / 2 + out, -tw / 2 - out), (tf + out, d - tf - out))
        plates += [(square, square, across, down) for across, down in corners]
    area = sum(w * h for w, h, _, _ in plates)
    i33 = sum(w * h * (h**2 / 12 + y**2) for w, h, _, y in plates)
    i33 -= sum(w * h * y for w, h, _, y in plates) ** 2 / area
    i22 = sum(w * h * (w**2 / 12 + x**2) for w, h, x, _ in plates)
    i22 -= sum(w * h * x for w, h, x, _ in plates) ** 2 / area
    if "TUBE" in kind:
        torsion = 2 * ((b - tw) * (d - tf)) ** 2 / ((b - tw) / tf + (d - tf) / tw)
    across = flanges * b * tf * (5 / 6 if webs == [0.0] else 1)
    return _shape(area, i33, i22, torsion, len(webs) * tw * d, across, d, b)


def library_shape(name: str) -> Shape | None:
    """An American or European rolled shape, in metres."""
    name = name.upper().replace(" ", "")
    return _american(name) or _european(re.sub(r"^HE(\d+)([ABM])$", r"HE\2\1", name))


def _american(name: str) -> Shape | None:
    from efficalc import sections

    name = name.replace("PIPE", "Pipe").replace("SCH40", "STD").replace("SCH80", "XS")
    name = re.sub(r"^HSS(\d*\.?\d+)X(0?\.\d+)$", _with_three_decimals, name)
    for family in ("wide_flange", "tee", "channel", "angle", "rectangular", "circular"):
        if name not in getattr(sections, f"ALL_AISC_{family.upper()}_NAMES"):
            continue
        s = getattr(sections, f"get_aisc_{family}")(name)
        if family == "circular":
            rest = s.A / 2, s.A / 2, s.OD, s.OD
        elif family == "rectangular":
            rest = 2 * s.tdes * s.Ht, 2 * s.tdes * s.Bout, s.Ht, s.Bout
        elif family == "angle":
            rest = s.t * s.b, s.t * s.d, s.b, s.d
        else:
            flanges = {"wide_flange": 5 / 3, "tee": 5 / 6, "channel": 2}[family]
            rest = s.tw * s.d, flanges * s.tf * s.bf, s.d, s.bf
        return scaled(_shape(s.A, s.Ix, s.Iy, s.J, *rest), 0.0254)
    return None


def _with_three_decimals(tube: re.Match[str]) -> str:
    return f"HSS{float(tube[1]):.3f}X{float(tube[2]):.3f}"


def _european(name: str) -> Shape | None:
    from structuralcodes.geometry import profiles

    for family in ("IPE", "HE", "HD", "IPN", "UB", "UC", "UPN", "UPE"):
        if (known := name.replace("X", "x")) in getattr(profiles, family).profiles():
            s = getattr(profiles, family)(known)
            torsion = 2 * _twist(s.b, s.tf) + _twist(s.h - 2 * s.tf, s.tw)
            across = (2 if family.startswith("UP") else 5 / 3) * s.tf * s.b
            return scaled(_shape(s.A, s.Iy, s.Iz, torsion, s.tw * s.h, across, s.h, s.b), 0.001)
    return None


def read_shapes(path: Path) -> dict[str, Shape]:
    """The user's table of sections, in metres, by name in upper case."""
    headings = {key: names for key, (_, _, names) in _QUANTITIES.items()}
    known = KnownHeadings({"name": "name|section|section ?name|label"}, headings)
    tables = (find_table(sheet, known) for sheet in read_table_file(path))
    table = next((t for t in tables if t and all(t.all(key) for key in ("name", *_NEEDED))), None)
    if table is None:
        raise InputError(
            f"{path}: there is no table of sections. It needs the columns Name, Area, I33, I22 "
            'and J, with units, as in "Area (cm2)". It may have As2, As3, Depth and Width.'
        )
    columns = {key: column for key in _QUANTITIES if (column := table.one(key))}
    for column in columns.values():
        if not column.unit:
            raise InputError(
                f'{table.place}: the column "{column.heading}" has no unit. '
                'Write it in the heading, as in "Area (cm2)".'
            )
    rows = [row for row in table.rows if row.has_number(columns.values())]
    shapes: dict[str, Shape] = {}
    for row in rows:
        shape = {}
        for key, column in columns.items():
            if key in _NEEDED or not row.is_blank(column):
                power = _QUANTITIES[key][0]
                dimension = Dimension(f"{{length}}^{power}", length=power)
                shape[key] = float(table.values([row], column, dimension, least=0)[0])
        name = row.text(table.one("name"))
        if shapes.setdefault(name.upper(), shape) != shape:
            raise InputError(f'{table.place}, row {row.number}: "{name:.60}" is there twice.')
    return shapes
