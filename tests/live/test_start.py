"""The start screen's commands: files from the folder, record files, and the building's name."""

import base64
import shutil
from pathlib import Path

import numpy as np
import pytest

import dashpot as dp
from dashpot._live.server import MAX_REQUEST_BYTES
from dashpot._read.records.formats import MAX_FILE_BYTES
from tests.csi.samples import OFFICE
from tests.live.projects import IMPORTED, PLANE, RECORDS, SPATIAL, Client, design, write
from tests.validation.peer import require_opensees

TABLE = "Storey,Mass (t),Stiffness (kN/mm),Height (m)\n2,410,380,3\n1,520,620,4"
FORM = {"units": "kN, m, t", "damping": "2%", "sds": "1 g", "sd1": "0.6 g", "table": TABLE}
PULSE = "\n".join(f"{0.02 * n:.2f} {0.2 * np.sin(n / 4):.5f}" for n in range(150)).encode()
PERIODS = "0.80, 0.78, 0.68"
IN_G = FORM | {"record_units": "g"}


@pytest.fixture
def client(serve, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Client(serve(None))


def upload(client, name, content=PULSE, form=IN_G):
    sent = base64.b64encode(content).decode()
    return client.do("record", name=name, content=sent, form=form).get("error")


def test_only_projects_and_text_models_are_offered_and_opened(client, tmp_path):
    write(tmp_path, PLANE + design("1%"))
    files = {"pyproject.toml": "[tool]", "frame.py": "", "a.e2k": "", "b.$et": "", "b.LOG": ""}
    files |= {"b.EDB": "", "bare.toml": PLANE.replace(RECORDS, ""), "bad.toml": "[building"}
    for name, text in files.items():
        Path(name).write_text(text)
    assert client.do("files")["files"] == {
        **{"a.e2k": ["records", "periods"], "b.$et": ["records"]},
        **{"bad.toml": [], "bare.toml": ["records"], "frame.toml": []},
    }
    outside = f"../{tmp_path.name}/frame.toml"
    for name in ("frame.py", outside, str(tmp_path / "frame.toml")):
        assert "no project or model" in client.do("start", form={"file": name})["error"]
    assert "not valid TOML" in client.do("start", form={"file": "bad.toml"})["error"]
    client.do("start", form=FORM)
    state = client.do("start", form={"file": "frame.toml"})["state"]
    assert (state["file"], state["unsaved"], state["undo"]) == ("frame.toml", False, False)
    assert "A project is open" in client.do("files")["error"]
    assert "A project is open" in upload(client, "late.txt")


def test_record_files_and_the_name_reach_the_saved_project(client):
    name, files = 'Town hall "A"\n[[dampers]]', ["one [1].txt", "two.txt"]
    assert [upload(client, file) for file in files] == [None, None]
    form = IN_G | {"name": name, "scale": ""}
    assert "one [1].txt" in client.do("preview", form=form, records=files)["preview"]["notes"][-1]
    assert client.do("start", form=form, records=files)["state"]["name"] == name
    client.do("save", name="hall")
    assert '"records/two.txt"' in Path("hall.toml").read_text()
    project = dp.load_project("hall.toml")
    assert (project.name, project.spectrum) == (name, None)
    assert [record.pga for record in project.records] == pytest.approx([0.2 * 9.80665] * 2, 0.01)


def test_a_record_replaces_no_file_and_stays_in_its_folder(client, tmp_path):
    assert upload(client, "a.txt") is upload(client, "a.txt") is None
    assert "is another file" in upload(client, "a.txt", PULSE + b"\n3.00 0")
    assert "not a plain file name" in upload(client, "../a.txt")
    assert upload(client, "run.py", b"import os").startswith("run.py")
    assert "units" in upload(client, "b.txt", form=FORM)
    assert "not a plain file name" in client.do("start", form=IN_G, records=["../a.txt"])["error"]
    assert [path.name for path in tmp_path.rglob("*")] == ["records", "a.txt"]
    assert Path("records/a.txt").read_bytes() == PULSE


def test_a_record_may_be_as_large_as_the_reader_takes(client):
    long = "\n".join(f"{n / 500:.15f} {np.sin(n / 40) / 5:.15f}" for n in range(40_000)).encode()
    assert len(long) > MAX_REQUEST_BYTES
    assert upload(client, "long.txt", long) is None
    assert Path("records/long.txt").read_bytes() == long
    stated = {"Content-Length": str(2 * MAX_FILE_BYTES)}
    assert client.request("POST", f"{client.root}do/record", **stated).status == 413


def test_a_project_without_records_gets_them_and_its_file_stays(client):
    text = SPATIAL.partition(RECORDS)[0]
    Path("bare.toml").write_text(text)
    for name, content in (files := {"a.txt": PULSE, "b.txt": PULSE.replace(b" -", b" ")}).items():
        upload(client, name, content)
    form = IN_G | {"file": "bare.toml", "pairs": "on", "scale": "spectrum"}
    assert client.do("start", form=form, records=[*files])["state"]["unsaved"]
    assert client.do("save", name="bare")["exists"] == "bare.toml"
    assert Path("bare.toml").read_text() == text
    client.do("save", name="bare", replace="bare.toml")
    assert Path("bare.toml").read_text().startswith(text)
    [pair] = dp.load_project("bare.toml").records
    assert isinstance(pair, dp.RecordPair)


@pytest.mark.usefixtures("imported")
@pytest.mark.slow
def test_the_script_of_a_project_is_not_run(client):
    Path("frame.toml").write_text(IMPORTED.replace(RECORDS, ""))
    assert "error" not in client.do("start", form=FORM | {"file": "frame.toml"})
    Path("frame.py").write_text("changed = True")
    assert "dashpot import" in client.do("start", form=FORM | {"file": "frame.toml"})["error"]


@pytest.mark.slow
def test_an_etabs_model_is_imported_as_on_the_command_line(client, tmp_path):
    require_opensees()
    shutil.copy(OFFICE, tmp_path)
    Path("office.py").write_text(mine := "open('ran', 'w')")
    form = FORM | {"file": "office.e2k", "name": "Head office"}
    assert "the field Periods" in client.do("start", form=form)["error"]
    assert "error" in client.do("start", form=form | {"periods": "9, 8, 7"})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["office.e2k", "office.py"]

    state = client.do("start", form=form | {"periods": PERIODS})["state"]
    assert (state["name"], state["shape"]["plane"]) == ("Head office", False)
    assert "office.toml exists" in client.do("start", form=form)["error"]
    client.do("save", name="head")
    periods = dp.modes(dp.load_project("head.toml").building.bare()).period
    assert periods[:3] == pytest.approx([*map(float, PERIODS.split(","))], rel=0.03)
    assert (Path("office.py").read_text(), Path("ran").exists()) == (mine, False)
