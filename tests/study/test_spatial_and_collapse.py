import json

import numpy as np
import pytest

import dashpot as dp
from dashpot._base.errors import UnstableError
from dashpot._cli.app import main
from dashpot._study.job import sampled
from dashpot._study.result import _percentiles
from tests.study import cases

RECORDS = cases.records()
PAIRS = [dp.RecordPair(*RECORDS[:2]), dp.RecordPair(*RECORDS[2:], measure="srss")]
ANALYSIS = {"angles": [0, 60], "eccentricity": 0.05}
quiet = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")


def largest(building, records, **options):
    response = dp.simulate(building, records, outputs=["drift"], threads=1, **options)
    return response.peak_drift_ratio.reshape(len(records), -1).max(axis=1)


@pytest.mark.parametrize("yield_force", [None, 1e6])
def test_a_3d_study_takes_each_pair_at_its_worst(yield_force):
    building, seen = cases.spatial(yield_force, p_delta=True), []
    result = dp.study(
        building,
        PAIRS,
        sa=[3, 9],
        samples=2,
        variation={"stiffness": 0.2, "mass": 0.1, "size": 0.2},
        progress=lambda *counts: seen.append(counts),
        **ANALYSIS,
    )
    sample = sampled(building, result.variation, 0, 1)
    expected = largest(sample, dp.scale_to_sa(PAIRS, 9, result.period), **ANALYSIS)
    assert result.damped.peak_drift_ratio[1, 1] == pytest.approx(expected, rel=1e-6)
    # Bare and damped, 2 samples, 2 pairs, 2 angles, 4 sides; a linear frame runs only one level.
    assert seen[-1] == (64 * (2 if yield_force else 1),) * 2
    assert "0° and 60°" in result.tables()["fractiles"].notes[0]


def test_a_3d_study_is_stored_and_resumed(tmp_path):
    def run(**changes):
        options = ANALYSIS | {"remove_each": True, "step": 0.01, "out": tmp_path} | changes
        return dp.study(cases.spatial(), PAIRS, **options)

    whole = run()
    assert (whole.removal.worst.at, whole.removal.worst.storey) == ("B", 1)
    next(tmp_path.glob("chunks/removal*")).unlink()
    assert cases.arrays(run()) == cases.arrays(whole)
    assert dp.load_study(tmp_path).tables() == whole.tables()
    for name, value in (("angles", [0]), ("eccentricity", 0)):
        with pytest.raises(dp.InputError, match=rf"different inputs \({name}\)"):
            run(**{name: value})


@pytest.mark.parametrize("options", [{"records": PAIRS}, {"angles": [90]}, {"eccentricity": 0.05}])
def test_a_plane_building_refuses_what_needs_a_plan(options, tmp_path):
    with pytest.raises(dp.InputError, match=r"plane|3D"):
        dp.study(cases.damped(), **{"records": RECORDS} | options, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def weak():
    frame = cases.frame(yield_force=5e5, hardening=0, p_delta=True, gravity_load=2e7)
    return frame.with_dampers(dp.Yielding(yield_force=4e5, stiffness=4e7, hardening=0.5))


def test_a_collapse_exceeds_every_limit_and_is_no_peak(tmp_path):
    options = {"scales": [0.01, 1], "drift_limits": [0.49], "remove_each": True, "out": tmp_path}
    with pytest.warns(dp.DashpotWarning, match=r"collapses.* 4 of 8 analyses \(bare\)"):
        result = dp.study(weak(), RECORDS, **options)
    bare = result.bare
    assert bare.collapsed.tolist() == bare.fragility[0].fraction.tolist() == [0, 1]
    assert np.isinf([bare.p16[1], bare.drift_ratio[1], bare.p84[1]]).all()
    assert not bare.storey[0, 1].any()
    assert bare.peak_drift_ratio[0, 0] == pytest.approx(
        largest(weak().bare(), [record.scaled(0.01) for record in RECORDS])
    )
    assert result.tables()["fractiles"].rows[1][2] == "collapse"
    worst, intact = result.removal.worst, result.damped.peak_drift_ratio[0]
    assert worst.collapses == np.sum(np.isinf(worst.peak_drift_ratio) & np.isfinite(intact)) > 0
    assert worst.increase == np.inf
    for path in tmp_path.glob("chunks/*"):
        json.loads(path.read_text(), parse_constant=pytest.fail)
    with pytest.warns(dp.DashpotWarning, match="collapses"):
        assert cases.arrays(dp.load_study(tmp_path)) == cases.arrays(result)
    for draw in (dp.plot.ida, dp.plot.fragility, dp.plot.removal):
        draw(result).figure.savefig(tmp_path / "figure.svg")


@quiet
def test_a_sample_that_cannot_stand_counts_as_a_collapse():
    frame = dp.Building(1e5, 4e6, 3.0, dp.Modal(0.05), p_delta=True, gravity_load=1e7)
    result = dp.study(frame, RECORDS[0], scales=[1, 2], samples=12, variation={"stiffness": 0.3})
    falls = []
    for number in range(12):
        try:
            falls.append(not sampled(frame, result.variation, 0, number))
        except UnstableError:
            falls.append(True)
    assert 0 < sum(falls) < 12
    assert np.isinf(result.bare.peak_drift_ratio[:, 1, 0]).tolist() == falls


def test_fractiles_beside_collapses():
    drift = np.array([3, np.inf, 1, 2, np.inf])
    assert _percentiles(drift, [12.5, 50, 51, 100]).tolist() == [1.5, 3, np.inf, np.inf]


def test_the_command_uses_the_projects_pairs_angles_and_eccentricity(tmp_path, capsys):
    np.savetxt(tmp_path / "a.txt", RECORDS[0].acceleration)
    np.savetxt(tmp_path / "b.txt", RECORDS[1].acceleration)
    frames = "".join(
        f'[[building.frames]]\nname = "{frame.name}"\ndirection = {frame.direction}\n'
        f"through = {frame.through.tolist()}\nstiffness = {frame.stiffness}\nyield_force = 3e5\n"
        for frame in cases.spatial().frames
    )
    path = tmp_path / "p.toml"
    path.write_text(
        "[building]\nmass = [3e5, 2e5]\nheight = 3.5\nplan = [20, 12]\np_delta = true\n"
        f'gravity_load = 3e7\ndamping = {{ model = "modal", ratio = 0.03 }}\n{frames}'
        '[[records]]\npath = "*.txt"\nunits = "m/s2"\ndt = 0.02\npairs = true\n'
        "[analysis]\nangles = [30]\neccentricity = 0.1\n[study]\nscales = [0.01, 5]\n"
    )
    with pytest.raises(SystemExit, match="0"):
        main(["study", str(path), "--json"])
    document = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    project = dp.load_project(path)
    weakly = [project.records[0].scaled(0.01)]
    [expected] = largest(project.building, weakly, angles=[30], eccentricity=0.1)
    assert document["drift_ratio"] == [pytest.approx(expected), None]
    assert document["bare"]["collapsed"] == [0, 1]
    assert (document["angles"], document["records"][0]["measure"]) == ([30], "rotd100")
