"""OpenSees shakes the building that was imported, and a weak shaking guards that."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import dashpot as dp
from dashpot._opensees import weak_shaking
from dashpot._opensees.spread import Machines
from tests.opensees.scripts import (
    BAY,
    GRAVITY,
    HEAD,
    PLANE,
    RECORDS,
    STATIC,
    in_opensees,
    pulse,
    write,
)

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
slow = pytest.mark.slow
BUILDINGS = Path(__file__).parent / "buildings"
MODAL = HEAD.replace('"rayleigh", ratio = 0.03, modes = [1, 3]', '"modal", ratio = 0.03')
LINEAR = '[[dampers]]\ntype = "viscous"\nc = 200\n'


def braces(*material):
    """Crossed trusses in the second bay of PLANE."""
    return f"""
ops.uniaxialMaterial({material[0]!r}, 7, *{material[1:]})
for foot in (2, 12, 22):
    ops.element("Truss", 200 + foot, foot, foot + 11, 1e-3, 7, "-doRayleigh", 1)
    ops.element("Truss", 300 + foot, foot + 1, foot + 10, 1e-3, 7, "-doRayleigh", 1)
"""


def spring(*material):
    """A spring from the first floor of PLANE to a wall, which asks for Rayleigh damping."""
    return f"""
ops.uniaxialMaterial({material[0]!r}, 8, *{material[1:]})
ops.node(99, 10.0, 3.5)
ops.fix(99, 1, 1, 1)
ops.element("zeroLength", 99, 99, 13, "-mat", 8, "-dir", 1, "-doRayleigh", 1)
"""


TENSION_ONLY = PLANE + braces("Elastic", 2e8, 0.0, 2e5)
LOADED = GRAVITY + STATIC
COROTATIONAL = PLANE.replace("PDelta", "Corotational")
# An elastic brace with a slight bow, which buckles long before the frame drifts by 1%.
BUCKLING = """
ops.node(50, 7.5, 1.76)
for tag, ends in enumerate([(2, 50), (50, 13)], 500):
    ops.element("elasticBeamColumn", tag, *ends, 0.002, 2e8, 2e-6, 1)
"""
ON_SLIDERS = PLANE.replace("ops.fix(node, 1, 1, 1)", "ops.node(900 + node, *ops.nodeCoord(node))")
ON_SLIDERS += """
ops.frictionModel("VelDependent", 1, 0.04, 0.08, 20.0)
ops.uniaxialMaterial("Elastic", 1, 1e7)
for node in (1, 2, 3):
    ops.fix(900 + node, 1, 1, 1)
    parts = "-P", 1, "-Mz", 1, "-orient", 0, 1, 0, -1, 0, 0, "-doRayleigh"
    ops.element("singleFPBearing", 900 + node, 900 + node, node, 1, 2.2, 5e4, *parts)
