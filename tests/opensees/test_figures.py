"""Once OpenSees has run a frame that yields, every figure is its own. Before, none is a proof."""

import ast
import csv
import json
import re
import shutil
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import dashpot as dp
from dashpot._base.units import PERCENT
from dashpot._live.server import serving
from dashpot._model.outputs import Output
from dashpot._model.place import Location
from dashpot._model.structures.imported import ImportedModel
from dashpot._opensees.worker.shake import Stepper
from dashpot._project.analyses import _with_every_column
from dashpot._project.verification import _side_by_side
from dashpot._report import page as page_module
from tests.live.projects import Client
from tests.opensees.scripts import BAY, EXAMPLE, HEAD, RECORDS, in_opensees, write

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

DAMPERS = """
[[dampers]]
type = "viscous"
storeys = [1, 2]
c = 200
alpha = 0.5
brace_stiffness = 1e5
new = true
"""
DESIGN = """
[design]
method = "none"
drift_limit = "3%"
statistic = "mean"
damper = { type = "viscous", alpha = 0.5, brace_stiffness = 1e5 }
rating = { level = "MCE", statistic = "max" }
[[design.levels]]
name = "MCE"
scale = 1.5
"""
STUDY = "[study]\nscales = [1, 2]\n"
# The reduced model is kept elastic, so that its figures can be told from those of OpenSees.
MODEL = HEAD.replace("3.5, 7, 10.5", "4.5, 8.3, 12.1") + "yielding = false\n"
FRAME = MODEL + BAY.replace("[5]", "[7.5]")
PROJECT = f"{FRAME}{RECORDS}{STUDY}{DAMPERS}{DESIGN}"
# The same earthquake written out for OpenSees, with 12 s of free vibration after it.
SHAKE = """
w1, _, w3 = (root**0.5 for root in ops.eigen("-fullGenLapack", 3))
ops.rayleigh(0.06 * w1 * w3 / (w1 + w3), 0.0, 0.06 / (w1 + w3), 0.0)
ops.uniaxialMaterial("ViscousDamper", 9, 1e5, 200.0, 0.5)
for f in dampers:
    rise = HEIGHTS[f]
    ops.element("zeroLength", 900 + f, 10 * f + 1, 10 * f + 12, "-mat", 9, "-dir", 1,
                "-orient", BAY, rise, 0.0, -rise, BAY, 0.0)
ops.timeSeries("Path", 9, "-dt", 0.01, "-values", *ground)
ops.pattern("UniformExcitation", 9, 1, "-accel", 9)
ops.wipeAnalysis()
ops.constraints("Transformation")
ops.test("NormDispIncr", 1e-9, 50)
ops.algorithm("KrylovNewton")
ops.integrator("Newmark", 0.5, 0.25)
ops.analysis("Transient")
nodes = [10 * floor + column for floor in (1, 2, 3) for column in (1, 2, 3)]
found = {"shear": [], "force": [], "stroke": [], "drift": []}
for _ in range(3000):
    assert ops.analyze(1, 0.005) == 0
    found["shear"].append(sum(50 * (ops.nodeAccel(n, 1) + ops.getLoadFactor(9)) for n in nodes))
    force = [ops.basicForce(900 + f)[0] for f in dampers]
    found["force"].append(force)
    found["stroke"].append([ops.basicDeformation(900 + f)[0] - force[f] / 1e5 for f in dampers])
    found["drift"].append([ops.nodeDisp(n, 1) - ops.nodeDisp(n - 10, 1) for n in nodes[::3]])
"""


def pulse(record):
    """Slower than the elastic frame, so that yielding adds to the drift."""
    time = np.arange(301) * 0.01
    return 2.4 * np.sin((3.4 + 0.3 * record) * time) * np.sin(np.pi * time / 3) ** 2


def by_hand(record, scale=1.0, dampers=(0, 1)):
    """Histories in kN and m, from a script that shares no code with Dashpot."""
    frame = EXAMPLE.read_text().partition('print("Periods')[0]
    values = f"ground, dampers = {(scale * pulse(record)).tolist()}, {dampers}"
    found = in_opensees(frame + values + SHAKE, "found")
    return {name: np.array(history) for name, history in found.items()}


