"""Forces in columns and at supports, against OpenSees runs that share no code with Dashpot."""

import json
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import dashpot as dp
from tests.opensees.scripts import (
    BAY,
    GRAVITY,
    HEAD,
    PLANE,
    RECORDS,
    SPATIAL,
    STATIC,
    VISCOUS,
    in_opensees,
    pulse,
    write,
)

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

SHAKE = """
import math
import openseespy.opensees as ops
ops.wipeAnalysis()
ops.constraints("Transformation")
w1, _, w3 = (root**0.5 for root in ops.eigen("-fullGenLapack", 3))
ops.rayleigh(0.06 * w1 * w3 / (w1 + w3), 0.0, 0.06 / (w1 + w3), 0.0)
ops.uniaxialMaterial("ViscousDamper", 77, 1e5, {c}, 0.4)
for n, (foot, head) in enumerate({dampers}):
    x, y, z = [b - a for a, b in zip(ops.nodeCoord(foot), ops.nodeCoord(head))] + [0.0] * {plane}
    y *= not {flat}
    ops.element("zeroLength", 9000 + n, foot, head, "-mat", 77, "-dir", 1,
                "-orient", x, y, z, -y, x, 0.0)
ops.timeSeries("Path", 9, "-dt", 0.01, "-values", *{ground})
ops.pattern("UniformExcitation", 9, 1, "-accel", 9)
ops.wipeAnalysis()
ops.constraints("Transformation")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-9, 50)
ops.algorithm("KrylovNewton")
ops.integrator("Newmark", 0.5, 0.25)
ops.analysis("Transient")
N = lambda element: ops.basicForce(element)[0]
uplift = lambda node: -ops.nodeReaction(node, 3 - {plane})
rows = []
for _ in range(1000):
    assert ops.analyze(1, 0.003) == 0
    ops.reactions()
    rows.append([{readings}])
"""
DIAGONALS = [(1, 12), (11, 22), (21, 32)]
FRAME = PLANE + GRAVITY + STATIC
OF_BAY = "uplift(1), N(11), N(21), N(31), uplift(2), N(12), N(22), N(32)"


def reference(script, dampers, readings, scale=1, c=200.0, flat=False):
    """[reading, (tension, compression)] in N."""
    given = {"dampers": dampers, "readings": readings, "c": c, "flat": flat}
    shake = SHAKE.format(plane='"-ndm", 2' in script, ground=(scale * pulse()).tolist(), **given)
    rows = 1e3 * np.array(in_opensees(script + shake, "rows"))
    return np.maximum([rows.max(axis=0), -rows.min(axis=0)], 0).T


def forces(project):
    return np.array([astuple(row)[3:] for row in project.assess().load_path.rows])


def imported(folder, script, text):
    return dp.load_project(dp.import_model(write(folder, script, text)).project)


def close(expected, share=0.02):
    return pytest.approx(expected, rel=share, abs=share / 10 * expected.max())


def in_both_programs(project, script, dampers, readings, share=0.02):
    expected = np.hstack([reference(script, each, readings) for each in (dampers, [])])
    assert forces(project) == close(expected, share)
    dp.verify(project)
    notes = project.assess().load_path.notes
    assert [note for note in notes if " are from " in note] == ["The forces are from OpenSees."]
    assert forces(project) == close(expected, 0.01)


def test_a_plane_frame_with_p_delta(project, dashpot):
    project.write_text(
        HEAD + BAY + RECORDS + VISCOUS + '[design]\nmethod = "none"\ndrift_limit = 0.1\n'
    )
    document = json.loads(dashpot("design", project, "--json").out)
    rows = document["load_path"]
    assert [(r["at"], r["position"], r["storey"]) for r in rows] == [
        ("A", [x], storey) for x in (0, 5) for storey in range(4)
    ]
    found = np.array([[row["tension"], row["compression"]] for row in rows])
    assert found == close(reference(FRAME, DIAGONALS, OF_BAY), 0.01)


@pytest.mark.slow
def test_the_level_of_the_rating_and_the_worst_bound(project):
    design = (
        '[design]\nmethod = "none"\ndrift_limit = 0.1\nproperty_bounds = [0.5, 2]\n'
        'levels = [{ name = "MCE", scale = 3 }]\nrating = { level = "MCE", force = 1.5 }\n'
    )
    project.write_text(HEAD + BAY + RECORDS + VISCOUS + design)
    damped = np.max([reference(FRAME, DIAGONALS, OF_BAY, 3, c) for c in (100, 200, 400)], axis=0)
    expected = np.hstack([damped, reference(FRAME, [], OF_BAY, 3)])
    loaded = dp.load_project(project)
    assert forces(loaded) == close(expected)
    dp.verify(loaded)
    assert forces(loaded) == close(expected, 0.01)

    # Analyses of an earlier version stay a proof, but have no such forces.
    for path in [*(project.parent / "dashpot-verified").iterdir()]:
        entry = json.loads(path.read_text())
        path.unlink()
        del entry["axial"]
        loaded.store.add(*path.name.split("-")[:2], entry)
    assessment = loaded.assess()
    assert assessment.design.verified
    assert "Stored analyses lack them" in " ".join(assessment.load_path.notes)
    assert forces(loaded) == close(expected)


