"""Reading the text model of SAP2000."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from dashpot._csi import parts
from dashpot._csi.entries import Entries, Entry, Value
from dashpot._csi.model import Joint, LineLoad, MassSource, Member, Model, Panel, Plate, Section
from dashpot._csi.shapes import Shape

START, END = r'TABLE:\s+"', "END TABLE DATA"

IDLE = "|".join(
    [
        # Definitions, which act only where they are assigned.
        r"(MATERIAL|FRAME SECTION|AREA SECTION|SECTION DESIGNER) PROPERT.*|HINGES DEF.*",
        r"(LINK|SOLID|CABLE|TENDON|CONSTRAINT|JOINT PATTERN) (\w+ )?DEFINITIONS.*|LINK FREQ.*",
        # Analysis cases, loads that give no mass, and design.
        r"(CASE|FUNCTION|PREFERENCES|OVERWRITES|PUSHOVER PARAMETERS) - .*|COMBINATION.*|AUTO .*",
        r"\w+ LOADS - (TEMPERATURE|STRAIN|WIND.*|OPEN STRUCTURE WIND|GROUND DISPLACEMENT)",
        r"ANALYSIS OPTIONS|JOINT PATTERN ASSIGNMENTS|FRAME LOAD TRANSFER OPTIONS|.*DESIGN.*",
        r"FRAME HINGE ASSIGNS.*|REBAR SIZES",
        # Names, drawing aids and output.
        r"PROJECT INFORMATION|COORDINATE SYSTEMS|GRID LINES|GENERAL GRIDS|GROUPS .*|OPTIONS - .*",
        r"DATABASE .*|NAMED SETS.*|TABLES AUTO.*|SECTION CUT.*|GENERALIZED DISP.*|.*OUTPUT STAT.*",
        r"(MODAL|ELEMENT|OBJECTS AND|ASSEMBLED|BASE|RESPONSE SPECTRUM|MATERIAL LIST) .*",
        r"JOINT (DISPLACEMENTS|REACTIONS|VELOCITIES|ACCELERATIONS).*|ANALYSIS MESSAGES",
    ]
)
HARMLESS = "|".join(
    [
        r"(PROGRAM CONTROL|LOAD (PATTERN|CASE) DEF|CASE - |GRID LINES|MATERIAL PROPERTIES 02)",
        r".*: (GUID|COLOR|NOTES|GRADE|CENTROID.|LENGTH|PERIMETER|AREAAREA|VOLUME|NUMJOINTS)=",
        r".*: (SPECIALJT|ABSDIST.?|DISTTYPE|SECTIONTYPE|AUTOSELECT|DESIGNSECT|MIRROR.)=",
        r".*: (COORDSYS=(GLOBAL|JOINT LOCAL)|MATPROP=DEFAULT|PROPMOD=1);",
        r".*: (ISCURVED|TEMPDEPEND|PARTIALFIX|ADVANCEAXES|NONLINEAR|MOVEMASS)=NO;|.*: \w+=NONE;",
        r".*: (ANGLE[ABC]|MATANGLE|I23|CGOFFSET.|ECCV.|JTOFFSET..|ROTINERT.|PDM..|\w+CE)=0;",
        r"JOINT (SPRING.*|LOADS - FORCE): (COORDSYS=LOCAL;|F[12]=|M[123]=)",
        r"MATERIAL PROPERTIES 01.*: (TYPE=|SYMTYPE=ISOTROPIC;)|FRAME OFFSET.*: TYPE=",
        r"FRAME SECTION PROP.*: ([SZR](22|33)|CW|CONC|TOTAL|FROMFILE|FILENAME|SECTINFILE|INCLUDE)",
        r"FRAME AUTO MESH.*: (NUMSEGMENTS|MAXLENGTH|MAXDEGREES)=|FRAME INSERTION.*: COORDSYS=",
        r".*SPRING.*: ((TYPE=SIMPLE|SIMPLETYPE=TENSION AND COMP.*|DIR1TYPE=OBJECT AXES);)",
        r"AREA SPRING.*: FACE=(TOP|BOTTOM);",
        r"AREA SECTION PROP.*: (DRILLDOF|TOTALWT|TOTALMASS)=",
        r"AREA AUTO MESH.*: (MESHGROUP|LOCALEDGE|LOCALFACE|SUPPEDGE|SUPPFACE)=",
        r"LINK PROPERTY ASS.*: LINK(JOINTS|TYPE)=|LINK.*: (DEFLENGTH|DEFAREA|STIFF\w+|FLDAMPER)=",
    ]
)

_PAIR = re.compile(r'([^\s=]+)=(?:"([^"]*)"|(\S*))')
_WITHOUT_NAME = "PROGRAM CONTROL|ACTIVE DEGREES OF FREEDOM|(MASSES 1 - )?MASS SOURCE|GRID LINES"
_RELEASES = [force + end for force in ("P", "V2", "V3", "T", "M2", "M3") for end in "IJ"]


def split(text: str, file: Path) -> Iterator[Entry]:
    """The rows of the tables. A row's first value is its name, and a last "_" continues it."""
    table, row = "", None
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r'\s*TABLE:\s*"(.*)"', line, re.IGNORECASE):
            table = heading[1].upper()
        elif table and not line.lstrip().startswith(("$", ";")) and (pairs := _PAIR.findall(line)):
            if row is None:
                name = () if re.fullmatch(_WITHOUT_NAME, table) else ("".join(pairs.pop(0)[1:]),)
                row = Entry(file, table, name, number)
            row.values |= {key.upper(): Value(quoted + bare, number) for key, quoted, bare in pairs}
            if not line.rstrip().endswith(" _"):
                yield row
                row = None


