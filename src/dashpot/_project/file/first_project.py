"""The commented project file that `dashpot import SCRIPT.py` writes."""

import os
from collections.abc import Iterable
from pathlib import Path

import tomlkit

from dashpot._base.units import Units
from dashpot._opensees.session import Script
from dashpot._opensees.storeys import FoundBay

# The brace of the example design, in N/m.
_BRACE = 3e8


def project_text(
    path: Path,
    script: Script,
    units: Units,
    levels: tuple[float, ...],
    bays: list[FoundBay],
    components: int,
) -> str:
    """The user's text enters only as TOML strings."""

    def lengths(values: Iterable[float]) -> str:
        return ", ".join(f"{value / units.metres + 0.0:.10g}" for value in values)

    try:
        relative = Path(os.path.relpath(script.path.resolve(), path.resolve().parent))
    except ValueError:  # on another drive
        relative = script.path.resolve()
    storeys, plane = len(levels) - 1, components == 1
    second = min(3, storeys) if plane else min(6, 2 * storeys)
    function = f"function = {_text(script.function)}\n" if script.function else ""
    tables = ""
    for bay, chosen in bays:
        lines = ["[[model.bays]]", f"name = {_text(bay.name)}"]
        lines += [f"from = [{lengths(bay.start)}]", f"to = [{lengths(bay.end)}]"]
        tables += "".join(f"{'' if chosen else '# '}{line}\n" for line in lines) + "\n"
    first = _text(next((bay.name for bay, chosen in bays if chosen), "east"))
    pairs = "" if plane else "# pairs = true    # two components at a time\n"
    brace = f"{_BRACE / units.newtons * units.metres:.1g}"
    return f"""\
# Written by `dashpot import`. Check the floors and the bays against the picture beside this file.
# After a change to the script, the floors or the bays, run `dashpot import` on this file.
format = 1
name = {_text(script.path.stem)}

[units]    # those of the script
force = {_text(units.force)}
length = {_text(units.length)}
mass = {_text(units.mass)}

[model]
script = {_text(relative.as_posix())}
{function}base = {lengths(levels[:1])}
floors = [{lengths(levels[1:])}]    # elevations
# This replaces the script's own damping. The ratio is an assumption: set it for your building.
damping = {{ model = "rayleigh", ratio = 0.02, modes = [1, {second}] }}

# The bays that may get dampers. In each storey, a damper lies from the lower floor at `from` to the
# upper floor at `to`. Keep only the bays that you can use: a design takes longer with each.
{tables}\
# Add your records, and then either dampers of your own or a design.
# [[records]]
# path = "records/*.AT2"
{pairs}
# [[dampers]]
# type = "viscous"
# at = [{first}]
# c = 0    # per damper, along its axis
# alpha = 0.35

# [design]
# drift_limit = "1%"
# statistic = "mean"
# damper = {{ type = "viscous", alpha = 0.35, brace_stiffness = {float(brace):g} }}
"""


def _text(value: str) -> str:
    return tomlkit.string(value).as_string()
