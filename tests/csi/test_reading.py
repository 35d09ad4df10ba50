"""From text to the small model."""

import math
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dashpot import InputError
from dashpot._base.cautions import gathering
from dashpot._csi import e2k, read, results
from dashpot._csi.model import LineLoad, MassSource
from tests.csi import samples
from tests.csi.samples import FRAME, OFFICE, changed, named


@pytest.fixture
def office(tmp_path):
    return lambda *lines, swap=(): samples.read(changed(OFFICE, tmp_path, *lines, swap=swap))


@pytest.fixture
def frame(tmp_path):
    return lambda *lines, swap=(): samples.read(changed(FRAME, tmp_path, *lines, swap=swap))


@pytest.fixture
def real(shared):
    return shared / "etabs" / "models"


def test_the_office(office):
    model = office()
    assert (model.units.newtons, model.units.metres) == (1000, 1)
    assert model.storeys == {"Base": 0, "Level 2": 4.2, "Level 3": 7.8, "Roof": 11.4}
    assert (model.grid_x["D"], model.grid_y["2"]) == (18, 6)
    assert named(model.members, "C6 at Level 3").joints == ("6 at Level 2", "6 at Level 3")
    assert model.joints["6 at Level 3"].at == (6, 6, 7.8)
    roof = named(model.panels, "F1 at Roof")
    assert (roof.diaphragm, roof.loads, roof.plate.weight) == ("D1", {"Dead": 2, "Live": 1}, 3.75)
    assert model.mass_source == MassSource(
        False, False, {"Dead": 1, "Live": 0.3}, True, False, True
    )
    assert (model.p_delta, model.self_weight) == ({"Dead": 1, "Live": 0.3}, {"Dead": 1})


def test_the_frame(frame):
    model = frame()
    assert (model.units.newtons, model.units.metres) == (1000, 0.001)
    assert model.active == (True, False, True, False, True, False)
    column, beam = named(model.members, "1"), named(model.members, "6")
    assert (column.section.i22, column.section.shear_modulus, column.loads) == (7e7, 80, [])
    assert beam.loads == named(model.members, "5").loads == [LineLoad("DEAD", (0.0980665,) * 2)]


def test_slabs_and_diaphragms_of_sap2000(frame):
    model = frame(
        'TABLE: "CONSTRAINT DEFINITIONS - DIAPHRAGM"\nName=D CoordSys=GLOBAL Axis=Z MultiLevel=Yes',
        'TABLE: "JOINT CONSTRAINT ASSIGNMENTS"\nJoint=3 Constraint=D\nJoint=5 Constraint=D',
        'TABLE: "CONNECTIVITY - AREA"\nArea=1 Joint1=3 Joint2="top 4" Joint3=6 Joint4=5',
        'TABLE: "AREA SECTION ASSIGNMENTS"\nArea=1 Section=Web',
        'TABLE: "AREA SECTION PROPERTIES"',
        "Section=Web Material=Steel AreaType=Shell Type=Shell-Thin Thickness=8 F11Mod=0.5",
        'TABLE: "AREA AUTO MESH ASSIGNMENTS"',
        'Area=1 MeshType="Number of Elements" Number1=3 Number2=2',
        'TABLE: "AREA LOADS - UNIFORM"\nArea=1 LoadPat=DEAD Dir=Gravity UnifLoad=0.25',
    )
    assert [model.joints[name].diaphragm for name in "356"] == ["D at 4000", "D at 8000", None]
    (wall,) = model.panels
    assert (wall.joints, wall.divisions) == (("3", "top 4", "6", "5"), (3, 2))
    assert (wall.plate.bending_thickness, wall.plate.in_plane) == (8, (0.5, 1, 1))
    assert wall.loads == {"DEAD": 0.25}


