"""The members of a script, tested at import, against closed forms and against OpenSees."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dashpot as dp
from dashpot._opensees.fitting import Fitter, Sweep
from tests.opensees.scripts import BAY, HEAD, PLANE, SPATIAL, found, pulse, write

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
slow = pytest.mark.slow
BUILDINGS = Path(__file__).parent / "buildings"
STORED = Path(__file__).parents[1] / "io" / "models"
KIP, INCH = 4448.2216152605, 0.0254
# A column on a spring, whose head carries a moment of gravity. In kips and inches.
CANTILEVER = """\
import openseespy.opensees as ops
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.geomTransf("Linear", 1)
for tag, y in enumerate((0.0, 0.0, 144.0)):
    ops.node(tag, 0.0, y)
ops.fix(0, 1, 1, 1); ops.fix(1, 1, 1, 0); ops.mass(2, 0.2, 0.0, 0.0)
ops.uniaxialMaterial(MATERIAL)
ops.element("zeroLength", 1, 0, 1, "-mat", 1, "-dir", 3)
ops.element("elasticBeamColumn", 2, 1, 2, 20.0, 29000.0, 800.0, 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 0.0, -70.0, 500.0)
ops.algorithm("Newton"); ops.integrator("LoadControl", 1.0); ops.analysis("Static"); ops.analyze(1)
"""
# A portal of fibre members under gravity, in units of KN and M.
PORTAL = """\
import openseespy.opensees as ops
KN, M = UNITS
MPA = 1e3 * KN / M**2
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.geomTransf("Linear", 1)
ops.uniaxialMaterial(CONCRETE)
ops.uniaxialMaterial("Steel02", 2, 450 * MPA, 2e5 * MPA, 0.01, 18.0, 0.925, 0.15)
ops.section("Fiber", 1)
ops.patch("rect", 1, 10, 1, -0.25 * M, -0.25 * M, 0.25 * M, 0.25 * M)
ops.fiber(0.21 * M, 0.0, 2e-3 * M**2, 2); ops.fiber(-0.21 * M, 0.0, 2e-3 * M**2, 2)
ops.beamIntegration("Lobatto", 1, 1, 5)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1)
for line in (1, 2):
    ops.node(line, 6 * line * M, 0.0); ops.fix(line, 1, 1, 1)
    ops.node(10 + line, 6 * line * M, 3.6 * M, "-mass", 100 * KN / M, 0.0, 0.0)
    ops.load(10 + line, 0.0, -1000.0 * KN, 0.0)
    ops.element("forceBeamColumn", line, line, 10 + line, 1, 1)
