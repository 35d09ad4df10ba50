"""The page's commands and answers, without a browser."""

import io
import signal
import subprocess
import sys
import threading
import zipfile

import numpy as np
import pytest

import dashpot as dp
from dashpot._base.interrupt import Interrupted, check_interrupt, interrupted_by, stop_event
from dashpot._live.commands import Commands
from dashpot._live.session import PageSession
from dashpot._live.worker import Worker
from dashpot._read.table import read_table_file
from tests.live.projects import PLANE, SPATIAL, Client, design, write
from tests.validation.peer import require_opensees

FIRST = {"at": None, "storey": 1}
EXISTING = '\n[[dampers]]\ntype = "viscous"\nstoreys = [3]\nc = 500\n'
UNIFORM = 'method = "uniform"\ndamper ='


def drifts(state, part="drifts"):
    return np.array(state[part]["profiles"][0]["value"]) / 100


def sizes(state):
    return [damper["size"] for damper in state["layout"]["dampers"]]


def test_a_rough_answer_comes_first_and_has_no_verdict(opened):
    client = opened(PLANE + design("1%"))
    before = client.converged()
    rough = client.do("add", **FIRST)["state"]
    assert (rough["stage"], rough["outcome"], rough["damping"]) == ("rough", None, None)
    after = client.converged()
    assert drifts(rough) == pytest.approx(drifts(after), rel=0.05)
    assert drifts(after)[0] < 0.9 * drifts(before)[0]
    assert drifts(after, "bare") == pytest.approx(drifts(before))


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_the_answers_are_those_of_the_commands(opened, dashpot):
    limits = 'property_bounds = [0.8, 1.2]\nstatistic = "mean"\nmax_force = 100\n[design.optimal]'
    client = opened(PLANE + EXISTING + design("2%").replace("[design.optimal]", limits))
    client.do("add", **FIRST)
    client.do("save", name="new")
    state = client.state(lambda state: state["damping"])
    checked = dashpot("design", "new.toml")
    assert (checked.status, state["outcome"]["state"]) == (1, "failed")
    assert "damper force in storey 1" in state["outcome"]["text"]
    assert state["outcome"]["text"] in checked.err
    project = dp.load_project("new.toml")
    assert drifts(state) == pytest.approx(project.design.run().drift_ratio, rel=1e-5)
    added = dp.damping.compare(project.building, project.records).added
    assert state["damping"]["figures"][0]["value"] == f"{added:.1%}"


def test_a_drag_is_one_step_of_undo(opened):
    client = opened(PLANE + EXISTING)
    place = {"at": None, "storey": 3, "number": 0, "key": "size"}
    for text in ("600", "700", "0.8 kN*s/mm"):
        assert sizes(client.do("edit", **place, text=text, gesture="a")["state"]) != [500]
    assert sizes(client.do("edit", **place, text="0")["state"]) == []
    assert [sizes(client.do(name)["state"]) for name in ("undo", "undo", "redo")] == [
        [800],
        [500],
        [800],
    ]


def test_design_keeps_the_existing_dampers_and_replaces_the_others(opened, tmp_path):
    client = opened(PLANE + EXISTING + design("0.8%"))
    expected = dp.load_project(tmp_path / "frame.toml").design.run()
    client.do("add", at=None, storey=2)
    found = sizes(client.do("design")["state"])
    assert found == pytest.approx([500, *expected.sizes[expected.sizes > 0] / 1000], rel=1e-5)
    assert client.converged()["outcome"]["state"] == "met"


def test_limits_that_cannot_be_met_give_the_closest_design(opened):
    client = opened(PLANE + design("0.3%").replace("damper =", "max_size = 50\ndamper ="))
    state = client.do("design")["state"]
    assert max(sizes(state)) == pytest.approx(50)
    assert "closest" in state["notes"][-1]
    assert client.converged()["outcome"]["state"] == "failed"


def test_a_search_is_shown_and_can_be_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr("dashpot._live.session._FRAME_TIME", 0)
    monkeypatch.setattr("dashpot._live.session._SHOWN_SHARE", 1e9)
    totals = []

    def publish(state):
        if state["search"] and state["layout"]["totals"]:
            assert (state["stage"], state["outcome"]) == ("rough", None)
            totals.append(state["layout"]["totals"][0]["value"])
            if len(set(totals)) == 2:
                session.stop.set()

    session = PageSession(write(tmp_path, PLANE + design("0.8%")), tmp_path, publish)
    session.design()
    assert len(set(totals)) == 2
    assert "stopped early" in session.draft.notes[-1]
    assert session.assessment().design.feasible