def test_modifiers_of_section_and_assignment_multiply(office):
    model = office(
        'FRAMESECTION "Beam 400" I3MOD 0.5 WMOD 0.8',
        'LINEASSIGN "B1" "Roof" PROPMODI33 0.7 RELEASE "PINNED"RIGIDZONE 0.5 LENGTHOFFJ 0.2',
        'SHELLPROP "Slab 150" F12MOD 0.5',
        'AREAASSIGN "F1" "Roof" PROPMODF12 0.5 PROPMODM11 0.25',
    )
    beam, before = named(model.members, "B1 at Roof"), named(office().members, "B1 at Roof")
    assert beam.section.i33 == pytest.approx(0.35 * before.section.i33)
    assert beam.section.weight == pytest.approx(0.8 * before.section.weight)
    assert beam.releases == {"M2I", "M2J", "M3I", "M3J"}
    assert (beam.offsets, beam.rigid_zone, before.offsets) == ((0, 0.2), 0.5, None)
    plate = named(model.panels, "F1 at Roof").plate
    assert (plate.in_plane, plate.bending) == ((1, 1, 0.25), (0.25, 1, 1))


def test_a_member_lies_off_its_joints_only_if_that_transforms_its_stiffness(office):
    line = 'LINEASSIGN "B1" "Roof" CARDINALPT 8 OFFSETYI 0.1 OFFSETYJ 0.1 TRANSFORMSTIFF "{}"'
    drawn, moved = (named(office(line.format(x)).members, "B1 at Roof") for x in ("No", "Yes"))
    assert (drawn.shift, moved.shift) == ((0,) * 6, pytest.approx((0, 0.1, 0, 0, -0.2, 0)))


@pytest.mark.parametrize(("kind", "own"), [("Loads", False), ("All", True)])
def test_the_mass_source_of_an_older_sap2000(frame, kind, own):
    rows = f"MassFrom={kind} LoadPat=DEAD Multiplier=1\nMassFrom={kind} LoadPat=L Multiplier=0.3"
    model = frame('TABLE: "MASSES 1 - MASS SOURCE"', rows, swap={'"MASS SOURCE"': '"AUTO OTHER"'})
    assert model.mass_source == MassSource(own, own, {"DEAD": 1, "L": 0.3})


def test_walls_openings_decks_and_points_below_a_storey(office):
    model = office(
        'POINT "say ""low""" 3 0 1.5',
        'SHELLPROP "W" PROPTYPE "Wall" MATERIAL "C25" MODELINGTYPE "ShellThick" WALLTHICKNESS 0.2',
        'AREA "W1" PANEL 4 "1" "2" "2" "1" 1 1 0 0',
        'AREAASSIGN "W1" "Roof" SECTION "W" PIER "P1"',
        'AREA "A1" AREA 3 "1" "say ""low""" "2" 0 0 0',
        'AREAASSIGN "A1" "Roof" OPENING "Yes"',
        'SHELLPROP "D" PROPTYPE "Deck" DECKTYPE "Filled" CONCMATERIAL "C25" DECKSLABDEPTH 0.08',
        'SHELLPROP "D" DECKRIBDEPTH 0.06 DECKRIBWIDTHTOP 0.2 DECKRIBWIDTHBOTTOM 0.1',
        'SHELLPROP "D" DECKRIBSPACING 0.3 DECKUNITWEIGHT 0.1',
        'AREAASSIGN "F1" "Roof" SECTION "D"',
    )
    wall, hole, deck = (named(model.panels, f"{name} at Roof") for name in ("W1", "A1", "F1"))
    assert wall.joints == ("1 at Level 3", "2 at Level 3", "2 at Roof", "1 at Roof")
    assert (wall.plate.bending_thickness, wall.plate.thick) == (0.2, True)
    assert hole.opening
    assert model.joints['say "low" at Roof'].at == pytest.approx((3, 0, 9.9))
    assert (deck.plate.thickness, deck.plate.weight) == (0.08, pytest.approx(25 * 0.11 + 0.1))


@pytest.mark.parametrize(
    ("assigned", "expected"),
    [
        ('"DEFAULT"', (None, None)),
        ('"AUTOMESH"', (None, 0.8)),
        ('"AUTOMESH" MESHVERT 3 MESHHORIZ 2', ((2, 3), None)),
    ],
)
def test_the_mesh_of_a_wall(office, assigned, expected):
    model = office(
        "AUTOMESHOPTIONS FLOORMESHMAXSIZE 1.25 WALLMESHMAXSIZE 0.8",
        'Area "W1" Panel 4 "1" "2" "2" "1" 1 1 0 0',
        f'AREAASSIGN "W1" "Roof" SECTION "Slab 150" OBJMESHTYPE {assigned}',
    )
    assert (model.panels[-1].divisions, model.panels[-1].mesh_size) == expected


