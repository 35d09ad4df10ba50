"""The small model that the readers of ETABS and SAP2000 text fill.

Numbers are in the file's force and length, and seconds: a mass is a force·s²/length. Z is up.
Angles are in degrees. Modifiers are already multiplied in. Every name is the user's.
"""

from dataclasses import dataclass, field
from pathlib import Path

from dashpot._base.units import GRAVITY, Units

Point = tuple[float, float, float]
Six = tuple[float, ...]
"""Along three axes, then about them."""
Loads = dict[str, float]
"""A downward load for each load pattern."""

ZEROS: Six = (0.0,) * 6


@dataclass
class Joint:
    """A point of the structure, with what is assigned to it, in global axes."""

    at: Point
    label: str = ""
    """The name of its point in plan, in ETABS."""
    storey: str = ""
    fixed: tuple[bool, ...] = (False,) * 6
    springs: Six = ZEROS
    mass: Six = ZEROS
    diaphragm: str | None = None
    """The name of a rigid diaphragm; "" if it is disconnected, None to follow the panels."""
    loads: Loads = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """A member's section. Local axis 2 lies along its depth, so `i33` is the usual strong one."""

    name: str
    modulus: float
    shear_modulus: float
    area: float
    i33: float
    i22: float
    torsion: float
    shear_area2: float = 0.0
    """Zero, here and below, means no shear deformation."""
    shear_area3: float = 0.0
    depth: float = 0.0
    width: float = 0.0
    mass: float = 0.0
    """Per length, as is the weight."""
    weight: float = 0.0
    concrete: bool = False


@dataclass(frozen=True)
class LineLoad:
    """A downward load per length that varies linearly between two fractions of a member's length.

    If the two fractions are equal, `values[0]` is a force at that point.
    """

    pattern: str
    values: tuple[float, float]
    between: tuple[float, float] = (0.0, 1.0)


@dataclass
class Member:
    """A beam, column or brace as it was drawn. It is split later at the joints on it."""

    name: str
    joints: tuple[str, str]
    section: Section | None
    """None carries loads, and has no stiffness."""
    angle: float = 0.0
    """Turns axis 2 about axis 1, from upward, or from global X if the member is vertical."""
    releases: frozenset[str] = frozenset()
    """Of P, V2, V3, T, M2 and M3, each followed by I or J: "M3I"."""
    offsets: tuple[float, float] | None = (0.0, 0.0)
    """The lengths of the end offsets, or None to take them from the members that it meets."""
    rigid_zone: float = 0.0
    shift: Six = ZEROS
    """Rigid arms from its joints to its centroid: along X, Y and Z, and along its three axes."""
    split: bool = True
    """Whether it is joined to the joints on it."""
    crossed: bool = True
    """Whether it is then also joined to the members that cross it."""
    clear_weight: bool = False
    """Whether it weighs only its length between the end offsets."""
    springs: tuple[float, ...] = ()
    """To the ground, per length, along its three axes."""
    added_mass: float = 0.0
    """Per length."""
    loads: list[LineLoad] = field(default_factory=list)


@dataclass(frozen=True)
class Plate:
    """The section of a slab, deck or wall."""

    name: str
    modulus: float
    poisson: float
    thickness: float
    """For forces in its plane."""
    bending_thickness: float = 0.0
    """Zero for a membrane or a deck."""
    thick: bool = False
    """Whether it deforms in shear across its plane."""
    in_plane: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """The modifiers f11, f22 and f12, which are not multiplied in."""
    bending: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """Likewise m11, m22 and m12."""
    mass: float = 0.0
    """Per area, as is the weight."""
    weight: float = 0.0


@dataclass
class Panel:
    """A flat slab, deck, wall or opening, with its corners in order."""

    name: str
    joints: tuple[str, ...]
    plate: Plate | None
    """None carries loads, and has no stiffness."""
    opening: bool = False
    angle: float = 0.0
    """Turns axis 1 about the normal, from global X in a floor, or from level in a wall."""
    diaphragm: str | None = None
    """The name of a rigid diaphragm."""
    divisions: tuple[int, int] | None = None
    """The user's mesh along the first and the second edge, or None for the program's own."""
    mesh_size: float | None = None
    """The user's largest size of an element."""
    springs: tuple[float, ...] = ()
    """To the ground, per area, along its three axes."""
    added_mass: float = 0.0
    """Per area, as are the loads."""
    loads: Loads = field(default_factory=dict)


@dataclass
class Link:
    """Linear springs between two joints, or from the ground to one, in a member's local axes.

    Without length, axis 1 is upward and axis 2 is global X.
    """

    name: str
    joints: tuple[str, ...]
    stiffness: Six
    """Infinite where the link is fixed."""
    angle: float = 0.0
    shear_at: tuple[float, float] = (0.0, 0.0)
    """How far from the second joint the shear springs along axes 2 and 3 lie."""
    mass: float = 0.0
    weight: float = 0.0


@dataclass
class DamperLink:
    """A dashpot of force c·v^alpha between two joints, in series with a spring, without mass."""

    name: str
    joints: tuple[str, str]
    c: float
    alpha: float
    stiffness: float
    effective_stiffness: float = 0.0
    """What the program's modal analysis puts in its place."""


@dataclass
class MassSource:
    """What the program counts as mass."""

    elements: bool = True
    added: bool = True
    loads: dict[str, float] = field(default_factory=dict)
    """The factor of each load pattern."""
    lateral: bool = True
    vertical: bool = True
    at_storeys: bool = False
    """Whether lateral mass between storeys is moved to the nearest storey."""


@dataclass
class Model:
    """A building as ETABS or SAP2000 holds it."""

    file: Path
    program: str
    """Either "ETABS" or "SAP2000"."""
    units: Units
    joints: dict[str, Joint] = field(default_factory=dict)
    """By name. In ETABS that is the point's label and its storey: "12 at Story3"."""
    members: list[Member] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    dampers: list[DamperLink] = field(default_factory=list)
    storeys: dict[str, float] = field(default_factory=dict)
    """The level of each, from the base up, with the base. SAP2000 has none."""
    grid_x: dict[str, float] = field(default_factory=dict)
    """The X of each grid line that runs along Y."""
    grid_y: dict[str, float] = field(default_factory=dict)
    active: tuple[bool, ...] = (True,) * 6
    """The degrees of freedom that the analysis has."""
    self_weight: dict[str, float] = field(default_factory=dict)
    """The factor of self-weight in each load pattern."""
    mass_source: MassSource = field(default_factory=MassSource)
    p_delta: dict[str, float] = field(default_factory=dict)
    """The factor of each load pattern under which the modes are found."""
    p_delta_from_mass: bool = False
    """Whether the weight of the mass is that load instead."""
    floor_mesh: float | None = None
    """The largest size of the program's own mesh of floors."""
    hinges: list[str] = field(default_factory=list)
    """The members that have hinges, which are left elastic."""

    @property
    def gravity(self) -> float:
        """The acceleration of gravity, in the file's length."""
        return GRAVITY / self.units.metres
