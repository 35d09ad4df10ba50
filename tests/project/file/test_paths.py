import shutil
from pathlib import Path

import numpy as np
import pytest
import tomlkit

from dashpot import load_project
from dashpot._project.save import edited_text, rebase_paths, write_designed
from tests.project.file.examples import FRAME, RECORDS


@pytest.mark.parametrize("folder", ["out", "records", "out [2]/deeper", "."])
def test_a_moved_project_reads_the_same_files(load, tmp_path, folder):
    (tmp_path / "h.csv").write_text("Storey,Height (m)\n1,4\n2,3\n3,3\n")
    text = FRAME.replace("height = 3600", 'table = { path = "h.csv" }  # from the architect')
    text += RECORDS + RECORDS.replace('"records/*.txt"', "['records\\b.txt']")
    before = load(text)
    document = tomlkit.parse(text)
    target = tmp_path / folder
    target.mkdir(parents=True, exist_ok=True)
    rebase_paths(document, tmp_path, target)
    (target / "moved.toml").write_text(document.as_string(), encoding="utf-8")
    after = load_project(target / "moved.toml")
    assert [p.resolve() for p in after.inputs[1:]] == [p.resolve() for p in before.inputs[1:]]
    assert "# from the architect" in document.as_string()


def test_only_relative_paths_change(tmp_path):
    document = {
        "name": "k.csv",
        "building": {"mode_shapes": [["1", "2"]], "damping": {"matrix": "../c.csv"}},
        "records": [{"path": ["/data/a", "C:\\data\\b", "~/c", "d"]}, {"suite": "x"}],
        "spectrum": {"table": "sa.csv"},
    }
    rebase_paths(document, tmp_path / "job", tmp_path)
    assert document == {
        "name": "k.csv",
        "building": {"mode_shapes": [["1", "2"]], "damping": {"matrix": "c.csv"}},
        "records": [{"path": ["/data/a", "C:\\data\\b", "~/c", "job/d"]}, {"suite": "x"}],
        "spectrum": {"table": "job/sa.csv"},
    }


def test_a_pattern_moves_out_of_a_folder_with_brackets(load, tmp_path):
    load(FRAME)
    source = tmp_path / "job [2]"
    source.mkdir()
    (tmp_path / "records").rename(source / "records")
    document = tomlkit.parse(FRAME + RECORDS)
    rebase_paths(document, source, tmp_path)
    assert len(load(document.as_string()).records) == 2


SPATIAL = """\
[building]
mass = 4e5
height = [3, 3]
plan = [20, 20]
damping = { model = "modal", ratio = 0.03 }
[[building.frames]]
name = "A"
direction = "y"
through = [0, 0]
table = "f.csv"
[[building.frames]]
name = "B"
direction = "y"
through = [20, 0]
[building.frames.stiffness_matrix]
path = "k.txt"
[[building.frames]]
name = "1"
direction = "x"
through = [0, 0]
flexibility_matrix = { path = "f.txt" }
"""


def test_a_design_that_is_written_elsewhere_finds_the_files_of_its_frames(load, tmp_path):
    matrix = np.array([[5e8, -2e8], [-2e8, 2e8]])
    np.savetxt(tmp_path / "k.txt", matrix)
    np.savetxt(tmp_path / "f.txt", np.linalg.inv(matrix))
    (tmp_path / "f.csv").write_text("Storey,Stiffness (kN/mm)\n1,300\n2,200\n")
    (tmp_path / "shop.csv").write_text("size,price\n1e6,800\n")
    design = '[design]\ndrift_limit = 0.02\nmethod = "none"\ncatalogue = "shop.csv"\n'
    before = load(SPATIAL + RECORDS + "pairs = true\n" + design)
    (tmp_path / "other").mkdir()
    write_designed(before, before.design.run(), tmp_path / "other" / "x.toml")
    after = load_project(tmp_path / "other" / "x.toml")
    assert [p.resolve() for p in after.inputs[1:]] == [p.resolve() for p in before.inputs[1:]]
    assert len(after.inputs) == 7


def test_a_project_that_is_written_elsewhere_finds_its_script_and_reduced_model(tmp_path):
    stored = Path(__file__).parents[2] / "io" / "models" / "stored-version-1"
    path, moved = shutil.copytree(stored, tmp_path / "job") / "frame.toml", tmp_path / "x.toml"
    before = load_project(path)
    moved.write_text(edited_text(path.read_text("utf-8"), before, moved, {}, None), "utf-8")
    after = load_project(moved)
    assert [p.resolve() for p in after.inputs[1:]] == [p.resolve() for p in before.inputs[1:]]
    assert {p.name for p in after.inputs} >= {"frame.py", "frame.reduced.npz"}
