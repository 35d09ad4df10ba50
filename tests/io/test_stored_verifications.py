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