def test_a_saved_design_is_made_again_by_its_method_and_spares_a_later_damper(session_of):
    session, states = session_of(PLANE + design("0.8%").replace("damper =", UNIFORM))
    session.design()
    session.save(session.path)
    session, states = session_of(session.path.read_text("utf-8") + EXISTING)
    session.design()
    session.save(session.path)
    session.show()
    dampers = states[-1]["layout"]["dampers"]
    assert [(d["storey"], d["size"]) for d in dampers if d["existing"]] == [(3, 500)]
    new = [damper["size"] for damper in dampers if not damper["existing"]]
    assert new == [new[0]] * 3
    assert states[-1]["settings"]["method"] == "uniform"


def test_a_catalogue_gives_the_sizes(opened):
    products = "catalogue = [{ size = 400, price = 1 }, { size = 900, price = 2 }]\ndamper ="
    client = opened(PLANE + design("1%").replace("damper =", products))
    (damper,) = client.do("add", **FIRST)["state"]["layout"]["dampers"]
    assert damper["size"] in damper["products"] == [400, 900]


def test_a_doubtful_value_gets_the_warning_of_the_command_line(opened):
    client = opened(PLANE + design("1%"))
    client.do("device", typed={"type": "viscous", "angle": "0.5"})
    assert 'For radians, write "0.5 rad".' in " ".join(client.converged()["outcome"]["warnings"])


def test_a_command_and_a_changed_file_interrupt_an_analysis():
    started, outdated = threading.Semaphore(0), threading.Event()

    def endless():
        outdated.clear()
        started.release()
        stop_event().wait()
        check_interrupt()

    worker = Worker(endless, outdated.is_set)
    assert started.acquire(timeout=60)
    assert worker.submit(lambda: "done").result(60) == "done"
    assert started.acquire(timeout=60)
    outdated.set()
    assert started.acquire(timeout=60)
    worker.close(60)


def test_a_file_is_replaced_only_when_asked(opened, tmp_path):
    client, path = opened(PLANE), tmp_path / "frame.toml"
    client.do("add", **FIRST)
    for reply in (
        client.do("save", name="frame"),
        client.do("save", name="frame", replace="x.toml"),
    ):
        assert (reply["exists"], reply["state"]["unsaved"]) == ("frame.toml", True)
    assert path.read_text() == PLANE
    assert not client.do("save", name="frame", replace="frame.toml")["state"]["unsaved"]
    assert len(dp.load_project(path).building.devices) == 1


def test_an_edit_on_disk_is_picked_up_and_loses_nothing(opened, tmp_path, dashpot):
    client, path = opened(PLANE + design("1%")), tmp_path / "frame.toml"
    client.do("add", **FIRST)
    client.do("pin", on=True)
    before = client.converged()
    path.write_text(PLANE.replace("3.5", "-3.5"))
    broken = client.state(lambda state: state["fileError"])
    assert dashpot("run", path).err == f"Error: {broken['fileError']}\n"

    path.write_text(PLANE.replace("3.5", "7.0") + design("2%"))
    after = client.state(lambda s: s["settings"]["limit"] == "2%" and s["pinned"]["drifts"])
    assert (sizes(after), after["fileError"]) == (sizes(before), None)
    assert drifts(after) == pytest.approx(drifts(before) / 2, rel=1e-4)
    assert drifts(after["pinned"]) == pytest.approx(drifts(after))

    path.write_text(PLANE + EXISTING)
    client.state(lambda state: sizes(state) == [500, *sizes(before)])


def settled(session):
    while session.idle():
        pass
    return session.draft.answers


@pytest.fixture
def session_of(tmp_path):
    """Write a project, and give its session and the states that it shows."""
    states = []
    return lambda text: (PageSession(write(tmp_path, text), tmp_path, states.append), states)


