"""Dashpot: size, place and verify dampers in buildings against earthquakes. SI throughout."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from dashpot._base.version import __version__

# Names load on first use, so that the command line starts without NumPy, SciPy or Numba.
_HOMES = {
    "_base.errors": [
        "ConvergenceError",
        "DashpotError",
        "DashpotWarning",
        "InputError",
        "NotApplicableError",
        "UnreachableError",
    ],
    "_io.project.load": ["Project", "load_project"],
    "_io.records.read": ["read_records"],
    "_model.building": ["Building"],
    "_model.devices.active": ["Active"],
    "_model.devices.friction": ["Friction"],
    "_model.devices.oil": ["Oil"],
    "_model.devices.tuned_mass": ["TunedMass"],
    "_model.devices.viscoelastic": ["Viscoelastic"],
    "_model.devices.viscous": ["Viscous"],
    "_model.devices.yielding": ["Yielding"],
    "_model.frames": ["stiffness_from_flexibility", "stiffness_from_modes"],
    "_model.inherent": ["DampingMatrix", "Modal", "Rayleigh"],
    "_motion.artificial": ["artificial_records"],
    "_motion.harmonic": ["harmonic_record"],
    "_motion.intensity": ["intensity"],
    "_motion.noise": ["KanaiTajimi", "WhiteNoise", "noise_record"],
    "_motion.record": ["Record"],
    "_motion.scaling": ["scale_to_pga", "scale_to_sa", "scale_to_spectrum"],
    "_motion.spectrum": ["response_spectrum"],
    "_motion.targets": ["Asce7Spectrum", "Ec8Spectrum", "TabulatedSpectrum"],
    "_solve.frequency": ["frequency_response"],
    "_solve.history.response": ["History", "Response"],
    "_solve.history.simulate": ["free_vibration", "simulate"],
    "_solve.modes": ["Modes", "modes"],
    "_solve.stationary": ["stationary_response"],
    "_study.result": ["Study"],
    "_study.run": ["study"],
    "_study.store": ["load_study"],
    "_io.export.write": ["export"],
    "_report.write": ["report"],
}
_PACKAGES = ["damping", "design", "plot"]

__all__ = [
    "Active",
    "Asce7Spectrum",
    "Building",
    "ConvergenceError",
    "DampingMatrix",
    "DashpotError",
    "DashpotWarning",
    "Ec8Spectrum",
    "Friction",
    "History",
    "InputError",
    "KanaiTajimi",
    "Modal",
    "Modes",
    "NotApplicableError",
    "Oil",
    "Project",
    "Rayleigh",
    "Record",
    "Response",
    "Study",
    "TabulatedSpectrum",
    "TunedMass",
    "UnreachableError",
    "Viscoelastic",
    "Viscous",
    "WhiteNoise",
    "Yielding",
    "__version__",
    "artificial_records",
    "damping",
    "design",
    "export",
    "free_vibration",
    "frequency_response",
    "harmonic_record",
    "intensity",
    "load_project",
    "load_study",
    "modes",
    "noise_record",
    "plot",
    "read_records",
    "report",
    "response_spectrum",
    "scale_to_pga",
    "scale_to_sa",
    "scale_to_spectrum",
    "simulate",
    "stationary_response",
    "stiffness_from_flexibility",
    "stiffness_from_modes",
    "study",
]

if TYPE_CHECKING:
    from dashpot import damping, design, plot
    from dashpot._base.errors import (
        ConvergenceError,
        DashpotError,
        DashpotWarning,
        InputError,
        NotApplicableError,
        UnreachableError,
    )
    from dashpot._io.export.write import export
    from dashpot._io.project.load import Project, load_project
    from dashpot._io.records.read import read_records
    from dashpot._model.building import Building
    from dashpot._model.devices.active import Active
    from dashpot._model.devices.friction import Friction
    from dashpot._model.devices.oil import Oil
    from dashpot._model.devices.tuned_mass import TunedMass
    from dashpot._model.devices.viscoelastic import Viscoelastic
    from dashpot._model.devices.viscous import Viscous
    from dashpot._model.devices.yielding import Yielding
    from dashpot._model.frames import stiffness_from_flexibility, stiffness_from_modes
    from dashpot._model.inherent import DampingMatrix, Modal, Rayleigh
    from dashpot._motion.artificial import artificial_records
    from dashpot._motion.harmonic import harmonic_record
    from dashpot._motion.intensity import intensity
    from dashpot._motion.noise import KanaiTajimi, WhiteNoise, noise_record
    from dashpot._motion.record import Record
    from dashpot._motion.scaling import scale_to_pga, scale_to_sa, scale_to_spectrum
    from dashpot._motion.spectrum import response_spectrum
    from dashpot._motion.targets import Asce7Spectrum, Ec8Spectrum, TabulatedSpectrum
    from dashpot._report.write import report
    from dashpot._solve.frequency import frequency_response
    from dashpot._solve.history.response import History, Response
    from dashpot._solve.history.simulate import free_vibration, simulate
    from dashpot._solve.modes import Modes, modes
    from dashpot._solve.stationary import stationary_response
    from dashpot._study.result import Study
    from dashpot._study.run import study
    from dashpot._study.store import load_study
else:

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return _import_module(f"dashpot.{name}")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"dashpot.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'dashpot' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(__all__)
