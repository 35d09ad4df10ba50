"""Import finds the right periods, and checks the drift of every column."""

import shutil
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import dashpot as dp
from dashpot._base.units import SI
from dashpot._opensees import basis
from dashpot._opensees.mesh import Mesh
from dashpot._opensees.storeys import Framing, find_levels
from dashpot._project.verification_format_1 import _read_as_then
from tests.opensees.scripts import (
    BAY,
    GRAVITY,
    HEAD,
    PLANE,
    RECORDS,
    SPATIAL,
    STATIC,
    found,
    in_opensees,
    opensees_periods,
    pulse,
    write,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(no Rayleigh damping|no bay was|Single records)")

BUILDINGS = Path(__file__).with_name("buildings")
# The first periods by OpenSees, the base and the floors, the columns in each storey, and the bays.
EXPECTED = {
    "cracked_fibre_beams": ([0.41121, 0.13048, 0.03012], [0, 3.3, 6.6], [3, 3], 2),
    "tied_footings": ([1.05061, 0.96014, 0.86756], [0, 3, 6, 9, 12], [4] * 4, 4),
    "panel_zones": ([0.78419, 0.21733, 0.10555], [0, 4, 8, 12], [3] * 3, 1),
    "stair_landings": ([0.35293, 0.11331, 0.03739], [0, 3, 6], [4, 4], 3),
    "stepped_base": (
        [1.59771, 0.49605, 0.26453],
        [0, 4.5, 8.5, 12.5, 16.5, 20.5],
        [3, 5, 3, 3, 3],
        3,
    ),
    "isolated_with_moat": ([2.48991, 0.39473, 0.17983], [0, 0.3, 3.8, 7.3], [2] * 3, 1),
    "bearings_without_height": ([1.06762, 0.31695, 0.15066], [0, 0, 4, 7.6, 11.2], [3] * 4, 2),
    "low_bearings": ([1.01716, 0.23286, 0.1057], [0, 0.6, 4.2, 7.8, 11.4], [3] * 4, 2),
    "bearing_elements": ([1.07265, 0.31608, 0.15045], [0, 0.4, 4.4, 8, 11.6], [3] * 4, 2),
}
# A plane model from lists. Nodes are named by their points, and made on first use.
DRAWN = """\
import openseespy.opensees as ops
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.geomTransf("Linear", 1)
nodes = {}
def at(x, y):
    if (x, y) not in nodes:
        nodes[x, y] = len(nodes) + 1
        ops.node(len(nodes), float(x), float(y))
    return nodes[x, y]
def bars(*points, inertia=3e-4):
    for a, b in zip(points, points[1:]):
        tag = len(ops.getEleTags()) + 1
        ops.element("elasticBeamColumn", tag, at(*a), at(*b), 0.02, 2e8, inertia, 1)
def column(x, *levels, inertia=3e-4):
    ops.fix(at(x, levels[0]), 1, 1, 1)
    bars(*((x, y) for y in levels), inertia=inertia)
def floor(y, mass, *xs):
    bars(*((x, y) for x in xs))
    for x in xs:
        ops.mass(at(x, y), mass / len(xs), 0.0, 0.0)
"""
TWO_STOREYS = "column(0, 0, 3, 6); column(6, 0, 3, 6); floor(3, 60, 0, 6); floor(6, 60, 0, 6)\n"
# The wing shares the column at x = 6, and its floors lie half a storey off the others.
SPLIT_LEVEL = """\
column(0, 0, 3, 6, 9); column(6, 0, 1.5, 3, 4.5, 6, 7.5, 9)
column(11, 0, 1.5, 3, 4.5, 6, 7.5, inertia=1e-4)
for y in (3, 6, 9): floor(y, 80, 0, 6)
for y in (1.5, 4.5, 7.5): floor(y, 12, 6, 11)
"""
RAKED = """\
for x in (0, 6): column(x, 0); bars((x, 0), (x + {x}, 3), (x + {x}, 6))
for y in (3, 6): floor(y, 50, {x}, 6 + {x})
"""


def script_of(name):
    return (BUILDINGS / f"{name}.py").read_text()


def spans(building):
    """The x, the foot and the head of each column."""
    ends = building.reduced.column_ends.round(6)
    return sorted(zip(ends[:, 1, 0], ends[:, 0, -1], ends[:, 1, -1], strict=True))


def with_records(folder, script, more=""):
    """The project that import writes for a script, with a record."""
    project = found(folder, script).project
    np.savetxt(folder / "pulse0.txt", pulse())
    project.write_text(project.read_text() + RECORDS + more)
    return project


@pytest.mark.parametrize(
    "name",
    [
        name
        if name in ("tied_footings", "panel_zones")
        else pytest.param(name, marks=pytest.mark.slow)
        for name in EXPECTED
    ],
)
def test_periods_floors_columns_and_bays(tmp_path, name):
    periods, levels, columns, bays = EXPECTED[name]
    building = found(tmp_path, script_of(name)).building
    model = building.reduced
    assert dp.modes(building).period[:3] == pytest.approx(periods, rel=5e-4)
    assert model.levels == pytest.approx(levels)
    assert np.bincount(model.columns[:, 0])[1:].tolist() == columns
    assert np.diff(model.column_ends[:, :, -1])[:, 0] == pytest.approx(
        np.repeat(np.diff(levels), columns)
    )
    assert (len(building.lines), building.unchecked_parts) == (bays, ())
    assert building.isolation_storeys == ((1,) if "bearing" in name or "moat" in name else ())
    assert building.mass.sum() == pytest.approx(model.total_mass[0])
    if name == "panel_zones":
        assert {x for x, _, _ in spans(building)} == {0, 6, 12}
        assert [place.storey for place in building.places] == [1, 2, 3]


@pytest.mark.slow
def test_no_place_lies_above_the_lower_roof_of_a_setback(tmp_path):
    frame = "column(0, 0, 3); column(6, 0, 3, 6); column(12, 0, 3, 6); column(18, 0, 3)\n"
    imported = found(tmp_path, DRAWN + frame + "floor(3, 90, 0, 6, 12, 18); floor(6, 30, 6, 12)")
    places = [(place.at, place.storey) for place in imported.building.places]
    assert sorted(places) == [("bay1", 1), ("bay2", 1), ("bay2", 2), ("bay3", 1)]


@pytest.mark.slow
@pytest.mark.parametrize("stiffness", ["1e10", "1e11"])
def test_stiffer_springs_give_no_false_mode(tmp_path, stiffness):
    building = found(tmp_path, script_of("tied_footings").replace("1e9", stiffness)).building
    assert dp.modes(building).period[:3] == pytest.approx(EXPECTED["tied_footings"][0], rel=1e-3)


@pytest.mark.slow
def test_a_chain_of_ties_to_a_rigid_leaning_column(tmp_path):
    leaning = """
ops.node(900, 15.0, 0.0); ops.fix(900, 1, 1, 0)
for f in (1, 2, 3):
    for n in (900 + f, 910 + f): ops.node(n, 15.0, 3.5 * f)
    ops.element("elasticBeamColumn", 900 + f, 899 + f, 910 + f, 1e5, 2e8, 1e5, 1)
    ops.equalDOF(10 * f + 3, 910 + f, 1); ops.equalDOF(910 + f, 900 + f, 1, 2)
ops.fix(903, 0, 0, 1)
"""
    building = found(tmp_path, PLANE + leaning).building
    assert dp.modes(building).period[:3] == pytest.approx(opensees_periods(PLANE, 3), rel=1e-3)


@pytest.mark.slow
def test_a_spring_that_is_stiffer_in_unloading_is_imported_with_both_periods(tmp_path, monkeypatch):
    """Gravity bends the spring, and its tangent then depends on the direction."""
    portal = """\
column(0, 0, 3); column(6, 0, 3)
ops.uniaxialMaterial("BoucWen", 9, 0.01, 2e4, 1, 60.0, 60.0, 1, 0, 0, 0)
for x in (0, 6):
    ops.node(90 + x, float(x), 3.0); ops.equalDOF(at(x, 3), 90 + x, 1, 2)
    ops.element("zeroLength", 90 + x, at(x, 3), 90 + x, "-mat", 9, "-dir", 3)
    ops.mass(at(x, 3), 30.0, 0.0, 0.0)
ops.element("elasticBeamColumn", 99, 90, 96, 0.02, 2e8, 2e-4, 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1)
ops.eleLoad("-ele", 99, "-type", "-beamUniform", -5.0)
"""
    script = DRAWN + portal + STATIC
    with pytest.warns(dp.DashpotWarning, match="periods differ a little"):
        period = dp.modes(found(tmp_path, script).building).period[0]
    assert period == pytest.approx(opensees_periods(script, 1)[0], rel=0.02)
    solve = basis.Lanczos.solve
    monkeypatch.setattr(basis.Lanczos, "solve", lambda self, load: 0.9 * solve(self, load))
    (tmp_path / "wrong").mkdir()
    with pytest.raises(dp.InputError, match="cannot be trusted"):
        found(tmp_path / "wrong", script)


def test_periods_that_opensees_does_not_bear_out_are_refused(tmp_path, monkeypatch):
    solve = basis.Lanczos.solve
    monkeypatch.setattr(basis.Lanczos, "solve", lambda self, load: 1.02 * solve(self, load))
    with pytest.raises(
        dp.InputError, match=f"cannot be trusted.*{opensees_periods(PLANE, 1)[0]:.4g}"
    ):
        found(tmp_path, PLANE)
    assert [path.name for path in tmp_path.iterdir()] == ["frame.py"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "share"),
    [(script_of("weight_as_mass"), "0.1"), (PLANE.replace("30.0", "3.0") + GRAVITY + STATIC, "10")],
    ids=["heavy", "light"],
)
def test_gravity_loads_and_masses_that_disagree(tmp_path, script, share):
    with pytest.warns(dp.DashpotWarning, match=f"are {share} times its mass times g"):
        found(tmp_path, script)


