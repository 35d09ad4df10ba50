"""The public form of a method, which takes a building and its records in place of a `Case`."""

import inspect
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeVar, cast

from dashpot._base.arrays import Values
from dashpot._base.cautions import warn
from dashpot._model.structure import Structure
from dashpot._motion.targets import TargetSpectrum
from dashpot._solve.history.simulate import Step
from dashpot.damping._case import Case
from dashpot.damping._estimate import Estimate
from dashpot.damping._runs import Records, Runs

Method: TypeAlias = Callable[[Case], Estimate]
_Function = TypeVar("_Function", bound=Callable[..., Any])

_PARAMETERS = {
    "building": "Building or Building3D\nThe structure, with its dampers.",
    "records": "Record, RecordPair or list of them, optional\nThe ground motions.",
    "spectrum": "Asce7Spectrum, Ec8Spectrum or other target, optional\n"
    "The target spectrum, which can set the amplitude of nonlinear devices.",
    "roof_displacement": "float, optional\n"
    "The amplitude in m at which nonlinear devices are made linear. The default is the mean\n"
    "peak under the records, or else the peak that the target spectrum gives, or else a\n"
    "largest drift ratio of 1%.",
    "step": '"auto", float or list of float, optional\nThe time step in s, as in `simulate`.',
    "direction": '"x" or "y", optional\n'
    "The estimate is for the bare mode with the largest effective mass along it.",
    "angles": "list of float, optional\nThe records' angles in degrees, as in `simulate`.",
}


class Estimator(Protocol):
    """A method as users call it. `on_case` is the method itself, which issues no warnings."""

    on_case: Method

    def __call__(
        self, building: Structure, records: Records = None, **options: Any
    ) -> Estimate: ...


def with_common_parameters(function: _Function) -> _Function:
    """Describe the common parameters where the docstring has the line "$parameters"."""
    names = [name for name in inspect.signature(function).parameters if name in _PARAMETERS]
    entries = [f"{name} : {_PARAMETERS[name]}".replace("\n", "\n    ") for name in names]
    section = "\n".join(["Parameters", "----------", *entries])
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("$parameters", section)
    return function


def warned(estimate: Estimate) -> Estimate:
    """Issue an estimate's warnings, and return it."""
    for message in estimate.warnings:
        warn(f"{estimate.method}: {message}")
    return estimate


def at_amplitude(method: Method) -> Estimator:
    """For a method that makes nonlinear devices linear at one amplitude."""

    def function(
        building: Structure,
        records: Records = None,
        *,
        spectrum: TargetSpectrum | None = None,
        roof_displacement: float | None = None,
        step: Step = "auto",
        direction: str = "x",
        angles: Values | None = None,
    ) -> Estimate:
        runs = Runs(building, records, step, angles)
        return warned(method(Case(runs, direction, spectrum, roof_displacement)))

    return _named_after(method, function)


def from_records(method: Method) -> Estimator:
    """For a method that takes its amplitudes from the records."""

    def function(
        building: Structure,
        records: Records = None,
        *,
        step: Step = "auto",
        direction: str = "x",
        angles: Values | None = None,
    ) -> Estimate:
        return warned(method(Case(Runs(building, records, step, angles), direction)))

    return _named_after(method, function)


def _named_after(method: Method, function: Callable[..., Estimate]) -> Estimator:
    # functools.wraps would also show the method's signature, which users cannot call.
    for name in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(function, name, getattr(method, name))
    estimator = cast(Estimator, with_common_parameters(function))
    estimator.on_case = method
    return estimator
