import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest

from dashpot._cli import progress, usage
from dashpot.design._methods import METHODS

PROJECT = """\
[units]
force = "kN"
length = "mm"
mass = "t"

[building]
mass = [400, 300]
stiffness = [300, 200]
height = 3500
damping = { model = "rayleigh", ratio = 0.02 }

[[records]]
path = "shake.txt"
units = "g"
"""


@pytest.fixture
def write(dashpot):
    time = np.arange(400) * 0.02
    samples = np.random.default_rng(0).normal(size=400) * 0.1 * np.sin(np.pi * time / 8)
    np.savetxt("shake.txt", np.c_[time, samples], "%.6f")

    def write(design="", limit="0.09%"):
        Path("p.toml").write_text(f'{PROJECT}[design]\ndrift_limit = "{limit}"\n{design}\n')
        return "p.toml"

    return write


def test_design_then_run_and_check_what_it_wrote(dashpot, write):
    result = dashpot("design", write(), "--json", "--out", "new.toml").json
    assert (result["method"], result["feasible"], result["out"]) == ("optimal", True, "new.toml")
    assert result["total"] == pytest.approx(sum(result["sizes"]))
    assert max(result["drift_ratio"]) == pytest.approx(0.0009, rel=0.001)
    assert max(result["drift_ratio_before"]) > 0.001
    ran = dashpot("run", "new.toml", "--json").json["max"]
    assert ran["drift_ratio"] == pytest.approx(result["drift_ratio"], rel=0.005)
    forces = [row["force"] for row in result["schedule"]]
    assert [damper["force"] for damper in ran["dampers"]] == pytest.approx(forces)
    checked = dashpot("design", "new.toml", "--json").json
    assert (checked["method"], checked["feasible"], checked["total"]) == ("none", True, 0)


def test_tables_are_in_the_projects_units(dashpot, write):
    shown = dashpot("design", write("damper = { alpha = 0.5 }"), "--method", "uniform")
    assert shown.status == 0
    for text in (
        "kN·(s/mm)^0.5",
        "(kN/mm)",
        "Drift before",
    ):
        assert text in shown.out


@pytest.mark.parametrize(
    "existing",
    ["", pytest.param('[[dampers]]\ntype = "friction"\nslip_force = 20', marks=pytest.mark.slow)],
)
def test_the_verdict_comes_first_and_one_schedule_fits_100_columns(dashpot, write, existing):
    products = [f'{{ name = "VD-{n}000", size = {n}, price = 9, max_force = 900 }}' for n in (3, 9)]
    keys = "damper = { alpha = 0.35 }\nrating = { stroke = 1.3 }\n"
    project = write(f"{keys}catalogue = [{', '.join(products)}]\n{existing}", limit="0.07%")
    verdict, schedule, *others = dashpot("design", project, "--out", "new.toml").out.split("\n\n")
    assert verdict.startswith("The stated limits are met")
    assert "What governs is the drift in storey" in verdict
    assert not any("governs" in part or "schedule" in part for part in others)
    lines = [line for line in schedule.splitlines() if not line.endswith(".")]
    assert max(map(len, lines)) <= 100
    rows = dashpot("design", "new.toml", "--json").json["schedule"]
    for line, row in zip(lines[-len(rows) :], rows, strict=True):
        shown = [float(word) for word in re.findall(r"(?<!\S)[\d.]+(?!\S)", line)]
        for value in (row["rated_force"] / 1e3, row["rated_stroke"] * 1e3):
            assert pytest.approx(value, rel=0.005) in shown
        assert row["type"] in (line if existing else schedule)


def test_an_unreachable_limit_ends_with_1_and_writes_nothing(dashpot, write):
    failed = dashpot("design", write("max_size = 0.1"), "--out", "new.toml")
    assert (failed.status, failed.err.count("\n")) == (1, 1)
    assert "This is the closest design found" in failed.out
    assert all(text in failed.err for text in ("p.toml", "storey", "times its limit", "max_size"))
    assert not Path("new.toml").exists()


def test_a_failed_check_ends_with_1_after_its_result(dashpot, write):
    failed = dashpot("design", write(), "--method", "none", "--json")
    assert (failed.status, json.loads(failed.out)["feasible"]) == (1, False)
    assert "p.toml: [design] The limits are not met" in failed.err
    assert "`dashpot design --method optimal`" in failed.err


def test_a_budget_that_is_too_small_ends_with_0(dashpot, write):
    result = dashpot("design", write("total = 0.1"), "--json").json
    assert (result["feasible"], result["total"]) == (False, pytest.approx(1e5))