def test_loads_that_give_mass(office):
    model = office(
        'LINE "D1" BRACE "1" "2" 1',
        'LINEASSIGN "D1" "Roof" SECTION "NONE"',
        'LINELOAD "D1" "Roof" TYPE "UNIFF" DIR "GRAVPROJ" LC "Dead" FVAL 2',
        'LINELOAD "B1" "Roof" TYPE "TRAPF" DIR "Z" LC "Live" FSTART -1 FEND -3 RDSTART 0 RDEND 0.5',
        'LINELOAD "B1" "Roof" TYPE "POINTF" DIR "GRAV" LC "Dead" FVAL 7 RDIST 0.25',
        'LINELOAD "B1" "Roof" TYPE "TEMP" LC "Summer" T 30',
        'POINTLOAD "1" "Roof" TYPE "FORCE" LC "Dead" FX 4 FZ -9',
        'SHELLUNIFORMLOADSET "Plant" LOADPAT "Dead" VALUE 5',
        'AREALOAD "F1" "Roof" TYPE "UNIFLOADSET" "Plant"',
    )
    assert named(model.members, "D1 at Roof").loads[0].values[0] == pytest.approx(
        12 / math.hypot(6, 3.6)
    )
    assert named(model.members, "B1 at Roof").loads == [
        LineLoad("Live", (1, 3), (0, 0.5)),
        LineLoad("Dead", (7, 7), (0.25, 0.25)),
    ]
    assert model.joints["1 at Roof"].loads == {"Dead": 9}
    assert named(model.panels, "F1 at Roof").loads == {"Dead": 7, "Live": 1}


def test_p_delta_is_that_of_the_first_modal_case(office, frame):
    assert office(swap={'"PRESET"': '"NONE"'}).p_delta == {}
    assert office(swap={'"ITERATIVE"': '"NONITERATIVE"'}).p_delta_from_mass
    after = office(
        'LOADCASE "G" TYPE "Nonlinear Static" INITCOND "NONE" MASSSOURCE "Previous"',
        'LOADCASE "G" LOADPAT "Dead" SF 1.2 NLGEOMTYPE "PDelta"',
        swap={'"PRESET"': '"G"'},
    )
    assert after.p_delta == {"Dead": 1.2}
    assert frame(*modes_after_gravity("LoadName=DEAD LoadSF=1.1")).p_delta == {"DEAD": 1.1}


def modes_after_gravity(*loads):
    return (
        'TABLE: "LOAD CASE DEFINITIONS"',
        "Case=G Type=NonStatic InitialCond=Zero\nCase=MODAL Type=LinModal InitialCond=G",
        'TABLE: "CASE - STATIC 4 - NONLINEAR PARAMETERS"\nCase=G GeoNonLin=P-Delta',
        'TABLE: "CASE - STATIC 1 - LOAD ASSIGNMENTS"',
        *(f"Case=G {load}" for load in loads),
    )


def test_the_factors_of_a_pattern_that_is_listed_twice_add_up(frame):
    loads = (f'LoadType="Load pattern" LoadName=DEAD LoadSF={factor}' for factor in (1, 0.25))
    more_mass = 'TABLE: "MASS SOURCE"\nMassSource=MSSSRC1 LoadPat=DEAD Multiplier=0.5'
    other_source = "MassSource=Other Elements=No Loads=Yes IsDefault=No LoadPat=DEAD Multiplier=9"
    model = frame(*modes_after_gravity(*loads), more_mass, other_source)
    assert (model.p_delta, model.mass_source.loads) == ({"DEAD": 1.25}, {"DEAD": 1.5})