@pytest.mark.slow
def test_a_building_that_twists(tmp_path):
    loads = "for tag in getNodeTags():\n    if tag % 100 < 99: load(tag, 0, 0, -60, 0, 0, 0)\n"
    script = f'{SPATIAL}timeSeries("Linear", 1)\npattern("Plain", 1, 1)\n{loads}'
    script += STATIC.replace("ops.", "")
    bay = '[[model.bays]]\nname = "A"\nfrom = [6, 0]\nto = [0, 0]\n[analysis]\nangles = [0]\n'
    project = imported(tmp_path, script, HEAD.replace(", 10.5", "") + bay + RECORDS + VISCOUS)
    readings = "uplift(1), N(101), N(201), uplift(11), N(111), N(211)"
    in_both_programs(project, script, [(11, 101), (111, 201)], readings)


@pytest.mark.slow
def test_skew_columns_in_pieces_under_a_damper_in_the_top_storey(tmp_path):
    whole = 'ops.element("elasticBeamColumn", node, node - 10, node, 0.004, 2e8, 3e-4, 1)'
    pieces = """ends = zip(ops.nodeCoord(node), ops.nodeCoord(node - 10))
        ops.node(500 + node, *[(a + b) / 2 for a, b in ends])
        ops.element("elasticBeamColumn", node, 500 + node, node - 10, 0.004, 2e8, 3e-4, 1)
        ops.element("elasticBeamColumn", 500 + node, 500 + node, node, 0.004, 2e8, 3e-4, 1)"""
    script = FRAME.replace(whole, pieces).replace(
        "(column - 1),", "(column - 1) + 0.5 * floor * (2 - column),"
    )
    bay = '[[model.bays]]\nname = "A"\nnodes = [[21, 32]]\n'
    project = imported(tmp_path, script, HEAD + bay + RECORDS + VISCOUS)
    in_both_programs(project, script, DIAGONALS[2:], OF_BAY)


@pytest.mark.slow
def test_a_horizontal_damper_stands_on_a_chevron_brace(tmp_path):
    project = imported(tmp_path, FRAME, f'{HEAD}{BAY}direction = "horizontal"\n{RECORDS}{VISCOUS}')
    readings = ", ".join(
        f"{name} + {sign} * 3.5 / 5 * sum(map(N, range(9000 + {storey}, 9003)))"
        for sign, names in zip((1, -1), np.reshape(OF_BAY.split(", "), (2, 4)), strict=True)
        for storey, name in enumerate(names)
    )
    expected = reference(FRAME, DIAGONALS, readings, flat=True)
    assert forces(project)[:, :2] == close(expected)
    dp.verify(project)
    assert forces(project)[:, :2] == close(expected, 0.01)


@pytest.mark.slow
def test_panel_zones(tmp_path):
    script = (Path(__file__).parent / "buildings" / "panel_zones.py").read_text()
    text = HEAD.replace("3.5, 7, 10.5", "4, 8, 12") + BAY.replace("5", "6") + RECORDS + VISCOUS
    project = imported(tmp_path, script, text)
    model = project.building.reduced
    find = (
        "\nends = lambda e: [round(v, 1) for n in ops.eleNodes(e) for v in ops.nodeCoord(n)[::-1]]"
        "\nat = {(*ends(e)[1:3],): e for e in ops.getEleTags() if ends(e)[2] - ends(e)[0] > 3}"
    )
    readings = ", ".join(
        f"uplift({node}), N(at[{x}, 3.7]), N(at[{x}, 7.7]), N(at[{x}, 11.7])"
        for node, x in ((1, 0), (2, 6))
    )
    expected = reference(script + find, model.tags[model.places[:, 1:]].tolist(), readings)
    assert forces(project)[:, :2] == close(expected)
    assert "no gravity loads" in " ".join(project.assess().load_path.notes)


def test_new_tension_and_uplift_are_findings(project):
    strong = RECORDS + "scale = 3\n" + VISCOUS.replace("200", "2000")
    project.write_text(HEAD + BAY + strong)
    assessment = dp.load_project(project).assess()
    findings = dict(assessment.verdict.findings)
    row = assessment.load_path.rows[5]
    assert row.tension > row.tension_bare
    assert f"x = 5, in storey 1: to {row.tension / 1e3:.0f} kN (bare: 0" in findings["New tension"]
    assert "support" in findings["New uplift"]
    project.write_text(HEAD + BAY + RECORDS + VISCOUS)
    assert not {"New tension", "New uplift"} & {
        *dict(dp.load_project(project).assess().verdict.findings)
    }


def test_a_model_that_was_stored_without_the_forces(project):
    project.write_text(HEAD + BAY + RECORDS + VISCOUS)
    (path,) = project.parent.glob("*.npz")
    with np.load(path) as stored:
        kept = {name: stored[name] for name in stored if "axial" not in name}
    np.savez(path, **kept)
    assessment = dp.load_project(project).assess()
    assert not assessment.load_path.rows
    assert "dashpot import" in dict(assessment.verdict.findings)["Load path"]


