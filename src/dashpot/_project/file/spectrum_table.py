"""[spectrum]: the target spectrum, from a code or a table."""

from typing import Any

import numpy as np

from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.units import ACCELERATION, GRAVITY, PLAIN, TIME
from dashpot._motion.targets import Asce7Spectrum, Ec8Spectrum, TabulatedSpectrum, TargetSpectrum
from dashpot._project.file.context import Context
from dashpot._project.file.section import Section, check_keys, word

# Each code's class, its required keys, and the dimension of each of its numbers.
_CODES: dict[str, tuple[Any, list[str], dict[str, Any]]] = {
    "asce7": (
        Asce7Spectrum,
        ["sds", "sd1"],
        {"sds": ACCELERATION, "sd1": ACCELERATION, "tl": TIME, "damping_coefficients": PLAIN},
    ),
    "ec8": (
        Ec8Spectrum,
        ["ag", "ground"],
        {
            "ag": ACCELERATION,
            **dict.fromkeys(("type", "soil_factor", "least_eta"), PLAIN),
            **dict.fromkeys(("tb", "tc", "td"), TIME),
        },
    ),
}
_TABLE_KEYS = ("table", "periods", "accelerations", "units", "damping")
_STANDARD_DAMPING = 0.05
# In g. A peak outside these is more likely in the wrong unit than meant.
_USUAL_PEAKS = (0.01, 10.0)
_HINTS = {
    **{key: f'Add it, as in {key} = "0.5 g".' for key in ("sds", "sd1", "ag")},
    "ground": 'Add the ground type, "A" to "E".',
    "periods": "Give periods in seconds, and accelerations at them.",
    "accelerations": 'Give one for each period, as in ["0.4 g", "1.0 g"].',
}


class _TableFile(Section):
    path: str
    sheet: str | None = None


def read_spectrum(raw: Any, context: Context) -> TargetSpectrum:
    """The target that records are scaled or fitted to."""
    by_code = [key for _, required, numbers in _CODES.values() for key in (*required, *numbers)]
    check_keys(raw, dict.fromkeys(["code", *by_code, *_TABLE_KEYS]))
    target = _from_code(raw, context) if "code" in raw else _from_table(raw, context)
    peak = target.psa(np.clip(np.geomspace(0.02, 5, 60), *target.span)).max() / GRAVITY
    if not _USUAL_PEAKS[0] <= peak <= _USUAL_PEAKS[1]:
        warn(f"{context.path}: [spectrum] peaks at {peak:.3g} g. Check its units.")
    return target


def _from_code(raw: dict[str, Any], context: Context) -> TargetSpectrum:
    typed = raw["code"].replace(" ", "") if isinstance(raw["code"], str) else raw["code"]
    code = word("code", typed, _CODES)
    kind, required, numbers = _CODES[code]
    known = list(dict.fromkeys(["code", *required, *numbers]))
    hints = dict.fromkeys(raw, f'With code = "{code}", the keys are: {", ".join(known[1:])}.')
    check_keys(raw, known, required, _HINTS | hints)
    values = {
        key: context.quantities(key, value, numbers[key], above=0) if key in numbers else value
        for key, value in raw.items()
        if key != "code"
    }
    target: TargetSpectrum = kind(**values)
    return target


def _from_table(raw: dict[str, Any], context: Context) -> TargetSpectrum:
    if not raw or raw.keys() - _TABLE_KEYS:
        raise InputError('code is missing. Give code = "asce7" or "ec8", or else a table.')
    unit = raw.get("units")
    if not isinstance(unit, str | None):
        raise InputError(f'units must be a unit of acceleration such as "g", not {unit!r:.60}.')
    damping = context.quantity("damping", raw.get("damping", _STANDARD_DAMPING))
    if "table" in raw and raw.keys() & {"periods", "accelerations"}:
        raise InputError("table takes the place of periods and accelerations. Keep one form.")
    if isinstance(raw.get("table"), str | dict):
        from dashpot._read.spectrum import read_spectrum_file

        table = raw["table"]
        source = _TableFile.read(table if isinstance(table, dict) else {"path": table})
        path = context.file("table", source.path)
        return read_spectrum_file(path, source.sheet, unit, damping, is_given="damping" in raw)
    if "table" in raw:
        pairs = raw["table"]
        if not isinstance(pairs, list) or any(
            not isinstance(p, list) or len(p) != 2 for p in pairs
        ):
            raise InputError(
                'table must be a file name, or pairs such as [[0, "0.4 g"], [0.2, "1 g"]].'
            )
        periods, values = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    else:
        check_keys(raw, _TABLE_KEYS, ["periods", "accelerations"], _HINTS)
        periods, values = raw["periods"], raw["accelerations"]
    if unit is not None and isinstance(values, list):
        values = [f"{v} {unit}" if type(v) in (int, float) else v for v in values]
    return TabulatedSpectrum(
        context.quantities("periods", periods, TIME, least=0),
        context.quantities("accelerations", values, ACCELERATION, above=0),
        damping,
    )