def peaks(runs, name):
    return np.array([np.abs(run[name]).max(axis=0) for run in runs])


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The project before and after its verification."""
    before, after = tmp_path_factory.mktemp("before"), tmp_path_factory.mktemp("after")
    for record in (0, 1):
        np.savetxt(before / f"pulse{record}.txt", pulse(record))
    dp.import_model(write(before, EXAMPLE.read_text(), PROJECT, records=0))
    shutil.copytree(before, after, dirs_exist_ok=True)
    dp.verify(dp.load_project(after / "frame.toml"))
    return before, after


@pytest.fixture
def unverified(folders, tmp_path):
    return shutil.copytree(folders[0], tmp_path / "before") / "frame.toml"


@pytest.fixture
def verified(folders, tmp_path):
    return shutil.copytree(folders[1], tmp_path / "after") / "frame.toml"


@pytest.fixture
def report_of(dashpot, tmp_path, monkeypatch):
    """The status and the HTML of a report, whose figures are replaced by their curves' values."""

    def curves(picture, _):
        lines = (line for ax in picture.draw().axes for line in ax.lines)
        damped = (line for line in lines if line.get_label().startswith("Damped, mean"))
        return " ".join(
            f"[{line.get_label()}: {max(line.get_xdata()[1:]):#.4g}]" for line in damped
        )

    def report(path, *options, figures=False):
        monkeypatch.setattr(page_module, "_svg", curves if figures else lambda *_: "")
        status = dashpot("report", path, "--out", "r.html", *options).status
        return status, (tmp_path / "r.html").read_text("utf-8")

    return report


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path


def assess(path):
    return dp.load_project(path).assess()


def warnings_in(script):
    (found,) = (
        node.value
        for node in ast.parse(script.read_text()).body
        if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "WARNINGS"
    )
    return " ".join(ast.literal_eval(found))


@pytest.mark.slow
def test_ratings_base_shear_and_residual_drift_are_those_of_a_run_by_hand(dashpot, verified):
    damped, strong = ([by_hand(n, scale) for n in (0, 1)] for scale in (1, 1.5))
    bare = [by_hand(n, dampers=()) for n in (0, 1)]
    result = dashpot("design", verified, "--json").json
    for name, unit in (("stroke", 1), ("force", 1000)):
        design, rated = (
            [row[key] for row in result["schedule"]] for key in (name, f"rated_{name}")
        )
        assert design == pytest.approx(unit * peaks(damped, name).mean(axis=0), rel=0.01)
        assert rated == pytest.approx(unit * peaks(strong, name).max(axis=0), rel=0.01)
    shear = [1000 * peaks(runs, "shear").mean() for runs in (damped, bare)]
    (peak,) = (peak for peak in result["verdict"]["peaks"] if peak["quantity"] == "base_shear")
    assert [peak["value"], peak["bare"]] == pytest.approx(shear, rel=0.01)
    again = dashpot("verify", verified, "--json").json
    assert [again["base_shear"], again["base_shear_bare"]] == [peak["value"], peak["bare"]]
    assert again["analyses"] == {"run": 0, "reused": 8}
    assert again["schedule"] == result["schedule"]
    residual = np.abs([run["drift"][-1000:].mean(axis=0) for run in damped])
    assert residual.max() > 0.003
    found = [
        record["residual_drift"] for record in dashpot("run", verified, "--json").json["records"]
    ]
    assert found == pytest.approx(residual, abs=0.03 * residual.max())
    assert again["residual_drift"] == pytest.approx(np.mean(found, axis=0), rel=0.01)


def test_before_opensees_the_verdict_is_unproved_and_the_schedule_an_estimate(dashpot, unverified):
    result = dashpot("design", unverified, "--json").json
    assert (result["verdict"]["state"], result["feasible"]) == ("unproved", True)
    assert {(row["source"], row["estimate"]) for row in result["schedule"]} == {("dashpot", True)}
    printed = dashpot("design", unverified).out
    assert "NOT proved" in printed
    assert "This schedule is an estimate" in printed
    run = dashpot("run", unverified, "--json").json
    assert run["source"] == "dashpot"
    for peaks in (*run["records"], run["mean"], run["max"]):
        assert peaks["residual_drift"] == [None] * 3


