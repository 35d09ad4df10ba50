import json
import shutil
import time
from dataclasses import replace
from pathlib import Path

import pytest

import dashpot as dp
from dashpot._study import run as running
from dashpot._study import store
from dashpot._study.store import load_study
from tests.study import cases

RECORDS = cases.records()
STORED = Path(__file__).with_name("stored-version-1")
STORED_OPTIONS = cases.OPTIONS | {"samples": 2}


def run(folder, building=None, records=RECORDS, **changes):
    return dp.study(building or cases.damped(), records, **cases.OPTIONS | changes, out=folder)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "new" / "résultats [1]"
    run(folder)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / finished.name))


@pytest.fixture
def computed(monkeypatch):
    """The chunks that have been run to their end."""
    seen, run_chunk = [], running.run_chunk

    def noting(chunk, *arguments):
        result = run_chunk(chunk, *arguments)
        seen.append(chunk)
        return result

    monkeypatch.setattr(running, "run_chunk", noting)
    return seen


def test_an_interrupted_study_keeps_finished_chunks_and_resumes(
    reference, small_chunks, computed, tmp_path
):
    def interrupt(done, total):
        if done:
            while len(computed) < 7:
                time.sleep(0.001)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, threads=1, progress=interrupt)
    assert len(list(tmp_path.glob("chunks/*"))) >= 6
    for path in sorted(tmp_path.glob("chunks/*"))[6:]:
        path.unlink()
    with pytest.raises(dp.InputError, match="not finished"):
        load_study(tmp_path)
    kept = {path: path.stat().st_ino for path in tmp_path.glob("chunks/*")}
    seen = []
    result = run(tmp_path, progress=lambda done, _: seen.append(done))
    assert cases.arrays(result) == cases.arrays(reference)
    assert 0 < seen[0] < seen[-1]
    assert kept == {path: path.stat().st_ino for path in kept}


def test_an_interrupt_while_saving_loses_nothing(monkeypatch, tmp_path):
    save_chunk, tried = store.save_chunk, []

    def interrupted_once(folder, chunk):
        tried.append(chunk)
        if len(tried) == 1:
            raise KeyboardInterrupt
        save_chunk(folder, chunk)

    monkeypatch.setattr(store, "save_chunk", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path)
    assert tried[0].encode() in contents(tmp_path).values()


def test_a_study_resumes_in_chunks_of_another_size(reference, folder, small_chunks, computed):
    next(folder.glob("chunks/damped*")).unlink()
    assert cases.arrays(run(folder)) == cases.arrays(reference)
    assert {chunk.series for chunk in computed} == {"damped"}


def test_a_finished_study_opens_with_or_without_its_inputs(reference, folder, computed):
    before = contents(folder)
    for result in (run(folder), load_study(folder)):
        assert cases.arrays(result) == cases.arrays(reference)
        assert list(result.tables().values()) == list(reference.tables().values())
    assert not computed
    assert contents(folder) == before


def test_drift_limits_and_names_may_change(folder, computed):
    run(folder, records=[replace(r, name="new") for r in RECORDS], drift_limits=[0.01, 0.02])
    result = load_study(folder)
    assert [fit.drift_limit for fit in result.bare.fragility] == [0.01, 0.02]
    assert result.record_names == ("new",) * 4
    assert not computed


def reframed(**changes):
    return {"building": cases.frame(**changes).with_dampers(*cases.damped().dampers)}


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (reframed(mass=2e5, height=[4, 3.5, 3.5]), "building"),
        (reframed(stiffness=1e8), "building"),
        (reframed(height=4), "building"),
        (reframed(yield_force=2e6), "building"),
        (reframed(hardening=0.04), "building"),
        (reframed(damping=dp.Rayleigh(0.03, (1, 2))), "building"),
        (reframed(damping=dp.Modal(0.03)), "building"),
        (reframed(damping=None), "building"),
        *(
            ({"building": cases.damped(**change)}, "dampers")
            for change in (
                *({"c": 6e5}, {"alpha": 0.51}, {"brace_stiffness": None}, {"count": 1}),
                *({"angle": 1}, {"anchor": "ground"}, {"storeys": [1, 2, 2]}),
            )
        ),
        ({"records": RECORDS[::-1]}, "records"),
        ({"records": [*RECORDS[:3], RECORDS[3].scaled(1 + 1e-15)]}, "records"),
        ({"records": [*RECORDS[:3], replace(RECORDS[3], dt=0.01)]}, "records"),
        ({"scales": [0.5, 1, 3]}, "levels"),
        ({"scales": None, "sa": [0.5, 1, 2]}, "levels"),
        ({"samples": 7}, "samples"),
        ({"seed": 4}, "seed"),
        ({"variation": {"size": 0.2}}, "variation"),
        ({"remove_each": "unit"}, "remove_each"),
        ({"step": 0.01}, "step"),
    ],
)
def test_different_inputs_are_refused_and_named(finished, changes, named):
    before = contents(finished)
    with pytest.raises(dp.InputError, match=rf"different inputs \({named}\)"):
        run(finished, **changes)
    assert contents(finished) == before


