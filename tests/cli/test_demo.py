from unittest.mock import Mock

import pytest

from dashpot._cli.commands import demo, init
from dashpot._project import load
from dashpot._project.design_request import DesignRequest
from tests.report.projects import Page


def test_the_demo_designs_its_example_and_ends_with_the_report(dashpot, tmp_path):
    outcome = dashpot("demo")
    assert outcome.status == 0, outcome.err
    assert outcome.out.index("artificial") < outcome.out.index("Damper schedule")
    out = tmp_path / "dashpot-demo" / "office.html"
    assert out.as_uri() in outcome.out
    assert out.stat().st_size < 1e6
    page = Page(out)
    assert "The stated limits are met" in page.text
    assert "The records are artificial" in page.text
    assert "There were no warnings." in page.text
    assert "on request" not in page.text
    assert page.repeated == []
    assert "Warning" not in outcome.err
    assert set(page.table("Damper schedule")["Line"]) == {"East", "North"}
    assert set(page.numbers("Damper schedule", "Exponent")) == {0.5}
    assert page.numbers("Largest response", "Damped")[0] == pytest.approx(0.8, rel=1e-3)
    assert page.numbers("Largest response", "Bare")[0] > 1.5
    assert page.numbers("Bare modes", "Mass in twist (%)")[0] > 5
    for words in ("at the level MCE", "It is rated for", "Worst record", "What got worse"):
        assert words in page.text
        assert words in outcome.out


def test_init_starts_a_plane_or_a_3d_project_with_a_rating(dashpot, tmp_path):
    for name, flags, plane in (("a.toml", [], True), ("b.toml", ["--3d"], False)):
        assert dashpot("init", name, *flags).status == 0
        project = load.load_project(tmp_path / name)
        assert project.building.plane == plane
        assert project.design.problem.rating.level == "MCE"


@pytest.fixture(scope="module")
def example():
    """The example's project and design, made once."""
    project = load.load_project(init.resources.files("dashpot._cli") / "demo_project.toml")
    return project, project.design.run("none")


@pytest.fixture
def quick(monkeypatch, example):
    """A demo that writes its files without the work, for the tests of which files those are."""
    monkeypatch.setattr(demo, "load_project", lambda _: example[0])
    monkeypatch.setattr(DesignRequest, "run", lambda *_: example[1])
    monkeypatch.setattr(demo, "Calculation", Mock())
    monkeypatch.setattr(demo, "page", lambda _: "<p>page</p>")
    monkeypatch.setattr(demo, "print_assessment", lambda _: None)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.usefixtures("quick")
def test_a_second_run_uses_the_same_files(dashpot, tmp_path):
    assert dashpot("demo", "new/deep place").status == 0
    first = contents(tmp_path / "new/deep place")
    assert "deep place" in dashpot("demo", "new/deep place").out
    assert contents(tmp_path / "new/deep place") == first
    assert sorted(first) == ["office.html", "office.toml"]


@pytest.mark.usefixtures("quick")
@pytest.mark.parametrize("name", ["office.toml", "office.html"])
@pytest.mark.parametrize("edit", [lambda old: b"# mine\n" + old, lambda _: b""])
def test_a_file_that_was_changed_is_kept(dashpot, tmp_path, name, edit):
    dashpot("demo", ".")
    (tmp_path / name).write_bytes(edit((tmp_path / name).read_bytes()))
    before = contents(tmp_path)
    for _ in range(2):
        assert "office-2.html" in dashpot("demo", ".").out
    after = contents(tmp_path)
    assert after.keys() - before.keys() == {"office-2.toml", "office-2.html"}
    assert before.items() <= after.items()


def test_a_file_in_place_of_the_folder_is_refused(dashpot, tmp_path):
    (tmp_path / "taken").write_text("mine")
    outcome = dashpot("demo", "taken")
    assert outcome.status == 2
    assert "cannot be made" in outcome.err
    assert (tmp_path / "taken").read_text() == "mine"
