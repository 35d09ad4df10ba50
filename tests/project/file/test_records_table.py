import numpy as np
import pytest

from dashpot import InputError, load_project, modes, response_spectrum
from tests.project.file.examples import FRAME, RECORDS, SPECTRUM

G = 9.80665
PROJECT = FRAME + SPECTRUM + RECORDS


def test_a_factor_for_all_or_for_each(load):
    plain = load(PROJECT).records
    assert [record.name for record in plain] == ["a.txt", "b.txt"]
    for scale, factors in (("1.5", [1.5, 1.5]), ("[2, 0.5]", [2, 0.5])):
        scaled = load(PROJECT + f"scale = {scale}").records
        assert [record.scale for record in scaled] == factors
        assert scaled[1].acceleration == pytest.approx(factors[1] * plain[1].acceleration)


def test_to_a_pga(load):
    assert [r.pga for r in load(PROJECT + 'pga = "0.4 g"').records] == pytest.approx([0.4 * G] * 2)


@pytest.mark.parametrize(
    ("keys", "period", "sa"),
    [
        ('sa = "0.5 g"', None, 0.5),
        ('sa = "spectrum"', None, 1),
        ('sa = "spectrum"\nperiod = 2', 2, 0.3),
    ],
)
def test_to_a_spectral_acceleration(load, keys, period, sa):
    project = load(PROJECT + keys)
    period = period or modes(project.building).period[0]
    assert response_spectrum(project.records, period).psa[:, 0] == pytest.approx([sa * G] * 2)


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_tables_scaled_to_the_spectrum_make_one_suite(load):
    keys = 'scale = "spectrum"\nperiod_range = [0.1, 0.8]\nminimum = "100%"\n'
    project = load(PROJECT + keys)
    periods = np.geomspace(0.1, 0.8, 100)
    mean = response_spectrum(project.records, periods).psa.mean(axis=0)
    assert (mean / project.spectrum.psa(periods)).min() == pytest.approx(1)
    apart = load(FRAME + SPECTRUM + "".join(RECORDS.replace("*", name) + keys for name in "ab"))
    assert [r.scale for r in apart.records] == pytest.approx([r.scale for r in project.records])


def test_one_file_twice_gets_two_names(load):
    once = RECORDS.replace("*", "a")
    names = [record.name for record in load(FRAME + once + once + "scale = 2").records]
    assert len(set(names)) == 2


def test_a_folder_with_brackets_in_its_name(load, tmp_path):
    load(PROJECT)
    folder = tmp_path / "job [rev 2]"
    folder.mkdir()
    for name in ("office.toml", "records"):
        (tmp_path / name).rename(folder / name)
    assert len(load_project(folder / "office.toml").records) == 2


def test_artificial_records_follow_their_keys(load):
    text = FRAME + SPECTRUM + "[[records]]\nartificial = 2\nseed = 5\nduration = 10\ndt = 0.02"
    records = load(text).records
    assert [(r.artificial, r.dt, r.npts) for r in records] == [(True, 0.02, 501)] * 2
    assert "seed 5" in records[0].name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PROJECT + 'scale = 2\npga = "0.4 g"', "cannot both"),
        (PROJECT + "pga = 0.4", "needs a unit"),
        (PROJECT + "scale = 0", "above 0"),
        (PROJECT + "scale = [1, 2, 3]", "3 values for 2 records"),
        (PROJECT + 'scale = "target"', '"spectrum"'),
        (PROJECT + "seed = 1", "goes with artificial"),
        (PROJECT + "period = 1", "without sa"),
        (PROJECT + "period_range = [1, 2]", "no effect"),
        (PROJECT + "artificial = 3", "cannot both"),
        (FRAME + RECORDS + 'scale = "spectrum"', r"Add a \[spectrum\]"),
        (FRAME + "[[records]]\nartificial = 3", r"Add a \[spectrum\]"),
        (FRAME + "[[records]]\nartificial = true", "number of records"),
        (FRAME + '[[records]]\nsuite = "p695-far-field"', "fema-p695-far-field"),
        (FRAME + "[[records]]", "path is missing"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("tables", "limit"),
    [
        ("[[records]]\nartificial = 1000\n" * 10 + "[[records]]\nartificial = 1", "10,000 records"),
        ("[[records]]\nartificial = 1000\n" * 10 + RECORDS, "10,000 records"),
        ("[[records]]\nartificial = 1000\nduration = 49\ndt = 0.001\n" * 5, "200,000,000 samples"),
    ],
    ids=["records", "records with files", "samples"],
)
def test_limits_are_checked_before_any_record_is_made(load, monkeypatch, tables, limit):
    def make(*args, **options):
        raise AssertionError("records were made")

    monkeypatch.setattr("dashpot._motion.artificial.artificial_records", make)
    with pytest.raises(InputError, match=f"limit of {limit}"):
        load(FRAME + SPECTRUM + tables)


def test_the_bad_files_of_all_tables_are_named(load, tmp_path):
    for name in ("x.txt", "y.txt"):
        (tmp_path / name).write_text("0.1\n-0.1\n0.2\n")
    with pytest.raises(InputError, match=r"x\.txt.*y\.txt"):
        load(FRAME + '[[records]]\npath = "x.txt"\n[[records]]\npath = "y.txt"')