ops.element("forceBeamColumn", 3, 11, 12, 1, 1)
ops.eleLoad("-ele", 3, "-type", "-beamUniform", -20.0 * KN / M)
ops.test("NormDispIncr", 1e-8 * M, 50); ops.algorithm("Newton")
ops.integrator("LoadControl", 0.1); ops.analysis("Static"); ops.analyze(10)
"""


def cantilever(folder, material):
    script = CANTILEVER.replace("MATERIAL", material)
    return found(folder, script, "kip,in,kip*s^2/in").building


def hinges_of(folder, script):
    building = dp.import_model(write(folder, script, HEAD + BAY)).building
    return building.bare_system.hinges, building.reduced.untested


@pytest.mark.parametrize("stiffness", [2e6, pytest.param(2e11, marks=slow)])
def test_a_bilinear_spring_under_gravity(tmp_path, stiffness):
    building = cantilever(tmp_path, f'"Steel01", 1, 3000.0, {stiffness}, {2e4 / stiffness}')
    system, moment = building.bare_system, KIP * INCH
    hinges = system.hinges
    assert (hinges.kind, hinges.reach.tolist()) == (("spring",), [[np.inf] * 2])
    assert hinges.radius[0] == pytest.approx([3000 * moment], rel=2e-3)
    assert hinges.centre[0] == pytest.approx([-500 * moment], rel=2e-3)
    assert hinges.hardening[0] == pytest.approx([2e4 * moment / (1 - 2e4 / stiffness)], rel=0.01)
    assert hinges.yield_force == pytest.approx([3000 * moment], rel=0.01)
    # A hinge that turns swings the column about its foot, and strains nothing.
    motion = np.linalg.solve(system.stiffness, hinges.loads.T)
    swing = system.outputs.drift.rows @ motion + hinges.drift
    assert swing[0] == pytest.approx([-144 * INCH], rel=1e-4)
    assert hinges.loads @ motion == pytest.approx(hinges.stiffness, rel=1e-4)


@slow
@pytest.mark.parametrize(
    "concrete",
    [
        '"Concrete01", 1, -32 * MPA, -0.003, -25 * MPA, -0.02',
        '"Concrete02", 1, -36 * MPA, -0.003, -25 * MPA, -0.02, 0.1, 3 * MPA, 1500 * MPA',
        '"Concrete04", 1, -36 * MPA, -0.004, -0.03, 26000 * MPA',
    ],
    ids=["01", "02", "04"],
)
def test_fibre_members_get_the_same_laws_in_any_units(tmp_path, concrete):
    units = {"kN,m,t": (1, 1), "N,mm,t": (1e3, 1e3), "kip,in,kip*s^2/in": (1e3 / KIP, 1 / INCH)}
    strengths = []
    for n, (name, sizes) in enumerate(units.items()):
        (folder := tmp_path / str(n)).mkdir()
        script = PORTAL.replace("UNITS", str(sizes)).replace("CONCRETE", concrete)
        hinges = found(folder, script, name).building.bare_system.hinges
        assert len(hinges) == 6
        assert hinges.reach.min() > 0.04
        # Only cycles show that a part keeps its slip.
        assert (np.isfinite(hinges.radius) & ~hinges.recovers).any(axis=1).all()
        strengths.append(hinges.yield_force)
    assert np.array(strengths) == pytest.approx(np.array(3 * strengths[:1]), rel=0.02)
    # The bars' couple, and in a column the weight on a lever of about 0.4 of its depth.
    bars = 450e6 * 2e-3 * 0.42
    assert np.sort(strengths[0])[[0, -1]] == pytest.approx([bars, bars + 1.06e6 * 0.2], rel=0.2)


def test_a_poor_law_is_kept_where_an_elastic_spring_would_be_far_worse(tmp_path):
    points = "3000, 0.0015, 3100, 0.08, -3000, -0.0015, -3100, -0.08"
    building = cantilever(tmp_path, f'"Hysteretic", 1, {points}, 0.9, 0.05, 0, 0')
    assert building.bare_system.hinges.yield_force == pytest.approx([3000 * KIP * INCH], rel=0.02)


def test_a_slight_force_of_gravity_leaves_a_spring_both_its_stiffnesses(tmp_path):
    script = CANTILEVER.replace("MATERIAL", '"Elastic", 1, 3e5, 0.0, 1e6').replace("500.0", "5.0")
    hinges = found(tmp_path, script, "kip,in,kip*s^2/in").building.bare_system.hinges
    flexibility = np.sum(np.isfinite(hinges.radius) / hinges.hardening) * KIP * INCH
    assert flexibility == pytest.approx(1 / 3e5 - 1 / 1e6, rel=0.02)


def test_a_law_reaches_to_the_peak_of_each_side(tmp_path):
    points = "3000, 0.0015, 3600, 0.03, 600, 0.1, -3000, -0.0015, -3300, -0.015, -600, -0.1"
    hinges = cantilever(tmp_path, f'"Hysteretic", 1, {points}, 1, 1, 0, 0').bare_system.hinges
    plastic = np.array([0.015 - 3300 / 2e6, 0.03 - 3600 / 2e6])
    assert hinges.reach[0] == pytest.approx(plastic, rel=0.25)


def test_a_law_ends_where_its_member_meets_a_stop(tmp_path):
    stopped = (
        '"Steel01", 2, 3000.0, 2e6, 0.01)\n'
        'ops.uniaxialMaterial("ElasticPPGap", 3, 2e6, 1e9, 0.02)\n'
        'ops.uniaxialMaterial("Parallel", 1, 2, 3'
    )
    hinges = cantilever(tmp_path, stopped).bare_system.hinges
    assert 0.013 < hinges.reach[0, 1] < 0.02
    assert hinges.hardening[0] == pytest.approx([2e4 * KIP * INCH], rel=0.02)


@slow
@pytest.mark.parametrize(
    ("element", "kind"),
    [
        (
            'ops.uniaxialMaterial("ElasticPPGap", 7, 1e5, 1e9, 0.05)\n'
            "ops.node(99, 10.0, 3.5); ops.fix(99, 1, 1, 1)\n"
            'ops.element("zeroLength", 99, 99, 13, "-mat", 7, "-dir", 1)',
            "ZeroLength",
        ),
        (
            'ops.uniaxialMaterial("Concrete01", 7, -3e4, -0.002, -2e4, -0.01)\n'
            'ops.uniaxialMaterial("Steel01", 8, 4e5, 2e8, 0.01)\n'
            'ops.uniaxialMaterial("Elastic", 9, 1e6)\n'
            'ops.element("MVLEM", 99, 0.0, 3, 13, 2, 0.4, "-thick", 0.2, 0.2, "-width", 1.0, 1.0, '
            '"-rho", 0.01, 0.01, "-matConcrete", 7, 7, "-matSteel", 8, 8, "-matShear", 9)',
            "MVLEM2d",
        ),
    ],
    ids=["gap", "wall"],
)
def test_what_no_hinge_can_stand_for_stays_elastic_and_is_listed(tmp_path, element, kind):
    assert hinges_of(tmp_path, PLANE + element) == (None, (kind,))


@slow
@pytest.mark.parametrize(
    ("element", "ports"),
    [
        ('"elastomericBearingPlasticity", *ends, 5e3, 45.0, 0.1, 0.0, 2.0, *others', [2]),
        ('"twoNodeLink", *ends, "-mat", 1, 2, 2, 1, 1, 1, "-dir", 1, 2, 3, 4, 5, 6', [1, 1]),
    ],
    ids=["bearing", "two springs"],
)
def test_two_directions_share_a_surface_only_if_they_do_in_opensees(tmp_path, element, ports):
    bearings = f"""