def test_p_delta_under_anything_but_load_patterns_is_refused(office, frame):
    refusal = r'line \d+: LOAD ?CASE.* "MODAL" .*not loaded by load patterns alone'
    for loads in ([], ["LoadSF=1"], ['LoadType=Accel LoadName="Accel UZ" LoadSF=9810']):
        with pytest.raises(InputError, match=refusal):
            frame(*modes_after_gravity(*loads))
    with pytest.raises(InputError, match=f"(?i){refusal}"):
        office(
            'LOADCASE "G" TYPE "Nonlinear Static" INITCOND "NONE" MASSSOURCE "Previous"',
            'LOADCASE "G" LOADPAT "Dead" SF 1 NLGEOMTYPE "PDelta"',
            'LOADCASE "G" ACCEL "UZ" SF 9.81',
            swap={'"PRESET"': '"G"'},
        )


def test_a_later_degree_of_freedom_of_a_link_does_not_hide_an_earlier_one(office):
    with pytest.raises(InputError, match=r"LINKPROP: NONLIN .*LINKPROP: C .*LINKPROP: EXP "):
        office(
            'LINKPROP "D" TYPE "DAMPER - EXPONENTIAL"',
            'LINKPROP "D" DOF "U2" NONLIN "Yes" K 9000 C 80 EXP 0.3',
            'LINKPROP "D" DOF "U1" NONLIN "Yes" K 5000 C 50 EXP 0.5',
            'LINK "K1" POINT1 "Base" "1" POINT2 "Level 2" "2"\nLINKASSIGN "K1" PROPERTY "D"',
        )


def test_springs_links_and_hinges(office):
    model = office(
        'POINTSPRING "Pile" STIFFNESSOPTION "USERDEFINED" UX 5 UZ 7',
        'POINTASSIGN "1" "Base" SPRINGPROP "Pile"',
        'LINKPROP "Pad" TYPE "LINEAR"\nLINKPROP "Pad" DOF "U1"\nLINKPROP "Pad" U1STIFF 900',
        'LINKPROP "Pad" DOF "U2" KE 30\nLINKPROP "Pad" DOF "R1" FIXED "Yes"',
        'LINK "K1" POINT1 "Base" "1" POINT2 "Level 2" "2"\nLINKASSIGN "K1" PROPERTY "Pad"',
        'HINGEASSIGN "B2" "Roof" HINGEPROP "M3" RDISTANCE 0',
    )
    assert model.joints["1 at Base"].springs == (5, 0, 7, 0, 0, 0)
    assert model.links[0].joints == ("1 at Base", "2 at Level 2")
    assert model.links[0].stiffness == (900, 30, 0, math.inf, 0, 0)
    assert model.hinges == ["B2 at Roof"]


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ('TOWER "T2"', "TOWER"),
        ('POINTASSIGN "1" "Roof" PANELZONE "PZ"', 'POINTASSIGN: PANELZONE "PZ"'),
        ('LINEASSIGN "B1" "Base" SECTION "Box 300" CARDINALPT 7 TRANSFORMSTIFF "Yes"', "PT 7 with"),
        ('FRAMESECTION "Box 300" SHAPE "Nonprismatic"', 'SHAPE "Nonprismatic", which'),
        ('LINEASSIGN "B1" "Roof" RELEASE "M3I" M3ISPRING 4000', "M3ISPRING"),
        ('LINEASSIGN "B1" "Roof" LIMITCOMPRESSION 0', "LIMITCOMPRESSION"),
        ('FRAMESECTION "Box 300" FILLMATERIAL "C25"', "FILLMATERIAL"),
        ('SHELLPROP "Slab 150" SLABTYPE "Waffle"', 'SLABTYPE "Waffle"'),
        ('SHELLPROP "Slab 150" MODELINGTYPE "Layered"', 'MODELINGTYPE "Layered"'),
        ('MASSSOURCE "MsSrc1" INCLUDEMOVE "Yes"', 'INCLUDEMOVE "Yes"'),
        ('LINELOAD "B1" "Roof" TYPE "UNIFF" DIR "2" LC "Dead" FVAL 1', "LINELOAD: DIR"),
        ('AREALOAD "F9" "Roof" TYPE "UNIFF" DIR "GRAV" LC "Dead" FVAL 1', "AREALOAD"),
        ('LINEASSIGN "B1" "Attic" SECTION "Box 300"', "storey that is not in the file"),
        ('LINEASSIGN "B1" "Base" SECTION "Lost"', 'needs FRAMESECTION "Lost"'),
        ('LINEASSIGN "B1" "Roof" ANG nan', '"nan" where a number must stand'),
    ],
)
def test_what_is_not_translated_is_refused_by_name_with_its_line(office, line, name):
    number = OFFICE.read_text("utf-8").split("\n").index("  END") + 1
    with pytest.raises(InputError, match=f"(?=.*line {number}[:)]).*{name}"):
        office(line)


