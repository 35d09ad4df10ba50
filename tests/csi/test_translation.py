"""The small model in OpenSees, against closed forms and published walls."""

import json
import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from dashpot import InputError
from dashpot._base.cautions import gathering
from dashpot._base.units import GRAVITY, Units
from dashpot._csi.model import (
    DamperLink,
    Joint,
    LineLoad,
    Link,
    MassSource,
    Member,
    Model,
    Panel,
    Plate,
    Section,
)
from dashpot._csi.translate import Translation
from tests.validation.peer import require_opensees

require_opensees()

import openseespy.opensees as ops  # noqa: E402

from dashpot._csi import template  # noqa: E402

E, G = 3e7, 1.25e7
BAR = Section("bar", E, G, 0.18, 0.0054, 0.00135, 0.0037, 0.15, 0.14, 0.6, 0.3, mass=0.45)
SLAB = Plate("slab", E, 0.2, 0.2, 0.2, mass=0.5)
FIXED, PINNED = (True,) * 6, (True,) * 3 + (False,) * 3
KILONEWTONS = Units("kN", "m", newtons=1000)
KIPS = Units("kip", "in", newtons=4448.2216, metres=0.0254)


class Sketch:
    """A small model that is drawn by coordinates."""

    def __init__(self, units=KILONEWTONS, **options):
        self.model = Model(Path("sketch.e2k"), "ETABS", units, **options)

    def joint(self, point, **assigned):
        name = str(tuple(map(float, point)))
        vars(self.model.joints.setdefault(name, Joint(point))).update(assigned)
        return name

    def member(self, start, end, section=BAR, **options):
        self.model.members.append(
            Member("M", (*map(self.joint, (start, end)),), section, **options)
        )

    def panel(self, corners, plate=SLAB, **options):
        name = f"P{len(self.model.panels)}"
        self.model.panels.append(Panel(name, (*map(self.joint, corners),), plate, **options))

    def wall(self, start, end, bottom, top, plate, **options):
        self.panel([(*start, bottom), (*end, bottom), (*end, top), (*start, top)], plate, **options)

    def data(self):
        return json.loads(Translation(self.model).text())

    def flexibility(self, point, dof):
        """The motion under a unit force at the same place, in all six directions."""
        template.build(data := self.data())
        node = next(tag for tag, *at, _ in data["nodes"] if math.dist(at, point) < 1e-6)
        before = np.array(ops.nodeDisp(node))
        ops.wipeAnalysis()
        ops.timeSeries("Constant", 2)
        ops.pattern("Plain", 2, 2)
        ops.load(node, *np.eye(6)[dof].tolist())
        ops.constraints("Transformation")
        ops.numberer("RCM")
        ops.system("UmfPack")
        ops.algorithm("Linear")
        ops.integrator("LoadControl", 0.0)
        ops.analysis("Static")
        assert ops.analyze(1) == 0
        return ops.nodeDisp(node) - before

    def masses(self, dof=0):
        data = self.data()
        points = {tag: tuple(at) for tag, *at, _ in data["nodes"]}
        return {points[tag]: mass[dof] for tag, *mass in data["masses"] if mass[dof]}


def cantilever(tip=(0, 0, 3), **options):
    sketch = Sketch()
    sketch.joint((0, 0, 0), fixed=FIXED)
    sketch.member((0, 0, 0), tip, **options)
    return sketch


def bent(length, inertia, shear_area):
    return length**3 / (3 * E * inertia) + length / (G * shear_area)


STRONG, WEAK = bent(3, BAR.i33, BAR.shear_area2), bent(3, BAR.i22, BAR.shear_area3)


@pytest.mark.parametrize(
    ("tip", "angle", "expected"),
    [
        ((0, 0, 3), 0, {0: STRONG, 1: WEAK, 2: 3 / E / BAR.area, 5: 3 / G / BAR.torsion}),
        ((0, 0, 3), 90, {0: WEAK, 1: STRONG}),
        ((0, 3, 0), 0, {2: STRONG, 0: WEAK}),
    ],
)
def test_a_member_bends_and_shears_about_the_axes_of_the_program(tip, angle, expected):
    for dof, value in expected.items():
        assert cantilever(tip, angle=angle).flexibility(tip, dof)[dof] == pytest.approx(value)