uniaxialMaterial("Elastic", 1, 1e6); uniaxialMaterial("Steel01", 2, 50.0, 5e3, 0.1)
others = "-P", 1, "-T", 1, "-My", 1, "-Mz", 1, "-orient", 0.0, 0.0, 1.0, 1.0, 0.0, 0.0
for tag in (1, 2, 11, 12, 21, 22):
    for dof in range(1, 7):
        remove("sp", tag, dof)
    node(500 + tag, *nodeCoord(tag)[:2], -0.3); fix(500 + tag, 1, 1, 1, 1, 1, 1)
    mass(tag, 5.0, 5.0, 0.0, 0.0, 0.0, 0.0)
    ends = 5000 + tag, 500 + tag, tag
    element({element})
"""
    hinges = found(tmp_path, SPATIAL + bearings).building.bare_system.hinges
    assert np.bincount(hinges.hinge).tolist() == 6 * ports
    assert hinges.radius[:, 0] == pytest.approx(50e3, rel=0.01)


@slow
@pytest.mark.parametrize(
    ("kind", "hinges", "within"),
    [
        ("restrained braces", 3, 0.1),
        ("tension-only braces", 6, 0.1),
        ("panel zones", 9, 0.02),
        ("friction pendulums", 3, 0.1),
        ("steel in pieces", 30, 0.1),
    ],
)
def test_a_strong_pulse_against_opensees(tmp_path, kind, hinges, within):
    shutil.copy(BUILDINGS / "yielding" / "frames.py", tmp_path)
    given = {"units": "kN,m,t", "function": "build", "arguments": [kind]}
    imported = dp.import_model(tmp_path / "frames.py", **given)
    assert len(imported.building.bare_system.hinges) == hinges
    np.savetxt(tmp_path / "pulse.txt", pulse(-2))
    with imported.project.open("a") as project:
        project.write('[[records]]\npath = "pulse.txt"\nunits = "m/s2"\ndt = 0.01\n')
    result = dp.verify(dp.load_project(imported.project), processes=1)
    assert result.drift_ratio_dashpot == pytest.approx(result.drift_ratio, rel=within)
    elastic = dp.simulate(result.building.with_elastic_frame(), result.response.records)
    assert elastic.envelope("drift_ratio") != pytest.approx(result.drift_ratio, rel=within)


def weakly_shaken(project, scale):
    np.savetxt(project.with_name("pulse.txt"), scale * pulse(-2))
    with project.open("a") as text:
        text.write('[[records]]\npath = "pulse.txt"\nunits = "m/s2"\ndt = 0.01\n')
    return dp.verify(dp.load_project(project), processes=1)


@pytest.mark.parametrize(
    "yields_at",
    [(0.03, 0.02), *(pytest.param(each, marks=slow) for each in [(0.02, 0.03), (0.021, 0.02)])],
    ids=["softer side", "stiffer side", "slightly softer side"],
)
def test_weak_shaking_leaves_a_spring_on_the_side_where_gravity_put_it(tmp_path, yields_at):
    up, down = (each / 10 for each in yields_at)
    points = f"3000, {up}, 3600, 0.04, 360, 0.14, -3000, {-down}, -3600, -0.04, -360, -0.14"
    cantilever(tmp_path, f'"Hysteretic", 1, {points}, 0.8, 0.2, 0, 0, 0.85')
    result = weakly_shaken(tmp_path / "frame.toml", 0.005)
    assert result.drift_ratio_dashpot == pytest.approx(result.drift_ratio, rel=0.002)


@slow
def test_weak_shaking_leaves_the_cracks_of_gravity_open(tmp_path):
    script = (BUILDINGS / "cracked_fibre_beams.py").read_text()
    result = weakly_shaken(found(tmp_path, script).project, 0.002)
    assert result.drift_ratio_dashpot == pytest.approx(result.drift_ratio, rel=0.02)


def test_an_isolated_building_is_damped_at_its_period_on_a_fixed_base(tmp_path):
    script = (BUILDINGS / "bearing_elements.py").read_text()
    damping = found(tmp_path, script).building.damping
    # The slab cannot slide, and the bearings keep their vertical stiffness.
    held = script.replace("ops.timeSeries(", "ops.fix(102, 1, 0, 0); ops.timeSeries(")
    (tmp_path / "held").mkdir()
    fixed = dp.import_model(
        write(tmp_path / "held", held, HEAD.replace("3.5, 7, 10.5", "0.4, 4.4, 8, 11.6"))
    )
    assert damping.period == pytest.approx(dp.modes(fixed.building).period[0], rel=0.02)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(0.03, 0.3), st.floats(0.3, 1.0), st.floats(0.01, 0.3))
def test_the_fit_finds_a_bilinear_law_with_any_two_strengths(upper, share, slope):
    lower, plastic, sweeps = -share * upper, 0.0, []
    hardening = slope / (1 - slope)
    for start, end in (0, 1), (1, -1), (-1, 1):
        moved, forces = np.linspace(start, end, 41)[1:], []
        for each in moved:
            plastic = np.clip(plastic, *((each - np.array([upper, lower])) / (1 + hardening)))
            forces.append(each - plastic)
        sweeps.append(Sweep(moved, np.array(forces), np.full(40, upper), 1.0, not start, True))
    law, _ = Fitter().fit(sweeps, symmetric=False)
    assert np.ravel(law) == pytest.approx([lower, upper, hardening, 0], rel=0.02)


def test_a_model_of_format_2_opens_elastic_and_says_how_it_can_yield():
    with pytest.warns(dp.DashpotWarning, match="A new import lets its members yield"):
        building = dp.load_project(STORED / "stored-version-2" / "frame.toml").building
    assert not building.yields


def test_a_stored_model_has_slack_braces_in_its_period_and_taut_ones_in_its_hinges():
    old, new = (
        dp.load_project(STORED / f"stored-version-{n}" / "frame.toml").building for n in (2, 3)
    )
    assert dp.modes(new).period[0] == pytest.approx(dp.modes(old).period[0], rel=1e-6)
    system = new.bare_system
    assert system.hinges.yield_force == pytest.approx([4e-4 * 3e8] * 2, rel=0.01)
    # Each brace adds EA/L·cos² to the storey.
    added = system.hinges.stiffening[0][0, 0] / system.mass[0] * 40e3
    assert added == pytest.approx(2 * 4e-4 * 2e11 / 5 * 0.8**2, rel=0.02)


def test_yielding_false_keeps_a_stored_model_elastic(tmp_path):
    shutil.copytree(STORED / "stored-version-3", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "frame.toml").open("a") as project:
        project.write("yielding = false\n")
    assert not dp.load_project(tmp_path / "frame.toml").building.yields