def test_records_below_the_spectrum_get_the_caution_of_the_command_line(session_of, dashpot):
    spectrum = '[spectrum]\ncode = "asce7"\nsds = "3 g"\nsd1 = "2 g"\n'
    session, _ = session_of(PLANE + spectrum + design("5%"))
    cautions = dashpot("design", "frame.toml", "--json").json["cautions"]
    assert any("target" in caution for caution in cautions)
    assert list(settled(session).assessment.verdict.cautions) == cautions


def test_a_stored_verification_gives_the_verdict(session_of, dashpot):
    require_opensees()
    table = EXISTING.replace("[3]", "[3, 1]")
    session, states = session_of(PLANE + table + '[design]\ndrift_limit = "5%"\nmethod = "none"')
    assert settled(session).assessment.verdict.state == "met"
    dashpot("verify", "frame.toml", "--processes", "1")
    assert settled(session).assessment.design.source == "opensees"
    assert "those of OpenSees" in states[-1]["outcome"]["text"]


def test_undo_does_not_bring_back_what_the_file_no_longer_holds(session_of, tmp_path):
    session, states = session_of(PLANE + design("1%"))
    before = settled(session).profiles[None][0]
    session.change(session.draft.with_settings(statistic="mean"))
    path = write(tmp_path, PLANE.replace("3.5", "7.0  # as built") + design("1%"))
    settled(session)
    session.undo()
    assert settled(session).profiles[None][0] == pytest.approx(before / 2, rel=1e-3)
    assert states[-1]["settings"]["statistic"] == "max"
    session.save(path)
    assert "7.0  # as built" in path.read_text()


def test_undo_tells_of_a_correction_whose_analysis_was_interrupted(session_of):
    session, _ = session_of(PLANE + EXISTING)
    session.change(session.draft.with_settings(drift_limit="1%"))
    session.path.write_text(PLANE + EXISTING.replace("500", "650"))
    (stop := threading.Event()).set()
    with pytest.raises(Interrupted), interrupted_by(stop):
        session.reload()
    with pytest.raises(dp.InputError, match="made in the file, and stays"):
        session.undo()


def test_a_record_that_is_named_before_it_exists_is_read(session_of, tmp_path):
    session, states = session_of(PLANE)
    for pattern, name in (("late.dat", "late.dat"), ("more/*.dat", "more/a.dat")):
        session.path.write_text(PLANE.replace("pulse*.txt", pattern))
        settled(session)
        assert states[-1]["fileError"]
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes((tmp_path / "pulse0.txt").read_bytes())
        settled(session)
        assert (states[-1]["fileError"], states[-1]["drifts"]["statistic"]) == (None, "one record")


def test_going_back_to_the_pinned_layout_changes_only_the_dampers(opened):
    client = opened(PLANE + EXISTING + design("1%"))
    client.do("pin", on=True)
    client.do("add", **FIRST)
    client.do("limit", text="2%")
    state = client.do("restore")["state"]
    assert (sizes(state), state["settings"]["limit"]) == ([500], "2%")


def test_without_a_limit_there_is_one_schedule(opened, dashpot, tmp_path):
    client = opened(PLANE + EXISTING)
    client.do("add", **FIRST)
    client.do("save", name="both")
    shown = client.converged()["outcome"]["schedule"]
    assert dashpot("export", "both.toml", "--out", "both.xlsx").status == 0
    force = [column["title"] for column in shown["columns"]].index("Force")
    (tmp_path / "page.xlsx").write_bytes(client.do("schedule"))
    for name in ("page.xlsx", "both.xlsx"):
        sheets = read_table_file(tmp_path / name, None)[:2]
        schedule, supplier = (sheet.rows for sheet in sheets)
        rows = [row for row in schedule if "viscous" in str(row[1:2])]
        assert [row[1] for row in rows] == ["viscous (existing)", "viscous"]
        assert [row[force] for row in rows] == pytest.approx(
            [float(row[force]) for row in shown["rows"]], rel=1e-3
        )
        assert [row[2] for row in supplier if "viscous" in row] == [1]


