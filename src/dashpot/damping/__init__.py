"""The damping that devices add: every estimate, sweeps of size, spectra and identification."""

from dashpot.damping._closed_forms import (
    cycle_factor,
    frequency_correction,
    harmonic_damping,
    harmonic_index,
    layout_dampers,
    power_law_damping,
    power_law_size,
    two_storey_modes,
    two_storey_size,
    uniform_frame_damping,
    uniform_frame_size,
)
from dashpot.damping._compare import Comparison, compare
from dashpot.damping._energy import asce7, dissipated_energy, energy_ratio, gb50011
from dashpot.damping._estimate import Estimate
from dashpot.damping._identify import Identification, identify
from dashpot.damping._lyapunov import lee_closed_form, lyapunov, lyapunov_sdof
from dashpot.damping._modal import (
    complex_modes,
    generalised_oscillator,
    gro,
    gto,
    modal_strain_energy,
    snap_back,
)
from dashpot.damping._reruns import response_matching
from dashpot.damping._sizing import size_for_damping
from dashpot.damping._spectra import DampingSpectrum, added_damping_spectrum, damping_index_spectrum
from dashpot.damping._sweep import Sweep, sweep
from dashpot.damping._xu import damping_index, equivalent_oscillator, xu, xu_resonant

__all__ = [
    "Comparison",
    "DampingSpectrum",
    "Estimate",
    "Identification",
    "Sweep",
    "added_damping_spectrum",
    "asce7",
    "compare",
    "complex_modes",
    "cycle_factor",
    "damping_index",
    "damping_index_spectrum",
    "dissipated_energy",
    "energy_ratio",
    "equivalent_oscillator",
    "frequency_correction",
    "gb50011",
    "generalised_oscillator",
    "gro",
    "gto",
    "harmonic_damping",
    "harmonic_index",
    "identify",
    "layout_dampers",
    "lee_closed_form",
    "lyapunov",
    "lyapunov_sdof",
    "modal_strain_energy",
    "power_law_damping",
    "power_law_size",
    "response_matching",
    "size_for_damping",
    "snap_back",
    "sweep",
    "two_storey_modes",
    "two_storey_size",
    "uniform_frame_damping",
    "uniform_frame_size",
    "xu",
    "xu_resonant",
]