@pytest.mark.slow
def test_files_of_an_unproved_design_say_so(dashpot, unverified, report_of, tmp_path):
    status, html = report_of(unverified, "--skip", "damping", "--skip", "study", figures=True)
    assert status == 0
    assert 'class="verdict unproved' in html
    assert "This schedule is an estimate" in html
    assert html.count("[Damped, mean") == html.count("[Damped, mean, estimate") > 0
    for name in ("schedule.csv", "dampers.py"):
        assert dashpot("export", unverified, "--out", name).status == 0
    # Once in the schedule, and once in the table for suppliers.
    assert (tmp_path / "schedule.csv").read_text("utf-8").count("schedule is an estimate") == 2
    assert "not proved" in warnings_in(tmp_path / "dampers.py")


def test_a_capacity_is_judged_on_the_rated_value_of_opensees(verified):
    project = dp.load_project(verified)
    ours, full = (
        max(r.rated_stroke for r in d.schedule)
        for d in (project.design.run(), project.assess().design)
    )
    assert full > 1.05 * ours
    between = (ours + full) / 2
    product = f"catalogue = [{{ size = 200, price = 1, max_stroke = {between} }}]\nrating ="
    project = dp.load_project(edit(verified, "rating =", product))
    assert project.design.run().feasible
    found = project.assess()
    assert (found.verdict.state, found.design.governing.quantity) == ("failed", "stroke")
    assert found.design.governing.ratio == pytest.approx(full / between)
    assert f"{full / between:.2f}, for the stroke" in str(found.verdict)


@pytest.fixture
def failing(verified):
    """With a drift limit in one storey that the reduced model meets, and OpenSees does not."""
    found = assess(verified).verification
    storey = (found.drift_ratio / found.drift_ratio_dashpot).argmax()
    limits = [0.03] * 3
    limits[storey] = float(found.drift_ratio[storey] / 1.02)
    assert limits[storey] > 1.02 * found.drift_ratio_dashpot[storey]
    return edit(verified, 'drift_limit = "3%"', f"drift_limit = {limits}")


@pytest.mark.parametrize(
    ("added", "state_if_met"),
    [
        ('acceleration_limit = "2 g"\nbase_shear_limit = 9000\n[[design.levels]]', "met"),
        ("property_bounds = [0.99, 1.01]\n[[design.levels]]", "unproved"),
        (
            '[[design.levels]]\nname = "SLE"\nscale = 0.5\ndrift_limit = "2%"\n[[design.levels]]',
            "unproved",
        ),
    ],
    ids=["limits", "bounds", "level"],
)
def test_what_opensees_saw_stands_when_more_is_asked(failing, added, state_if_met):
    found = assess(edit(failing, "[[design.levels]]", added))
    assert (found.verdict.state, found.design.governing.ratio) == ("failed", pytest.approx(1.02))
    failing.write_text(re.sub(r"drift_limit = \[.*", "drift_limit = 0.03", failing.read_text()))
    assert assess(failing).verdict.state == state_if_met


def test_a_limit_that_only_the_reduced_model_exceeds_is_met(verified):
    project = dp.load_project(verified)
    ours, full = project.design.run().response, project.assess().response
    shear = [run.envelope("shear", "mean")[0] / 1000 for run in (ours, full)]
    assert shear[0] > 1.05 * shear[1]
    found = assess(edit(verified, "rating =", f"base_shear_limit = {np.mean(shear)}\nrating ="))
    assert found.verdict.state == "met"


def test_a_rating_at_a_level_that_was_not_run_is_an_estimate(verified):
    assert {row.source for row in assess(verified).design.schedule} == {"opensees"}
    found = assess(edit(verified, "scale = 1.5", "scale = 1.6"))
    assert (found.verdict.state, found.verification) == ("unproved", None)
    assert "This is an estimate" in dict(found.verdict.findings)["Worst record at MCE"]
    assert all(row.estimate and row.source == "dashpot" for row in found.design.schedule)


def test_a_frame_that_yields_is_not_compared_with_an_elastic_one(verified):
    for file in verified.parent.glob("dashpot-verified/*.json"):
        if json.loads(file.read_text()).get("dampers") == []:
            file.unlink()
    verdict = assess(verified).verdict
    assert (verdict.state, {peak.bare for peak in verdict.peaks}) == ("met", {None})
    assert dict(verdict.findings)["What got worse"].startswith("Not known")