@pytest.mark.parametrize(
    "stated",
    [
        "forbidden = [\n  { storeys = [2] },  # the atrium\n]\n[design.optimal]",
        "[[design.forbidden]]\nstoreys = [2]  # the atrium\n[design.optimal]",
    ],
)
def test_a_place_is_forbidden_and_allowed_and_saved(opened, tmp_path, stated):
    client = opened(SPATIAL + design("0.5%").replace("[design.optimal]", stated))
    upper = {(line, 2) for line in "AB12"}

    def forbidden(reply):
        return {(place["at"], place["storey"]) for place in reply["state"]["settings"]["forbidden"]}

    assert "forbidden at this place" in client.do("add", at="A", storey=2)["error"]
    assert forbidden(client.do("forbid", at="B", storey=1)) == upper | {("B", 1)}
    assert not client.do("forbid", at="B", storey=1)["state"]["unsaved"]
    assert forbidden(client.do("undo")) == upper | {("B", 1)}
    wanted = forbidden(client.do("forbid", at="A", storey=2))
    assert wanted == upper ^ {("B", 1), ("A", 2)}
    assert forbidden(client.do("save", name="new")) == wanted
    assert "# the atrium" in (tmp_path / "new.toml").read_text()
    saved = dp.load_project(tmp_path / "new.toml").design.problem.forbidden
    assert {(place.at, place.storey) for place in saved} == wanted


def test_a_design_keeps_out_of_a_place_that_was_forbidden_on_the_page(opened):
    client = opened(PLANE + design("0.8%"))
    assert client.do("design")["state"]["layout"]["dampers"][0]["storey"] == 1
    client.do("forbid", **FIRST)
    assert 1 not in [each["storey"] for each in client.do("design")["state"]["layout"]["dampers"]]


def test_a_count_above_max_count_gets_the_warning_of_the_command_line(opened, dashpot):
    products = "catalogue = [{ size = 400, price = 1 }]\nmax_count = 2\ndamper ="
    client = opened(PLANE + design("1%").replace("damper =", products))
    client.do("add", **FIRST)
    for count, warned in (("2", False), ("3", True)):
        client.do("edit", **FIRST, number=0, key="count", text=count)
        assert ("max_count" in " ".join(client.converged()["outcome"]["warnings"])) == warned
    client.do("save", name="three")
    [warning] = (text for text in client.converged()["outcome"]["warnings"] if "max_count" in text)
    assert warning in dashpot("design", "three.toml").err


FORM = {"units": "kN, mm, t", "damping": "2%", "sds": "1 g", "sd1": "0.6 g"}
STOREYS = "Storey,Mass (t),Stiffness (kN/mm),Height (m)\n2,410,380,3.6\n1,520,620,4.2\n"


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        ("inherent damping 5%\n" + STOREYS, "states 5% damping"),
        (STOREYS.replace("\n2", "\nA").replace("\n1", "\nB"), "Choose the order below"),
        (STOREYS.replace("Stiffness (kN/mm),Height (m)", "Kx,Ky"), "Choose the direction below"),
        (STOREYS.replace("Height (m)", "Width"), 'no column "Height"'),
    ],
)
def test_a_refused_table_gets_advice_that_the_start_screen_can_follow(serve, table, advice):
    error = Client(serve(None)).do("preview", form=FORM | {"table": table})["error"]
    assert advice in error
    assert "table = " not in error


def test_a_new_record_is_picked_up(session_of, tmp_path):
    session, states = session_of(PLANE)
    before = settled(session).profiles[None][2]
    np.savetxt(tmp_path / "pulse2.txt", 9 * np.loadtxt(tmp_path / "pulse0.txt"))
    assert (settled(session).profiles[None][2] > 2 * before).all()
    assert not states[-1]["undo"]


def test_changes_that_were_not_read_are_not_overwritten(session_of):
    session, _ = session_of(PLANE)
    session.path.write_text(text := PLANE + "[design  # half typed")
    for _ in range(2):
        with pytest.raises(dp.InputError, match="has not read"):
            session.save(session.path)
        settled(session)
    assert session.path.read_text() == text


def test_a_pinned_layout_is_compared_like_for_like(session_of):
    session, states = session_of(PLANE + EXISTING + design("1%"))
    session.pin(True)
    session.change(session.draft.with_settings(statistic="mean"))
    settled(session)
    for part in ("drifts", "damping"):
        assert states[-1]["pinned"][part] == states[-1][part]


