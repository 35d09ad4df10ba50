import numpy as np
import pytest

BUILDING = """
[units]
force = "kN"
length = "mm"
mass = "t"
[building]
mass = [80, 80, 80]
stiffness = 40
height = 3000
damping = { model = "modal", ratio = 0.03 }
"""
POWER_LAW = '[[dampers]]\ntype = "viscous"\nc = 8\nalpha = 0.5\n'
RECORDS = '[[records]]\npath = "*.txt"\nunits = "m/s2"\ndt = 0.02\n'
SPECTRUM = '[spectrum]\ncode = "asce7"\nsds = "1.0 g"\nsd1 = "0.6 g"\n'
CASES = [
    *("nine-linear", "nine-maxwell", "nine-yielding-frame", "six-friction", "six-mixed"),
    *("six-rigid-friction", "six-rigid-power-law", "three-linear"),
]


@pytest.fixture
def project(tmp_path):
    def write(*tables):
        for seed in (1, 2):
            samples = np.random.default_rng(seed).standard_normal(500) * np.hanning(500)
            np.savetxt(tmp_path / f"shake{seed}.txt", 2 * samples)
        (tmp_path / "p.toml").write_text(BUILDING + "".join(tables), encoding="utf-8")
        return "p.toml"

    return write


@pytest.mark.parametrize("case", CASES)
def test_every_reference_case_gives_a_sensible_table(dashpot, shared, case):
    found = dashpot("damping", shared / f"cases/response/{case}.toml", "--json").json
    assert len(found["methods"]) == 16 - 3 * (case == "six-mixed") == 16 - len(found["skipped"])
    assert all(0.02 < row["added"][0] < 0.45 for row in found["methods"].values())
    assert abs(found["methods"]["response-matching"]["error"]["peak_displacement"]) < 0.005
    assert found["trusted"] == ("complex-modes" if "linear" in case else "response-matching")


def test_the_figure_and_one_table_lead_and_the_rest_waits_for_details(dashpot, project):
    name = project(POWER_LAW, RECORDS)
    short, whole = dashpot("damping", name), dashpot("damping", name, "--details")
    found = dashpot("damping", name, "--json").json
    assert short.out.startswith(found["headline"])
    assert short.out.count("\nMethod ") == 1
    assert all(f"\n{method} " in short.out for method in found["methods"])
    assert len((short.out + short.err).splitlines()) < 30
    for text in (found["verdict"], "Added damping by lyapunov", "shake2.txt"):
        assert (text in short.out, text in whole.out) == (False, True)
    assert found["warnings"]
    assert all(text in whole.err for text in found["warnings"])


def test_token_dampers_get_no_credit_for_the_frames_yielding(dashpot, shared):
    first = dashpot("damping", shared / "faults/verdicts/token-dampers.toml").out.splitlines()[0]
    assert first.startswith("The devices add 0.01")
    assert "by response-matching, with the frame taken as elastic." in first
    assert "yielding together move the roof as 5.4" in first


def test_a_3d_building_has_both_directions(dashpot, tmp_path):
    frames = [("1", "x", 0, 20), ("2", "x", 10, 20), ("A", "y", 0, 30), ("B", "y", 10, 30)]
    text = BUILDING.replace("stiffness = 40", "plan = [10000, 10000]") + "".join(
        f'[[building.frames]]\nname = "{name}"\ndirection = "{way}"\n'
        f"through = [{1000 * at}, {1000 * at}]\nstiffness = {k}\n"
        for name, way, at, k in frames
    )
    text += '[[dampers]]\ntype = "viscous"\nc = 0.2\nat = ["1", "2", "A", "B"]\n'
    text += RECORDS + "pairs = true\n[analysis]\nangles = [0]\neccentricity = 0.05\n"
    for seed in (1, 2):
        np.savetxt(tmp_path / f"shake{seed}.txt", np.random.default_rng(seed).standard_normal(200))
    (tmp_path / "p.toml").write_text(text, encoding="utf-8")
    found = dashpot("damping", "p.toml", "--json", "--method", "complex-modes").json
    for way, k in ("x", 4e7), ("y", 6e7):
        omega = 2 * np.sin(np.pi / 14) * np.sqrt(k / 8e4)
        assert found["directions"][way]["added"] == pytest.approx(4e5 * omega / (2 * k))
    assert found["methods"] == found["directions"]["x"]["methods"]
    assert "Added damping, along y" in dashpot("damping", "p.toml", "--method", "asce7").out
    swept = dashpot("sweep", "p.toml", "--json", "--factors", "0,1").json
    assert swept["governing_mode"] == {"x": 1, "y": 2}
    run = dashpot("run", "p.toml", "--json").json["records"][0]
    assert swept["records"][0]["drift"][1] == pytest.approx(run["drift"], rel=0.005)


