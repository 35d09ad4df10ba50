import numpy as np
import pytest

import dashpot as dp

U_SHAPE = [[0, 0], [30, 0], [30, 20], [20, 20], [20, 8], [10, 8], [10, 20], [0, 20]]
TOWER = [[0, 0], [10, 0], [10, 20], [0, 20]]


@pytest.fixture(scope="module")
def building():
    frames = [
        dp.Frame("A", "y", (0, 5), 2e8),
        dp.Frame("B", 270, (30, 0), [2e8, 0]),
        dp.Frame("C", "y", (10, 0), 2e8),
        dp.Frame("1", "x", (0, 0), 2e8),
        dp.Frame("2", "x", (0, 20), 2e8),
        dp.Frame("skew", 45, (0, 0)),
    ]
    return dp.Building3D([4e5, 2e5], [4, 3], frames, outline=[U_SHAPE, TOWER])


def test_lines_lie_where_they_meet_the_plan(building):
    geometry = building.geometry
    assert geometry.line_in_plan("2").tolist() == [[[0, 20], [10, 20]], [[20, 20], [30, 20]]]
    assert geometry.line_in_plan("B").tolist() == [[[30, 20], [30, 0]]]
    assert geometry.line_in_plan("C").tolist() == [[[10, 0], [10, 20]]]
    assert geometry.line_in_plan("skew").max() == pytest.approx(10)
    assert geometry.without_stiffness == {"skew"}


def test_each_place_spans_its_storey_and_dampers_stand_above_each_other(building):
    ends = building.geometry.ends
    assert tuple(ends) == building.places
    for place, (foot, head) in ends.items():
        assert (foot[2], head[2]) == [(0, 4), (4, 7)][place.storey - 1]
    assert ends[1, "1", ""][1].tolist() == ends[2, "1", ""][0].tolist()


def test_gauges_read_a_rigid_turn_as_the_displacement_output_does(building):
    system, (points, directions) = (
        building.bare_system,
        building.geometry.gauges.swapaxes(0, 1),
    )
    x, y = (points - building.mass @ building.centre_of_mass / building.mass.sum()).T
    expected = np.sum(np.column_stack([-y, x]) * directions, axis=1)
    assert system.outputs.displacement.rows @ system.twist == pytest.approx(expected)


def test_a_plane_building_lies_in_one_plane():
    geometry = dp.Building([1e5] * 2, 1e8, [4, 3]).geometry
    assert not geometry.members[..., 1].any()
    assert [ends[:, 2].tolist() for ends in geometry.ends.values()] == [[0, 4], [4, 7]]


def test_the_geometry_follows_masses_that_are_moved(building):
    centres = building.geometry.centre_of_mass
    moved = building.mass_positions(0.05)["+x"].geometry.centre_of_mass
    assert moved[0] - centres[0] == pytest.approx([0.05 * 30, 0])