@pytest.mark.slow
def test_the_default_damping_names_only_modes_that_exist(tmp_path):
    script = DRAWN + TWO_STOREYS.replace("floor(3, 60", "floor(3, 0")
    imported = found(tmp_path, script + "ops.equalDOF(at(0, 6), at(6, 6), 1)\n")
    modes = dp.modes(dp.load_project(imported.project).building)
    assert (imported.building.storeys, *modes.damping_ratio) == pytest.approx((2, 0.02))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "levels", "columns"),
    [
        pytest.param(
            "column(0, 0, 3, 6); column(6, 1, 3, 6); floor(3, 60, 0, 6); floor(6, 60, 0, 6)",
            [0, 3, 6],
            [(0, 0, 3), (0, 3, 6), (6, 1, 3), (6, 3, 6)],
            id="a short column on a slope",
        ),
        pytest.param(
            TWO_STOREYS + "column(12, 0, 1.5, 3, 4.5, 6); bars((6, 6), (12, 6))",
            [0, 3, 6],
            [(0, 0, 3), (0, 3, 6), (6, 0, 3), (6, 3, 6), (12, 0, 6)],
            id="a column of two storeys",
        ),
        pytest.param(
            "column(0, 0, 1, 2, 3, 4, 5, 6)\nfor y in (3, 6): floor(y, 10, 0)",
            [0, 3, 6],
            [(0, 0, 3), (0, 3, 6)],
            id="a stick",
        ),
        pytest.param(
            TWO_STOREYS + "bars((0, 6), (0, 8)); floor(8, 0.5, 0); bars((6, 6), (6, 9))",
            [0, 3, 6, 8],
            [(0, 0, 3), (0, 3, 6), (0, 6, 8), (6, 0, 3), (6, 3, 6)],
            id="a light tank, and a mast without mass",
        ),
        pytest.param(
            "column(0, 0, 4); column(10, 0, 4); bars((0, 4), (5, 6), (10, 4))\n"
            "floor(4, 5, 0); floor(4, 5, 10); floor(6, 10, 5)",
            [0, 4],
            [(0, 0, 4), (10, 0, 4)],
            id="a pitched roof",
        ),
        pytest.param(
            "for x in (0, 6): column(x, 0); bars((x, 0), (x + 0.2, 2), (x + 0.4, 4))\n"
            "floor(4, 60, 0.4, 6.4)",
            [0, 4],
            [(0.4, 0, 4), (6.4, 0, 4)],
            id="leaning columns in pieces",
        ),
        pytest.param(
            RAKED.format(x=2),
            [0, 3, 6],
            [(2, 0, 3), (2, 3, 6), (8, 0, 3), (8, 3, 6)],
            id="raked legs",
        ),
        pytest.param(
            "column(0, 0, 3); column(6, 0, 3); bars((0, 3), (6, 3))\n"
            "under = dict(nodes); nodes.update({(x, -3): nodes.pop((x, 3)) for x in (0, 6)})\n"
            "for x in (0, 6): bars((x, 3), (x, 6))\n"
            "floor(3, 60, 0, 6); floor(6, 60, 0, 6)\n"
            "ops.uniaxialMaterial('Elastic', 1, 500.0); ops.uniaxialMaterial('Elastic', 2, 1e7)\n"
            "for x in (0, 6): ops.element('zeroLength', 90 + x, under[x, 3], at(x, 3), "
            "'-mat', 1, 2, '-dir', 1, 2)",
            [0, 3, 3, 6],
            [(0, 0, 3), (0, 3, 3), (0, 3, 6), (6, 0, 3), (6, 3, 3), (6, 3, 6)],
            id="bearings on the heads of columns",
        ),
    ],
)
def test_each_column_is_checked_over_its_own_height(tmp_path, script, levels, columns):
    building = found(tmp_path, DRAWN + script).building
    assert building.reduced.levels == pytest.approx(levels)
    assert (spans(building), building.unchecked_parts) == (columns, ())


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.data())
def test_every_column_of_any_frame_is_checked_once(data):
    """Columns start and end at any half storey, and beams of any mass join any neighbours."""
    ends = st.tuples(st.integers(0, 2), st.integers(3, 8))
    lines = data.draw(st.lists(ends, min_size=2, max_size=4))
    spots = [(x, n) for x, (foot, head) in enumerate(lines) for n in range(foot, head + 1)]
    spots = data.draw(st.permutations(spots))
    elements = [[spots.index((x, n - 1)), k] for k, (x, n) in enumerate(spots) if n > lines[x][0]]
    mass = np.zeros((len(spots), 3))
    for k, (x, n) in enumerate(spots):
        joined = (x + 1, n) in spots and n > lines[x][0] and data.draw(st.booleans())
        elements += [[k, spots.index((x + 1, n))]] if joined else []
        if joined or n == lines[x][1]:
            mass[k, 0] = data.draw(st.sampled_from([1.0, 30.0]))
    points = np.multiply(spots, [6, 1.6])
    fixed = np.outer([n == lines[x][0] for x, n in spots], [True] * 3)
    sway = np.array([[float(n - lines[x][0])] for x, n in spots])
    parts = elements, ["ElasticBeam2d"] * len(elements), [], sparse.diags_array(mass.ravel())
    mesh = Mesh(np.arange(len(spots)), points, fixed, *parts, sway=sway)
    framing = Framing(mesh, find_levels(mesh), SI)
    assert framing.unchecked() == []
    for x, (foot, head) in enumerate(lines):
        pieces = sorted(c.ends[:, 1].tolist() for c in framing.members if c.ends[0, 0] == 6 * x)
        assert [pieces[0][0], pieces[-1][1]] == pytest.approx([1.6 * foot, 1.6 * head])
        assert all(lower[1] == upper[0] for lower, upper in pairwise(pieces))


