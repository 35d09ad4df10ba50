import csv
from dataclasses import replace

import numpy as np
import pytest

import dashpot as dp
from dashpot._export.sheets import history_files, write_history
from tests.validation.buildings_3d import HEIGHT, MASS, RAYLEIGH, frames, pair


def test_a_3d_history_has_a_file_for_each_angle_and_a_column_for_each_location(tmp_path):
    name = '東, "B"'
    lines = [replace(frame, name=name) if frame.name == "B" else frame for frame in frames()]
    dampers = [dp.Viscous(1e6, at=name, storeys=2)]
    building = dp.Building3D(MASS, HEIGHT, lines, plan=(24, 18), damping=RAYLEIGH, dampers=dampers)
    response = dp.simulate(building, pair(), step=0.01, histories=True)
    files = history_files(tmp_path, response.records, response.angles, ())
    assert [path.name for path in files] == ["1-noise-1-2-at-0.csv", "1-noise-1-2-at-90.csv"]

    write_history(files[1], response.histories[1], response, ())
    headings, *rows = csv.reader(files[1].read_text("utf-8-sig").splitlines())
    columns = dict(zip(headings, np.array(rows, dtype=float).T, strict=True))
    assert len(columns) == len(headings)
    assert columns["ground_acceleration_y (m/s2)"] == pytest.approx(pair().first.acceleration)
    for heading, peak in {
        'drift_2_line_東,_"B" (m)': response.lines[name][1, 1] * HEIGHT[1],
        'damper_1_storey_2_line_東,_"B"_force (N)': response.peak_force[1, 0],
        "shear_1_along_y (N)": response.peaks("shear")[1, 0, 3],
    }.items():
        assert np.abs(columns[heading]).max() == pytest.approx(peak, rel=1e-5)
