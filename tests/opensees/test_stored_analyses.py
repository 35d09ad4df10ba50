"""Nothing that OpenSees has run is run twice or lost, and it proves only what it ran."""

import os
import shutil
import sqlite3
import subprocess
import sys
import textwrap
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dashpot as dp
from dashpot._live.session import PageSession
from dashpot._opensees.identity import DamperSet
from dashpot._opensees.runs import Suite
from dashpot._project.analyses import peaks_so_far
from dashpot._project.store import FOLDER
from tests.cli.conftest import dashpot  # noqa: F401
from tests.opensees.scripts import BAY, EXAMPLE, HEAD, RECORDS, pulse, write

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

STOREYS = (
    "[building]\nmass = [3e5, 3e5]\nstiffness = 6e7\nheight = 3.5\n"
    'damping = { model = "rayleigh", ratio = 0.03 }\n'
    f"{RECORDS}[analysis]\nstep = 0.01\n"
)
LOWER = '[[dampers]]\ntype = "viscous"\nstoreys = [1]\nc = 2e6\n'
UPPER = '[[dampers]]\ntype = "viscous"\nstoreys = [2]\nc = 1e6\n'
CHECK = '[design]\nmethod = "none"\ndrift_limit = "2%"\n'

# The frame that yields, with a strength that its function and a database set.
_BUILD = EXAMPLE.read_text().replace("floor, moment, 60", "floor, strength * moment, 60")
YIELDING = f"""\
import sqlite3
def build(strength):
{textwrap.indent(_BUILD, "    ")}
def stored():
    database = sqlite3.connect("file:steel.db?mode=ro", uri=True)
    build(database.execute("select strength from steel").fetchone()[0])
def weak():
    stored()
    build(0.5)
"""
# Its reduced model is kept elastic, so that a design fails in OpenSees and needs several passes.
FRAME = HEAD.replace("3.5, 7, 10.5]", '4.5, 8.3, 12.1]\nfunction = "stored"\nyielding = false')
FRAME += BAY.replace("[5]", "[7.5]") + RECORDS + "scale = 2\n"
DESIGN = '[design]\ndrift_limit = "1.4%"\ndamper = { type = "viscous", brace_stiffness = 2e5 }\n'


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path


def counts(path, **options):
    found = dp.verify(dp.load_project(path), **options).analyses
    return found["run"], found["reused"]


def state(path):
    return dp.load_project(path).assess().verdict.state


def stored_files(folder):
    return sorted((folder / FOLDER).glob("*.json"))


def set_strength(folder, strength):
    with closing(sqlite3.connect(folder / "steel.db")) as database, database:
        database.execute("create table if not exists steel (strength)")
        database.execute("delete from steel")
        database.execute("insert into steel values (?)", [strength])


@pytest.fixture(scope="module")
def verified_storeys(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("storeys"), "", STOREYS + LOWER + UPPER + CHECK)
    assert counts(path) == (2, 0)
    return path.parent


@pytest.fixture
def storeys(verified_storeys, tmp_path):
    """A copy of a storey model that was verified under one record, damped and bare."""
    shutil.copytree(verified_storeys, tmp_path, dirs_exist_ok=True)
    return tmp_path / "frame.toml"


@pytest.fixture(scope="module")
def imported_frame(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("yielding"), YIELDING, FRAME + DESIGN, records=0)
    # One slow cycle moves a frame that yields further than an elastic one.
    for number, samples in enumerate((200, 150)):
        cycle = np.sin(np.linspace(0, 2 * np.pi, samples))
        np.savetxt(path.with_name(f"pulse{number}.txt"), np.pad(cycle, (0, 30)))
    set_strength(path.parent, 1.0)
    dp.import_model(path)
    return path.parent


@pytest.fixture(scope="module")
def proved_frame(imported_frame, tmp_path_factory):
    folder = shutil.copytree(imported_frame, tmp_path_factory.mktemp("proved") / "frame")
    return folder, dp.verify(dp.load_project(folder / "frame.toml"), correct=True)


@pytest.fixture
def proved(proved_frame, tmp_path):
    """A copy of the frame that yields, after `design --verify` without --out."""
    shutil.copytree(proved_frame[0], tmp_path, dirs_exist_ok=True)
    return tmp_path / "frame.toml"


def test_a_copied_and_renamed_project_runs_nothing_again(storeys, dashpot):  # noqa: F811
    renamed = storeys.rename(storeys.with_name("final.toml"))
    assert dashpot("verify", renamed, "--json").json["analyses"] == {"run": 0, "reused": 2}


