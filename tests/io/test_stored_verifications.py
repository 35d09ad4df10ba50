"""Verifications saved by a release keep opening, with what OpenSees found. Never edit the files."""

import shutil
from pathlib import Path

import pytest

import dashpot as dp

STORED = Path(__file__).parent / "verified" / "stored-version-1"


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
@pytest.mark.parametrize(
    ("name", "drift_ratio", "force"),
    [("frame", [0.00417683, 0.00550215], 59813.98), ("storeys", [0.00349812, 0.00349945], 110e3)],
)
def test_format_1_keeps_its_results(name, drift_ratio, force, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    found = dp.load_project(tmp_path / f"{name}.toml").assess().verification
    assert found.drift_ratio == pytest.approx(drift_ratio, rel=1e-5)
    assert found.dampers[0]["force"] == pytest.approx(force)
    assert found.limits_met


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[design]", '[design]\nlevels = [{ name = "MCE", scale = 1.5, drift_limit = "2%" }]'),
        ("[design]", '[design]\nacceleration_limit = "2 g"'),
        ("[design]", "[design]\nproperty_bounds = [0.9, 1.1]"),
        ("0.4 g", "0.41 g"),
        ("c = 500", "c = 501"),
    ],
)
def test_format_1_proves_no_more_than_it_ran(old, new, tmp_path):
    path = shutil.copytree(STORED, tmp_path / "copy") / "frame.toml"
    path.write_text(path.read_text().replace(old, new))
    assert dp.load_project(path).assess().verification is None


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_format_1_keeps_a_failure_under_another_name_and_with_more_limits(tmp_path):
    path = shutil.copytree(STORED, tmp_path / "copy") / "storeys.toml"
    stored = path.with_suffix(".verified.json")
    stored.write_text(stored.read_text().replace("[[0.003303532464477612", "[[0.005"))
    renamed = path.with_name("renamed.toml")
    renamed.write_text(path.read_text().replace("[design]", '[design]\nacceleration_limit = "2 g"'))
    design = dp.load_project(renamed).assess().design
    assert (design.feasible, design.governing.value) == (False, pytest.approx(0.005, rel=0.01))


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
@pytest.mark.parametrize(
    ("name", "drift_ratio", "force", "bare_shear"),
    [
        ("frame", [0.00417683, 0.00550215], 59813.98, 420434.33),
        ("storeys", [0.00349811, 0.00177868], 2144355.8, 2753757.8),
    ],
)
def test_format_2_keeps_its_results(name, drift_ratio, force, bare_shear):
    assessment = dp.load_project(STORED.with_name("stored-version-2") / f"{name}.toml").assess()
    found = assessment.verification
    assert found.drift_ratio == pytest.approx(drift_ratio, rel=1e-5)
    assert found.dampers[0]["force"] == pytest.approx(force)
    assert found.bare.envelope("shear")[0] == pytest.approx(bare_shear)
    assert (found.design.source, assessment.verdict.state) == ("opensees", "met")


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_format_2_keeps_its_design():
    request = dp.load_project(STORED.with_name("stored-version-2") / "storeys.toml").design
    assert request.proved_designs.latest()["sizes"] == request.run().sizes.tolist()
