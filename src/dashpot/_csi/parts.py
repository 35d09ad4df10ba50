"""What ETABS and SAP2000 describe alike: units, materials, sections, loads and links."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dashpot._base.units import FORCE, LENGTH, Units
from dashpot._csi.entries import Entry
from dashpot._csi.model import DamperLink, Link, Model, Plate, Section
from dashpot._csi.shapes import Shape, library_shape, scaled, stated_shape
from dashpot._read.quantities import unit_size

LOCAL_DOFS = ("U1", "U2", "U3", "R1", "R2", "R3")
GLOBAL_DOFS = ("UX", "UY", "UZ", "RX", "RY", "RZ")

_FORCES = {"N": "N", "KN": "kN", "KGF": "kgf", "TON": "tf", "TONF": "tf", "LB": "lbf", "KIP": "kip"}
_MODIFIERS = {
    "area": "AMOD PROPMODA",
    "shear_area2": "A2MOD AS2MOD PROPMODA2",
    "shear_area3": "A3MOD AS3MOD PROPMODA3",
    "torsion": "JMOD PROPMODT",
    "i22": "I2MOD I22MOD PROPMODI22",
    "i33": "I3MOD I33MOD PROPMODI33",
    "mass": "MMOD MASSMOD PROPMODM",
    "weight": "WMOD WEIGHTMOD PROPMODW",
}


@dataclass(frozen=True)
class Material:
    """An isotropic material. Its mass and weight are per volume."""

    modulus: float
    poisson: float
    mass: float
    weight: float
    concrete: bool = False

    def plate(self, name: str, thickness: float, bending: float, *, thick: bool = False) -> Plate:
        """A solid plate of this material. `bending` is its thickness in bending."""
        plate = Plate(name, self.modulus, self.poisson, thickness, bending, thick)
        return replace(plate, mass=self.mass * thickness, weight=self.weight * thickness)


def units_of(entry: Entry, words: Sequence[str]) -> Units:
    """The units from the programs' names of a force and a length."""
    force, length = [word.strip() for word in [*words, "", ""][:2]]
    if force.upper() not in _FORCES or length.lower() not in ("m", "cm", "mm", "in", "ft"):
        raise entry.error("names no known force and length. Save the model in kN and m.")
    force, length = _FORCES[force.upper()], length.lower()
    newtons, metres = unit_size("force", force, FORCE), unit_size("length", length, LENGTH)
    kilograms = newtons / metres
    mass = {1.0: "kg", 1000.0: "t"}.get(round(kilograms, 6), f"{force}*s^2/{length}")
    return Units(force, length, mass, newtons, metres, kilograms)


def section_of(entry: Entry, material: Material, table: dict[str, Shape], units: Units) -> Section:
    """A frame section with its modifiers. The user's table goes before the file and the library."""
    name, kind = entry.name[0], entry.text("SHAPE")
    given = table.get(name.upper()) or table.get(kind.upper())
    try:
        shape = stated_shape(entry) or scaled(library_shape(kind) or {}, 1 / units.metres)
        install = ""
    except ImportError:
        shape, install = {}, ' For rolled steel shapes, `pip install "dashpot[shapes]"` is enough.'
    if given:
        shape |= scaled(given, 1 / units.metres)
        entry.skip("(?!.*(MOD|MATERIAL)$).*")
    if not shape:
        raise entry.error(
            f'has the shape "{kind:.60}", which Dashpot does not know. Give its Name, Area, I33, '
            "I22 and J in a table, with --sections FILE. If it has two materials, replace it by a "
            f"General section.{install}"
        )
    section = Section(
        name,
        material.modulus,
        material.modulus / (2 + 2 * material.poisson),
        mass=material.mass * shape["area"],
        weight=material.weight * shape["area"],
        concrete=material.concrete,
        **shape,
    )
    return modified(section, entry)


def modified(section: Section, entry: Entry) -> Section:
    """The section with the modifiers of `entry` multiplied in."""
    changes = {
        name: getattr(section, name) * entry.size(keys, or_zero=True)
        for name, keys in _MODIFIERS.items()
        if entry.has(keys)
    }
    return replace(section, **changes) if changes else section


def modified_plate(plate: Plate, *entries: Entry) -> Plate:
    """The plate with the modifiers of its section and of its assignment."""

    def factor(keys: str) -> float:
        return math.prod(entry.size(keys, 1.0, or_zero=True) for entry in entries)

    f11, f22, f12, m11, m22, m12 = (
        factor(f"{key} {key}MOD PROPMOD{key}") for key in ("F11", "F22", "F12", "M11", "M22", "M12")
    )
    for entry in entries:
        for key in ("V13", "V23"):
            # Only a thick shell deforms in shear across its plane.
            entry.choice(f"{key} {key}MOD PROPMOD{key}", "1" if plate.thick else ".*")
    return replace(
        plate,
        in_plane=(f11, f22, f12),
        bending=(m11, m22, m12),
        mass=plate.mass * factor(_MODIFIERS["mass"]),
        weight=plate.weight * factor(_MODIFIERS["weight"]),
    )