"""


def imported(folder, script, project=HEAD + BAY):
    return dp.import_model(write(folder, script, project)).building


def proof(folder, name, records=None, change=str):
    """A project of buildings/proof, imported, under a seeded pulse or else under these records."""
    shutil.copy(BUILDINGS / "proof" / f"{name}.py", folder)
    text = change((BUILDINGS / "proof" / f"{name}.toml").read_text())
    if records:
        text = text.replace("../../records/p695", records.as_posix())
    else:
        np.savetxt(folder / "pulse.txt", pulse())
        text = text[: text.index("[[records]]")] + RECORDS
    (path := folder / f"{name}.toml").write_text(text)
    dp.import_model(path)
    return dp.load_project(path)


@pytest.fixture
def northridge(shared, tmp_path):
    """A folder with the first 15 s of the record, which hold the peaks."""
    (record,) = (shared / "records" / "p695").glob("RSN953_*279.txt")
    (tmp_path / record.name).write_text("\n".join(record.read_text().splitlines()[:1500]))
    return tmp_path


def as_modal(text):
    return re.sub("damping = .*", 'damping = { model = "modal", ratio = 0.02 }', text)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("beam_mass", str),
        pytest.param("joints", str, marks=slow),
        pytest.param("joints", as_modal, marks=slow),
        pytest.param("modal_diaphragm", str, marks=slow),
    ],
)
def test_an_elastic_model_is_the_same_in_both_programs(tmp_path, name, change):
    found = dp.verify(proof(tmp_path, name, change=change), processes=1)
    assert not found.building.estimated
    assert found.drift_ratio == pytest.approx(found.drift_ratio_dashpot, rel=0.01)
    for quantity, allowed in {"force": 0.01, "shear": 0.01, "acceleration": 0.03}.items():
        full, reduced = found.both(quantity)[:, 0]
        assert full == pytest.approx(reduced, rel=allowed), quantity


@slow
@pytest.mark.parametrize(
    ("name", "drift"),
    [
        ("beam_mass", 0.93),
        ("force_beam_mass", 1.69),
        ("own_damping", 1.69),
        ("shell_wall", 0.66),
    ],
)
def test_all_the_mass_is_shaken_once_with_the_projects_damping(northridge, name, drift):
    found = dp.verify(proof(northridge, name, northridge), processes=1)
    assert 100 * found.drift_ratio.max() == pytest.approx(drift, abs=0.006)
    assert found.agrees


@slow
@pytest.mark.parametrize(("yields", "drift"), [(True, 1.00), (False, 1.60)])
def test_a_design_with_tension_only_braces_holds_only_if_they_go_slack(northridge, yields, drift):
    def change(text):
        return text.replace("[model]", f"[model]\nyielding = {str(yields).lower()}")

    found = dp.verify(proof(northridge, "tension_only", northridge, change), processes=1)
    assert 100 * found.drift_ratio.max() == pytest.approx(drift, abs=0.006)
    assert found.agrees == yields


# The frame of spring_hinges by hand. Plain constraints hold their nodes together whatever fails.
HINGES_BY_HAND = """
import numpy as np
low, _, high = np.sqrt(ops.eigen(3))
ops.rayleigh(0.04 * low * high / (low + high), 0.0, 0.04 / (low + high), 0.0)
for below, height in enumerate(HEIGHTS):
    ops.uniaxialMaterial("Elastic", 90 + below, 0.0, 200 * np.hypot(height, BAY))
    ops.element("Truss", 900 + below, 10 * below + 1, 10 * below + 12, 1.0, 90 + below)
ground = np.loadtxt("RSN953_NORTHR_MUL279.txt")[:, 1]
ops.timeSeries("Path", 5, "-dt", 0.01, "-values", *ground, "-factor", 9.80665)
ops.pattern("UniformExcitation", 5, 1, "-accel", 5)
ops.wipeAnalysis()
ops.constraints("Plain")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-8, 30)
ops.algorithm("NewtonLineSearch")
ops.analysis("Transient")
def advance(step):
    if ops.analyze(1, step):
        advance(step / 2), advance(step / 2)
    return [ops.nodeDisp(10 * floor + 3, 1) for floor in range(4)]
