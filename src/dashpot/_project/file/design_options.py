"""A design method's own table, such as [design.lqr]."""

from typing import Any

from dashpot._base import checks, units
from dashpot._base.errors import InputError
from dashpot._motion.noise import KanaiTajimi, WhiteNoise
from dashpot._project.design_request import FITTED
from dashpot._project.file.context import Context
from dashpot._project.file.section import check_keys, word
from dashpot.design._methods.lqr import REDUCTIONS
from dashpot.design._methods.simplified_sequential import INDICES
from dashpot.design._problem import Problem
from dashpot.design._search.increments import increment_count
from dashpot.design._search.redesign import convergence_parameter

_NOISE = ("noise", "omega", "damping_ratio", "intensity")
_INTENSITY = units.Dimension("{length}^2/s^3", length=2, time=-3)
OPTIONS = {
    "optimal": ("starts",),
    "fully-stressed": ("q", "start", "active_records"),
    "lyapunov": (*_NOISE, "q", "start", "rms_drift"),
    "sequential": (*_NOISE, "increments"),
    "simplified-sequential": ("index", "increments"),
    "transfer-function": ("increments", "share_within"),
    "lqr": ("reduction", "p", "mode"),
    "none": ("unrated",),
}


def read_options(method: str, raw: Any, problem: Problem, context: Context) -> dict[str, Any]:
    """The method's keyword arguments, in SI."""
    given = check_keys(raw, OPTIONS.get(method, ()))
    options = {k: _read_option(k, v, problem, context) for k, v in given.items() if k not in _NOISE}
    if any(key in given for key in _NOISE):
        options["noise"] = _read_noise(given, context)
    return options


def _read_option(key: str, raw: Any, problem: Problem, context: Context) -> Any:
    building = problem.building
    if key in ("reduction", "index"):
        return word(key, raw, REDUCTIONS if key == "reduction" else INDICES)
    if key == "active_records":
        if not isinstance(raw, bool):
            raise InputError(f"{key} must be true or false, not {raw!r:.60}.")
        return raw
    if key == "start":
        sizes = context.quantities(key, raw, problem.size_dimension, above=0)
        return checks.one_each(key, sizes, len(problem.storeys))
    if key == "rms_drift":
        drift = context.quantities(key, raw, units.LENGTH, above=0)
        return checks.one_each(key, drift, building.storeys)
    value = context.quantity(key, raw)
    if key == "q":
        return convergence_parameter(value)
    if key == "increments":
        return increment_count(checks.whole_number(key, value))
    if key == "p":
        return checks.number(key, value, least=-10, most=30)
    if key == "share_within":
        return checks.number(key, value, least=0, below=1, hint='Give 0.02 or "2%".')
    most = {"mode": building.storeys, "starts": 1000, "unrated": len(building.dampers)}[key]
    return checks.whole_number(key, value, least=0 if key == "unrated" else 1, most=most)


def _read_noise(given: dict[str, Any], context: Context) -> object:
    soil = [key for key in ("omega", "damping_ratio") if key in given]
    kinds = ("white", "kanai-tajimi")
    kind = word("noise", given.get("noise", kinds[bool(soil)]), kinds)
    intensity = 1.0
    if "intensity" in given:
        intensity = context.quantity("intensity", given["intensity"], _INTENSITY, above=0)
    if kind == "white":
        if soil:
            raise InputError(f'{soil[0]} has no effect on white noise. Set noise = "kanai-tajimi".')
        return WhiteNoise(intensity)
    if not soil and "intensity" not in given:
        return FITTED
    if len(soil) < 2:
        raise InputError(
            "Kanai-Tajimi noise needs both omega and damping_ratio. "
            "Or leave them and intensity out, to fit all three to the records."
        )
    omega = context.quantity("omega", given["omega"], above=0, hint="Give a number, in rad/s.")
    return KanaiTajimi(omega, context.quantity("damping_ratio", given["damping_ratio"]), intensity)