@pytest.mark.parametrize("brace", ["angle = 30", "magnification = 0.9", ""])
def test_a_storey_model_gives_the_share_of_dampers_with_an_angle(tmp_path, brace):
    building = "[building]\nmass = [90, 90, 90]\nstiffness = 4e4\nheight = 3.5\n"
    text = f"{HEAD.partition('[model]')[0]}{building}{RECORDS}{VISCOUS}count = 2\n{brace}\n"
    project = dp.load_project(write(tmp_path, project=text))
    rows = project.assess().load_path.rows
    force = dp.simulate(project.building, project.records, histories=True).histories[0].force
    above = [np.abs(2 * 0.5 * force[:, n:].sum(axis=1)).max() for n in range(3)]
    assert [row.tension for row in rows] == pytest.approx(
        above if "angle" in brace else [], rel=1e-3
    )


@pytest.mark.slow
def test_braces_that_yield_load_their_columns_and_supports(tmp_path):
    braces = 'ops.uniaxialMaterial("Steel01", 5, 60.0, 2e5, 0.02)\n' + "".join(
        f'ops.element("Truss", {700 + n}, {n + 2}, {n + 11}, 1.0, 5, "-doRayleigh", 1)\n'
        for n in (0, 10, 20)
    )
    script = PLANE + braces + GRAVITY + STATIC
    project = imported(tmp_path, script, HEAD + BAY + RECORDS + VISCOUS)
    assert project.building.reduced.hinges
    # Once members yield, the reduced model only estimates.
    in_both_programs(project, script, DIAGONALS, OF_BAY, share=0.05)


@pytest.mark.slow
def test_a_wall_has_no_axial_force(tmp_path):
    wall = """
ops.model("basic", "-ndm", 2, "-ndf", 2)
ops.nDMaterial("ElasticIsotropic", 1, 3e6, 0.2)
for f in (0, 10, 20, 30):
    for n, x in ((604, 15.0), (605, 17.0)):
        ops.node(f + n, x, 0.35 * f)
        if not f: ops.fix(n, 1, 1)
    if f:
        ops.element("quad", f + 604, f + 594, f + 595, f + 605, f + 604, 0.1, "PlaneStress", 1)
        ops.equalDOF(f + 3, f + 604, 1)
"""
    bay = '[[model.bays]]\nname = "A"\nnodes = [[3, 614]]\n'
    found = imported(tmp_path, PLANE + wall, HEAD + bay + RECORDS + VISCOUS).assess().load_path
    known = [(row.position, row.storey, np.isfinite(row.tension)) for row in found.rows]
    assert known == [((10,), 0, True), ((10,), 1, True), ((15,), 0, True), ((15,), 1, False)]
    assert "wall of shells" in " ".join(found.notes)


@pytest.mark.slow
def test_the_report_and_the_workbook_have_the_table(project):
    project.write_text(HEAD + BAY + RECORDS + VISCOUS)
    loaded, page, book = (
        dp.load_project(project),
        project.with_suffix(".html"),
        project.with_suffix(".xlsx"),
    )
    compression = loaded.assess().load_path.rows[0].compression / 1e3
    dp.report(loaded, page)
    assert f">{compression:.0f}" in page.read_text("utf-8").partition("Load path")[2]
    dp.export(loaded, book)
    rows = CalamineWorkbook.from_path(book).get_sheet_by_name("Load path").to_python()
    row = next(row for row in rows if "support" in row)
    assert row[:3] == ["A", "at x = 0", "support"]
    assert row[5] == pytest.approx(compression)


@pytest.mark.slow
def test_a_script_in_other_units_gives_the_same_forces(tmp_path):
    braces = (
        'ops.uniaxialMaterial("Steel01", 5, {}, 0.02)\nops.element("Truss", 700, 2, 11, 1.0, 5)\n'
    )
    plane = PLANE.replace("5.0 *", "5e3 *").replace("3.5 *", "3.5e3 *")
    plane = (
        plane.replace("0.004,", "4e3,").replace("0.01,", "1e4,").replace("2e8, 3e-4", "2e5, 3e8")
    )
    script = plane + braces.format("6e4, 2e8") + GRAVITY.replace("300.0", "3e5") + STATIC
    head = (
        HEAD.replace('"kN"', '"N"')
        .replace('"m"', '"mm"')
        .replace("3.5, 7, 10.5", "3500, 7000, 10500")
    )
    linear = '[[dampers]]\ntype = "viscous"\nc = 400\n'
    in_mm = imported(tmp_path / "mm", script, head + BAY.replace("5", "5000") + RECORDS + linear)
    script = PLANE + braces.format("60.0, 2e5") + GRAVITY + STATIC
    expected = forces(imported(tmp_path / "m", script, HEAD + BAY + RECORDS + linear))
    assert forces(in_mm) == close(expected, 0.005)
    dp.verify(in_mm)
    assert forces(in_mm) == close(expected, 0.05)