drifts = np.abs(np.diff([advance(0.005) for _ in range(2990)])).max(axis=0) / HEIGHTS
"""


@slow
@pytest.mark.parametrize("name", ["spring_hinges", "section_hinges"])
def test_hinges_take_no_damping_and_stay_tied_when_a_step_fails(northridge, name):
    frame = (BUILDINGS / "proof" / "spring_hinges.py").read_text().split('print("Periods')[0]
    by_hand = in_opensees(frame + HINGES_BY_HAND, "drifts.tolist()", northridge)
    found = dp.verify(proof(northridge, name, northridge), processes=1)
    assert found.drift_ratio == pytest.approx(by_hand, rel=0.01)
    assert found.drift_ratio.max() == found.drift_ratio[2] == pytest.approx(0.0317, rel=0.005)


@slow
def test_a_large_model_goes_on_after_a_step_that_fails(tmp_path):
    """Supports that hold nothing make it large. Its first matrix fails when the hinges yield."""
    frame = (BUILDINGS / "proof" / "hinged.py").read_text()
    spare = "for tag in range(9000, 9060):\n    ops.node(tag, 0.0, 0.0); ops.fix(tag, 1, 1, 1)\n"
    project = HEAD.replace("3.5, 7, 10.5", "4.5, 8.5, 12.5, 16.5") + RECORDS + "scale = 3\n"
    drifts = []
    for name, script in {"small": frame, "large": frame + spare}.items():
        dp.import_model(path := write(tmp_path / name, script, project))
        drifts.append(dp.verify(dp.load_project(path), processes=1).drift_ratio)
    assert drifts[0].max() > 0.015
    assert drifts[1] == pytest.approx(drifts[0], rel=1e-3)


@pytest.mark.parametrize(
    ("material", "damped"), [(("Steel01", 50.0, 3e4, 0.1), False), (("Elastic", 3e4), True)]
)
def test_a_spring_takes_damping_only_if_it_is_linear(tmp_path, material, damped):
    """The frame alone takes it, so the first mode's share is 1 less the spring's."""
    model = imported(tmp_path, PLANE + spring(*material)).reduced
    (node,) = np.flatnonzero(model.tags == 13)
    of_spring = 3e7 * model.motion(np.array([node]))[0, 0, 0] ** 2 / model.omega[0] ** 2
    assert of_spring > 0.05
    assert model.damped_share[0] == pytest.approx(1 - of_spring * (not damped), abs=1e-6)


def test_a_design_on_tension_only_braces_is_not_met_without_opensees(tmp_path):
    verdict = proof(tmp_path, "tension_only").assess().verdict
    assert verdict.state == "unproved"


@pytest.mark.parametrize(
    ("script", "linear"),
    [
        (PLANE + LOADED + 'ops.uniaxialMaterial("Steel01", 1, 1.0, 1.0, 0.1)', True),
        (PLANE + braces("Steel01", 1e20, 2e8, 0.1), True),
        (PLANE + braces("Steel01", 3e5, 2e8, 0.1), False),
        (PLANE + spring("ElasticPPGap", 1e5, 1e9, 0.2), False),
        (PLANE + braces("ViscousDamper", 1e8, 1e5, 0.3), False),
        (COROTATIONAL + LOADED, True),
        (COROTATIONAL + BUCKLING + LOADED, False),
    ],
    ids=["unused", "never yields", "yields", "wide gap", "dampers", "corotational", "buckles"],
)
@slow
def test_linearity_is_judged_by_what_a_script_does(tmp_path, script, linear):
    assert imported(tmp_path, script).estimated != linear


def test_a_reduced_model_of_the_first_format_is_not_taken_as_linear():
    (path,) = Path(__file__).parents[1].glob("io/models/stored-version-1/*.toml")
    assert dp.load_project(path).building.estimated


@slow
@pytest.mark.parametrize("head", [HEAD, MODAL], ids=["rayleigh", "modal"])
@pytest.mark.parametrize(
    "script",
    [
        TENSION_ONLY,
        PLANE + spring("ENT", 1e5),
        PLANE + braces("ViscousDamper", 1e8, 1e5, 0.3),
        ON_SLIDERS + LOADED,
    ],
    ids=["tension only", "closed gap", "dampers", "friction bearings"],
)
def test_the_weak_shaking_accepts_sound_models(tmp_path, script, head):
    building = imported(tmp_path, script, head)
    assert building.estimated
    weak_shaking.check_weak_shaking(building, Machines(processes=1))


@slow
def test_the_weak_shaking_accepts_cracked_concrete(tmp_path):
    shutil.copy(BUILDINGS / "cracked_fibre_beams.py", tmp_path)
    building = dp.import_model(tmp_path / "cracked_fibre_beams.py", units="kN,m,t").building
    assert "Concrete01" in building.reduced.nonlinear
    weak_shaking.check_weak_shaking(building, Machines(processes=1))


# Each acts only when the script is run again after its import.
LATER = "import os\nif os.environ.get('FAULT'):\n    "
FAULTS = {
    "the shaken mass differs|the stiffness or the mass differs": "ops.mass(31, 45.0, 0.0, 0.0)",
    r"the damping is [34]\.\d% in OpenSees and 2\.9% in Dashpot": (
        'ops.uniaxialMaterial("Elastic", 9, 0.0, 1500.0); ops.element("Truss", 9, 1, 12, 1.0, 9)'
    ),
}


@pytest.mark.parametrize("words", FAULTS, ids=["mass", "damping"])
@pytest.mark.parametrize(
    "script", [PLANE, pytest.param(TENSION_ONLY, marks=slow)], ids=["elastic", "slack"]
)
def test_a_planted_fault_is_an_error_and_no_verdict(tmp_path, monkeypatch, script, words):
    path = write(tmp_path, f"{script}\n{LATER}{FAULTS[words]}\n", HEAD + BAY + LINEAR + RECORDS)
    dp.import_model(path)
    monkeypatch.setenv("FAULT", "1")
    with pytest.raises(dp.InputError, match=words):
        dp.verify(dp.load_project(path), processes=1)


@slow
def test_the_exported_file_shakes_as_verify_does(tmp_path):
    """Half the mass is in the beams, and a yielding spring asks for damping."""
    script = PLANE.replace("0.01, 2e8, 3e-4, 1)", '0.01, 2e8, 3e-4, 1, "-mass", 9.0)')
    script += spring("Steel01", 50.0, 3e4, 0.1)
    dp.import_model(path := write(tmp_path, script, HEAD + BAY + LINEAR + RECORDS))
    dp.export(project := dp.load_project(path), tmp_path / "dampers.py")
    script += """
