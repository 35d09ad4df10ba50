"""What the program's own analysis left beside a model: its .LOG and its .OUT."""

import re
from dataclasses import dataclass
from pathlib import Path

from dashpot._csi.model import Point
from dashpot._read.text import read_text

_NUMBER = r"[-+]?\d*[.,]\d+(?:E[-+]?\d+)?"
_DIAPHRAGM = re.compile(
    r"^ *(.*), DOF = U1 U2 R3 *\n(?:.*\n){1,9}"
    r".*MOMENTS OF INERTIA.*\n.*\n(.*)\s+CENTER OF MASS.*\n.*((?:\n.*){3})",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Log:
    """The periods of the first modal case, longest first, and the number of frame elements.

    Ritz vectors and version 9 leave no periods. The number is zero if it is not stated.
    """

    periods: list[float]
    frames: int


@dataclass(frozen=True)
class FloorMass:
    """A rigid diaphragm, in the units in which the model was begun. Its text may have others."""

    mass: float
    inertia: float
    centre: Point


def beside(model: Path, suffix: str) -> Path | None:
    """The file with the model's name and this suffix, in any letter case."""
    name = (model.stem + suffix).lower()
    return next((p for p in sorted(model.parent.iterdir()) if p.name.lower() == name), None)


def _numbers(text: str) -> list[float]:
    return [float(number.replace(",", ".")) for number in re.findall(_NUMBER, text)]


def read_log(path: Path) -> Log:
    """The last analysis in a .LOG that found modes."""
    runs = read_text(path).split("B E G I N   A N A L Y S I S")
    text = next((run for run in reversed(runs) if "Found mode" in run), runs[-1])
    first_case = text.split("NUMBER OF EIGEN MODES FOUND")[0]
    periods = _numbers(" ".join(re.findall(r"Found mode.* T= *(\S+)", first_case)))
    frames = re.search(r"NUMBER OF FRAME\S* ELEMENTS += +(\d+)", text)
    return Log(sorted(periods, reverse=True), int(frames[1]) if frames else 0)


def read_floor_masses(path: Path) -> list[FloorMass]:
    """The rigid diaphragms in a .OUT, which repeats them for each stiffness that was formed."""
    floors: dict[str, FloorMass] = {}
    for name, masses, centres in _DIAPHRAGM.findall(read_text(path)):
        mass, centre = _numbers(masses), _numbers(centres)
        if len(mass) == 6 and len(centre) == 9:
            # Each column is the centre of the mass that moves along one axis.
            at = (centre[1], centre[3], centre[6])
            floors.setdefault(name, FloorMass(max(mass[:2]), mass[5], at))
    return list(floors.values())