@pytest.mark.slow
def test_linear_springs_that_isolate_take_no_damping_whatever_their_flag(tmp_path):
    springs = """\
ops.uniaxialMaterial("Elastic", 1, 500.0); ops.uniaxialMaterial("Elastic", 2, 1e7)
for x in (0, 6):
    bars((x, 0), (x, 3))
    ops.node(90 + x, float(x), 0.0); ops.fix(90 + x, 1, 1, 1)
    law = "-mat", 1, 2, "-dir", 1, 2, "-doRayleigh", 1
    ops.element("zeroLength", 90 + x, 90 + x, at(x, 0), *law)
floor(0, 60, 0, 6); floor(3, 60, 0, 6)
"""
    model = found(tmp_path, DRAWN + springs).building.reduced
    assert (model.isolation, model.undamped) == ((1,), (90, 96))
    assert model.damped_share[0] < 0.1


@pytest.mark.slow
def test_hinges_that_are_softer_one_way_agree_under_weak_shaking(tmp_path):
    portal = """\
column(0, 0, 3); column(6, 0, 3)
sides = 100.0, 0.01, 120.0, 0.05, -150.0, -0.01, -180.0, -0.05
ops.uniaxialMaterial("Hysteretic", 1, *sides, 0.8, 0.2, 0.0, 0.0)
for n, x in ((91, 0), (92, 6)):
    ops.node(n, float(x), 3.0); ops.equalDOF(at(x, 3), n, 1, 2); ops.mass(at(x, 3), 20.0, 0.0, 0.0)
    ops.element("zeroLength", n, at(x, 3), n, "-mat", 1, "-dir", 3)
ops.element("elasticBeamColumn", 93, 91, 92, 0.02, 2e8, 3e-4, 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1)
ops.eleLoad("-ele", 93, "-type", "-beamUniform", -20.0)
ops.constraints("Transformation")
"""
    project = with_records(tmp_path, DRAWN + portal + STATIC, "scale = 0.01\n")
    verified = dp.verify(dp.load_project(project), processes=1)
    assert verified.drift_ratio_dashpot == pytest.approx(verified.drift_ratio, rel=0.005)


