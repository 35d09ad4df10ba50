"""What the tables of the report and of the terminal share."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dashpot._base.tables import Column, Measure, Table, column_groups, peak_cell
from dashpot._base.units import FORCE


def table(*rows):
    return Table("", [Column("")] * len(rows[0]), rows)


def test_a_collapse_is_named_and_a_missing_peak_is_empty():
    cells = [peak_cell(value) for value in (np.float32(1.5), math.inf, math.nan, None)]
    assert cells == [1.5, "collapse", None, None]
    assert type(cells[0]) is float
    assert [peak_cell(value, FORCE) for value in (2.0, math.inf)] == [Measure(2, FORCE), "collapse"]


def test_groups_are_even_and_repeat_the_columns_that_name_the_rows():
    values = [0.5] * 4
    by_place = table(["A", 1, *values], ["A", 2, *values])
    assert column_groups(by_place, [10] * 6, 50) == [[0, 1, 2, 3], [0, 1, 4, 5]]
    by_line = table(["A", 1, *values], ["B", 2, *values])
    assert column_groups(by_line, [10] * 6, 50) == [[0, 1, 2, 3], [0, 4, 5]]
    assert column_groups(by_line, [10] * 6, 60) == [[0, 1, 2, 3, 4, 5]]
    assert column_groups(table(["A"]), [99], 50) == [[0]]


def test_one_wide_column_does_not_split_the_others():
    groups = column_groups(table(["A", *[0.5] * 4]), [5, 5, 5, 5, 90], 40)
    assert groups == [[0, 1, 2, 3], [0, 4]]


@given(st.lists(st.integers(1, 30), min_size=2, max_size=20), st.integers(10, 120))
def test_every_column_is_shown_once_and_only_a_single_one_may_overflow(widths, room):
    groups = column_groups(table([0.5] * len(widths)), widths, room)
    assert [n for group in groups for n in group[1:]] == list(range(1, len(widths)))
    for group in groups:
        assert group[0] == 0
        assert len(group) == 2 or sum(widths[n] for n in group) <= room
