"""A stand-alone OpenSeesPy script of a building under its records."""

import math
import textwrap
from collections.abc import Sequence
from importlib import resources
from typing import Any, Literal

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.version import __version__
from dashpot._motion.motion import Shaking, components
from dashpot._opensees.stand_ins import record_steps
from dashpot._opensees.storey_model import describe
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many

_WIDTH = 100
_SAMPLES_PER_LINE = 6
# Accelerations beside rigid devices need very short steps, which would take OpenSees hours. So the
# step that drifts need is divided by this at most.
_MOST_DIVISIONS = 4
_HEADER = f'''"""A building and its dampers in OpenSeesPy, written by Dashpot {__version__}.

It needs Python 3.10 or later and OpenSeesPy (pip install openseespy), and no other file. Run it to
see the peak drifts beside Dashpot's; --help lists the options. The model comes first, then the
analysis, then the records. Dashpot's drifts are stored with the records, for comparison only.

Units are N, m, kg, s and, for directions, degrees from x. Lists run from the bottom up.

storeys     The mass of the floor above, and its weight if there is P-delta.
centres     In 3D, each floor's centre of mass. A plane building has one frame, along x.
frames      Each resists along its line: its direction, and a point that it passes through.
devices     Values are per damper, along its axis. The factor is the cosine of its angle, or its
            magnification. Without brace_stiffness its brace is rigid.
drift_rows  Where drift is read. A storey's drift is the largest of its rows.
conditions  Each record runs at each of these angles, and with the masses moved to each side.
tail        For a frame that can collapse, how long it is watched after the record has ended.
notes       Where this model departs from Dashpot's.
cautions    Assumptions that both programs share, so that their agreement does not check them.
"""
'''


def script(
    name: str,
    response: Response,
    step: Literal["auto"] | float,
    notes: Sequence[str] = (),
    *,
    eccentricity: float = 0.0,
    cautions: Sequence[str] = (),
) -> str:
    """The script's text. `response` holds all outputs, at this `step` and `eccentricity`.

    Run with `--json --record R --condition C`, both from 1, it prints one entry of "records". Its
    "row_drift_ratio" answers to `response.peaks("drift_ratio")[C - 1, R - 1]`, and each of its
    "dampers" has the device's "number", from 1. After a collapse, peaks are null.

    Users' text enters only as escaped string literals, never as a comment or as code.
    """
    model, longest = describe(name, response, eccentricity)
    model["notes"] += notes
    model["cautions"] = list(cautions)
    wanted = _wanted_steps(response, step)
    steps = [own / max(math.ceil(own / longest), 1) for own in wanted]
    if step != "auto" and steps != wanted:
        model["notes"].append(
            f"Dashpot's drifts are at the fixed step of {step:g} s. OpenSees needs a shorter one "
            "for these devices, so the differences include the error of Dashpot's step."
        )
    source = resources.files(__package__).joinpath("storey_program.py").read_text("utf-8")
    imports, rest = source.split('"""', 2)[2].split("\nData = ", 1)
    imports = imports.replace("  # type: ignore[import-untyped]", "")
    drifts = response.peaks("drift").swapaxes(0, 1)
    entries = "".join(map(_record, response.records, steps, drifts))
    return (
        f"{_HEADER}{imports[1:]}\nMODEL = {_literal(model, 0)}\n\nData = {rest}\n\n"
        "# Ground acceleration in m/s2, already scaled, every dt seconds from time zero.\n"
        "# Dashpot's drifts are by condition and drift row, or None for a collapse.\n"
        f"RECORDS = [\n{entries}]\n\n"
        'if __name__ == "__main__":\n    main(MODEL, RECORDS)\n'
    )


def _wanted_steps(response: Response, step: Literal["auto"] | float) -> list[float]:
    """Dashpot's step for each record, but no shorter than OpenSees can afford."""
    steps = record_steps(response)
    if step == "auto":
        (for_drift,) = simulate_many(
            [response.building], response.records, outputs=["drift"], angles=response.angles
        )
        steps = np.maximum(steps, record_steps(for_drift) / _MOST_DIVISIONS)
    return [float(own) for own in steps]


def _record(record: Shaking, step: float, drifts: Array) -> str:
    rounded = [[float(f"{value:.7g}") for value in row] for row in drifts.tolist()]
    fields = {
        "name": record.name,
        "artificial": record.artificial,
        "scale": record.scale,
        "dt": record.dt,
        "step": step,
        "dashpot_drift": [None if math.inf in row else row for row in rounded],
    }
    text = "".join(f'        "{key}": {_literal(value, 8)},\n' for key, value in fields.items())
    for key, component in zip(("acceleration", "second"), components(record), strict=False):
        samples = [f"{sample:.8g}" for sample in component.acceleration.tolist()]
        starts = range(0, len(samples), _SAMPLES_PER_LINE)
        lines = "\n".join(" ".join(samples[n : n + _SAMPLES_PER_LINE]) for n in starts)
        text += f'        "{key}": """\n{lines}\n""",\n'
    return f"    {{\n{text}    }},\n"


def _flat(value: Any) -> str:
    """Python source for plain data, on one line and in ASCII."""
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}": {_flat(entry)}' for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flat, value)) + "]"
    if isinstance(value, str):
        return '"' + value.encode("unicode_escape").decode().replace('"', '\\"') + '"'
    if isinstance(value, float):
        # Twelve figures hide the round-off of unit conversions.
        if abs(value) >= 1e6:
            digits, power = f"{value:.11e}".split("e")
            return f"{digits.rstrip('0').rstrip('.')}e{int(power)}"
        short = f"{value:.12g}"
        return short if "." in short or "e" in short else f"{short}.0"
    return repr(value)


def _literal(value: Any, indent: int) -> str:
    """The same, over as many lines as it needs."""
    flat, inner = _flat(value), " " * (indent + 4)
    # Each entry of a long list of lists gets a line. A pair of points needs none.
    rows = isinstance(value, list) and any(
        isinstance(entry, dict) or (isinstance(entry, list) and len(value) > 2) for entry in value
    )
    if len(flat) + indent < _WIDTH - 10 and not rows:
        return flat
    if isinstance(value, str):
        pieces = [""]
        for word in value.split(" "):
            if len(pieces[-1]) + len(word) > _WIDTH - 16:
                pieces.append("")
            pieces[-1] += f"{word} "
        pieces[-1] = pieces[-1][:-1]
        return f"\n{' ' * indent}".join(map(_flat, pieces))
    if isinstance(value, dict) and indent >= 8 and not _has_long_entry(value, indent):
        # A storey or a device: as few lines as will do.
        lines = [""]
        for key, entry in value.items():
            pair = f'"{key}": {_literal(entry, indent + 1)},'
            if lines[-1] and indent + len(lines[-1]) + len(pair) > _WIDTH - 3:
                lines.append("")
            lines[-1] += f" {pair}"
        return "{" + f"\n{' ' * indent}".join(lines)[1:-1] + "}"
    if isinstance(value, dict):
        body = "\n".join(f'{inner}"{k}": {_literal(v, indent + 4)},' for k, v in value.items())
        return f"{{\n{body}\n{' ' * indent}}}"
    if isinstance(value[0], float):
        body = textwrap.fill(flat[1:-1], _WIDTH, initial_indent=inner, subsequent_indent=inner)
    else:
        body = "\n".join(f"{inner}{_literal(entry, indent + 4)}," for entry in value)
    return f"[\n{body}\n{' ' * indent}]"


def _has_long_entry(value: dict[str, Any], indent: int) -> bool:
    return any("\n" in _literal(entry, indent + 1) for entry in value.values())
