"""`new` on dampers, and the files in which earlier releases said the same in other ways.

The files in stored-designs were saved by `design --out` or the live page of earlier releases.
Never edit them.
"""

import itertools
import shutil
import tomllib
from contextlib import nullcontext
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from dashpot._project.save import write_designed
from tests.project.file.examples import FRAME, RECORDS

STORED = Path(__file__).parent / "stored-designs"
CHECK = '[design]\ndrift_limit = "5%"\nmethod = "none"\nmax_force = 200\n'
STRONG = '[[dampers]]\ntype = "friction"\nstoreys = [1]\nslip_force = 300\nbrace_stiffness = 900\n'
WEAK = '[[dampers]]\ntype = "viscous"\nstoreys = [3, 1, 2]\nc = [0.3, 0, 0.2]\n'
OTHER = '[[dampers]]\ntype = "viscous"\nstoreys = [3]\nc = 0.1\ncount = 2\n'
NEW, EXISTING = "new = true\n", "new = false\n"


def rows(design):
    return [(row.existing, row.max_force) for row in design.schedule]


@pytest.mark.parametrize(
    "tables", [*itertools.permutations([STRONG, WEAK + NEW, OTHER + EXISTING])], ids=lambda _: ""
)
def test_new_dampers_may_stand_anywhere_and_results_keep_the_order_of_the_file(load, tables):
    project = load(FRAME + "".join(tables) + RECORDS + CHECK)
    design, response = project.design.run(), dp.simulate(project.building, project.records)
    assert design.building.devices == design.response.building.devices == project.building.devices
    assert_allclose(design.response.peak_force, response.peak_force, rtol=0.02)
    sized = [n for n, device in enumerate(project.building.devices) if device.law.size]
    forces = response.peak_force.max(axis=0)[sized]
    assert_allclose([row.force for row in design.schedule], forces, rtol=0.02)
    assert [(row.storey, row.size) for row in design.to_buy] == [(3, 3e5), (2, 2e5)]
    assert all((row.max_force is None) == row.existing for row in design.schedule)
    limit = next(limit for limit in design.limits if limit.quantity == "force")
    assert limit.value == pytest.approx(max(row.force for row in design.to_buy))
    assert design.feasible


@pytest.mark.parametrize(
    ("tables", "expected", "feasible"),
    [
        (STRONG + OTHER, [(True, 2e5), (True, 2e5)], False),
        (STRONG + OTHER + EXISTING, [(True, None), (True, None)], True),
        (STRONG + NEW + OTHER, [(False, 2e5), (True, None)], False),
    ],
    ids=["not stated", "none is new", "new before existing"],
)
def test_capacities_apply_to_new_dampers_or_else_to_all(load, tables, expected, feasible):
    result = load(FRAME + tables + RECORDS + CHECK).assess()
    assert (rows(result.design), result.design.feasible) == (expected, feasible)
    assert result.verdict.state == ("met" if feasible else "failed")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("first-existing", [(True, None), (False, None), (False, None)]),
        ("first-bare-rated", [(False, 5e6), (False, 5e6)]),
        ("first-existing-rated", [(True, None), (False, 5e6), (False, 5e6)]),
        ("second-existing-rated", [(True, None), (False, 5e6), (False, 5e6)]),
        ("second-existing-rated-enough", [(True, None)]),
        ("second-inline", [(True, None), (False, None), (False, None)]),
        ("second-live-page", [(True, None), *[(False, 5e6)] * 3]),
    ],
)
def test_stored_designs_keep_their_meaning_and_are_saved_with_new(name, expected, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    project, saved = dp.load_project(tmp_path / f"{name}.toml"), tmp_path / "saved.toml"
    design = project.design.run()
    assert rows(design) == expected
    write_designed(project, design, saved)
    assert "unrated" not in saved.read_text("utf-8")
    assert rows(dp.load_project(saved).design.run()) == expected

    # A second design takes them all as existing, whatever the old comment says.
    with pytest.warns(dp.DashpotWarning) if len(expected) > 1 else nullcontext():
        write_designed(project, project.design.run("uniform"), saved)
    assert rows(dp.load_project(saved).design.run()) == [(True, None)] * len(expected)


def test_a_design_names_its_method_and_marks_only_its_dampers(load, tmp_path):
    project = load(f'{FRAME}{STRONG}{RECORDS}[design]\ndrift_limit = "5%"\ntotal = 3\n')
    write_designed(project, project.design.run("uniform"), tmp_path / "new.toml")
    written = tomllib.loads((tmp_path / "new.toml").read_text("utf-8"))
    assert [table.get("new") for table in written["dampers"]] == [None, True]
    assert (written["design"]["method"], written["design"]["designed_by"]) == ("none", "uniform")


@pytest.mark.parametrize(
    ("damper", "design", "message"),
    [
        ('new = "yes"\n', "", r"\[\[dampers\]\] new must be true or false"),
        ("", "new = true", r"\[design\] unknown key .new.. It belongs in the \[\[dampers\]\]"),
        ("", 'designed_by = "none"', r"\[design\] designed_by cannot be 'none'. Use one of"),
        (NEW, "none.unrated = 1", r"unrated cannot be given together with new. Remove it"),
        ("", "none.unrated = 2", r"\[design.none\] unrated must be 1 or less"),
    ],
)
def test_bad_input(load, damper, design, message):
    with pytest.raises(dp.InputError, match=f"office.toml: .*{message}"):
        load(FRAME + STRONG + damper + CHECK + design)


@pytest.mark.parametrize("meanwhile", [STRONG + OTHER, "", "[[dampers", None])
def test_a_design_is_saved_with_the_dampers_that_it_was_made_with(load, tmp_path, meanwhile):
    limit = '[design]\ndrift_limit = "0.07%"\nmethod = "uniform"\n'
    project = load(FRAME + OTHER + RECORDS + limit)
    design = project.design.run()
    if meanwhile is None:
        project.path.unlink()
    else:
        project.path.write_text(FRAME + meanwhile + RECORDS + limit)
    write_designed(project, design, tmp_path / "out.toml")
    existing, added = dp.load_project(tmp_path / "out.toml").building.dampers
    assert existing == project.building.dampers[0]
    assert_allclose(added.c, design.damper.c)
