"""What [model] asks to be imported, in SI."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from dashpot._base.errors import InputError
from dashpot._base.units import Units

MAX_MODES = 300
MAX_PLACES = 400
# Force must equal mass times length over s² this closely.
_CONSISTENT = 1e-4


@dataclass(frozen=True)
class Bay:
    """A line for dampers: from `start` to `end` in plan in each storey, or between `nodes`."""

    name: str
    start: tuple[float, ...] = ()
    end: tuple[float, ...] = ()
    nodes: tuple[tuple[int, int], ...] = ()
    direction: str = "diagonal"


@dataclass(frozen=True)
class ModelRequest:
    """`levels` are the elevations of the base and the floors. `modes` is the least to keep."""

    script: Path
    function: str | None
    units: Units
    levels: tuple[float, ...]
    bays: tuple[Bay, ...]
    modes: int = 1

    def settings(self) -> dict[str, Any]:
        """All that a reduced model rests on besides files, by the project's words for it."""
        units = self.units
        return {
            "the units": [units.newtons, units.metres, units.kilograms],
            "function": self.function,
            "base": self.levels[0],
            "floors": self.levels[1:],
            "the bays": [asdict(bay) for bay in self.bays],
        }


def check_consistent(units: Units) -> None:
    """OpenSees has no units, so a script's force must be its mass times its length over s²."""
    if not math.isclose(units.newtons, units.kilograms * units.metres, rel_tol=_CONSISTENT):
        raise InputError(
            f"{units.force}, {units.length} and {units.mass} are not consistent units, which a "
            f"script needs. With {units.force} and {units.length}, its masses are in "
            f'"{units.force}*s^2/{units.length}". Give the units that the script is written in.'
        )
