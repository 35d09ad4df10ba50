"""Every estimator, in the order of the table. A new one is a function and a line here."""

from dashpot.damping import _energy, _lyapunov, _modal, _reruns, _xu
from dashpot.damping._estimate import Method

METHODS: dict[str, Method] = {
    _reruns.REFERENCE: _reruns.response_matching.estimate,
    "complex-modes": _modal.complex_modes.estimate,
    "modal-strain-energy": _modal.modal_strain_energy.estimate,
    "gto": _modal.gto.estimate,
    "gro": _modal.gro.estimate,
    "snap-back": _modal.snap_back.estimate,
    "energy-ratio": _energy.energy_ratio.estimate,
    "damping-index": _xu.damping_index.estimate,
    "xu-resonant": _xu.xu_resonant.estimate,
    "xu": _xu.xu.estimate,
    "dissipated-energy": _energy.dissipated_energy.estimate,
    "gb50011": _energy.gb50011.estimate,
    "asce7": _energy.asce7_estimate,
    "lyapunov": _lyapunov.lyapunov.estimate,
    "lyapunov-sdof": _lyapunov.lyapunov_sdof.estimate,
    "lee-closed-form": _lyapunov.closed_form_estimate,
}