@pytest.mark.slow
def test_meshed_slabs_and_a_meshed_wall_with_doors(tmp_path):
    building = found(tmp_path, script_of("meshed")).building
    assert building.reduced.levels == pytest.approx([0, 3, 6, 9])
    # Four columns, and the six lines of the wall's mesh that no door cuts.
    assert building.reduced.heights == pytest.approx([3] * 30)
    assert building.unchecked_parts == ()
    assert building.lines == ("east1", "north1", "north2", "south1", "south2")


@pytest.mark.slow
def test_a_split_level_wing_drifts_as_in_opensees(tmp_path):
    project = with_records(tmp_path, DRAWN + SPLIT_LEVEL)
    project.write_text(project.read_text().replace("ratio = 0.02", "ratio = 0"))
    building = (loaded := dp.load_project(project)).building
    assert building.reduced.levels == pytest.approx([0, 1.5, 3, 4.5, 6, 9])
    assert [span[1:] for span in spans(building) if span[0] == 11] == [
        (0, 1.5),
        (1.5, 4.5),
        (4.5, 7.5),
    ]
    shaking = f"""
ops.timeSeries("Path", 1, "-dt", 0.01, "-values", *{pulse().tolist()})
ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
ops.algorithm("Linear"); ops.integrator("Newmark", 0.5, 0.25); ops.analysis("Transient")
peak = 0
for _ in range(3000):
    ops.analyze(1, 0.001)
    peak = max(peak, abs(ops.nodeDisp(at(11, 4.5), 1) - ops.nodeDisp(at(11, 1.5), 1)) / 3)
"""
    response = dp.simulate(building, loaded.records)
    rows = [r.storey == 3 and "x = 11" in r.detail for r in response.locations("drift")]
    expected = in_opensees(DRAWN + SPLIT_LEVEL + shaking, "peak")
    assert response.peaks("drift_ratio")[0, 0, rows].max() == pytest.approx(expected, rel=0.01)
    # A limit that is a length holds in the longest column of a storey too.
    problem = dp.design.Problem(
        building, loaded.records, dp.design.Length(response.peak_drift.max())
    )
    assert dp.design.check(problem).governing.ratio >= 0.995