def test_an_angle_turns_the_depth_of_a_column_from_x_towards_y():
    motion = cantilever(angle=30).flexibility((0, 0, 3), 0)
    assert motion[1] == pytest.approx((STRONG - WEAK) * math.sin(math.radians(60)) / 2)


@pytest.mark.parametrize("joints_on_it", [(), (0.2, 1.7)])
def test_a_rigid_zone_shortens_bending_but_not_stretching(joints_on_it):
    sketch = cantilever(offsets=(0.8, 0.0), rigid_zone=0.5)
    for z in joints_on_it:
        sketch.joint((0, 0, z))
    flexibility = bent(2.6, BAR.i33, BAR.shear_area2)
    assert sketch.flexibility((0, 0, 3), 0)[0] == pytest.approx(flexibility, rel=3e-3)
    assert sketch.flexibility((0, 0, 3), 2)[2] == pytest.approx(3 / E / BAR.area)


def test_a_beam_below_its_joints_is_bent_by_a_force_along_it():
    sketch = cantilever((3, 0, 0), shift=(0, 0, -0.1, 0, -0.2, 0))
    sketch.joint((1, 0, 0))
    turn = 0.3 * 3 / (E * BAR.i33)
    motion = sketch.flexibility((3, 0, 0), 0)
    assert motion[[0, 4]] == pytest.approx([3 / (E * BAR.area) + 0.3 * turn, turn])


def test_a_release_frees_one_plane_at_one_end():
    sketch = cantilever(releases=frozenset({"M3J"}))
    sketch.joint((0, 0, 3), fixed=(False,) * 3 + (True,) * 3)
    sketch.joint((0, 0, 1))
    assert sketch.flexibility((0, 0, 3), 0)[0] == pytest.approx(STRONG, rel=1e-4)
    guided = 27 / (12 * E * BAR.i22) + 3 / (G * BAR.shear_area3)
    assert sketch.flexibility((0, 0, 3), 1)[1] == pytest.approx(guided, rel=1e-4)


def test_beams_that_cross_share_a_load():
    sketch = Sketch()
    sketch.model.program = "SAP2000"
    for ends in [(-3, 0, 0), (3, 0, 0)], [(0, -3, 0), (0, 3, 0)]:
        sketch.member(*ends)
        for end in ends:
            sketch.joint(end, fixed=PINNED)
    assert sketch.flexibility((0, 0, 0), 2)[2] == pytest.approx(STRONG / 4)


def test_springs_and_links_add_their_flexibility():
    sketch = Sketch()
    sketch.joint((0, 0, 0), springs=(1e4, 2e4, 3e4, 4e4, 5e4, 6e4))
    sketch.member((0, 0, 0), (0, 0, 3))
    assert sketch.flexibility((0, 0, 3), 0)[0] == pytest.approx(STRONG + 1 / 1e4 + 9 / 5e4)
    assert sketch.flexibility((0, 0, 3), 1)[1] == pytest.approx(WEAK + 1 / 2e4 + 9 / 4e4)
    sketch = cantilever((0, 0, 1), section=replace(BAR, modulus=1e6 * E, shear_modulus=1e6 * G))
    ends = sketch.joint((0, 0, 1)), sketch.joint((0, 0, 3))
    stiffness = (math.inf, 100, 200, math.inf, math.inf, 50)
    sketch.model.links.append(Link("L", ends, stiffness, shear_at=(0.5, 0.0)))
    assert sketch.flexibility((0, 0, 3), 0)[0] == pytest.approx(1 / 100 + 0.5**2 / 50)
    assert sketch.flexibility((0, 0, 3), 1)[1] == pytest.approx(1 / 200)


def test_a_long_beam_on_springs_sinks_as_on_an_elastic_foundation():
    sketch, bed = Sketch(active=(True, False, True, False, True, False)), 4e4
    for x in np.arange(-15, 15, 0.25):
        sketch.joint((x, 0, 0))
    sketch.joint((0, 0, 0), mass=(1,) * 6, springs=(1, 0, 0, 0, 0, 0))
    sketch.member((-15, 0, 0), (15, 0, 0), replace(BAR, shear_area2=0), springs=(0, bed, 0))
    decay = (bed / (4 * E * BAR.i33)) ** 0.25
    assert sketch.flexibility((0, 0, 0), 2)[2] == pytest.approx(decay / (2 * bed), rel=1e-3)