def test_dampers_keep_their_results_in_another_order(storeys):
    before = dp.load_project(storeys).assess().verification.dampers
    edit(storeys, LOWER + UPPER, UPPER + LOWER.replace("2e6", '"2000.0000004 kN*s/m"'))
    after = dp.load_project(storeys).assess().verification.dampers
    assert [d["force"] for d in after] == [d["force"] for d in reversed(before)]
    assert before[0]["force"] > 2 * before[1]["force"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("c = 2e6", "c = 2.00001e6"),
        ("c = 2e6", "c = 2e6\ncount = 2"),
        ("c = 2e6", "c = 2e6\nangle = 30"),
        ("c = 2e6", "c = 2e6\nbrace_stiffness = 1e9"),
        ("c = 2e6", 'c = 2e6\nanchor = "ground"'),
        ("storeys = [2]", "storeys = [1]"),
        ("ratio = 0.03", "ratio = 0.031"),
        ("6e7", "6e7\nyield_force = 9e5"),
        ("height = 3.5", "height = 3.6"),
        ("dt = 0.01", "dt = 0.02"),
        ("dt = 0.01", "dt = 0.01\nscale = 1.001"),
        ("step = 0.01", "step = 0.005"),
    ],
)
def test_an_analysis_proves_no_other(storeys, old, new):
    project = dp.load_project(edit(storeys, old, new))
    assert not project.store.results(project.suite(project.building)).ran.any()


@pytest.mark.parametrize(
    ("through", "weight", "eccentricity"), [(4, 0, 0.05), (5, 2e6, 0.05), (5, 0, 0.1)]
)
def test_a_3d_analysis_rests_on_its_lines_its_weight_and_its_masses(through, weight, eccentricity):
    def names(through, weight, eccentricity):
        frames = [dp.Frame(f"{d}{n}", d, (n, n), 5e7) for d in "xy" for n in (0, 10)]
        frames.append(dp.Frame("D", "x", (0, through)))
        loads = {"p_delta": True, "gravity_load": weight} if weight else {}
        frame = dp.Building3D([3e5], plan=(10, 10), frames=frames, height=3.5, **loads)
        damped = frame.with_dampers(dp.Viscous(c=1e6, at="D"))
        suite = Suite(damped, (dp.Record(pulse(), 0.01),), "auto", (0.0, 90.0), eccentricity)
        return {(suite.frame, each) for each in suite.digests.values()}

    assert len(names(5, 0, 0.05)) == 8
    assert not names(5, 0, 0.05) & names(through, weight, eccentricity)


def test_only_what_is_new_is_run(storeys):
    np.savetxt(storeys.with_name("pulse1.txt"), pulse(1, seconds=1))
    project = dp.load_project(storeys)
    stored = project.store.results(project.suite(project.building))
    assert stored.ran.tolist() == [[True, False]]
    assert np.isnan(stored.peaks("drift_ratio")[0, 1]).all()
    mean = peaks_so_far(stored).envelope("drift_ratio", "mean")
    assert mean == pytest.approx(stored.peaks("drift_ratio")[0, 0] / 2)
    assert counts(storeys) == (2, 2)


@pytest.mark.slow
def test_stand_in_braces_for_a_stronger_record_lose_nothing(tmp_path):
    path = write(tmp_path, "", STOREYS + LOWER + "alpha = 0.5\n" + CHECK)
    np.savetxt(tmp_path / "pulse0.txt", pulse(0, seconds=1))
    assert counts(path) == (2, 0)
    np.savetxt(tmp_path / "pulse1.txt", 0.05 * pulse(1, seconds=1))
    assert counts(edit(path, CHECK, CHECK + 'acceleration_limit = "2 g"\n')) == (2, 2)


@pytest.mark.slow
def test_levels_and_bounds_are_run_once_and_a_shorter_step_counts(storeys):
    more = 'property_bounds = [0.8, 1]\nrating = { level = "MCE" }\n'
    edit(storeys, CHECK, f'{CHECK}{more}[[design.levels]]\nname = "MCE"\nscale = 1.5\n')
    assert counts(storeys) == (3, 2)
    assert counts(storeys, refine=2) == (5, 0)
    found = dp.verify(dp.load_project(storeys))
    assert (found.analyses["run"], "steps of 0.005 s" in found.notes[0]) == (0, True)


def test_a_damaged_file_is_run_again(storeys):
    whole = {path: path.read_bytes() for path in stored_files(storeys.parent)}
    edit(next(iter(whole)), '"drift_ratio": [0.0', '"drift_ratio": [0.00')
    assert counts(storeys) == (1, 1)
    assert {path: path.read_bytes() for path in stored_files(storeys.parent)} == whole