def test_the_price_includes_the_places_also_in_the_written_project(dashpot, write):
    keys = "catalogue = [{ size = 1, price = 10 }]\nplace_price = 1000\nmax_places = 2"
    result = dashpot("design", write(keys), "--json", "--out", "new.toml").json
    assert result["price"] == 10 * sum(result["counts"]) + 1000 * len(result["schedule"])
    assert all(row["least_brace_stiffness"] > 0 for row in result["schedule"])
    assert f"{result['price']:.0f}" in dashpot("design", "new.toml").out


def test_a_trade_off(dashpot, write):
    arguments = "trade-off", write(), "--over", "drift", "--points", 2
    result = dashpot(*arguments, "--json", "--plot", "curve.svg").json
    tight, stated = result["points"]
    assert (result["over"], tight["value"], stated["value"]) == ("drift", 0.00063, 0.0009)
    assert list(stated) == ["value", "total", "price", "places", "feasible"]
    assert tight["total"] > stated["total"] == dashpot("design", "p.toml", "--json").json["total"]
    assert "Drift limit (%)" in Path("curve.svg").read_text("utf-8")
    assert "Total size (kN·s/mm)" in dashpot(*arguments).out


def test_a_trade_off_without_a_result(dashpot, write):
    failed = dashpot("trade-off", write("max_size = 0.1"), "--over", "places")
    assert (failed.status, "at none of the points" in failed.err) == (1, True)
    assert dashpot("trade-off", write(), "--over", "price").status == 2


def test_a_building_that_passes(dashpot, write):
    shown = dashpot("design", write(limit="2%"), "--out", "new.toml")
    assert (shown.status, "no dampers were added" in shown.out) == (0, True)
    assert "[[dampers]]" not in Path("new.toml").read_text()


@pytest.mark.parametrize(
    ("design", "arguments", "message"),
    [
        ("", ["--method", "fully-stresed"], 'Did you mean "fully-stressed"'),
        ("", ["--out", "p.toml"], "one of the input files"),
        ("", ["--out", "nowhere/new.toml"], "does not exist"),
        ("damper = { alpha = 0.5 }", ["--method", "lqr"], "needs linear devices"),
        ('forbidden = [{ at = "A" }]', [], "a plane building has none"),
        ("forbidden = [{ storeys = [1, 2] }]", [], "forbidden leaves no place"),
        ("place_price = 100", [], "without a catalogue"),
    ],
)
def test_bad_input_ends_with_2(dashpot, write, design, arguments, message):
    failed = dashpot("design", write(design), *arguments)
    assert (failed.status, message in failed.err) == (2, True)


@pytest.mark.parametrize("name", ["design", "compare"])
def test_a_project_without_the_table(dashpot, write, name):
    Path("bare.toml").write_text(PROJECT)
    failed = dashpot(name, "bare.toml")
    assert (failed.status, "no [design] table" in failed.err) == (2, True)


def test_compare_at_equal_budget(dashpot, write):
    result = dashpot("compare", write("total = 3"), "--json").json
    assert ([d["method"] for d in result["designs"]], result["skipped"]) == (list(METHODS), {})
    assert [d["total"] for d in result["designs"]] == pytest.approx([3e6] * len(METHODS))
    drifts = [max(d["drift_ratio"]) for d in result["designs"] if d["anchor"] == "storey"]
    assert drifts[0] <= 1.001 * min(drifts)


def test_compare_shows_what_it_skipped(dashpot, write):
    shown = dashpot(
        "compare", write("damper = { alpha = 0.5 }"), "--method", "lqr", "--method", "uniform"
    )
    assert shown.status == 0
    assert all(text in shown.out for text in ("equal performance", "Skipped", "lqr needs linear"))


def test_the_help_names_every_method():
    text = inspect.signature(usage.design).parameters["method"].default.help
    assert all(name in text for name in METHODS)


def test_the_closest_design_is_in_json_and_can_be_saved(dashpot, write):
    project = write("max_size = 0.1\noptimal.starts = 1")
    failed = dashpot("design", project, "--json", "--out", "no.toml", "--out-closest", "near.toml")
    closest = json.loads(failed.out)
    assert (failed.status, closest["feasible"], Path("no.toml").exists()) == (1, False, False)
    assert "does NOT meet the limits" in Path("near.toml").read_text("utf-8")
    again = json.loads(dashpot("design", "near.toml", "--json").out)
    assert again["drift_ratio"] == pytest.approx(closest["drift_ratio"], rel=1e-5)


def test_compare_ends_with_1_if_only_an_unranked_method_meets_the_limits(dashpot, write):
    methods = "--method", "uniform", "--method", "mass-proportional"
    designs = dashpot("compare", write(), *methods, "--json").json["designs"]
    between = np.mean([max(design["sizes"]) for design in designs]) / 1e6
    failed = dashpot("compare", write(f"max_size = {between}"), *methods)
    assert (failed.status, "mass-proportional" in failed.out) == (1, True)
    assert "none of the ranked methods" in failed.err


