import shutil

import pytest

import dashpot as dp
from tests.cli.conftest import dashpot  # noqa: F401
from tests.opensees.scripts import BAY, GRAVITY, HEAD, PLANE, RECORDS, STATIC, write

# It rests on a module and a data file beside it.
SCRIPT = f"import sections\nfactor = float(open('factor.txt').read())\n{PLANE}{GRAVITY}{STATIC}"


@pytest.fixture(scope="session")
def imported_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imported")
    (folder / "sections.py").write_text("AREA = 0.01\n")
    (folder / "factor.txt").write_text("1.0\n")
    dp.import_model(write(folder, SCRIPT, HEAD + BAY + RECORDS))
    return folder


@pytest.fixture
def project(imported_folder, tmp_path):
    """A copy of a plane frame's project that has been imported, with one record and no dampers."""
    shutil.copytree(imported_folder, tmp_path, dirs_exist_ok=True)
    return tmp_path / "frame.toml"