@pytest.mark.slow
def test_a_plan_that_is_turned_drifts_the_same(tmp_path):
    turn = """\
import math
import openseespy.opensees as ops
c, s = math.cos(math.radians(30)), math.sin(math.radians(30))
def node(tag, x, y, z): ops.node(tag, c * x - s * y, s * x + c * y, z)
geomTransf("Linear", 1, c, s, 0.0)
"""
    scripts = {0: SPATIAL, 30: SPATIAL.replace('geomTransf("Linear", 1, 1.0, 0.0, 0.0)\n', turn)}
    drifts = {}
    for angle, script in scripts.items():
        (folder := tmp_path / str(angle)).mkdir()
        project = dp.load_project(with_records(folder, script, f"[analysis]\nangles = [{angle}]\n"))
        drifts[angle] = project.assess().response.peak_drift_ratio[0]
    assert drifts[30] == pytest.approx(drifts[0], rel=1e-3)
    assert "along 30° in" in project.building.bare_system.outputs.drift.locations[
        -1
    ].detail.replace("120", "30")
    assert not _read_as_then(project.building), "an old verification read it along x and y"
    assert dp.verify(project).drift_ratio == pytest.approx(drifts[0], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "old", "new", "part"),
    [
        (
            PLANE,
            "floors = [3.5, 7, 10.5]",
            "base = 3.5\nfloors = [7, 10.5]",
            "elevation 0 to 3.5 m",
        ),
        (PLANE, "7, 10.5]", "7]", "the columns at x 0 to 10 m, elevation 7 to 10.5 m"),
        (script_of("bearings_without_height"), "3.5, 7, 10.5", "4, 7.6, 11.2", "the bearings at"),
        (script_of("low_bearings"), "3.5, 7, 10.5", "4.2, 7.8, 11.4", "elevation 0 to 0.6 m"),
        (
            DRAWN + TWO_STOREYS + "bars((0, 6), (3, 9), inertia=1e-5); floor(9, 1, 3)",
            "3.5, 7, 10.5",
            "3, 6",
            "without columns at x 3 m, elevation 9 m",
        ),
        (DRAWN + RAKED.format(x=4), "3.5, 7, 10.5", "6", "at x 4 to 10 m, elevation 3 m"),
    ],
    ids=["base", "roof", "bearings", "low bearings", "raked strut", "raked legs"],
)
def test_parts_that_the_floors_leave_out_are_named(dashpot, tmp_path, script, old, new, part):
    project = write(tmp_path, script, HEAD.replace(old, new))
    assert part in " ".join(dashpot("import", project).err.split())
    (named,) = dp.load_project(project).building.unchecked_parts
    assert part in named