def test_chunks_of_another_study_are_refused_even_without_its_outline(folder):
    (folder / "study.json").unlink()
    with pytest.raises(dp.InputError, match="from a study with different inputs"):
        run(folder, seed=4)
    assert not (folder / "study.json").exists()


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(path.read_bytes()[:300]),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(b"\x80\x04\xff"),
        lambda path: path.write_bytes(b"[" * 100_000),
        lambda path: path.write_bytes(path.read_bytes().replace(b"[0.00", b"[0.01", 1)),
        lambda path: edit(path, series="bare"),
        lambda path: edit(path, members=[0, 10**400]),
        lambda path: edit(
            path, drift_ratio=[float("nan")] * len(json.loads(path.read_text())["storey"])
        ),
    ],
)
def test_a_damaged_chunk_is_computed_again(reference, folder, computed, damage):
    damage(next(folder.glob("chunks/damped*")))
    with pytest.warns(dp.DashpotWarning, match="damaged"):
        assert cases.arrays(run(folder)) == cases.arrays(reference)
    assert len(computed) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "Upgrade Dashpot"),
        ({"format": "other"}, "not a Dashpot study"),
        ({"levels": [1, "2"]}, '"levels" is damaged'),
        ({"members": {"bare": 10**12}}, '"members" is damaged'),
    ],
)
def test_an_outline_that_cannot_be_trusted_is_refused_and_left_alone(folder, changes, message):
    edit(folder / "study.json", **changes)
    before = contents(folder)
    for opening in (run, load_study):
        with pytest.raises(dp.InputError, match=message):
            opening(folder)
    assert contents(folder) == before


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(dp.InputError, match="cannot be used as a folder"):
        run(tmp_path / "out")
    assert (tmp_path / "out").read_text() == "mine"


def test_results_of_another_release_are_flagged(folder):
    edit(next(folder.glob("chunks/*")), dashpot="0.0.1")
    with pytest.warns(dp.DashpotWarning, match=r"come from Dashpot 0\.0\.1"):
        load_study(folder)


@pytest.mark.filterwarnings("ignore:Saved results come from")
def test_the_stored_study_of_version_1_opens_and_resumes(tmp_path, computed):
    """Never write that folder anew: it stands for the studies that people have kept."""
    stored = load_study(STORED)
    assert stored.drift_ratio == pytest.approx(
        [0.0028918258431242195, 0.007317190633937407, 0.021738616135536515], rel=1e-12
    )
    assert stored.removal.worst.storey == 1
    folder = Path(shutil.copytree(STORED, tmp_path / "copy"))
    next(folder.glob("chunks/damped*")).unlink()
    resumed = run(folder, **STORED_OPTIONS)
    assert {chunk.series for chunk in computed} == {"damped"}
    assert resumed.damped.peak_drift_ratio == pytest.approx(
        stored.damped.peak_drift_ratio, rel=0.01
    )


@pytest.mark.filterwarnings("ignore:Saved results|This study ran|.*A new import lets its members")
def test_a_stored_study_of_a_reduced_model_of_format_1_resumes(tmp_path, computed):
    """The second release wrote that folder. Never write it anew."""
    folder = shutil.copytree(STORED.with_name("stored-version-1-imported"), tmp_path / "copy")
    models, stored = STORED.parents[1] / "io" / "models", load_study(folder)
    old, new = (dp.load_project(models / f"stored-version-{n}/frame.toml").building for n in (1, 2))
    next(folder.glob("chunks/damped*")).unlink()
    with pytest.raises(dp.InputError, match=r"different inputs \(building"):
        dp.study(new, RECORDS[:2], scales=[0.5, 1], out=folder)
    resumed = dp.study(old, RECORDS[:2], scales=[0.5, 1], out=folder)
    assert {chunk.series for chunk in computed} == {"damped"}
    assert resumed.damped.peak_drift_ratio == pytest.approx(
        stored.damped.peak_drift_ratio, rel=0.005
    )
