"""What was released keeps working. released/surface.py says how to add a release's promises."""

import dataclasses

import pytest

from tests.released import surface
from tests.released.runs import NEED_OPENSEES, RUNS
from tests.validation.peer import require_opensees


def check(start, facts):
    promises = {line for line in surface.promised() if line.startswith(start)}
    assert promises
    broken = surface.broken(promises, facts)
    assert not broken, "Released programs rely on these:\n" + "\n".join(broken)


def test_names_signatures_and_attributes():
    check("dashpot.", surface.python_facts(surface.public()))


def test_flags():
    check("flag: ", surface.flag_facts())


# Most of their keys are also those of `report` and `design --verify`.
SLOW = {"demo", "verify"}


@pytest.mark.parametrize(
    "command", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in RUNS]
)
def test_json_keys(command, tmp_path, monkeypatch):
    if command in NEED_OPENSEES:
        require_opensees()
    monkeypatch.chdir(tmp_path)
    check(f"json: dashpot {command} ", surface.json_facts(command))


def test_every_command_with_released_json_is_run():
    lines = [line.split() for line in surface.promised()]
    assert {words[2] for words in lines if words[0] == "flag:" and "--json" in words} <= set(RUNS)


def test_only_what_the_manual_shows_is_promised():
    shown = {"dashpot.Project.units exists", "json: dashpot verify .dampers[].force_dashpot"}
    hidden = {"dashpot.Project.units.newtons exists", "json: dashpot run .not_in_the_manual"}
    assert surface.shown_in_manual(shown | hidden) == shown


def test_adding_promises_removes_none(tmp_path):
    file = tmp_path / "promises.txt"
    file.write_text("old\nboth\n")
    surface.add({"both", "new"}, file)
    assert surface.promised(file) == {"old", "both", "new"}


@pytest.mark.parametrize(
    ("changed", "complaint"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, b=2, *, c=2: 0, "f(b) defaults to 1"),
        (lambda a, b=1: 0, "f(c) is a keyword"),
        (lambda a, d=0, b=1, *, c=2: 0, "f(b) is at position 1"),
        (lambda a, *, b=1, c=2: 0, "f(b) is at position 1"),
        (lambda a, /, b=1, *, c=2: 0, "f(a) is a keyword"),
        (lambda a, b=1, *, c=2, d: 0, "f(d) is required, and was not"),
        (None, "f exists"),
    ],
)
def test_a_signature_may_only_grow(changed, complaint):
    promises = surface.python_facts({"f": lambda a, b=1, *, c=2: 0})
    broken = surface.broken(promises, surface.python_facts({"f": changed} if changed else {}))
    assert complaint in broken if complaint else not broken


def test_a_result_may_be_renamed_but_keeps_its_attributes():
    def facts(name, fields):
        result = dataclasses.make_dataclass(name, [(field, float) for field in fields])
        result.__module__ = "dashpot"

        def f() -> tuple[result, ...]: ...

        return surface.python_facts({"f": f})

    assert not surface.broken(facts("Old", ["x"]), facts("New", ["x", "y"]))
    assert "f().x exists" in surface.broken(facts("Old", ["x"]), facts("Old", ["y"]))


def test_a_lost_flag_or_nested_key_is_noticed():
    before = set(surface.flags_in("", "Options:\n  --dt S  Step.\n  -h, --help  Help.\n"))
    after = set(surface.flags_in("", "Options:\n  --step S  Was --dt.\n  -h, --help  Help.\n"))
    assert surface.broken(before, after) == [" --dt has a value"]
    before, after = (set(surface.keys_in("", {"a": [{key: 1}]})) for key in "bc")
    assert surface.broken(before, after) == [".a[].b"]