@pytest.mark.parametrize(
    ("table", "row", "name"),
    [
        ("CONNECTIVITY - CABLE", "Cable=1 JointI=1 JointJ=6", "CONNECTIVITY - CABLE"),
        ("FRAME TENSION AND COMPRESSION LIMITS", "Frame=1 CompLimit=Yes", "COMPRESSION LIMITS"),
        ("FRAME LOADS - GRAVITY", "Frame=5 LoadPat=DEAD MultiplierZ=-1", "LOADS - GRAVITY"),
        ("JOINT LOCAL AXES ASSIGNMENTS 1 - TYPICAL", "Joint=1 AngleA=30", "ANGLEA"),
        ("JOINT CONSTRAINT ASSIGNMENTS", "Joint=3 Constraint=BODY1", '"BODY1"'),
        ("FRAME SECTION ASSIGNMENTS", "Frame=1 MatProp=Other", 'MATPROP "Other"'),
    ],
)
def test_so_it_is_in_sap2000(frame, table, row, name):
    number = FRAME.read_text("utf-8").split("\n").index("END TABLE DATA") + 2
    with pytest.raises(InputError, match=f"(?=.*line {number}[:)]).*{name}"):
        frame(f'TABLE:  "{table}"', row)


def test_what_nothing_uses_is_passed_over(office):
    unused = 'FRAMESECTION "SD" SHAPE "SD Section"', 'LINKPROP "LRB" TYPE "RUBBER ISOLATOR"'
    log = "STARTCOMMENTS\nAREA\nENDCOMMENTS\nEND\nETABS 20 File imported\nENDCOMMENTS"
    assert office(*unused, 'STEELPREFERENCE CODE "x"', log) == office()


def test_only_a_pinned_beam_may_have_an_auto_select_list(tmp_path):
    lines = (
        'FRAMESECTION "Auto" SHAPE "Auto Select"',
        'AUTOSECTION "Auto" "Box 300" "Beam 400" "Box 300"',
        'LINEASSIGN "B1" "Roof" SECTION "Auto"',
    )
    with pytest.raises(InputError, match=r'"B1" "Roof" has the auto-select list "Auto"'):
        samples.read(changed(OFFICE, tmp_path, *lines))
    path = changed(OFFICE, tmp_path, *lines, 'LINEASSIGN "B1" "Roof" RELEASE "PINNED"')
    with gathering() as cautions:
        assert named(read.read_model(path).members, "B1 at Roof").section.name == "Box 300"
    assert [caution.code for caution in cautions] == ["auto-select"]


@pytest.mark.parametrize("sample", [OFFICE, FRAME], ids=["e2k", "s2k"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: f"$ Büro\n{text}".encode("cp1252"),
        lambda text: text.replace(".", ",").encode(),
        lambda text: text.replace("  END\n", "STARTCOMMENTS\n\0\nENDCOMMENTS\nEND\n").encode(),
    ],
    ids=["windows", "utf-16", "code page", "decimal commas", "zeros in comments"],
)
def test_files_as_computers_save_them(sample, save, tmp_path):
    (path := tmp_path / sample.name).write_bytes(save(sample.read_text("utf-8")))
    assert replace(samples.read(path), file=sample) == samples.read(sample)


