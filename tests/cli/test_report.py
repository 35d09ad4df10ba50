import pytest

from dashpot._report import page
from dashpot._study import run
from tests.report.projects import VISCOUS, Page, write_project

QUICK = ("--skip", "damping", "--skip", "compare")


@pytest.fixture(autouse=True)
def _without_figures(monkeypatch):
    monkeypatch.setattr(page, "_svg", lambda *_: "")


def test_the_json_holds_the_design_that_the_design_command_gives(dashpot, tmp_path):
    path = write_project(tmp_path, '[design]\ndrift_limit = 0.004\nmethod = "uniform"\n')
    written = dashpot("report", path, "--out", "r.html", "--json", *QUICK).json
    assert (written["out"], written["feasible"]) == ("r.html", True)
    assert written["design"]["sizes"] == dashpot("design", path, "--json").json["sizes"]
    assert "The stated limits are met" in Page(tmp_path / "r.html").text


@pytest.mark.parametrize(
    ("design", "status", "headline"),
    [
        ('method = "none"', 1, "The stated limits are NOT met"),
        ('method = "uniform"\nstoreys = [1]', 1, "No design was found that meets the limits"),
        ('method = "uniform"\ntotal = 5', 0, "The stated limits are NOT met"),
    ],
)
def test_limits_that_are_missed_still_give_a_page(dashpot, tmp_path, design, status, headline):
    path = write_project(tmp_path, f"[design]\ndrift_limit = 0.001\n{design}\n")
    outcome = dashpot("report", path, "--out", "r.html", *QUICK)
    assert outcome.status == status
    assert outcome.out == f"{headline}. Wrote r.html\n"
    assert ("governs is the drift in storey" in outcome.err) == bool(status)
    assert headline in Page(tmp_path / "r.html").text


def test_the_page_has_the_warnings_that_the_terminal_has(dashpot, tmp_path):
    path = write_project(tmp_path, "scale = 40\n" + VISCOUS)
    written = dashpot("report", path, "--out", "r.html", "--json").json
    assert (written["feasible"], written["design"]) == (None, None)
    listed = Page(tmp_path / "r.html").table("Every warning")
    assert listed["Warning"] == [text.removeprefix(f"{path}: ") for text in written["warnings"]]
    assert "Input" in listed["Part"]
    # This concerns a method whose figure is not the one to use.
    assert not any("This concerns xu." in warning for warning in written["warnings"])
    assert (
        "correction was fitted" in Page(tmp_path / "r.html").text.rpartition("Appendix: added")[2]
    )


def test_a_saved_study_is_reused_unless_it_is_of_other_inputs(dashpot, tmp_path, monkeypatch):
    path = write_project(tmp_path, VISCOUS + "[study]\nscales = [1, 2]\n")
    medians = dashpot("study", path, "--out", "saved", "--json").json["drift_ratio"]
    monkeypatch.setattr(run, "run_chunk", lambda *_: pytest.fail("The study ran again."))
    assert dashpot("report", path, "--out", "r.html", "--study", "saved", *QUICK).status == 0
    shown = Page(tmp_path / "r.html").numbers("percentiles", "Damped median (%)")
    assert shown == pytest.approx([100 * median for median in medians], rel=5e-3)
    path.write_text(path.read_text().replace("c = 8", "c = 9"))
    assert dashpot("report", path, "--out", "other.html", "--study", "saved").status == 2
    assert not (tmp_path / "other.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "project.toml"], "End the name in .html"),
        (["--out", "missing/r.html"], "does not exist"),
        (["--out", "r.html", "--skip", "compair"], "compare"),
        (["--out", "r.html", "--study", "missing"], "no such folder"),
    ],
)
def test_bad_input_writes_nothing(dashpot, tmp_path, arguments, message):
    path = write_project(tmp_path, "[study]\nscales = [1]\n")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    outcome = dashpot("report", path, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