def test_the_exported_dampers_of_a_failing_design_carry_a_warning(dashpot, failing, tmp_path):
    dashpot("export", failing, "--out", "dampers.py")
    assert "limits are not met in OpenSees" in warnings_in(tmp_path / "dampers.py")


@pytest.mark.slow
def test_a_part_without_a_drift_check_is_never_proved(dashpot, verified, report_of, monkeypatch):
    monkeypatch.setattr(ImportedModel, "unchecked_parts", ("the wing at x = 30",))
    for command in ("design", "verify"):
        outcome = dashpot(command, verified, "--json")
        assert (outcome.status, json.loads(outcome.out)["verdict"]["state"]) == (1, "unproved")
        assert "the wing at x = 30" in outcome.err
    status, html = report_of(verified, "--skip", "damping")
    assert (status, 'class="verdict unproved' in html) == (1, True)


def figures_of(design, bare):
    """What an engineer acts on, as tables in kN and m print it."""
    values = [*100 * design.drift_ratio, 100 * bare.envelope("drift_ratio", "mean").max()]
    values += [sum(row.force for row in design.schedule) / 1000]
    for response in (design.response, bare):
        values += [response.envelope("shear", "mean")[0] / 1000]
        values += [response.envelope("acceleration", "mean").max() / 9.80665]
    for row in design.schedule:
        for kind in ("", "largest_", "rated_"):
            values += [getattr(row, f"{kind}force") / 1000, getattr(row, f"{kind}stroke")]
            values += [getattr(row, f"{kind}velocity")]
    return {f"{value:#.4g}".rstrip(".") for value in values}


def numbers_in(text):
    return set(re.findall(r"\d+(?:\.\d+)?", text))


@pytest.mark.slow
def test_the_report_and_the_terminal_have_one_set_of_figures(dashpot, verified, report_of):
    project = dp.load_project(verified)
    found = project.assess()
    full = figures_of(found.design, found.bare)
    elastic = figures_of(
        project.design.run(), dp.simulate(project.building.bare(), project.records)
    )
    assert len(elastic - full) > 20
    status, html = report_of(verified, figures=True)
    before, comparison, after = re.split(
        r'(<section id="verification".*?</section>)', html.partition("<main>")[2], flags=re.S
    )
    assert status == 0
    assert full <= numbers_in(before + after)
    assert not (elastic - full) & numbers_in(before + after)
    assert (elastic - full) & numbers_in(comparison)
    assert "NOT agree" not in html
    assert "dashpot study --verify" in html
    # Sentences and curves round the same drifts.
    drifts = 100 * np.concatenate([found.design.drift_ratio, [3.0]])
    runs = found.response, *found.design.level_responses["MCE"]
    drifts = np.append(drifts, [100 * run.peak_drift_ratio.max() for run in runs])
    quoted = re.findall(r"drift(?: ratio)? of ([\d.]+)%", html)
    assert len(quoted) >= 3
    assert all(np.isclose(float(value), drifts, rtol=0.005).any() for value in quoted)
    drawn = set(re.findall(r"\[Damped, mean: ([\d.]+)\]", html))
    assert drawn
    assert drawn <= full
    printed = numbers_in(dashpot("design", verified).out)
    rated = [(row.rated_force / 1000, row.rated_stroke) for row in found.design.schedule]
    shown = [*100 * found.design.drift_ratio, *np.ravel(rated)]
    assert {f"{value:#.4g}".rstrip(".") for value in shown} <= printed
    assert not (elastic - full) & printed


@pytest.mark.slow
def test_the_workbook_and_the_live_page_have_the_same_figures(dashpot, verified, tmp_path):
    design = assess(verified).design
    strokes = [row.rated_stroke for row in design.schedule]
    dashpot("export", verified, "--out", "s.csv")
    rows = list(csv.reader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines()))
    start = next(n for n, row in enumerate(rows) if "Rated stroke (m)" in row)
    column = rows[start].index("Rated stroke (m)")
    exported = [float(row[column]) for row in rows[start + 1 : start + 3]]
    assert exported == pytest.approx(strokes)
    with serving(verified) as address:
        client = Client(address)
        state = client.converged()
        client.do("add", at="A", storey=3)
        changed = client.converged()
    assert state["outcome"]["state"] == "met"
    schedule = state["outcome"]["schedule"]
    column = [each["title"] for each in schedule["columns"]].index("Rated stroke")
    assert [row[column] for row in schedule["rows"]] == [f"{s:#.4g}" for s in strokes]
    for part, response in (("drifts", design.response), ("bare", assess(verified).bare)):
        shown = state[part]["profiles"][0]["value"]
        assert shown == pytest.approx(100 * response.envelope("drift_ratio", "mean"), abs=1e-5)
    assert changed["outcome"]["state"] == "unproved"
    assert "estimate" in changed["outcome"]["schedule"]["notes"][0]
    assert changed["bare"]["profiles"] != state["bare"]["profiles"]


