"""Figures of results. Each function draws on `ax`, or on a new figure, and returns the axes.

Quantities are shown in SI, or in `units`, such as a project's.
"""

from dashpot.plot._damping import added_damping, damping_spectrum, identification, sweep
from dashpot.plot._designs import methods, sizes, trade_off
from dashpot.plot._elevation import elevation
from dashpot.plot._geometry import places, plan
from dashpot.plot._hinges import hinges
from dashpot.plot._modes import mode_in_plan, modes
from dashpot.plot._motions import records, spectra
from dashpot.plot._response import acceleration, drift, drift_by_line, energy, loop, shear
from dashpot.plot._studies import fragility, ida, removal

__all__ = [
    "acceleration",
    "added_damping",
    "damping_spectrum",
    "drift",
    "drift_by_line",
    "elevation",
    "energy",
    "fragility",
    "hinges",
    "ida",
    "identification",
    "loop",
    "methods",
    "mode_in_plan",
    "modes",
    "places",
    "plan",
    "records",
    "removal",
    "shear",
    "sizes",
    "spectra",
    "sweep",
    "trade_off",
]
