"""What a page is made of. A plain string is a paragraph, and a `Table` is a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from matplotlib.figure import Figure

from dashpot._base.tables import Table


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn when the page is, and its caption."""

    draw: Callable[[], Figure]
    caption: str


@dataclass(frozen=True)
class Facts:
    """Terms with what is to be said of each, under a small heading."""

    title: str
    entries: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Points:
    """A list under a small heading."""

    title: str
    entries: Sequence[str]


@dataclass(frozen=True)
class Pair:
    """Two narrow tables side by side."""

    left: Table
    right: Table


Block: TypeAlias = str | Table | Picture | Facts | Points | Pair


@dataclass(frozen=True)
class Section:
    """`key` is the section's anchor in the page."""

    key: str
    title: str
    blocks: Sequence[Block]


def counted(count: int, noun: str) -> str:
    """Such as "1 record" or "7 records"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def ranges(numbers: Sequence[int]) -> str:
    """Such as "1 to 4, 7"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(
        f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs
    )