def test_a_stiff_raft_sinks_by_its_load_over_its_springs():
    sketch = Sketch()
    corners = [(0, 0, 0), (6, 0, 0), (6, 4, 0), (0, 4, 0)]
    sketch.panel(corners, replace(SLAB, modulus=1e4 * E), divisions=(2, 2), springs=(5, 7, 100))
    for dof, bed in enumerate((5, 7, 100)):
        assert sketch.flexibility((3, 2, 0), dof)[dof] == pytest.approx(1 / (24 * bed), rel=1e-3)


def plane_wall(storeys, length, plate, height=120, **options):
    sketch = Sketch(KIPS)
    for bottom, top in pairwise(range(0, height * storeys + 1, height)):
        sketch.wall((0, 0), (length, 0), bottom, top, plate, **options)
    return on_rigid_floors(sketch, height)


def on_rigid_floors(sketch, height=120):
    for joint in sketch.model.joints.values():
        if joint.at[2] == 0:
            joint.fixed = FIXED
        elif joint.at[2] % height == 0:
            joint.diaphragm, joint.storey = "D", str(joint.at[2])
    return sketch


WALL = Plate("wall", 3000, 0.2, 12, 12, mass=1e-6)


# The deflections under 100 kip, in inches, in Example 15 of CSI's verification of ETABS.
@pytest.mark.parametrize(
    ("storeys", "length", "of_etabs"),
    [
        *[(6, 120, 2.3921), (6, 360, 0.0986), (6, 720, 0.0172)],
        *[(3, 120, 0.3071), (3, 360, 0.0170), (3, 720, 0.0046)],
        *[(1, 120, 0.0145), (1, 360, 0.0025), (1, 720, 0.0011)],
    ],
)
def test_published_plane_walls(storeys, length, of_etabs):
    ours = 100 * plane_wall(storeys, length, WALL).flexibility((0, 0, 120 * storeys), 0)[0]
    assert ours == pytest.approx(of_etabs, rel=0.03, abs=0.00005)


@pytest.mark.parametrize(
    ("storeys", "gap", "of_etabs"),
    [(6, 60, 0.0844), (6, 240, 0.1456), (3, 60, 0.0188), (3, 240, 0.0313)],
)
def test_published_walls_with_openings(storeys, gap, of_etabs):
    sketch = plane_wall(storeys, 360 + gap, WALL)
    for floor in range(storeys):
        sketch.wall((240, 0), (240 + gap, 0), 120 * floor, 120 * floor + 80, None, opening=True)
        for x in 240, 240 + gap:
            sketch.joint((x, 0, 120 * floor + 120))
    ours = 100 * on_rigid_floors(sketch).flexibility((0, 0, 120 * storeys), 0)[0]
    assert ours == pytest.approx(of_etabs, rel=0.05)


@pytest.mark.parametrize(("storeys", "of_etabs"), [(6, (0.8637, 1.1447)), (3, (0.1249, 0.1623))])
def test_published_cores(storeys, of_etabs):
    sketch, membrane = Sketch(KIPS), replace(WALL, thickness=6, bending_thickness=0)
    plan = [(-140, -120), (-140, -80), (-60, 0), (60, 0), (140, -80), (140, -120)]
    for floor in range(storeys):
        for start, end in pairwise(plan):
            sketch.wall(start, end, 120 * floor, 120 * floor + 120, membrane)
    sketch.joint(top := (0, 0, 120 * storeys))
    on_rigid_floors(sketch)
    ours = [100 * sketch.flexibility(top, dof)[dof] for dof in (0, 1)]
    assert ours == pytest.approx(of_etabs, rel=0.02)


@pytest.mark.parametrize("thick", [False, True])
@pytest.mark.parametrize("modifiers", [(1, 1, 1), (0.5, 0.5, 0.5), (1, 0.35, 1), (1, 1, 0.1)])
def test_a_slender_wall_is_a_beam_with_its_modifiers(modifiers, thick):
    plate = replace(WALL, poisson=0, in_plane=modifiers, bending=(1, 0.25, 1), thick=thick)
    sketch = plane_wall(8, 120, plate, mesh_size=60)
    bending, shear = 960**3 / (3 * 3000 * 120**3), 1.2 * 960 / (1500 * 12 * 120)
    expected = bending / modifiers[1] + shear / modifiers[2]
    assert sketch.flexibility((0, 0, 960), 0)[0] == pytest.approx(expected, rel=0.025)
    across = 960**3 / (3 * 3000 * 0.25 * 120 * 12**2)
    assert sketch.flexibility((60, 0, 960), 1)[1] == pytest.approx(across, rel=0.01)


