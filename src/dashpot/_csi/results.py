"""What the program's own analysis left beside a model: its .LOG and its .OUT."""

import re
from pathlib import Path

from dashpot._csi.model import Point
from dashpot._read.text import read_text
from dashpot._read.vocabulary import decimal

_NUMBER = r"[-+]?\d*[.,]\d+(?:E[-+]?\d+)?"
_DIAPHRAGM = re.compile(
    r"^ *(.*), DOF = U1 U2 R3 *\n(?:.*\n){1,9}"
    r".*MOMENTS OF INERTIA.*\n.*\n(.*)\s+CENTER OF MASS.*\n.*((?:\n.*){3})",
    re.MULTILINE,
)


def beside(model: Path, suffix: str) -> Path | None:
    """The file with the model's name and this suffix, in any letter case."""
    name = (model.stem + suffix).lower()
    return next((p for p in sorted(model.parent.iterdir()) if p.name.lower() == name), None)


def _numbers(text: str) -> list[float]:
    return [decimal(number) for number in re.findall(_NUMBER, text)]


def read_log(path: Path) -> tuple[list[float], int]:
    """The periods, longest first, and the number of frame elements, or 0 if it is not stated.

    They are of the first modal case in the last analysis that found modes. Ritz vectors and
    version 9 leave no periods.
    """
    runs = read_text(path).split("B E G I N   A N A L Y S I S")
    text = next((run for run in reversed(runs) if "Found mode" in run), runs[-1])
    first_case = text.split("NUMBER OF EIGEN MODES FOUND")[0]
    periods = _numbers(" ".join(re.findall(r"Found mode.* T= *(\S+)", first_case)))
    frames = re.search(r"NUMBER OF FRAME\S* ELEMENTS += +(\d+)", text)
    return sorted(periods, reverse=True), int(frames[1]) if frames else 0


def read_floor_masses(path: Path) -> list[tuple[float, Point]]:
    """The mass and centre of each rigid diaphragm in a .OUT, which may repeat them.

    They are in the units in which the model was begun. Its text may have others.
    """
    floors: dict[str, tuple[float, Point]] = {}
    for name, masses, centres in _DIAPHRAGM.findall(read_text(path)):
        mass, centre = _numbers(masses), _numbers(centres)
        if len(mass) == 6 and len(centre) == 9:
            # Each column is the centre of the mass that moves along one axis.
            floors.setdefault(name, (max(mass[:2]), (centre[1], centre[3], centre[6])))
    return list(floors.values())