from dampers import add_dampers, add_damping, add_ground_motion
add_damping()
add_dampers()
ops.timeSeries("Path", 5, "-dt", 0.01, "-filePath", "pulse0.txt")
add_ground_motion(5, 1, 5)
ops.algorithm("KrylovNewton")
ops.analysis("Transient")
drifts = [(ops.analyze(1, 0.005), abs(ops.nodeDisp(11, 1)) / 3.5) for _ in range(600)]
"""
    failed, drift = np.abs(in_opensees(script, "drifts", tmp_path)).max(axis=0)
    assert not failed
    assert drift == pytest.approx(dp.verify(project, processes=1).drift_ratio[0], rel=0.01)


# Base shear is the supports' reactions, with the force of the damping on the mass, which passes
# them by. Each brace is taken off its damper's travel.
HINGED_BY_HAND = """
import numpy as np
low, _, high = np.sqrt(ops.eigen(3))
ops.rayleigh(on_mass := 0.04 * low * high / (low + high), 0.0, 0.04 / (low + high), 0.0)
masses = {n: ops.nodeMass(n, 1) for n in ops.getNodeTags() if ops.nodeMass(n, 1)}
lengths = np.hypot(HEIGHTS, BAY)[: len(sizes)]
for n, (c, length) in enumerate(zip(sizes, lengths)):
    ops.uniaxialMaterial("ViscousDamper", 90 + n, 2e5 * length, c * length**0.35, 0.35)
    ops.element("Truss", 90 + n, 100 * n + 1, 100 * n + 102, 1.0, 90 + n)
times, ground = np.loadtxt(record).T
ops.timeSeries("Path", 5, "-dt", times[1], "-values", *ground, "-factor", 1.4 * 9.80665)
ops.pattern("UniformExcitation", 5, 1, "-accel", 5)
ops.wipeAnalysis()
ops.constraints("Plain")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-8, 50)
ops.algorithm("KrylovNewton")
ops.analysis("Transient")
def advance():
    assert ops.analyze(1, 0.005) == 0
    ops.reactions("-dynamic")
    forces = np.array([ops.basicForce(90 + n)[0] for n in range(len(sizes))])
    strokes = [ops.basicDeformation(90 + n)[0] for n in range(len(sizes))] - forces / 2e5
    supports = [n for n in ops.getNodeTags() if ops.nodeCoord(n, 2) == 0]
    drag = on_mass * sum(mass * ops.nodeVel(n, 1) for n, mass in masses.items())
    return [sum(ops.nodeReaction(n, 1) for n in supports) - drag, *(1e3 * forces), *strokes]
peaks = np.abs([advance() for _ in range(round(times[-1] / 0.005))]).max(axis=0)
peaks[0] *= 1e3
"""


@slow
def test_a_frame_that_yields_against_two_independent_runs(shared, tmp_path):
    records = shared / "records" / "p695"
    found = dp.verify(proof(tmp_path, "hinged", records), processes=1)
    expected = json.loads((BUILDINGS / "proof" / "hinged.json").read_text())
    frame = (BUILDINGS / "proof" / "hinged.py").read_text()
    runs = {"damped": (found.response, [520, 950, 1590, 190]), "bare": (found.bare, [])}
    for name, (response, sizes) in runs.items():
        peaks = {"base_shear": response.peaks("shear")[0, :, :1]}
        if sizes:
            peaks |= {quantity: response.peaks(quantity)[0] for quantity in ("force", "stroke")}
        for quantity, values in peaks.items():
            assert values.mean(axis=0) == pytest.approx(expected[name][quantity], rel=0.02)
        given = f"sizes, record = {sizes}, {str(records / response.records[0].name)!r}\n"
        by_hand = in_opensees(frame + given + HINGED_BY_HAND, "peaks.tolist()")
        assert np.hstack([*peaks.values()])[0] == pytest.approx(by_hand, rel=0.02)