@pytest.mark.parametrize("is_wall", [False, True])
def test_p_delta_takes_the_load_over_the_height_from_the_stiffness(is_wall):
    sketch = plane_wall(1, 120, WALL) if is_wall else cantilever()
    top = (0, 0, 120 if is_wall else 3)
    sketch.model.active = (True, False, True, False, True, False)
    stiffness = 1 / sketch.flexibility(top, 0)[0]
    tops = [joint for joint in sketch.model.joints.values() if joint.at[2]]
    for joint in tops:
        joint.loads = {"dead": 0.01 * stiffness * top[2] / len(tops)}
    sketch.model.p_delta = {"dead": 2.0}
    assert 1 / sketch.flexibility(top, 0)[0] == pytest.approx(0.98 * stiffness, rel=1e-3)


@pytest.mark.parametrize("turn", [0, 25])
def test_a_clamped_round_slab(turn):
    sketch, angles = Sketch(floor_mesh=0.5), np.radians(np.arange(0, 360, 7.5) + turn)
    rim = [(4 * math.cos(angle), 4 * math.sin(angle), 0) for angle in angles]
    sketch.panel(rim)
    for start, end in pairwise([*rim, rim[0]]):
        sketch.joint(start, fixed=FIXED)
        sketch.member(start, end, replace(BAR, modulus=1e3 * E, shear_modulus=1e3 * G))
    sketch.joint((0, 0, 0))
    rigidity = E * 0.2**3 / (12 * (1 - 0.2**2))
    expected = 4**2 / (16 * math.pi * rigidity)
    assert sketch.flexibility((0, 0, 0), 2)[2] == pytest.approx(expected, rel=0.015)


@given(
    radii=st.lists(st.floats(4, 9), min_size=5, max_size=9),
    turn=st.floats(0, 6),
    size=st.sampled_from([None, 1.25, 3.0]),
    slope=st.sampled_from([0, 0.3]),
)
def test_any_slab_with_an_opening_and_a_beam_is_covered_once_and_joined(radii, turn, size, slope):
    angles = np.linspace(0, 2 * math.pi, len(radii), endpoint=False) + turn
    outline = np.column_stack([np.cos(angles), np.sin(angles)]) * np.c_[radii]
    hole = [(-1, 0.5), (1, 0.5), (1, 1.5), (-1, 1.7)]
    sketch = Sketch(floor_mesh=size)
    sketch.panel([(x, y, slope * x) for x, y in outline])
    sketch.panel([(x, y, slope * x) for x, y in hole], None, opening=True)
    sketch.member(*[(x, y, slope * x) for x, y in outline[[0, 2]]], replace(BAR, mass=0))
    data, exact = sketch.data(), shapely.Polygon(outline, [hole])
    mass = sum(row[1] for row in data["masses"])
    assert mass == pytest.approx(SLAB.mass * exact.area * math.hypot(1, slope), rel=1e-3)
    points = {tag: at for tag, *at, _ in data["nodes"]}
    sides = [side for _, nodes, *_ in data["shells"] for side in pairwise([*nodes, nodes[0]])]
    unshared = set(sides) - {side[::-1] for side in sides}
    length = sum(math.dist(points[a][:2], points[b][:2]) for a, b in unshared)
    assert length == pytest.approx(exact.length, rel=1e-3)
    for _, (a, b), *_ in data["frames"]:
        if exact.contains(shapely.LineString([points[a], points[b]]).centroid):
            assert (a, b) in sides or (b, a) in sides


CORNERS = [(0, 0, 3), (6, 0, 3), (6, 4, 3), (0, 4, 3)]


def table(plate=None, **options):
    sketch, light = Sketch(mass_source=MassSource(loads={"dead": 1.0})), replace(BAR, mass=0)
    for start, end in pairwise([*CORNERS, CORNERS[0]]):
        sketch.joint((*start[:2], 0), fixed=FIXED)
        sketch.member((*start[:2], 0), start, light)
        sketch.member(start, end, light)
    sketch.panel(CORNERS, plate, **options)
    return sketch


