"""The benchmarks keep running, and keep checking. No time is asserted."""

import importlib

import numpy as np
import pytest

import dashpot as dp
from benchmarks import __main__ as runner
from benchmarks import _cases
from tests.validation.peer import require_opensees, shaking

require_opensees()

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("workload", "printed"),
    [
        ("twenty_linear", "two threads"),
        ("twenty_maxwell", "acceleration within"),
        ("storeys", "to the power"),
        ("nine_power_law", "times the limit"),
        ("two_hundred_places", "fully stressed"),
        ("catalogues", "above the least"),
    ],
)
def test_a_workload_runs_small(workload, printed, capsys):
    importlib.import_module(f"benchmarks.{workload}").main(quick=True)
    assert printed in capsys.readouterr().out


def test_the_study_workload_runs_small():
    from benchmarks import study

    assert study.measure(*study.workload(quick=True), 160, 1, dask=False).analyses >= 160


def test_the_command_finds_and_runs_a_workload(capfd):
    assert {"twenty-linear", "nine-power-law"} <= set(runner.workloads())
    assert runner.main(["memory", "--quick"]) == 0
    assert "times the memory" in capfd.readouterr().out
    with pytest.raises(SystemExit, match="2"):
        runner.main(["twenty"])


def test_a_full_run_skips_long_workloads_and_reports_failures(tmp_path, monkeypatch, capsys):
    (tmp_path / "short_one.py").write_text('"""Short."""')
    (tmp_path / "long_one.py").write_text('"""Long."""\nONLY_WHEN_NAMED = True')
    monkeypatch.setattr(runner, "FOLDER", tmp_path)
    monkeypatch.setattr(runner, "run", lambda name, quick: False)
    assert runner.main([]) == 1
    assert capsys.readouterr().out.endswith("Failed: short-one\n")


def test_there_is_no_ratio_without_agreement():
    from benchmarks import _peer

    building = _cases.tower(3, "linear")
    response = dp.simulate(building, shaking(duration=1), step=0.005)
    _peer.fastest_that_agrees([_peer.ITERATED], response)
    object.__setattr__(response, "peak_drift", 1.01 * response.peak_drift)
    with pytest.raises(SystemExit, match="No OpenSees set-up agrees"):
        _peer.fastest_that_agrees([_peer.ITERATED], response)


@pytest.mark.parametrize("kind", ["linear", "maxwell"])
def test_the_built_in_tower_is_that_of_the_case_file(kind, shared):
    building, records, step = _cases.twenty(kind, quick=False)
    assert (len(records), step) == (44, _cases.STEP)
    drifts = [dp.simulate(b, records[0]).peak_drift for b in (building, _cases.tower(20, kind))]
    assert drifts[0] == pytest.approx(drifts[1], rel=1e-4)


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("workload", ["tower", "yielding_speed"])
def test_an_imported_workload_runs_small(workload, capsys):
    importlib.import_module(f"benchmarks.{workload}").main(quick=True)
    assert "Ratio to OpenSeesPy" in capsys.readouterr().out


@pytest.mark.parametrize("paired", [False, True])
def test_the_peers_are_timed_on_weak_and_strong_shaking_as_in_the_suite(paired):
    from benchmarks import _imported

    # The suite shakes at 3 m/s² for a quarter of its time.
    suite = [dp.Record(np.full(1001, 3.0), 0.01), dp.Record(np.full(1501, 1.0), 0.02)]
    suite = [dp.RecordPair(record, record) for record in suite] if paired else suite
    typical = _imported._typical_part(suite, 8)
    assert typical.duration == pytest.approx(2)
    for values in np.atleast_2d(typical.acceleration):
        assert values.tolist() == [0] + [1] * 300 + [3] * 100