def test_levels_a_rating_and_lengths_from_the_project(dashpot, write):
    keys = """\
method = "uniform"
base_shear_limit = 9000
rating = { level = "MCE", stroke = 1.3, velocity = "120%" }
[[design.levels]]
name = "MCE"
scale = 1.5
drift_limit = ["4.2 mm", "1/100"]
"""
    result = dashpot("design", write(keys, limit="7 mm"), "--json").json
    assert result["places"] == [{"at": None, "storey": 1}, {"at": None, "storey": 2}]
    assert result["drift_limit"] == pytest.approx([0.002] * 2)
    assert (result["governing"]["level"], result["limits"][1]["limit"]) == ("MCE", 9e6)
    assert result["drift_ratio"][0] == pytest.approx(4.2 / 3500 / 1.5, rel=0.002)
    for row in result["schedule"]:
        assert row["rated_stroke"] == pytest.approx(1.95 * row["largest_stroke"], rel=0.01)
        assert row["rated_force"] == pytest.approx(1.8 * row["force"], rel=0.01)
    shown = dashpot("design", "p.toml").out
    assert all(text in shown for text in ("Rated values are", "base shear", "MCE"))


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ('rating = { level = "MCE" }', "Add that level"),
        ("rating = { stroke = 130 }", "rating: stroke must be 10 or less"),
        ('[design.levels]\nname = "MCE"', "double brackets"),
        ('[[design.levels]]\nname = "MCE"', "scale is missing"),
        ('[[design.levels]]\nname = "a"\nscale = 2\nrating = {}', "move it above"),
        ('[[design.levels]]\nname = "a"\nscale = 2\ndrift_limit = "3 kN"', "drift_limit"),
    ],
)
def test_bad_levels_and_ratings(dashpot, write, design, message):
    failed = dashpot("design", write(design))
    assert (failed.status, message in failed.err) == (2, True)


def test_written_dampers_are_the_ones_to_buy(dashpot, write):
    earlier = '[[dampers]]\ntype = "viscous"\nc = 0.1\nstoreys = [2]'
    project = write(f'method = "uniform"\n{earlier}')
    assert dashpot("design", project, "--out", "new.toml").status == 0
    result = dashpot("design", "new.toml", "--json").json
    assert [row["existing"] for row in result["schedule"]] == [True, False, False]
    assert (result["total"], result["counts"]) == (0, [0, 0])
    assert dashpot("design", "new.toml").out.count("(existing)") == 1
    as_given = dashpot("design", project, "--method", "none")
    assert as_given.out.count("(existing)") == 1


def test_progress_goes_to_stderr_and_ctrl_c_keeps_the_best_design(dashpot, write, monkeypatch):
    lines = []

    def show(line):
        lines.append(line)
        if len(lines) == 25:
            raise KeyboardInterrupt

    monkeypatch.setattr(progress, "_SECONDS_PER_DESIGN", 0)
    monkeypatch.setattr(progress, "show_note", show)
    stopped = dashpot("design", write(), "--json", "--out", "new.toml")
    result = json.loads(stopped.out)
    assert (stopped.status, result["stopped"], result["feasible"]) == (130, True, True)
    assert re.fullmatch(r"optimal, \d+ trials: best total .* at \d\.\d+ of the limits", lines[-1])
    assert dashpot("design", "new.toml").status == 0


def test_a_design_on_several_lines_is_written_line_by_line(dashpot, write):
    lines = [("A", "y", [0, 0]), ("C", "y", [30, 0]), ("1", "x", [0, 0]), ("2", "x", [0, 18])]
    frames = "".join(
        f'[[building.frames]]\nname = "{name}"\ndirection = "{way}"\nthrough = {point}\n'
        "stiffness = [150, 100]\n"
        for name, way, point in lines
    )
    keys = 'at = ["C", "A"]\nsame_size = [["A", "C"]]\nmethod = "fully-stressed"\n'
    analysis = "[analysis]\nangles = [90]\nstep = 0.01\n"
    text = Path(write(keys + analysis + frames)).read_text()
    text = text.replace("stiffness = [300, 200]", "plan = [30000, 18000]")
    Path("p.toml").write_text(text.replace("30, 0]", "30000, 0]").replace("0, 18]", "0, 18000]"))
    result = dashpot("design", "p.toml", "--json", "--out", "new.toml").json
    assert [place["at"] for place in result["places"]] == ["C", "C", "A", "A"]
    assert result["sizes"][:2] == result["sizes"][2:]
    again = dashpot("design", "new.toml", "--json").json
    assert [row["at"] for row in again["schedule"]] == [row["at"] for row in result["schedule"]]
    assert again["drift_ratio"] == pytest.approx(result["drift_ratio"], rel=1e-6)