@pytest.mark.parametrize(("program", "in_the_middle"), [("ETABS", 0), ("SAP2000", 3)])
def test_loads_become_mass_at_the_corners_and_in_etabs_at_the_ends(program, in_the_middle):
    sketch = table(Plate("deck", E, 0.2, 0.1), loads={"dead": GRAVITY})
    sketch.model.program = program
    sketch.model.members[1].loads = [LineLoad("dead", (GRAVITY, GRAVITY))]
    sketch.model.members[3].loads = [LineLoad("dead", (4 * GRAVITY, 0), (0.25, 0.25))]
    sketch.joint((3, 0, 3))
    masses = sketch.masses()
    assert masses.get((3, 0, 3), 0) == pytest.approx(in_the_middle)
    ends = 3 - in_the_middle / 2
    assert [masses[corner] for corner in CORNERS] == pytest.approx([6 + ends, 9 + ends, 7, 6])


def test_a_rigid_floor_has_the_mass_centre_and_inertia_of_its_joints():
    sketch = table(diaphragm="D")
    sketch.joint(CORNERS[1], mass=(3, 3, 0, 0, 0, 5))
    sketch.joint(CORNERS[0], loads={"dead": GRAVITY})
    assert sketch.masses() == pytest.approx({(4.5, 0, 3): 4})
    assert sketch.masses(dof=5) == pytest.approx({(4.5, 0, 3): 5 + 4.5**2 + 3 * 1.5**2})


def test_the_mass_source_counts_self_weight_as_often_as_it_is_chosen():
    sketch = cantilever((4, 0, 0), section=replace(BAR, weight=BAR.mass * GRAVITY), added_mass=1)
    sketch.model.members[0].loads = [LineLoad("live", (0, 3 * GRAVITY))]
    sketch.model.self_weight = {"dead": 1.0}
    sketch.model.mass_source = MassSource(added=False, loads={"dead": 1, "live": 0.5})
    assert sketch.masses()[4, 0, 0] == pytest.approx(2 * 2 * BAR.mass + 0.5 * 4)


def test_mass_between_storeys_goes_to_the_nearest_if_the_source_says_so():
    sketch = cantilever(section=replace(BAR, mass=0))
    for z, mass in (1, 1), (1.5, 10), (2, 100):
        sketch.joint((0, 0, z), mass=(mass, mass, mass, 0, 0, 0))
    sketch.model.storeys = {"base": 0, "roof": 3}
    sketch.model.mass_source = MassSource(vertical=False, at_storeys=True)
    assert sketch.masses() == {(0, 0, 0): 6, (0, 0, 3): 105}
    assert not sketch.masses(dof=2)
    # A storey without joints takes none, and the base must not take its share.
    sketch.model.storeys = {"base": 0, "empty": 2.5}
    assert sketch.masses() == {(0, 0, 0): 1, (0, 0, 1.5): 10, (0, 0, 2): 100}


def test_a_panel_that_the_program_drops_is_named():
    sketch = table(SLAB)
    sketch.panel([(6, 0, 3), (8, 0, 3), (9, 2, 3), (8, 4, 3), (6, 4, 3)], divisions=(2, 2))
    with gathering() as noted:
        assert sum(sketch.masses().values()) == pytest.approx(24 * SLAB.mass)
    assert "Panel P1" in noted[0]


def test_what_cannot_be_built_is_refused_by_name():
    def refused(sketch, words):
        with pytest.raises(InputError, match=words):
            sketch.data()

    refused(table(), "no mass")
    sketch = table(SLAB)
    sketch.panel([(0, 0, 0), (6, 0, 0), (6, 4, 1), (0, 4, 0)])
    refused(sketch, "P1 is not flat")
    sketch = table(SLAB, diaphragm="D")
    sketch.joint((0, 0, 1.5), diaphragm="D")
    refused(sketch, "diaphragm D has joints at the levels 1.5 and 3 m")
    sketch = table(replace(SLAB, bending_thickness=0), diaphragm="D")
    ends = sketch.joint((0, 0, 0)), sketch.joint((3, 2, 3))
    sketch.model.dampers.append(DamperLink("K1", ends, 1, 1, 1))
    refused(sketch, "K1 ends at joint")
    refused(table(SLAB, mesh_size=0.005), "over 60,000 nodes")