def test_no_convergence_is_not_forgotten(storeys, monkeypatch):
    def diverge(building, jobs, machines, ended, progress):
        ended(0, dp.ConvergenceError(f"{jobs[0].name}: OpenSees did not converge."))

    edit(storeys, "c = 2e6", "c = 3e6")
    for run_jobs in (diverge, None):
        monkeypatch.setattr("dashpot._project.verify.run_jobs", run_jobs)
        with pytest.raises(dp.ConvergenceError, match=r"pulse0\.txt: OpenSees did not converge"):
            counts(storeys)
    verdict = dp.load_project(storeys).assess().verdict
    assert (verdict.state, verdict.cautions[-1].code) == ("unproved", "not-converged")


@pytest.mark.slow
def test_a_verification_that_is_killed_runs_only_the_rest(tmp_path):
    path = write(tmp_path, "", STOREYS + LOWER + CHECK, records=3)
    command = [sys.executable, "-m", "dashpot", "verify", str(path), "--processes", "1"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        while len(stored_files(tmp_path)) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    kept = len(stored_files(tmp_path))
    assert 2 <= kept < 6
    assert counts(path) == (6 - kept, kept)


@pytest.mark.slow
def test_a_corrected_design_keeps_to_its_places(tmp_path, dashpot):  # noqa: F811
    keys = (
        "[design]\ndrift_limit = 0.025\nforbidden = [{ storeys = [2] }]\nmax_places = 1\n"
        "place_price = 500\ncatalogue = [{ size = 5e5, price = 10 }]\n"
    )
    result = dashpot("design", write(tmp_path, "", STOREYS + keys), "--verify", "--json").json
    (row,) = result["schedule"]
    assert (row["storey"], row["source"], result["feasible"]) == (1, "opensees", True)
    assert result["price"] == 500 + 10 * row["count"]
    assert row["least_brace_stiffness"] > 0


def test_outputs_are_checked_before_the_work(storeys, dashpot, monkeypatch):  # noqa: F811
    monkeypatch.setattr(dp, "verify", lambda *_, **__: pytest.fail("The work was started."))
    storeys.with_name("locked.toml").touch()
    storeys.with_name("other").mkdir()
    (storeys.with_name("other") / FOLDER).touch()
    # The owner of the machine may write anywhere.
    monkeypatch.setattr(
        os, "access", lambda path, mode: mode != os.W_OK or "locked" not in str(path)
    )
    for out, reason in (("locked.toml", "read-only"), ("other/new.toml", "cannot be made")):
        outcome = dashpot("design", storeys, "--verify", "--out", out)
        assert (outcome.status, reason in outcome.err) == (2, True)


@given(st.lists(st.floats(1e3, 1e8), min_size=1, max_size=6), st.randoms())
def test_dampers_are_the_same_in_any_order_and_as_saved(sizes, random):
    frame = dp.Building([3e5] * 2, stiffness=6e7, height=3.5)
    dampers = [dp.Viscous(c=c, storeys=1 + n % 2) for n, c in enumerate(sizes)]
    saved = [replace(each, c=1000 * float(f"{each.c / 1000:.9g}")) for each in dampers]
    random.shuffle(saved)
    first, second = (DamperSet(frame.with_dampers(*each)) for each in (dampers, saved))
    assert first.digest == second.digest
    assert first.has_values(second.values)
    assert not first.has_values(
        [*second.values[:1], 1.00001 * second.values[1], *second.values[2:]]
    )


@pytest.mark.slow
def test_a_failed_verification_stays_failed(imported_frame, tmp_path, dashpot):  # noqa: F811
    shutil.copytree(imported_frame, tmp_path, dirs_exist_ok=True)
    assert dashpot("design", "frame.toml", "--out", "elastic.toml").status == 0
    path = tmp_path / "elastic.toml"
    assert (state(path), dashpot("verify", path).status) == ("unproved", 1)
    text, renamed = path.read_text(), tmp_path / "renamed.toml"
    np.savetxt(tmp_path / "pulse2.txt", 0.1 * pulse(2))
    for more in (
        'acceleration_limit = "5 g"',
        'levels = [{ name = "SLE", scale = 0.3, drift_limit = "1%" }]',
        "property_bounds = [1, 1.05]",
    ):
        renamed.write_text(text.replace("[design]\n", f"[design]\n{more}\n"))
        assert state(renamed) == "failed"
    project = dp.load_project(path)
    backwards = project.building.with_devices(reversed(project.building.devices))
    assert project.store.results(project.suite(backwards)).ran.tolist() == [[True, True, False]]


@pytest.mark.slow
def test_every_command_gives_the_proved_design(proved, proved_frame, dashpot):  # noqa: F811
    found = proved_frame[1]
    assert (found.limits_met, found.passes > 1) == (True, True)
    # The frame is run bare, and the last design under both records.
    assert 4 <= found.analyses["run"] < 2 * found.passes + 2
    edit(proved, "[design]", "# A comment.\n[design]")
    result = dashpot("design", proved, "--json").json
    assert (result["sizes"], result["verdict"]["state"]) == (found.design.sizes.tolist(), "met")
    assert dashpot("verify", proved, "--json").json["analyses"] == {"run": 0, "reused": 4}
    again = dashpot("design", proved, "--verify", "--json").json
    assert (again["verified"]["analyses"]["run"], again["passes"]) == (0, found.passes)
    assert dashpot("export", proved, "--out", "dampers.py").status == 0
    exported = proved.with_name("dampers.py").read_text()
    assert f"{found.design.schedule[0].size / 1000:.9g}"[:6] in exported
    assert state(edit(proved, '"1.4%"', '"1.41%"')) == "unproved"


@pytest.mark.slow
def test_a_proof_does_not_rest_on_the_hinges(proved, proved_frame):
    dp.import_model(edit(proved, "yielding = false", ""))
    kept = dp.verify(dp.load_project(proved))
    assert (kept.building.yields, kept.analyses["run"], state(proved)) == (True, 0, "met")
    for path in stored_files(proved.parent):
        if '"peaks"' in path.read_text():
            path.unlink()
    assert state(proved) == "unproved"
    fresh = dp.verify(dp.load_project(proved))
    assert fresh.analyses == {"run": 4, "reused": 0}
    for found in (kept, fresh):
        assert found.drift_ratio == pytest.approx(proved_frame[1].drift_ratio, rel=1e-6)


@pytest.mark.slow
def test_the_live_page_gives_the_proved_design(proved, proved_frame):
    session = PageSession(proved, proved.parent, lambda state: None)
    session.design()
    assessment = session.assessment()
    assert (assessment.verdict.state, assessment.design.source) == ("met", "opensees")
    assert assessment.design.drift_ratio == pytest.approx(proved_frame[1].drift_ratio)


@pytest.mark.slow
def test_a_design_that_is_saved_in_another_folder_takes_its_proof(proved, dashpot):  # noqa: F811
    out = proved.with_name("issued") / "final.toml"
    out.parent.mkdir()
    assert dashpot("design", proved, "--verify", "--out", out).status == 0
    shutil.rmtree(proved.with_name(FOLDER))
    assert (state(out), counts(out)) == ("met", (0, 4))


@pytest.mark.slow
@pytest.mark.parametrize("change", ["function", "database"])
def test_another_model_is_unproved(proved, change):
    if change == "function":
        edit(proved, '"stored"', '"weak"')
    else:
        set_strength(proved.parent, 0.5)
    with pytest.raises(dp.InputError, match="out of date"):
        dp.load_project(proved)
    dp.import_model(proved)
    assert state(proved) == "unproved"


@pytest.mark.slow
def test_ctrl_c_in_a_later_pass_loses_no_pass(imported_frame, proved_frame, tmp_path):
    def interrupt(share, number):
        if number == 2:
            raise KeyboardInterrupt

    shutil.copytree(imported_frame, tmp_path, dirs_exist_ok=True)
    project, whole = dp.load_project(tmp_path / "frame.toml"), proved_frame[1]
    with pytest.raises(KeyboardInterrupt):
        dp.verify(project, correct=True, progress=interrupt)
    kept = len(stored_files(tmp_path))
    edit(project.path, "[design]", "# Added meanwhile.\n[design]")
    found = dp.verify(project, correct=True)
    assert kept > 0
    assert found.analyses == {"run": whole.analyses["run"] - kept, "reused": kept}
    assert found.design.sizes.tolist() == whole.design.sizes.tolist()
    assert state(project.path) == "met"


@pytest.mark.slow
def test_a_capacity_is_corrected_at_the_rating_level(imported_frame, tmp_path):
    shutil.copytree(imported_frame, tmp_path, dirs_exist_ok=True)
    (tmp_path / "pulse1.txt").unlink()
    rating = 'rating = { level = "MCE" }\nlevels = [{ name = "MCE", scale = 1.5 }]\n'
    catalogue = "catalogue = [{ size = 3000, price = 1, max_stroke = 0.065 }]\n"
    catalogue += "storeys = [2]\nmax_count = 5\n"
    path = edit(tmp_path / "frame.toml", DESIGN, DESIGN + rating + catalogue)
    found = dp.verify(dp.load_project(path), correct=True)
    project = dp.load_project(path)
    strokes = project.store.results(project.suite(found.building, 1.5)).peaks("stroke")
    assert (found.limits_met, found.governing.quantity) == (True, "stroke")
    assert 0.05 < strokes.max() <= 0.065 * 1.005
    stored = project.assess().design
    # Two dampers would move 70 mm.
    assert stored.counts == found.design.counts == (0, 3, 0)
    assert {(row.product.size, row.max_stroke) for row in stored.schedule} == {(3e6, 0.065)}
