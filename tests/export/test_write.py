from dataclasses import replace

import pytest

import dashpot as dp
from tests.validation.peer import shaking


@pytest.mark.parametrize(
    ("name", "to", "message"),
    [
        ("out.txt", None, "End the name in .xlsx, .csv or .py"),
        ("out.xlsx", "csv", "End the name in .csv"),
        ("out.xls", "xlsx", "End the name in .xlsx"),
        ("office.toml", "csv", "End the name in .csv"),
        ("out", "opensee", "opensees"),
        ("openseespy.py", None, "hides OpenSeesPy"),
        ("quake1.txt", "csv", "one of the input files"),
        ("missing/out.csv", None, "does not exist"),
    ],
)
def test_a_bad_target_is_refused_and_nothing_changes(project, tmp_path, name, to, message):
    loaded = project()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(dp.InputError, match=message):
        dp.export(loaded, tmp_path / name, to=to)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_records_of_a_building_are_not_overwritten(tmp_path):
    source = tmp_path / "quake.csv"
    source.write_text("0\n1\n")
    with pytest.raises(dp.InputError, match="one of the input files"):
        dp.export(dp.Building(1e5, 2e7, 4), source, records=replace(shaking(), source=source))


def test_a_failed_design_leaves_the_old_file(project, tmp_path):
    loaded = project('[design]\ndrift_limit = "0.1%"\nmax_size = 0.001\nmethod = "uniform"\n')
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(dp.UnreachableError):
        dp.export(loaded, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "old"


def test_wrong_arguments_name_the_remedy(project, tmp_path):
    loaded, path = project(), tmp_path / "out.csv"
    with pytest.raises(dp.InputError, match="records is missing"):
        dp.export(loaded.building, path)
    with pytest.raises(dp.InputError, match="leave it out"):
        dp.export(loaded, path, records=loaded.records)
    with pytest.raises(dp.InputError, match="load_project"):
        dp.export("office.toml", path)
    with pytest.raises(dp.InputError, match="no records"):
        dp.export(replace(loaded, records=()), path)


def test_the_format_may_be_given_or_follow_from_the_ending(project, tmp_path):
    loaded = project()
    dp.export(loaded, tmp_path / "OUT.CSV")
    dp.export(loaded, str(tmp_path / "results"), to="CSV")
    assert (tmp_path / "OUT.CSV").read_bytes() == (tmp_path / "results").read_bytes()