def test_a_record_plays_as_it_was_computed(opened, tmp_path):
    client = opened(SPATIAL + EXISTING.replace("[3]", '[1]\nat = "B"'))
    played = client.do("play", motion=0, at="B", storey=1)["playback"]
    project = dp.load_project(tmp_path / "frame.toml")
    for name, building in (("bare", project.building.bare()), ("damped", project.building)):
        response = dp.simulate(building, project.records, angles=[0])
        _, along_y, twist = np.array(played[name]["floors"]).T[:3]
        line_b = np.abs(along_y + 20 * twist).max() / 3.5
        assert line_b == pytest.approx(response.lines["B"][0, 0], rel=0.01)
        assert played[name]["peak"][-1] == pytest.approx(
            100 * response.peak_drift_ratio.max(), rel=0.005
        )
    assert np.abs(played["loops"][0]["force"]).max() == pytest.approx(
        response.peak_force[0, 0] / 1000, rel=0.01
    )


def test_the_schedule_has_the_braces_and_connections_of_the_command_line(opened, tmp_path):
    client = opened(PLANE + design("1%"))
    client.do("device", typed={"type": "viscous", "angle": "30", "brace_stiffness": ""})
    client.do("design")
    client.do("save", name="saved")
    state = client.state(lambda state: "Least brace" in str(state["outcome"]))
    shown, rows = (
        state["outcome"]["schedule"],
        dp.load_project(tmp_path / "saved.toml").design.run().schedule,
    )
    columns = dict(
        zip((c["title"] for c in shown["columns"]), np.transpose(shown["rows"]), strict=True)
    )
    for title, name in (
        ("Horizontal force", "horizontal_force"),
        ("Least brace stiffness", "least_brace_stiffness"),
    ):
        expected = [getattr(row, name) / 1000 for row in rows]
        assert columns[title].astype(float) == pytest.approx(expected, rel=0.01)


def test_the_report_and_the_schedule_hold_the_layout_on_the_page(opened):
    client = opened(PLANE + design("1%"))
    client.do("add", **FIRST)
    client.do("edit", **FIRST, number=0, key="size", text="1234")
    report = client.do("report").decode()
    assert "1234" in report
    assert "edits that are not saved" in report
    with zipfile.ZipFile(io.BytesIO(client.do("schedule"))) as book:
        assert b"<v>1234" in book.read("xl/worksheets/sheet1.xml")


@pytest.mark.slow
def test_the_report_of_a_design_from_the_page_names_its_method_and_its_stop(tmp_path):
    def stop_at_once(state):
        if state["search"] and state["search"]["trials"]:
            session.stop.set()

    session = PageSession(write(tmp_path, PLANE + design("0.6%")), tmp_path, stop_at_once)
    commands = Commands(session, "", tmp_path)
    session.design()
    text = commands.report().decode()
    assert "The optimal method adds" in text
    assert "stopped early" in text
    assert "only checked" not in text
    assert "on request" not in text
    commands.remove(None, session.draft.placement.items[0].device.storey, 0)
    assert "The optimal method adds" not in commands.report().decode()


def test_an_analysis_that_fails_says_why_and_can_be_undone(opened, monkeypatch):
    client = opened(PLANE)
    client.converged()
    monkeypatch.setattr("dashpot._solve.history.refinement.MAX_TOTAL_STOREY_STEPS", 1)
    client.do("add", **FIRST)
    state = client.converged()
    assert (state["stage"], state["outcome"]) == ("failed", None)
    assert "exceed the limit" in state["failure"]
    assert client.do("undo")["state"]["stage"] == "converged"


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupted_analysis_gives_no_result(tmp_path, threads):
    project, event = dp.load_project(write(tmp_path, PLANE)), threading.Event()
    with interrupted_by(event):
        dp.simulate(project.building, project.records * 5, threads=threads)
        event.set()
        with pytest.raises(Interrupted):
            dp.simulate(project.building, project.records * 5, threads=threads)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_the_command_prints_its_address_and_ends_on_ctrl_c(tmp_path):
    # A test that runs in the background inherits deafness to Ctrl-C.
    program = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    program += "from dashpot._cli.app import main; main()"
    command = [sys.executable, "-c", program, "live", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert Client(process.stdout.readline().split()[-1]).state()["open"] is False
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())
