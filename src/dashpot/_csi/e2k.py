"""Reading the text model of ETABS, from version 9 on."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._csi import parts
from dashpot._csi.entries import Entries, Entry, Value
from dashpot._csi.model import Joint, LineLoad, MassSource, Member, Model, Panel, Plate, Section
from dashpot._csi.shapes import Shape

START, END = r'PROGRAM\s+"ETABS', "END"

IDLE = "|".join(
    [
        # Definitions, which act only where they are assigned.
        r"POINT|LINE|AREA|MATERIAL|\w+SECTION|SHELLPROP|LINKPROP\w*|PANELZONE|NAMED\w+|SOILPROFILE",
        r"DIAPHRAGM|(POINT|LINE|AREA)SPRING|SHELLUNIFORMLOADSET|MASSSOURCE(LOAD)?|HINGE\w*",
        # Analysis cases, lateral loads and design.
        r"\w*CASE|COMBO|FUNCTION|DYNAMICS|SEISMIC\w*|WIND\w*|RLLF|MODELHINGESINLINKS|GENDISP\w*",
        r"\w*PREFERENCE|\w*(STEEL|CONCRETE|COMPOSITE|JOIST|PIER|SPANDREL|SEISMIC)\w*DATA|\w*STRIP",
        r"REBARDEFINITION|PIERNAME|SPANDRELNAME|\w+(OVERWRITES|ACCEPTANCE|HINGEREINF)|PUNCHING\w+",
        # Names, drawing aids and output.
        r"PROGRAM|TITLE\d|PROJECTINFO|GROUP|(GEN)?GRID|(GRID|COORD)SYSTEM|REFERENCE\w+|ELEVATION",
        r"DIM(ENSION)?LINE|\w*PLOT\w*|SECTIONCUT|TABLESET|END",
        # The log of a model that was opened from text goes on after the end of its comments.
        r"ETABS",
    ]
)
HARMLESS = "|".join(
    [
        r"STORY: (SIMILARTO|MASTERSTORY|SPLICE\w*|COLOR)=",
        r"(MATERIAL|LOADPATTERN|LOADCASE|GRID|\w+SYSTEM|AUTOMESHOPTIONS|AUTORECTMESH):",
        r"FRAMESECTION: (FILE|[SZR](22|33)\w*|AUTOSELECT\w+|MIRROR.|OFFSETPNA.)=",
        r"SHELLPROP: (SHEAR)?STUD\w+=|SHELLPROP: (DECKMATERIAL|DECKSHEARTHICKNESS|ONEWAY\w*)=",
        r"\w+: (NOTIONAL\w+|COLOR|NOTES|GUID)=|PDELTA: (TOLD?|MAXITER)=|MASSOPTIONS: GRAVITY=",
        r"MASSSOURCE: (INCLUDEMOVE=NO;|MOVERATIO)|POINTASSIGN: (USERJOINT|INCLUDEIN\w+)=",
        r"\w+SPRING: STIFFNESSOPTION=USERDEFINED;|POINTLOAD: (F[XY]|M[XYZ])=",
        r"\w+ASSIGN: (PIER|SPANDREL|DESIGN|LLRF\w*)=",
        r"LINEASSIGN: (MAXSTASPC|MINNUMSTA|RDISTANCE|FLOORMESH|COLSPLICE\w+|\w*SEGMENT\w+)=",
        r"LINEASSIGN: (MESHATJOINTS=YES|RELEASE=NONE);",
        r"AREAASSIGN: (ADDRESTRAINT=|MESHAT=|LINECONSTRAINT=YES;)",
        r"LINKPROP: (NONLIN=NO;|CE=0;|ACCEPT|STIFF\w+OPTION=|STIFFDAMPINGCOEFF=)",
        r"FRAMESECTION: (R=0|I23=0|OFFSET\w+=0|\w*AUTORIGIDZONEAREA=NO);",
    ]
)

_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_WITHOUT_KEYS = "UNITS|ACTIVEDOF|POINT|LINE|AREA|LINK|AUTOSECTION|MASSSOURCELOAD"
_WITHOUT_NAME = "UNITS|ACTIVEDOF|PDELTA|MASSOPTIONS|AUTOMESHOPTIONS|AUTORECTMESH"
_AT_A_STOREY = "(POINT|LINE|AREA|HINGE)(ASSIGN|LOAD)"
# Shapes whose centroid lies at half their depth.
_SYMMETRIC = r"(CONCRETE |STEEL )?(RECT|CIRC|PIPE|BOX|TUBE|I/WIDE|CHANNEL)|(W|HSS|IPE|HE|U[BC]).?\d"


def split(text: str, file: Path) -> Iterator[Entry]:
    """The lines: a keyword, names, then keys and values."""
    in_comments = False
    for number, line in enumerate(text.split("\n"), 1):
        words = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
        keyword = words.pop(0).upper() if words else "$"
        if keyword in ("STARTCOMMENTS", "ENDCOMMENTS"):
            in_comments = keyword == "STARTCOMMENTS"
        elif not (in_comments or keyword.startswith("$")):
            names = 2 if re.fullmatch(_AT_A_STOREY, keyword) else 1
            names = 0 if re.fullmatch(_WITHOUT_NAME, keyword) else names
            entry, words = Entry(file, keyword, (*words, "", "")[:names], number), words[names:]
            if re.fullmatch(_WITHOUT_KEYS, keyword):
                entry.words = words
            else:
                if "UNIFLOADSET" in words:
                    words.insert(words.index("UNIFLOADSET") + 1, "LOADSET")
                for key, value in zip(words[::2], [*words[1::2], ""], strict=False):
                    entry.values[key.upper()] = Value(value, number)
            yield entry


class Reader:
    """Fills `model` from the entries of a file."""

    def __init__(self, entries: Entries, shapes: dict[str, Shape]) -> None:
        self.entries, self.shapes = entries, shapes
        units = entries.merged("UNITS")
        self.model = Model(entries.file, "ETABS", parts.units_of(units, units.words))
        self.sections: dict[str, Section] = {}
        self.wall_mesh = 0.0
        self._storeys_and_grids()
        self._analysis_options()
        self._mass_source()
        for assignment in entries.all("POINTASSIGN"):
            self._assign_to_joint(assignment)
        for assignment in entries.all("LINEASSIGN"):
            self._add_member(assignment)
        for assignment in entries.all("AREAASSIGN"):
            self._add_panel(assignment)
        for link in entries.all("LINK"):
            words = _words(link, 6 if link.words[3:] else 3)
            ends = zip(words[1::3], words[2::3], strict=True)
            joints = tuple(self._joint(link, point, storey) for storey, point in ends)
            assignment = entries.needed("LINKASSIGN", link.name[0], link)
            if (kind := assignment.text("PROPERTY")).strip().upper() not in ("", "NONE"):
                self._add_link(assignment, kind, joints)
        for name in entries.groups.get("POINTLOAD", {}):
            for pattern, load in parts.acting(self.model, entries.lines("POINTLOAD", *name)):
                load.choice("TYPE", "FORCE")
                loads = self.model.joints[self._joint(load, *name)].loads
                loads[pattern] = loads.get(pattern, 0.0) - load.number("FZ", 0.0)

    def _storeys_and_grids(self) -> None:
        storeys = list(self.entries.all("STORY"))[::-1]
        if len(storeys) < 2:
            raise InputError(f"{self.model.file}: there are no storeys. Save the whole model.")
        level = 0.0
        for storey in storeys:
            level = storey.number("ELEV") if storey is storeys[0] else level + storey.size("HEIGHT")
            self.model.storeys[storey.name[0]] = round(level, 9)
        for system in (*self.entries.all("GRIDSYSTEM"), *self.entries.all("COORDSYSTEM")):
            moved = any(system.number(key, 0.0) for key in ("UX", "UY", "RZ"))
            if not moved and system.choice("TYPE", "CARTESIAN"):
                for line in self.entries.lines("GRID", *system.name):
                    grid = self.model.grid_x if line.choice("DIR", "X") else self.model.grid_y
                    if label := line.text("LABEL", ""):
                        grid.setdefault(label, line.number("COORD"))

    def _analysis_options(self) -> None:
        entries, model = self.entries, self.model
        if active := " ".join(entries.merged("ACTIVEDOF").words).upper():
            model.active = tuple(dof in active for dof in parts.GLOBAL_DOFS)
        for mesh in (*entries.all("AUTOMESHOPTIONS"), *entries.all("AUTORECTMESH")):
            model.floor_mesh = mesh.size("FLOORMESHMAXSIZE")
            self.wall_mesh = mesh.size("WALLMESHMAXSIZE")
        # Version 9 calls a load pattern a case.
        for pattern in (*entries.all("LOADPATTERN"), *entries.all("LOADCASE")):
            if factor := pattern.number("SELFWEIGHT", 0.0):
                model.self_weight[pattern.name[0]] = factor
        method = entries.merged("PDELTA").choice("METHOD", "NONE|(NON-?)?ITERATIVE.*", "NONE")
        loads = parts.factors(entries.lines("PDELTA"), "LOAD", "FACTOR")
        modal = (case for case in entries.all("LOADCASE") if case.choice("TYPE", "MODAL.*"))
        first = next(modal, Entry(model.file, "LOADCASE"))
        if (start := first.text("INITCOND", "PRESET")) == "PRESET":
            model.p_delta = loads if method.startswith("ITERATIVE") else {}
            model.p_delta_from_mass = method.startswith("NON") and method != "NONE"
        elif start != "NONE":
            before = entries.needed("LOADCASE", start, first)
            if before.text("INITCOND", "") != "NONE" or before.text("MASSSOURCE", "") != "Previous":
                raise first.error(
                    f'starts from "{start:.60}", which has its own mass source or an earlier case. '
                    "Make the first modal case start from the preset P-delta settings."
                )
            if before.choice("NLGEOMTYPE", "(?!NONE).*"):
                lines = entries.lines("LOADCASE", start)
                model.p_delta = parts.p_delta_loads(first, lines, "LOADPAT", "SF")

    def _mass_source(self) -> None:
        source = self.model.mass_source = MassSource(vertical=False, at_storeys=True)
        if (old := self.entries.merged("MASSOPTIONS")).line:
            kind = old.choice("SOURCE", "MASS|LOADS|MASS.*LOADS|BOTH")
            loads = parts.factors(self.entries.lines("MASSOPTIONS"), "LOAD", "FACTOR")
            source.elements = source.added = kind != "LOADS"
            source.loads = {} if kind == "MASS" else loads
            source.vertical = not old.yes("LATERALONLY")
            source.at_storeys = old.yes("STORYLEVELONLY")
        sources = list(self.entries.all("MASSSOURCE"))
        chosen = next((s for s in sources if s.yes("ISDEFAULT")), sources[0] if sources else None)
        for other in sources:
            if other is not chosen:
                other.skip()
        if chosen:
            source.elements = chosen.yes("INCLUDEELEMENTS")
            source.added = chosen.yes("INCLUDEADDEDMASS")
            source.lateral = chosen.yes("INCLUDELATERALMASS", default=True)
            source.vertical = chosen.yes("INCLUDEVERTICALMASS")
            source.at_storeys = chosen.yes("LUMPATSTORIES")
            if chosen.yes("INCLUDELOADS"):
                for line in self.entries.lines("MASSSOURCELOAD", *chosen.name):
                    pattern, factor = _words(line, 2)
                    source.loads[pattern] = source.loads.get(pattern, 0) + line.as_number(factor)

    def _joint(self, user: Entry, point: str, storey: str, down: str = "0") -> str:
        """The name of the joint of a point, `down` storeys below `storey`. It is added if new."""
        storeys = list(self.model.storeys)
        index = storeys.index(storey) - int(user.as_number(down)) if storey in storeys else -1
        if not 0 <= index < len(storeys):
            raise user.error("lies at a storey that is not in the file. Save the model again.")
        if (name := f"{point} at {storeys[index]}") not in self.model.joints:
            entry = self.entries.needed("POINT", point, user)
            x, y, below = map(entry.as_number, [*_words(entry, 2), *entry.words[2:3], "0"][:3])
            at = (x, y, self.model.storeys[storeys[index]] - below)
            self.model.joints[name] = Joint(at, point, storeys[index])
        return name

    def _diaphragm(self, assignment: Entry) -> str | None:
        """The name of a rigid diaphragm, "" for any other, or None if none is assigned."""
        name = assignment.text("DIAPH", "")
        if name.upper() in ("", "FROMSHELLOBJECT", "NONE", "DISCONNECTED"):
            return "" if name.upper() in ("NONE", "DISCONNECTED") else None
        kind = self.entries.needed("DIAPHRAGM", name, assignment).choice("TYPE", "(SEMI)?RIGID")
        return "" if kind == "SEMIRIGID" else name

    def _assign_to_joint(self, assignment: Entry) -> None:
        name = self._joint(assignment, *assignment.name)
        joint = self.model.joints[name]
        fixed = assignment.choice("RESTRAINT", "([UR][XYZ] *)*")
        joint.fixed = tuple(dof in fixed for dof in parts.GLOBAL_DOFS)
        joint.diaphragm = self._diaphragm(assignment)
        keys = ("UXUY", "UXUY", *parts.GLOBAL_DOFS[2:])
        joint.mass = tuple(assignment.number(f"MASS{key}", 0.0) for key in keys)
        joint.springs = self._springs(assignment, "POINTSPRING", parts.GLOBAL_DOFS)
        if link := assignment.text("LINKPROP", ""):
            self._add_link(assignment, link, (name,))

    def _springs(
        self, assignment: Entry, keyword: str, dofs: tuple[str, ...] = parts.LOCAL_DOFS[:3]
    ) -> tuple[float, ...]:
        """Version 9 has the stiffness in the assignment itself."""
        name = assignment.text("SPRINGPROP", "")
        entry = self.entries.needed(keyword, name, assignment) if name else assignment
        keys = (f"{dof} SPRINGK{dof.removeprefix('U')}" for dof in dofs)
        return tuple(entry.size(key, 0.0, or_zero=True) for key in keys)

    def _add_link(self, assignment: Entry, name: str, joints: tuple[str, ...]) -> None:
        dofs = [line for line in self.entries.lines("LINKPROP", name) if line.has("DOF")]
        general = self.entries.needed("LINKPROP", name, assignment)
        label, angle = " at ".join(assignment.name), assignment.number("ANG", 0.0)
        parts.add_link(self.model, label, joints, general, dofs, angle)

    def _material(self, user: Entry, keys: str = "MATERIAL") -> parts.Material:
        entry = self.entries.needed("MATERIAL", user.text(keys), user)
        if entry.has("E1 E2 E3") or entry.choice("SYMTYPE TYPE", "ORTHO.*|ANISO.*"):
            raise entry.error("is not isotropic, which Dashpot needs. Use one that is.")
        weight = entry.size("WEIGHTPERVOLUME W", or_zero=True)
        mass = entry.number("MASSPERVOLUME M", weight / self.model.gravity)
        concrete = bool(entry.choice("DESIGNTYPE TYPE", "CONCRETE"))
        modulus, poisson = entry.size("E"), entry.size("U", or_zero=True)
        return parts.Material(modulus, poisson, mass, weight, concrete)

    def _section(self, name: str, user: Entry, *, is_pinned_beam: bool = False) -> Section:
        if name in self.sections:
            return self.sections[name]
        entry = self.entries.needed("FRAMESECTION", name, user)
        if not entry.kind("SHAPE", "(?!NONPRISMATIC).*").startswith("AUTO SELECT"):
            section = parts.section_of(entry, self._material(entry), self.shapes, self.model.units)
            return self.sections.setdefault(name, section)
        listed = [word for line in self.entries.lines("AUTOSECTION", name) for word in line.words]
        if not (is_pinned_beam and listed):
            raise user.error(
                f'has the auto-select list "{name:.60}", and the file does not say which size was '
                "chosen. In ETABS, use Design > Make Auto Select Section Null, and save again."
            )
        sizes = sorted((self._section(size, entry) for size in listed), key=lambda s: s.area)
        note_caution(
            "auto-select",
            f'{self.model.file}: pinned beams with the auto-select list "{name:.60}" are given '
            "its middle size, since the file does not say which was chosen.",
        )
        return sizes[len(sizes) // 2]

    def _add_member(self, assignment: Entry) -> None:
        label, storey = assignment.name
        line = self.entries.needed("LINE", label, assignment)
        kind, first, second, down = _words(line, 4)
        is_beam = kind.upper() == "BEAM"
        if line.words[4:]:
            raise line.error("is curved, which Dashpot does not translate. Divide it into pieces.")
        joints = (
            self._joint(assignment, first, storey, down),
            self._joint(assignment, second, storey),
        )
        if link := assignment.text("LINKPROP", ""):
            self._add_link(assignment, link, joints)
        member = Member(f"{label} at {storey}", joints, None, assignment.number("ANG", 0.0))
        released = assignment.choice("RELEASE", "PINNED|((P|V[23]|T|M[23])[IJ] *)*")
        member.releases = frozenset(released.replace("PINNED", "M2I M2J M3I M3J").split())
        if (name := assignment.text("SECTION", "NONE")).upper() == "NONE":
            assignment.skip("PROPMOD.*")
        else:
            is_pinned_beam = is_beam and member.releases >= {"M3I", "M3J"}
            section = self._section(name, assignment, is_pinned_beam=is_pinned_beam)
            member.section = parts.modified(section, assignment)
            weighed = assignment.choice("SELFWEIGHTOPTION", "(CLEAR|FULL) LENGTH|AUTO", "AUTO")
            by_default = weighed == "AUTO" and section.concrete and is_beam
            member.clear_weight = by_default or weighed == "CLEAR LENGTH"
        offsets = assignment.number("LENGTHOFFI", 0.0), assignment.number("LENGTHOFFJ", 0.0)
        member.offsets = offsets if assignment.has("LENGTHOFFI LENGTHOFFJ") else None
        member.added_mass = assignment.number("MASS", 0.0)
        member.rigid_zone = assignment.number("RIGIDZONE", 0.0)
        mesh = assignment.choice("AUTOMESH MESH", "YES|NO|POINTS(ANDLINES)?|NONE")
        member.split = not mesh.startswith("NO")
        member.crossed = assignment.yes("MESHATINTERSECTIONS", default=mesh != "POINTS")
        member.springs = self._springs(assignment, "LINESPRING")
        member.shift = self._shift(assignment, member.section)
        hinged = self.entries.groups.get("HINGEASSIGN", {})
        if assignment.text("HINGE", "") or assignment.name in hinged:
            self.model.hinges.append(member.name)
        loads = self.entries.lines("LINELOAD", label, storey)
        for pattern, load in parts.acting(self.model, loads):
            member.loads += _line_loads(load, pattern, parts.downward(self.model, load, joints))
        if member.section or member.loads or not link:
            self.model.members.append(member)

    def _shift(self, assignment: Entry, section: Section | None) -> tuple[float, ...]:
        """A member that is only drawn to one side of its joints keeps its stiffness."""
        shift, at_j = ([assignment.number(f"OFFSET{x}{n}", 0.0) for x in "XYZ123"] for n in "IJ")
        if shift != at_j:
            raise assignment.error("has other joint offsets at its two ends. Make them equal.")
        point = assignment.number("CARDINALPT", 10)
        if not (assignment.yes("TRANSFORMSTIFF") and section):
            return (0.0,) * 6
        shape = self.entries.merged("FRAMESECTION", section.name).text("SHAPE")
        if point in (2, 5, 8) and re.match(_SYMMETRIC, shape.upper()):
            # These points are the bottom, the middle and the top of the section's centre line.
            shift[4] += section.depth * (5 - point) / 6
        elif point != 10:
            raise assignment.error(
                f'has CARDINALPT {point:g} with TRANSFORMSTIFF "Yes", which Dashpot does not '
                "translate for its shape. Insert it at its centroid, with joint offsets."
            )
        return tuple(shift)

    def _plate(self, entry: Entry) -> Plate:
        if entry.kind("PROPTYPE", "SLAB|WALL|DECK") == "DECK":
            return self._deck(entry)
        entry.choice("SLABTYPE", "SLAB|DROP|MAT|FOOTING")
        kind = entry.kind("MODELINGTYPE TYPE", "SHELL(THIN|THICK)?|MEMBRANE")
        material = self._material(entry)
        thickness = entry.size("SLABTHICKNESS WALLTHICKNESS TM")
        bending = entry.number("TB", thickness)
        thick = entry.choice("PLATETYPE", "THIN|THICK", kind).endswith("THICK")
        bending = 0.0 if kind == "MEMBRANE" else bending
        return material.plate(entry.name[0], thickness, bending, thick=thick)

    def _deck(self, entry: Entry) -> Plate:
        """Concrete above the ribs, or else the sheet, takes the forces in the plane."""
        entry.choice("TYPE", "MEMBRANE")
        kind = entry.kind("DECKTYPE", "FILLED|UNFILLED|SOLID ?(SLAB)?")
        sheet = entry.number("DECKUNITWEIGHT WEIGHT", 0.0)
        if kind == "UNFILLED":
            material = self._material(entry, "DECKMATERIAL")
            thickness, volume = entry.size("DECKSHEARTHICKNESS SHEARTHICKNESS"), 0.0
        else:
            material = self._material(entry, "CONCMATERIAL")
            thickness = volume = entry.size("DECKSLABDEPTH SLABDEPTH")
        if kind == "FILLED":
            width = sum(entry.number(f"DECKRIBWIDTH{at} RIBWIDTH") for at in ("TOP", "BOTTOM")) / 2
            spacing = entry.size("DECKRIBSPACING RIBSPACING")
            volume += entry.number("DECKRIBDEPTH RIBDEPTH") * width / spacing
        entry.skip("(DECK)?(RIB|SLAB).*|CONCMATERIAL")
        mass = material.mass * volume + sheet / self.model.gravity
        plate = material.plate(entry.name[0], thickness, 0.0)
        return replace(plate, mass=mass, weight=material.weight * volume + sheet)

    def _add_panel(self, assignment: Entry) -> None:
        label, storey = assignment.name
        area = self.entries.needed("AREA", label, assignment)
        count = int(area.as_number(_words(area, 2)[1]))
        points, downs = _words(area, 2 + count)[2:], [*area.words[2 + count :], *"0" * count]
        corners = zip(points, downs, strict=False)
        joints = tuple(self._joint(assignment, point, storey, down) for point, down in corners)
        panel = Panel(f"{label} at {storey}", joints, None, assignment.yes("OPENING"))
        if (name := assignment.text("SECTION", "NONE")).upper() == "NONE":
            assignment.skip("PROPMOD.*")
        else:
            entry = self.entries.needed("SHELLPROP", name, assignment)
            panel.plate = parts.modified_plate(self._plate(entry), entry, assignment)
        panel.angle = assignment.number("ANG", 0.0)
        panel.added_mass = assignment.number("MASS", 0.0)
        panel.springs = self._springs(assignment, "AREASPRING")
        panel.diaphragm = self._diaphragm(assignment) or None
        mesh = assignment.choice("OBJMESHTYPE", "DEFAULT|(NO)?AUTOMESH|MESHN1XN2")
        if mesh in ("NOAUTOMESH", "MESHN1XN2") or assignment.has("MESHHORIZ"):
            edges = "MESHFLOORN1 MESHHORIZ", "MESHFLOORN2 MESHVERT"
            first, second = (math.ceil(assignment.size(keys, 1)) for keys in edges)
            panel.divisions = first, second
        is_wall = area.words[0].upper() == "PANEL"
        is_meshed_wall = mesh == "AUTOMESH" and is_wall and not panel.divisions
        size = assignment.number("MAXMESHSIZE", self.wall_mesh if is_meshed_wall else 0.0)
        panel.mesh_size = size or None
        is_centred = assignment.text("CARDINALPOINT", "MIDDLE").upper() == "MIDDLE"
        assignment.choice("TRANSFORMSTIFFNESSFOROFFSETS", "YES|NO" if is_centred else "NO")
        for load in self.entries.lines("AREALOAD", label, storey):
            for pattern, value in self._area_loads(load, joints).items():
                panel.loads[pattern] = panel.loads.get(pattern, 0.0) + value
        self.model.panels.append(panel)

    def _area_loads(self, load: Entry, joints: tuple[str, ...]) -> dict[str, float]:
        if load.choice("TYPE", "UNIFF|UNIFLOADSET") == "UNIFLOADSET":
            group = self.entries.needed("SHELLUNIFORMLOADSET", load.text("LOADSET"), load)
            return parts.factors(self.entries.lines(group.keyword, *group.name), "LOADPAT", "VALUE")
        return {
            pattern: load.number("FVAL", 0.0) * parts.downward(self.model, load, joints)
            for pattern, _ in parts.acting(self.model, [load])
        }


def _line_loads(load: Entry, pattern: str, down: float) -> list[LineLoad]:
    """The load, if it is a force. Moments give no mass."""
    kind = load.choice("TYPE", "(UNIF|TRAP|POINT)[FM]")
    if not kind.endswith("F"):
        load.skip(".*" if kind else "(?!TYPE).*")
        return []
    first, last = (down * load.number(f"FVAL {key}") for key in ("FSTART", "FEND"))
    start, end = load.number("RDIST RDSTART", 0.0), load.number("RDIST RDEND", 1.0)
    return [LineLoad(pattern, (first, last), (start, end))]


def _words(entry: Entry, count: int) -> list[str]:
    if len(entry.words) < count:
        raise entry.error("is not complete. Save the model as text again.")
    return entry.words[:count]
