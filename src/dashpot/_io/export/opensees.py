"""A stand-alone OpenSeesPy script of a building under its records."""

import math
import textwrap
from collections.abc import Sequence
from importlib import resources
from typing import Any, Literal

from dashpot._base.version import __version__
from dashpot._io.export.opensees_model import Data, describe, longest_step
from dashpot._motion.record import Record
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate

_WIDTH = 100
_SAMPLES_PER_LINE = 6
_HEADER = f'''"""A building and its dampers in OpenSeesPy, written by Dashpot {__version__}.

It needs Python 3.10 or later and OpenSeesPy (pip install openseespy), and no other file. Run it to
see the peak drifts beside Dashpot's; --help lists the options. The model comes first, then the
analysis, then the records. Dashpot's drifts are stored with the records, for comparison only.

Units are N, m, kg and s. The frame is plane, with one horizontal degree of freedom for each floor.
Lists run from the bottom up. A device's values are those of one unit along its axis. Its factor is
the cosine of its angle, or its magnification. Without brace_stiffness its brace is rigid.
The notes list where this model departs from Dashpot's.
"""
'''


def script(
    name: str, response: Response, step: Literal["auto"] | float, notes: Sequence[str] = ()
) -> str:
    """The script's text. `response` holds all outputs, and `step` is what it was asked for at.

    Users' text enters only as escaped string literals, never as a comment or as code.
    """
    model = describe(name, response)
    model["notes"] += notes
    steps = _steps(response, step, model)
    source = resources.files(__package__).joinpath("opensees_program.py").read_text("utf-8")
    imports, rest = source.split('"""', 2)[2].split("\nData = ", 1)
    imports = imports.replace("  # type: ignore[import-untyped]", "")
    entries = "".join(map(_record, response.records, steps, response.peak_drift.tolist()))
    return (
        f"{_HEADER}{imports[1:]}\nMODEL = {_literal(model, 0)}\n\nData = {rest}\n\n"
        "# Ground acceleration in m/s2, already scaled, every dt seconds from time zero.\n"
        f"RECORDS = [\n{entries}]\n\n"
        'if __name__ == "__main__":\n    main(MODEL, RECORDS)\n'
    )


def _steps(response: Response, step: Literal["auto"] | float, model: Data) -> list[float]:
    """Dashpot's step for each record, divided where OpenSees needs a shorter one."""
    steps: list[float] = response.step.tolist()
    if step == "auto":
        # Accelerations beside rigid devices need very short steps, which would take OpenSees hours.
        for_drift = simulate(response.building, response.records, outputs=["drift"]).step.tolist()
        steps = [max(own, drift / 4) for own, drift in zip(steps, for_drift, strict=True)]
    longest = longest_step(model)
    divided = [own / max(math.ceil(own / longest), 1) for own in steps]
    if step != "auto" and divided != steps:
        model["notes"].append(
            f"Dashpot's drifts are at the fixed step of {step:g} s. OpenSees needs a shorter one "
            "for these devices, so the differences include the error of Dashpot's step."
        )
    return divided


def _record(record: Record, step: float, drift: list[float]) -> str:
    fields = {
        "name": record.name,
        "artificial": record.artificial,
        "scale": record.scale,
        "dt": record.dt,
        "step": step,
        "dashpot_drift": [float(f"{value:.7g}") for value in drift],
    }
    samples = [f"{sample:.8g}" for sample in record.acceleration.tolist()]
    starts = range(0, len(samples), _SAMPLES_PER_LINE)
    lines = "\n".join(" ".join(samples[n : n + _SAMPLES_PER_LINE]) for n in starts)
    head = "".join(f'        "{key}": {_literal(value, 8)},\n' for key, value in fields.items())
    return f'    {{\n{head}        "acceleration": """\n{lines}\n""",\n    }},\n'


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
    rows = isinstance(value, list) and any(isinstance(entry, dict | list) for entry in value)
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
    if isinstance(value, dict) and indent >= 8:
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