@pytest.mark.parametrize(
    ("name", "content", "remedy"),
    [
        ("office.EDB", b"\0\1\2", "binary model.*Export"),
        ("office.e2k", bytes(range(256)), "not a whole text file.*Export"),
        ("office.e2k", b"Storey,Mass\n1,20\n", "no text model"),
        ("office.e2k", OFFICE.read_bytes()[:6000], "cut short"),
        ("frame.$2k", FRAME.read_bytes()[:-20], "cut short"),
        ("office.e2k", OFFICE.read_bytes().replace(b'"KN"', b'"STONE"'), "no known force"),
    ],
    ids=["binary", "renamed", "table", "cut e2k", "cut s2k", "unit"],
)
def test_bad_files_get_a_remedy(tmp_path, name, content, remedy):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=remedy):
        samples.read(tmp_path / name)


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (path := tmp_path / "tower.e2k").open("wb") as file:
        file.truncate(read.MAX_MODEL_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        samples.read(path)


@given(st.sampled_from([OFFICE, FRAME]), st.randoms(use_true_random=False))
def test_a_damaged_line_is_read_or_refused_and_never_a_crash(tmp_path_factory, sample, random):
    lines = sample.read_text("utf-8").split("\n")
    words = lines[n := random.randrange(len(lines))].split(" ")
    words[random.randrange(len(words)) :] = random.choice([[], ["0"], ["-1"], ['"x'], ["1e999"]])
    lines[n] = " ".join(words)
    (path := tmp_path_factory.getbasetemp() / sample.name).write_text("\n".join(lines), "utf-8")
    with suppress(InputError):
        assert samples.read(path).joints


def test_the_dampers_of_a_real_sap2000_model(real):
    model = samples.read(real / "damper.s2k")
    assert (model.units.force, model.units.length) == ("N", "cm")
    assert [(d.joints, d.c, d.alpha, d.stiffness) for d in model.dampers] == [
        (("9", "4"), 948.68, 0.5, 20000),
        (("11", "5"), 743.14, 0.5, 20000),
        (("13", "8"), 695.7, 0.5, 20000),
    ]
    assert [(link.mass, any(link.stiffness)) for link in model.links] == [(0.002, False)] * 3


def test_the_dampers_of_a_real_etabs_model_whose_isolators_are_refused(real):
    path = real / "isolators-and-dampers.e2k"
    model = e2k.Reader(read.read_entries(path)[2], {}).model
    assert (model.units.force, model.units.length, len(model.dampers)) == ("tf", "m", 48)
    assert {(d.c, d.alpha, d.stiffness) for d in model.dampers} == {(480.3518, 0.6, 100000)}
    first = named(model.dampers, "K8")
    assert first.joints == ("55 at Isolator", "58 at 2F")
    assert [model.joints[joint].at[2] for joint in first.joints] == [1, 5.5]
    with pytest.raises(InputError, match=r'LINKPROP: TYPE "FRICTION ISOLATOR" \(lines \d+'):
        samples.read(path)


def test_a_real_log_and_its_floor_masses(real):
    model = real / "four-storeys-decks.$et"
    periods, _ = results.read_log(results.beside(model, ".log"))
    assert (periods[:3], len(periods)) == ([1.432777, 1.198926, 0.931225], 12)
    floors = results.read_floor_masses(results.beside(model, ".out"))
    assert len(floors) == 4
    assert floors[0] == (19.049401, (11624.487, 6334.732, 15400))


def test_a_log_gives_the_first_modal_case_with_either_decimal_mark(tmp_path):
    found = " Found mode {} of 2:  EV= 1,0E+01, f= 0,5, T=    {}\n".format
    end = " NUMBER OF EIGEN MODES FOUND = 2\n"
    (log := tmp_path / "a.LOG").write_text(
        found(1, ",75") + found(2, "1,5") + end + found(1, "9,0")
    )
    assert results.read_log(log) == ([1.5, 0.75], 0)


def test_springs_along_members_and_under_slabs(office, frame):
    model = office(
        'LINESPRING "Soil" U2 60\nLINEASSIGN "C1" "Level 2" SPRINGPROP "Soil"',
        'AREAASSIGN "F1" "Roof" "SPRINGK3" 40',
    )
    assert named(model.members, "C1 at Level 2").springs == (0, 60, 0)
    assert named(model.panels, "F1 at Roof").springs == (0, 0, 40)
    table = 'TABLE: "FRAME SPRING ASSIGNMENTS"\nFrame=5 Type=Simple Stiffness=3 Dir=-2 SimpleType='
    assert named(frame(table + '"Tension and Compression"').members, "5").springs == (0, 3, 0)
    with pytest.raises(InputError, match="Compression Only"):
        frame(table + '"Compression Only"')
