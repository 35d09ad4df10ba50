"""Damaged files give a result or a DashpotError, and nothing else."""

import random
import warnings

import numpy as np
import pytest

import dashpot as dp
from dashpot._read.records.read import read_channels
from tests.read.records.specimens import ALL

INSERTS = [b"0", b"-", b".", b",", b";", b'"', b"\n", b"\t", b" ", b"e", b"#", b"\0", b"\xff"]
INSERTS += [b"nan", b"1e999", b"1e300", b"1e-300", b"-1", b"9" * 25, b"(", "²".encode()]


def mutate(content, rng):
    for _ in range(rng.choice([1, 1, 2, 6])):
        # Headers hold most of the logic, so half of the changes go there.
        at = rng.randrange(min(len(content), rng.choice([1500, len(content)])) + 1)
        lines = content.split(b"\n")
        line = content.count(b"\n", 0, at)
        words = content.split(b" ")
        word = content.count(b" ", 0, at)
        content = rng.choice(
            [
                content[:at],
                content[:at] + content[at + rng.choice([1, 4, 200]) :],
                content[:at] + bytes([rng.randrange(256)]) + content[at + 1 :],
                content[:at] + rng.choice(INSERTS) + content[at:],
                b" ".join([*words[:word], rng.choice(INSERTS), *words[word + 1 :]]),
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join(lines[: line + 1] + lines[line:]),
            ]
        )
    return content


@pytest.mark.parametrize("count", [20, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ALL)
def test_seeded_mutation(save, name, count):
    rng = random.Random(f"{name} {count}")
    warnings.simplefilter("ignore", dp.DashpotWarning)
    refusals = []
    for _ in range(count):
        path = save(mutate(ALL[name][0], rng))
        try:
            records = read_channels(path)
        except dp.InputError as error:
            refusals.append(str(error))
        else:
            assert all(np.isfinite(record.acceleration).all() for record in records)
    assert refusals
    assert all(path.name in message for message in refusals)