def test_a_difference_is_true_also_beside_much_larger_values():
    *_, (_, differences) = _side_by_side("", PERCENT, np.array([[0.495, 69.0], [1.947, 69.0]]))
    assert differences == pytest.approx([2.93, 0], abs=0.005)


@given(arrays(float, (2, 3, 6), elements=st.floats(0, 1)))
def test_no_column_of_opensees_is_lost_between_the_rows_that_dashpot_reads(found):
    storeys = np.array([0, 0, 0, 0, 1, 1])
    output = Output(np.eye(3), (Location(1), Location(1), Location(2)), readings=(3, 0, 4))
    rows = _with_every_column(found, storeys, output)
    for storey in (0, 1):
        ours, every = rows[..., output.storeys == storey], found[..., storeys == storey]
        assert ours.max(axis=(1, 2)) == pytest.approx(every.max(axis=(1, 2)))
        assert (ours.mean(axis=1).max(axis=1) >= every.mean(axis=1).max(axis=1) - 1e-12).all()


def test_a_script_keeps_the_step_of_its_record_after_the_record_ends(unverified):
    project = dp.load_project(unverified)
    request = project.suite(project.building).job((0, 0), 2).request
    ops = Mock(**{"analyze.return_value": 0, "getLoadFactor.return_value": 0.0})
    stepper = Stepper(ops, **request["motion"], tolerance=1e-8, large=False)
    stepper.peaks([], [], {}, [], lambda _: None, request["tail"])
    steps = [call.args[1] for call in ops.analyze.call_args_list]
    assert set(steps) == {request["motion"]["step"]}
    assert sum(steps) > 3 + 9 * 2 * np.pi / project.building.lowest_frequency


def test_nearly_the_same_dampers_keep_a_failure_but_no_proof(verified):
    drift = assess(verified).design.drift_ratio.max()
    assert assess(edit(verified, "c = 200", "c = 200.1")).verdict.state == "unproved"
    found = assess(edit(verified, 'drift_limit = "3%"', f"drift_limit = {drift / 1.02}"))
    assert (found.verdict.state, found.verification) == ("failed", None)
    assert found.design.governing.ratio == pytest.approx(1.02)
    assert any("within 0.5% of these" in text for text in found.verdict.cautions)
    assert assess(edit(verified, "c = 200.1", "c = 204")).design.source == "dashpot"


def collapse(project, has_dampers):
    """Make a collapse of each stored analysis at the level MCE, or of each without dampers."""
    loaded = dp.load_project(project)
    suite = loaded.suite(loaded.building, 1.5)
    suite = suite if has_dampers else loaded.suite(loaded.building.bare())
    for index, analysis in loaded.store.results(suite).analyses.items():
        peaks = {name: [np.inf] * len(values) for name, values in analysis["peaks"].items()}
        fallen = analysis | {"peaks": peaks, "refine": 2}
        loaded.store.add(suite.frame, suite.digests[index], fallen)
    return project


def test_a_collapse_at_the_level_of_the_rating_is_no_proof(dashpot, verified, tmp_path):
    verdict = assess(collapse(verified, has_dampers=True)).verdict
    assert (verdict.state, "no damper has a rated value" in verdict.text) == ("unproved", True)
    dashpot("export", verified, "--out", "dampers.py")
    assert "no damper has a rated value" in warnings_in(tmp_path / "dampers.py")


def test_nothing_is_compared_with_a_bare_frame_that_collapses(verified):
    verdict = assess(collapse(verified, has_dampers=False)).verdict
    assert "cannot be compared" in dict(verdict.findings)["What got worse"]
