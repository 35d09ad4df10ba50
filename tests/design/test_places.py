"""Forbidden places, a limit on their number, and their price."""

from dataclasses import replace

import pytest

import dashpot as dp
from dashpot import design
from tests.design.test_spatial import plan


@pytest.fixture(scope="module")
def in_plan(records):
    pair = dp.RecordPair(records[0], records[1])
    return design.Problem(plan([0.75, 0.25, 0.6, 0.4]), pair, 0.01, step=0.01, total=1e7)


def used(result):
    return {(row.at, row.storey) for row in result.schedule if row.added}


def test_forbidden_places_stay_empty_with_those_that_must_equal_them(in_plan):
    forbidden = [{"at": "C", "storeys": [1]}, {"at": "1"}]
    problem = replace(in_plan, forbidden=forbidden)
    assert [(p.at, p.storey) for p in problem.forbidden] == [("C", 1), ("1", 1), ("1", 2)]
    assert used(design.uniform(problem)) == {("A", 1), ("A", 2), ("C", 2), ("2", 1), ("2", 2)}
    tied = replace(problem, same_size=[["A", "C"]])
    assert used(design.uniform(tied)) == {("A", 2), ("C", 2), ("2", 1), ("2", 2)}


def test_a_storey_that_was_forbidden_can_be_allowed_again(problem):
    closed = replace(problem, forbidden=[{"storeys": 2}], total=1e6)
    assert design.uniform(closed).counts == (1, 0, 1)
    assert design.uniform(replace(closed, forbidden=())).counts == (1, 1, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"forbidden": [{"at": "B"}]}, 'forbidden: at names "B", which is no line. Use: A, C, 1'),
        ({"forbidden": [{"at": "A", "storeys": [3]}]}, "forbidden: storeys .* storeys 1 to 2"),
        ({"forbidden": [{"at": "A", "storey": 1}]}, "Give at, storeys or both"),
        ({"forbidden": ["A"]}, "Give at, storeys or both"),
        ({"forbidden": {"at": "A"}}, "must list places"),
        ({"forbidden": [{"storeys": [1, 2]}]}, "leaves no place"),
        ({"forbidden": [{"at": "A"}], "at": ["A", "C"], "same_size": [["A", "C"]]}, "no place"),
    ],
)
def test_bad_input(in_plan, changes, message):
    with pytest.raises(dp.InputError, match=message):
        replace(in_plan, **changes)