def test_json_is_the_mean_over_records(dashpot, project):
    found = dashpot("damping", project(POWER_LAW, RECORDS), "--json", "--spectra").json
    row, reference = found["methods"]["energy-ratio"], found["methods"]["response-matching"]
    assert row["added"] == pytest.approx(np.mean(row["by_record"], axis=0))
    assert row["difference"] == pytest.approx(row["added"][0] - reference["added"][0])
    index = found["methods"]["damping-index"]["details"]["index"]
    assert [curves["index"][1][0] for curves in found["spectra"]] == pytest.approx(index)


@pytest.mark.parametrize("tables", [(), (RECORDS,), (POWER_LAW,), (POWER_LAW, SPECTRUM)])
def test_a_project_with_parts_missing(dashpot, project, tables):
    done = dashpot("damping", project(*tables))
    assert done.status == 0
    assert ("no dampers, so" in done.out) == (POWER_LAW not in tables)
    assert ("was assumed" in done.err) == (tables == (POWER_LAW,))


def test_the_roof_option_is_in_the_projects_units(dashpot, project):
    def added(roof):
        found = dashpot("damping", project(POWER_LAW), "--roof", roof, "--json").json
        return found["methods"]["modal-strain-energy"]["added"][0]

    assert added("20") == pytest.approx(2 * added("8 cm"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["damping", "--method", "asce"], 'Did you mean "asce7"'),
        (["damping", "--roof", "120 m"], "Give its unit"),
        (["damping", "--spectra"], "p.toml: --spectra does not apply"),
        (["sweep"], "p.toml: There are no dampers"),
        (["sweep", "--factors", "0,5 1,5"], "decimal points"),
        (["sweep", "--factors", "1,-2"], "--factors"),
    ],
)
def test_bad_input(dashpot, project, arguments, message):
    done = dashpot(arguments[0], project(), *arguments[1:])
    assert done.status == 2
    assert message in done.err


def test_sweep(dashpot, project):
    name = project('[[dampers]]\ntype = "viscous"\nc = 1\nstoreys = [1]\n', RECORDS)
    found = dashpot("sweep", name, "--json", "--factors", "0,1,2,4,8").json
    assert found["total"] == pytest.approx([0, 1e6, 2e6, 4e6, 8e6])
    assert found["modes"][0]["damping_ratio"][0] == pytest.approx(0.03)
    assert found["modes"][0]["peak_kind"] == "peak"
    drift = dashpot("run", name, "--json").json["records"][1]["drift"]
    assert found["records"][1]["drift"][1] == pytest.approx(drift, rel=0.005)
    shown = dashpot("sweep", name).out
    assert "Total (kN·s/mm)" in shown
    assert "Where damping peaks" in shown


def test_damping_and_modes_warn_of_oversized_dampers(dashpot, project):
    name = project('[[dampers]]\ntype = "viscous"\nc = 30\nbrace_stiffness = 100\n')
    for command in ("damping", "modes"):
        warnings = " ".join(dashpot(command, name, "--json").json["warnings"])
        assert "past the peak" in warnings
        assert "too soft" in warnings
