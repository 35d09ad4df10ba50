"""Edits on the page and edits of the file, mixed with Undo and Save."""

import stat
import sys
import tomllib
from contextlib import suppress

import numpy as np
import pytest
import tomlkit
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dashpot as dp
from dashpot._live.commands import Commands
from dashpot._live.session import PageSession
from dashpot._live.trial import Trial
from tests.live.projects import PLANE, design, write

FIRST = {"at": None, "storey": 1}


def damper(storey, c):
    return f'\n[[dampers]]\ntype = "viscous"\nstoreys = [{storey}]\nc = {c}  # tested at {c}\n'


@pytest.fixture(scope="module", autouse=True)
def without_rough_answers():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Trial, "estimate", lambda *_: None)
        yield


class Page:
    def __init__(self, path):
        self.path, states = path, []
        self.session, self._states = PageSession(path, path.parent, states.append), states
        self._commands = Commands(self.session, "", path.parent).by_name

    def do(self, command, **values):
        return self._commands[command](**values)

    def save(self):
        self.do("save", name=self.path.name, replace=self.path.name)

    def edit_file(self, text):
        self.path.write_text(text, "utf-8")
        self.do("reload")
        assert not self.state["fileError"]

    @property
    def state(self):
        self.session.show()
        return self._states[-1]

    @property
    def dampers(self):
        return sorted((d["storey"], d["size"]) for d in self.state["layout"]["dampers"])

    @property
    def values(self):
        """Every size and the limit, which the property test makes all different."""
        return {size for _, size in self.dampers} | {self.state["settings"]["limit"]} - {""}


def test_a_design_and_a_correction_in_the_file_both_survive(tmp_path):
    page = Page(write(tmp_path, PLANE + damper(3, 500) + design("0.8%")))
    page.do("design")
    designed = [each for each in page.dampers if each != (3, 500)]
    page.edit_file(PLANE + damper(3, 650) + design("0.8%"))
    with pytest.raises(dp.InputError, match="made in the file, and stays"):
        page.do("undo")
    page.save()
    assert designed
    assert Page(page.path).dampers == sorted([*designed, (3, 650)])
    page.do("undo")
    page.save()
    assert Page(page.path).dampers == [(3, 650)]
    assert tomllib.loads(page.path.read_text())["design"] == tomllib.loads(design("0.8%"))["design"]


@pytest.mark.parametrize(("keep", "size", "limit"), [("file", 650, "3%"), ("page", 700, "2%")])
def test_a_conflict_is_a_question(tmp_path, keep, size, limit):
    page = Page(write(tmp_path, PLANE + damper(1, 500) + damper(2, 400) + design("1%")))
    page.do("edit", **FIRST, number=0, key="size", text="700")
    page.do("limit", text="2%")
    page.edit_file(PLANE + damper(2, 450) + damper(1, 650) + design("3%"))
    assert "the damper in storey 1 and drift_limit" in page.state["question"]
    with pytest.raises(dp.InputError, match="Answer the question"):
        page.save()
    page.do("answer", keep=keep)
    page.save()
    assert Page(page.path).values == {size, 450, limit}


def test_edits_that_do_not_fit_the_file_wait_for_its_correction(tmp_path):
    page = Page(write(tmp_path, PLANE))
    page.do("add", at=None, storey=3)
    added = page.dampers
    page.edit_file(PLANE.replace(", 300]", "]").replace(", 1e5]", "]"))
    assert "do not fit" in page.state["question"]
    page.edit_file(PLANE)
    assert (page.state["question"], page.dampers) == (None, added)


@pytest.mark.parametrize("start", ["", design("1%")])
def test_the_device_is_saved_without_a_limit(tmp_path, start):
    page = Page(write(tmp_path, PLANE + start))
    page.do("limit", text=" ")
    page.do("device", typed={"type": "viscous", "alpha": "0.35"})
    page.save()
    assert dp.load_project(page.path).design is None
    page = Page(page.path)
    assert (page.state["settings"]["device"]["alpha"], page.values) == ("0.35", set())
    page.do("limit", text="2%")
    page.save()
    assert dp.load_project(page.path).design.problem.damper.alpha == 0.35
    assert ("starts = 1" in page.path.read_text()) == bool(start)


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_save_keeps_line_endings_and_permissions(tmp_path, ending):
    path = write(tmp_path, "")
    path.write_bytes(PLANE.encode().replace(b"\n", ending))
    path.chmod(0o640)
    mode, page = stat.S_IMODE(path.stat().st_mode), Page(path)
    page.do("add", **FIRST)
    page.save()
    assert {line[len(line.rstrip()) :] for line in path.read_bytes().splitlines(True)} == {ending}
    assert stat.S_IMODE(path.stat().st_mode) == mode