@pytest.mark.slow
def test_a_floor_that_is_not_listed_still_ends_its_columns(tmp_path):
    building = dp.import_model(write(tmp_path, PLANE, HEAD.replace("3.5, 7", "7") + BAY)).building
    assert (building.storeys, building.unchecked_parts) == (2, ())
    assert building.reduced.heights == pytest.approx([3.5] * 9)


@pytest.mark.parametrize(
    ("name", "period", "part"),
    [
        ("stepped_base", 1.59771, "elevation 0 to 4.5 m"),
        ("panel_zones", 0.78419, "the columns at x 0 to 6 m"),
        ("bearings_without_height", 1.06762, "elevation 0 m"),
        ("low_bearings", 1.01716, "elevation 0.6 m"),
        ("shell_wall", 0.44335, None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*A new import lets its members yield")
def test_what_a_model_of_format_1_left_unchecked(name, period, part):
    """These files were written by the first version of the format. Never change them."""
    building = dp.load_project(BUILDINGS / "stored-version-1" / f"{name}.toml").building
    assert dp.modes(building).period[0] == pytest.approx(period, rel=1e-4)
    assert [part in words for words in building.unchecked_parts] == ([True] if part else [])
    labels = [text.get_text() for text in dp.plot.places(building).get_legend().get_texts()]
    assert ("NOT checked" in labels) == bool(part)


def test_a_stored_model_with_an_unchecked_storey_is_unproved(dashpot, tmp_path):
    shutil.copytree(BUILDINGS / "stored-version-1", tmp_path, dirs_exist_ok=True)
    np.savetxt(tmp_path / "pulse0.txt", pulse())
    project = tmp_path / "stepped_base.toml"
    project.write_text(project.read_text() + RECORDS + '[design]\ndrift_limit = "5%"\n')
    outcome = dashpot("design", project, "--json")
    assert (outcome.status, "unproved" in outcome.out) == (1, True)


@pytest.mark.slow
def test_bearings_without_height_from_run_to_report(dashpot, tmp_path):
    design = '[design]\ndamper = { type = "viscous" }\nstoreys = [1]\ndrift_limit = "1%"\n'
    script = script_of("bearings_without_height").replace(
        "'Steel01',10+c,Qd/.9,10*Kd,.1", "'Elastic',10+c,10*Kd"
    )
    project = with_records(tmp_path, script, design)
    refused = dashpot("design", project)
    assert (refused.status, "must be a length" in " ".join(refused.err.split())) == (2, True)
    text = project.read_text().removesuffix('"1%"\n')
    project.write_text(text + '["1 m", "5%", "5%", "5%"]\n')
    bare = dashpot("run", project, "--json").json["max"]
    assert bare["drift_ratio"][0] is None
    assert bare["drift_ratio"][1:] == pytest.approx(np.divide(bare["drift"][1:], [4, 3.6, 3.6]))
    assert "Travel" in dashpot("run", project, "--plot", "run.png").out
    loaded = dp.load_project(project)
    legend = dp.plot.drift(dp.simulate(loaded.building, loaded.records)).get_legend()
    assert f"storey 1 travels {bare['drift'][0]:.3g} m" in legend.get_texts()[-1].get_text()
    with pytest.warns(dp.DashpotWarning, match="leaves out the travel of the bearings"):
        dp.study(loaded.building, loaded.records)

    limit = round(0.6 * bare["drift"][0], 3)
    project.write_text(text + f'["{limit} m", "5%", "5%", "5%"]\n')
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        designed = dashpot("design", project, "--verify", "--json").json
        verified = dashpot("verify", project, "--json").json
        assert dashpot("report", project, "--out", "report.html").status == 0
        assert dashpot("export", project, "--out", "results.xlsx").status == 0
    assert (designed["drift_ratio"][0], designed["drift_limit"][0]) == (None, None)
    assert designed["travel"] == [pytest.approx(limit, rel=0.04), None, None, None]
    assert [designed["governing"][key] for key in ("quantity", "limit")] == [
        "travel",
        pytest.approx(limit),
    ]
    assert (verified["agrees"], verified["drift_ratio"][0]) == (True, None)
    assert verified["travel"][0] == pytest.approx(verified["travel_dashpot"][0], rel=0.02)
    assert "Those of storey 1 travel up to" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_hinges_whose_only_ties_go_to_supports(tmp_path):
    script = f"""{DRAWN}\
ops.uniaxialMaterial("Elastic", 1, 1e5)
for x in (0, 6):
    bars((x, 0), (x, 3), (x, 6))
    ops.node(90 + x, float(x), 0.0); ops.fix(90 + x, 1, 1, 1); ops.equalDOF(90 + x, at(x, 0), 1, 2)
    ops.element("zeroLength", 90 + x, 90 + x, at(x, 0), "-mat", 1, "-dir", 3)
floor(3, 60, 0, 6); floor(6, 60, 0, 6)
"""
    head = HEAD.replace("3.5, 7, 10.5", "3, 6").partition("damping")[0]
    head += 'damping = { model = "modal", ratio = 0.05 }\n'
    project = write(tmp_path, script, head + RECORDS)
    building = dp.import_model(project).building
    assert dp.modes(building).period[:3] == pytest.approx(opensees_periods(script, 3), rel=1e-6)
    assert "no second check" not in str(building.reduced.cautions)
    verified = dp.verify(dp.load_project(project), processes=1)
    assert verified.drift_ratio_dashpot == pytest.approx(verified.drift_ratio, rel=0.005)


def test_the_third_period_is_given_even_if_records_cannot_excite_it(tmp_path):
    script = DRAWN + TWO_STOREYS.replace("60", "15")
    expected = opensees_periods(script, 3)
    assert expected[2] < 1 / 50
    assert dp.modes(found(tmp_path, script).building).period == pytest.approx(expected, rel=1e-6)