def acting(model: Model, loads: Iterable[Entry]) -> Iterator[tuple[str, Entry]]:
    """The loads that give mass or act in P-delta, with their patterns. Others are passed over."""
    for load in loads:
        pattern = load.text("LC" if model.program == "ETABS" else "LOADPAT")
        if pattern in model.mass_source.loads or pattern in model.p_delta:
            yield pattern, load
        else:
            load.skip()


def factors(lines: Iterable[Entry], name: str, factor: str) -> dict[str, float]:
    """The sum of the factors of each load pattern. `name` and `factor` are the keys of the two."""
    found: dict[str, float] = {}
    for line in lines:
        if pattern := line.text(name, ""):
            found[pattern] = found.get(pattern, 0.0) + line.number(factor)
    return found


def p_delta_loads(modal: Entry, lines: Iterable[Entry], name: str, factor: str) -> dict[str, float]:
    """The `factors` in the lines of the case that a `modal` case starts from."""
    loads = [line for line in lines if line.has(f"{name} {factor}")]
    others = [line for line in loads if not line.has(name) or line.choice("LOADTYPE", "(?!LOAD).+")]
    if others or not loads:
        raise modal.error(
            "starts from a P-delta case that is not loaded by load patterns alone. "
            "Give that case its gravity as load patterns, without stages."
        )
    return factors(loads, name, factor)


def downward(model: Model, load: Entry, joints: Sequence[str]) -> float:
    """The downward part of a unit load on a member or panel, per its true length or area."""
    direction = load.choice("DIR", r"(GRAV|GRAVITY|X|Y|Z) ?(PROJ(ECTED)?)?")
    share = {"G": 1.0, "Z": -1.0}.get(direction[:1], 0.0)
    if "PROJ" in direction:
        points = np.array([model.joints[joint].at for joint in joints])
        if len(joints) == 2:
            share *= math.dist(*points[:, :2]) / math.dist(*points)
        else:
            normal = np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0)
            share *= abs(normal[2]) / math.hypot(*normal)
    return share


def add_link(
    model: Model,
    name: str,
    joints: tuple[str, ...],
    general: Entry,
    dofs: Sequence[Entry],
    angle: float,
) -> None:
    """Add a link's springs, and its damper along axis 1. Other laws are left unread.

    `general` is its property, and `dofs` are the property's lines for each degree of freedom.
    """
    general.text("TYPE LINKTYPE")  # A link without one must not pass as one of no effect.
    if not (kind := general.choice("TYPE LINKTYPE", "LINEAR|DAMPER( - EXPONENTIAL)?")):
        for entry in (general, *dofs):
            entry.skip("(?!(LINK)?TYPE$).*")
        return
    mass, weight = general.number("MASS", 0.0), general.number("WEIGHT", 0.0)
    springs, shear_at, damper = dict.fromkeys(LOCAL_DOFS, 0.0), {}, None
    for entry in dofs:
        dof = entry.choice("DOF", "[UR][123]", "U1")
        spring = entry.number("KE TRANSKE ROTKE", general.number(f"{dof}STIFF", 0.0))
        shear_at[dof] = entry.number("DJ", 0.0)
        is_axial = dof == "U1" and len(joints) == 2
        if entry.yes("FIXED"):
            springs[dof] = math.inf
            entry.skip()
        elif is_axial and kind != "LINEAR" and entry.yes("NONLIN NONLINEAR"):
            # A time history uses this law in place of the effective values.
            entry.skip("(TRANS)?CE")
            c, alpha, series = entry.size("C TRANSC"), entry.size("EXP CEXP", 1.0), "K TRANSK"
            damper = DamperLink(name, (joints[0], joints[1]), c, alpha, entry.size(series), spring)
        else:
            springs[dof] = spring
            if is_axial and (c := entry.number("CE TRANSCE", 0.0)):
                damper = DamperLink(name, (joints[0], joints[1]), c, 1.0, math.inf)
    if damper:
        model.dampers.append(damper)
    if any(springs.values()) or mass or weight:
        shear = (shear_at.get("U2", 0.0), shear_at.get("U3", 0.0))
        model.links.append(Link(name, joints, tuple(springs.values()), angle, shear, mass, weight))
