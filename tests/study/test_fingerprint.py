import copy
import shutil
from dataclasses import field, fields, make_dataclass, replace
from pathlib import Path

import pytest

import dashpot as dp
from dashpot._model.structure import DERIVED
from dashpot._study.outline import hash_inputs
from dashpot._study.settings import check_settings
from tests.study import cases, released_studies

RECORD, OTHER = cases.records(2)
PAIR = dp.RecordPair(RECORD, OTHER)
PLANE, SPATIAL, SETTINGS = cases.damped(), cases.spatial(), check_settings()
DEVICE = PLANE.devices[0]


def hashes(building=PLANE, record=RECORD, settings=SETTINGS):
    return hash_inputs(building, [record], settings, None)


def changed(instance, **values):
    instance = copy.copy(instance)
    vars(instance).update(values)
    return instance


def with_new_field(instance, value, **options):
    """The instance as a later release would have it, with one more field."""
    kind = type(instance)
    new = ("added", float, field(default=0.0, kw_only=True, **options))
    later = make_dataclass(kind.__name__, [new], bases=(kind,), frozen=True, init=False, eq=False)
    grown = object.__new__(later)
    vars(grown).update(vars(instance), added=value)
    return grown


@pytest.mark.parametrize(
    ("instance", "hashed", "named"),
    [
        (PLANE, hashes, "building"),
        (SPATIAL, hashes, "building"),
        (SPATIAL.frames[0], lambda frame: hashes(changed(SPATIAL, frames=[frame])), "building"),
        (PLANE.damping, lambda damping: hashes(changed(PLANE, damping=damping)), "building"),
        (DEVICE, lambda device: hashes(PLANE.with_devices([device])), "dampers"),
        (
            DEVICE.law,
            lambda law: hashes(PLANE.with_devices([replace(DEVICE, law=law)])),
            "dampers",
        ),
        (RECORD, lambda record: hashes(record=record), "records"),
        (PAIR, lambda pair: hashes(record=pair), "records"),
        (SETTINGS, lambda settings: hashes(settings=settings), "added"),
    ],
)
def test_a_new_field_changes_the_hash_once_it_is_used(instance, hashed, named):
    before, after = hashed(instance), hashed(with_new_field(instance, 1.0))
    assert [name for name in after if after[name] != before.get(name)] == [named]
    assert hashed(with_new_field(instance, 0.0)) == before
    assert hashed(with_new_field(instance, 1.0, metadata=DERIVED)) == before


@pytest.mark.parametrize("building", [PLANE, SPATIAL])
def test_every_input_of_a_structure_counts(building):
    for each in fields(building):
        if not each.metadata and (building, each.name) != (PLANE, "stiffness_matrix"):
            assert hashes(changed(building, **{each.name: 7})) != hashes(building), each.name


def test_labels_are_no_inputs():
    labels = {"name": "n", "source": Path("f"), "event": "e", "station": "s", "channel": "c"}
    labelled = dp.RecordPair(replace(RECORD, **labels), OTHER, "pair")
    assert hashes(record=labelled) == hashes(record=PAIR)
    for other in (dp.RecordPair(OTHER, RECORD), replace(PAIR, measure="srss")):
        assert hashes(record=other) != hashes(record=PAIR)


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
@pytest.mark.parametrize("case", released_studies.STUDIES)
def test_studies_of_the_first_release_resume(case, tmp_path):
    """Never write these folders anew: they stand for the studies that people have kept."""
    stored = Path(__file__).with_name("stored-every-field") / case.__name__
    folder = shutil.copytree(stored, tmp_path / "copy")
    sorted(folder.glob("chunks/*"))[-1].unlink()
    building, options = case()
    resumed = dp.study(building, cases.records(2), **options, out=folder, threads=1)
    assert cases.arrays(resumed) == pytest.approx(cases.arrays(dp.load_study(stored)), rel=0.01)


def test_a_stored_study_does_not_resume_with_a_default_that_has_changed(tmp_path):
    stored = Path(__file__).with_name("stored-every-field") / "rayleigh_modes"
    folder = shutil.copytree(stored, tmp_path / "copy")
    _, options = released_studies.rayleigh_modes()
    building = cases.frame(damping=dp.Rayleigh(0.02, (1, 2)), p_delta=None)
    with pytest.raises(dp.InputError, match=r"different inputs \(building\)"):
        dp.study(building, cases.records(2), **options, out=folder)


def test_a_stored_3d_study_resumes_with_the_modes_that_it_was_made_with(tmp_path):
    stored = Path(__file__).with_name("stored-every-field") / "twisting"
    folder = shutil.copytree(stored, tmp_path / "copy")
    with pytest.raises(dp.InputError, match=r"different inputs \(building\)"):
        dp.study(released_studies.twisting(), cases.records(2), out=folder)
    next(folder.glob("chunks/*")).unlink()
    resumed = dp.study(released_studies.twisting(modes=(1, 3)), cases.records(2), out=folder)
    assert cases.arrays(resumed) == pytest.approx(cases.arrays(dp.load_study(stored)), rel=0.01)