class Reader:
    """Fills `model` from the entries of a file."""

    def __init__(self, entries: Entries, shapes: dict[str, Shape]) -> None:
        self.entries, self.shapes = entries, shapes
        control = entries.merged("PROGRAM CONTROL")
        units = parts.units_of(control, control.text("CURRUNITS").split(","))
        self.model = Model(entries.file, "SAP2000", units)
        self.sections: dict[str, Section] = {}
        self._analysis_options()
        self._mass_source()
        for joint in entries.all("JOINT COORDINATES"):
            self._add_joint(joint)
        for frame in entries.all("CONNECTIVITY - FRAME"):
            self._add_member(frame)
        for area in entries.all("CONNECTIVITY - AREA"):
            self._add_panel(area)
        for link in entries.all("CONNECTIVITY - LINK"):
            self._add_link(link)
        for table, rows in entries.groups.items():
            if table.startswith("FRAME HINGE ASSIGNS"):
                self.model.hinges = list(dict.fromkeys([*self.model.hinges, *(n[0] for n in rows)]))
            if " LOADS - " in table and not re.fullmatch(IDLE, table):
                for load in (load for loads in rows.values() for load in loads if not load.used):
                    load.used = not any(parts.acting(self.model, [load]))

    def _analysis_options(self) -> None:
        entries, model = self.entries, self.model
        active = entries.merged("ACTIVE DEGREES OF FREEDOM")
        model.active = tuple(active.yes(dof, default=True) for dof in parts.GLOBAL_DOFS)
        for line in entries.lines("GRID LINES"):
            axis, label = line.choice("AXISDIR", "X|Y"), line.text("GRIDID", "")
            if axis and label and line.choice("COORDSYS", "GLOBAL"):
                (model.grid_x if axis == "X" else model.grid_y)[label] = line.number("XRYZCOORD")
        for pattern in entries.all("LOAD PATTERN DEFINITIONS"):
            if factor := pattern.number("SELFWTMULT", 0.0):
                model.self_weight[pattern.name[0]] = factor
        modal = [c for c in entries.all("LOAD CASE DEFINITIONS") if c.choice("TYPE", "LINMODAL")]
        if modal and (start := modal[0].text("INITIALCOND", "Zero")) != "Zero":
            before = entries.needed("LOAD CASE DEFINITIONS", start, modal[0])
            if before.text("INITIALCOND") != "Zero" or before.choice("MASSSOURCE", "(?!PREV).+"):
                raise modal[0].error(
                    f'starts from "{start:.60}", which has its own mass source or an earlier case. '
                    "Make the first modal case start from zero, or from one case of gravity."
                )
            options = entries.merged("CASE - STATIC 4 - NONLINEAR PARAMETERS", start)
            if options.choice("GEONONLIN", "(?!NONE).*"):
                loads = entries.lines("CASE - STATIC 1 - LOAD ASSIGNMENTS", start)
                model.p_delta = parts.p_delta_loads(modal[0], loads, "LOADNAME", "LOADSF")

    def _mass_source(self) -> None:
        """A source's first row has its options. Each row may name a load pattern."""
        if old := self.entries.lines("MASSES 1 - MASS SOURCE"):
            kind = self.entries.merged(old[0].keyword).kind("MASSFROM", "ELEMENTS|LOADS|ALL")
            own, loads = kind != "LOADS", parts.factors(old, "LOADPAT", "MULTIPLIER")
            self.model.mass_source = MassSource(own, own, {} if kind == "ELEMENTS" else loads)
        rows = self.entries.lines("MASS SOURCE")
        first = next((row for row in rows if row.yes("ISDEFAULT", default=row is rows[0])), None)
        if first is None:
            return
        chosen = [row for row in rows if row.text("MASSSOURCE") == first.text("MASSSOURCE")]
        loads = parts.factors(chosen, "LOADPAT", "MULTIPLIER")
        self.model.mass_source = MassSource(
            first.yes("ELEMENTS"), first.yes("MASSES"), loads if first.yes("LOADS") else {}
        )
        for row in rows:
            if row is not first:
                row.skip("ELEMENTS|MASSES|LOADS|ISDEFAULT" if row in chosen else ".*")

    def _loads(self, table: str, name: str) -> Iterator[tuple[str, Entry]]:
        return parts.acting(self.model, self.entries.lines(table, name))

    def _joints(self, entry: Entry, keys: list[str]) -> tuple[str, ...]:
        names = (entry.text(key) for key in keys)
        return tuple(self.entries.needed("JOINT COORDINATES", n, entry).name[0] for n in names)

    def _springs(self, table: str, name: str) -> tuple[float, ...]:
        springs = [0.0] * 3
        for row in self.entries.lines(table, name):
            axis = int(row.choice("DIR", "-?[123]", "3")[-1])
            springs[axis - 1] += row.size("STIFFNESS", 0.0, or_zero=True)
        return tuple(springs)

    def _add_joint(self, entry: Entry) -> None:
        name, merged = entry.name[0], self.entries.merged
        x, y, z = (entry.number(keys) for keys in ("GLOBALX XORR", "GLOBALY Y T", "GLOBALZ Z"))
        if entry.has("GLOBALX"):
            entry.skip()
        elif entry.choice("COORDTYPE", "CARTESIAN|CYLINDRICAL") == "CYLINDRICAL":
            x, y = x * math.cos(math.radians(y)), x * math.sin(math.radians(y))
        joint = self.model.joints[name] = Joint((x, y, z))
        restraint = merged("JOINT RESTRAINT ASSIGNMENTS", name)
        joint.fixed = tuple(restraint.yes(dof) for dof in parts.LOCAL_DOFS)
        spring = merged("JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED", name)
        joint.springs = tuple(spring.number(dof, 0.0) for dof in parts.LOCAL_DOFS)
        mass = merged("JOINT ADDED MASS ASSIGNMENTS", name)
        joint.mass = tuple(mass.number(kind + n, 0.0) for kind in ("MASS", "MMI") for n in "123")
        merged("JOINT LOCAL AXES ASSIGNMENTS 1 - TYPICAL", name)
        for row in self.entries.lines("JOINT CONSTRAINT ASSIGNMENTS", name):
            floor = merged("CONSTRAINT DEFINITIONS - DIAPHRAGM", row.text("CONSTRAINT"))
            if not floor.line or joint.diaphragm:
                raise row.error(
                    f'has the constraint "{floor.name[0]:.60}". Dashpot translates only one '
                    "diaphragm at a joint. Replace other constraints by stiff links."
                )
            row.skip("TYPE")
            floor.choice("AXIS", "Z")
            level = f" at {round(z, 6):g}" if floor.yes("MULTILEVEL") else ""
            joint.diaphragm = floor.name[0] + level
        for pattern, load in self._loads("JOINT LOADS - FORCE", name):
            joint.loads[pattern] = joint.loads.get(pattern, 0.0) - load.number("F3", 0.0)

    def _material(self, user: Entry) -> parts.Material:
        name = user.text("MATERIAL")
        self.entries.merged("MATERIAL PROPERTIES 01 - GENERAL", name)
        table = "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES"
        entry = self.entries.needed(table, name, user)
        others = (entry.size(key, or_zero=True) for key in ("U12", "UNITMASS", "UNITWEIGHT"))
        poisson, mass, weight = others
        return parts.Material(entry.size("E1"), poisson, mass, weight)

    def _section(self, name: str, user: Entry) -> Section:
        if name not in self.sections:
            entry = self.entries.needed("FRAME SECTION PROPERTIES 01 - GENERAL", name, user)
            if not entry.has("MATERIAL"):
                raise entry.error("is not prismatic. Divide its members into prismatic pieces.")
            material, units = self._material(entry), self.model.units
            self.sections[name] = parts.section_of(entry, material, self.shapes, units)
        return self.sections[name]

    def _add_member(self, frame: Entry) -> None:
        name, merged = frame.name[0], self.entries.merged
        first, second = joints = self._joints(frame, ["JOINTI", "JOINTJ"])
        member = Member(name, (first, second), None)
        assignment = self.entries.needed("FRAME SECTION ASSIGNMENTS", name, frame)
        if (section := assignment.text("ANALSECT")) != "None":
            modifiers = merged("FRAME PROPERTY MODIFIERS", name)
            member.section = parts.modified(self._section(section, assignment), modifiers)
        member.angle = merged("FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL", name).number("ANGLE", 0.0)
        releases = merged("FRAME RELEASE ASSIGNMENTS 1 - GENERAL", name)
        member.releases = frozenset(filter(releases.yes, _RELEASES))
        offsets = merged("FRAME OFFSET ALONG LENGTH ASSIGNMENTS", name)
        member.offsets = offsets.number("LENGTHI", 0.0), offsets.number("LENGTHJ", 0.0)
        member.rigid_zone = offsets.number("RIGIDFACTOR", 0.0)
        mesh = merged("FRAME AUTO MESH ASSIGNMENTS", name)
        at_joints, member.crossed = mesh.yes("ATJOINTS", default=True), mesh.yes("ATFRAMES")
        member.split = mesh.yes("AUTOMESH", default=True) and (at_joints or member.crossed)
        member.springs = self._springs("FRAME SPRING ASSIGNMENTS", name)
        insertion = merged("FRAME INSERTION POINT ASSIGNMENTS", name)
        is_centred = insertion.text("CARDINALPT", "10").startswith(("5", "10"))
        insertion.choice("TRANSFORM", "YES|NO" if is_centred else "NO")
        member.added_mass = merged("FRAME ADDED MASS ASSIGNMENTS", name).number("MASSPERLEN", 0.0)
        for table in ("FRAME LOADS - DISTRIBUTED", "FRAME LOADS - POINT"):
            for pattern, load in self._loads(table, name):
                if load.choice("TYPE", "FORCE|MOMENT") == "MOMENT":
                    load.skip()
                    continue
                down = parts.downward(self.model, load, joints)
                a, b = (down * load.number(f"FOVERL{end} FORCE") for end in "AB")
                start, end = (load.number(f"RELDIST{end} RELDIST") for end in "AB")
                member.loads.append(LineLoad(pattern, (a, b), (start, end)))
        self.model.members.append(member)

    def _plate(self, entry: Entry) -> Plate:
        entry.kind("AREATYPE", "SHELL")
        kind = entry.kind("TYPE", "SHELL-THIN|SHELL-THICK|MEMBRANE")
        material, thickness = self._material(entry), entry.size("THICKNESS")
        bending = entry.number("BENDTHICK", thickness)
        bending = 0.0 if kind == "MEMBRANE" else bending
        return material.plate(entry.name[0], thickness, bending, thick=kind == "SHELL-THICK")

    def _add_panel(self, area: Entry) -> None:
        name, merged = area.name[0], self.entries.merged
        # An area with more than four corners goes on in further rows.
        joints = tuple(
            joint
            for row in self.entries.lines(area.keyword, name)
            for joint in self._joints(row, [key for key in row.values if key.startswith("JOINT")])
        )
        panel = Panel(name, joints, None, divisions=(1, 1))
        assignment = self.entries.needed("AREA SECTION ASSIGNMENTS", name, area)
        if (section := assignment.text("SECTION")) != "None":
            entry = self.entries.needed("AREA SECTION PROPERTIES", section, assignment)
            modifiers = merged("AREA STIFFNESS MODIFIERS", name)
            panel.plate = parts.modified_plate(self._plate(entry), entry, modifiers)
        panel.angle = merged("AREA LOCAL AXES ASSIGNMENTS 1 - TYPICAL", name).number("ANGLE", 0.0)
        panel.springs = self._springs("AREA SPRING ASSIGNMENTS", name)
        panel.added_mass = merged("AREA ADDED MASS ASSIGNMENTS", name).number("MASSPERAREA", 0.0)
        mesh = merged("AREA AUTO MESH ASSIGNMENTS", name)
        kind = mesh.choice("MESHTYPE", "NUMBER OF ELEMENTS|MAXIMUM SIZE")
        mesh.choice("SUBMESH", "NO")
        if kind == "NUMBER OF ELEMENTS":
            panel.divisions = int(mesh.size("NUMBER1")), int(mesh.size("NUMBER2"))
        elif kind:
            panel.divisions, panel.mesh_size = None, min(mesh.size("MAX1"), mesh.size("MAX2"))
        for table in ("AREA LOADS - UNIFORM", "AREA LOADS - UNIFORM TO FRAME"):
            for pattern, load in self._loads(table, name):
                value = load.number("UNIFLOAD") * parts.downward(self.model, load, joints)
                panel.loads[pattern] = panel.loads.get(pattern, 0.0) + value
        self.model.panels.append(panel)

    def _add_link(self, link: Entry) -> None:
        entries, name = self.entries, link.name[0]
        ends = [key for key in ("JOINTI", "JOINTJ") if link.has(key)]
        joints = tuple(dict.fromkeys(self._joints(link, ends)))
        assignment = entries.needed("LINK PROPERTY ASSIGNMENTS", name, link)
        table, kind = "LINK PROPERTY DEFINITIONS", assignment.text("LINKPROP")
        general = entries.needed(f"{table} 01 - GENERAL", kind, assignment)
        laws = (law for law in entries.groups if law.startswith(table) and "GENERAL" not in law)
        dofs = [row for law in laws for row in entries.lines(law, kind)]
        angle = entries.merged("LINK LOCAL AXES ASSIGNMENTS 1 - TYPICAL", name).number("ANGLE", 0.0)
        parts.add_link(self.model, name, joints, general, dofs, angle)