@pytest.mark.skipif(sys.platform != "linux", reason="a name has at most 255 bytes there")
def test_a_name_may_be_as_long_as_the_system_allows(tmp_path):
    page = Page(write(tmp_path, PLANE))
    for name in ("楼" * 83, "a" * 200):
        page.do("save", name=name)
        assert (tmp_path / f"{name}.toml").read_text("utf-8") == PLANE
    with pytest.raises(dp.InputError, match="too long"):
        page.do("save", name="楼" * 95)


ON_PAGE = "add", "resize", "remove", "limit", "undo", "redo", "save"
IN_FILE = "append", "correct", "delete", "file limit"
STEPS = st.tuples(st.sampled_from(ON_PAGE + IN_FILE), st.integers(0, 5), st.booleans())


def edited_file(text, step, n, size):
    """The text after an edit by hand, which brings a comment of its own."""
    document = tomlkit.parse(text)
    tables = document.get("dampers", [])
    if step == "append":
        return text + damper(n % 3 + 1, size)
    if step == "file limit":
        document["design"]["drift_limit"] = f"{size / 1000}%"
    elif step == "delete" and len(tables) > 1:
        del tables[n % len(tables)]
    elif tables:
        table = tables[n % len(tables)]
        table["c"] = [size + k / 4 for k in range(len(table["storeys"]))]
    return f"# Note {size}.\n{tomlkit.dumps(document)}"


def values_in(path):
    """As `Page.values`, straight from the file."""
    tables = tomllib.loads(path.read_text())
    sizes = [size for table in tables.get("dampers", ()) for size in np.ravel(table["c"])]
    return {*sizes, tables["design"]["drift_limit"]}


def comments(text):
    return {line[line.index("#") :] for line in text.splitlines() if "#" in line}


@pytest.mark.slow
@settings(max_examples=30, phases=[Phase.generate])
@given(steps=st.lists(STEPS, min_size=6, max_size=14))
def test_nothing_is_lost_without_a_question(tmp_path_factory, steps):
    text = PLANE + design("1%") + damper(1, 500) + damper(2, 400)
    page = Page(write(tmp_path_factory.mktemp("mixed"), text))
    # What was typed in the file and has not been touched since, and what was removed from it.
    typed, removed = set(), set()
    for size, (step, n, keep_page) in enumerate(steps, 1001):
        before, on_disk, text = page.values, values_in(page.path), page.path.read_text()
        dampers = page.state["layout"]["dampers"]
        if step in IN_FILE:
            page.edit_file(edited_file(text, step, n, size))
            now = values_in(page.path)
            typed, removed = (typed & now) | (now - on_disk), removed | (on_disk - now)
            if not page.state["question"]:
                assert page.values == (before - (on_disk - now)) | (now - on_disk)
        elif step in ("undo", "redo"):
            with suppress(dp.InputError):
                page.do(step)
        elif step == "save":
            page.save()
            assert values_in(page.path) == page.values == before
            assert comments(page.path.read_text()) == comments(text)
        elif step == "limit":
            page.do("limit", text=f"{size / 1000}%")
        elif step == "add" or not dampers:
            place = {"at": None, "storey": n % 3 + 1}
            here = [d for d in dampers if d["storey"] == place["storey"]]
            if all(d["existing"] for d in here):
                draft = page.session.draft
                item = draft.new_item(draft.building.places[n % 3])
                page.session.change(draft.replaced(None, item.resized(size * 1000)))
        else:
            place = {"at": None, "storey": dampers[n % len(dampers)]["storey"], "number": 0}
            page.do("edit", **place, key="size", text=str(size if step == "resize" else 0))
        if step in ("resize", "remove", "limit"):
            typed &= page.values
        if page.state["question"]:
            page.do("answer", keep="page" if keep_page else "file")
            if keep_page:
                assert step not in IN_FILE or before - on_disk <= page.values
                typed, removed = typed & page.values, set()
        assert typed <= page.values
        assert not removed & page.values
