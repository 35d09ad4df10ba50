"""Every estimator, in the order of the table. A new one is a module and a line here."""

from collections.abc import Callable
from functools import partial

from dashpot.damping import (
    _asce7,
    _complex_modes,
    _damping_index,
    _dissipated_energy,
    _energy_ratio,
    _gb50011,
    _generalised,
    _lee_closed_form,
    _lyapunov,
    _lyapunov_sdof,
    _response_matching,
    _snap_back,
    _strain_energy,
    _xu,
    _xu_resonant,
)
from dashpot.damping._case import Case
from dashpot.damping._estimate import Estimate

REFERENCE = "response-matching"
METHODS: dict[str, Callable[[Case], Estimate]] = {
    REFERENCE: _response_matching.estimate,
    "complex-modes": _complex_modes.estimate,
    "modal-strain-energy": _strain_energy.estimate,
    "gto": partial(_generalised.estimate, "gto"),
    "gro": partial(_generalised.estimate, "gro"),
    "snap-back": _snap_back.estimate,
    "energy-ratio": _energy_ratio.estimate,
    "damping-index": _damping_index.estimate,
    "xu-resonant": _xu_resonant.estimate,
    "xu": _xu.estimate,
    "dissipated-energy": _dissipated_energy.estimate,
    "gb50011": _gb50011.estimate,
    "asce7": _asce7.estimate,
    "lyapunov": _lyapunov.estimate,
    "lyapunov-sdof": _lyapunov_sdof.estimate,
    "lee-closed-form": _lee_closed_form.estimate,
}
