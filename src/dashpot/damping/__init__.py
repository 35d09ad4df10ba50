"""The damping that devices add: every estimate, sweeps of size, spectra and identification."""

from dashpot.damping._asce7 import asce7
from dashpot.damping._compare import Comparison, compare
from dashpot.damping._complex_modes import complex_modes
from dashpot.damping._damping_index import damping_index
from dashpot.damping._dissipated_energy import dissipated_energy
from dashpot.damping._energy_ratio import energy_ratio
from dashpot.damping._estimate import Estimate
from dashpot.damping._gb50011 import gb50011
from dashpot.damping._generalised import generalised_oscillator, gro, gto
from dashpot.damping._identify import Identification, identify
from dashpot.damping._lee_closed_form import lee_closed_form
from dashpot.damping._lyapunov import lyapunov
from dashpot.damping._lyapunov_sdof import lyapunov_sdof
from dashpot.damping._power_law import (
    cycle_factor,
    equivalent_oscillator,
    frequency_correction,
    harmonic_damping,
    harmonic_index,
    power_law_damping,
    power_law_size,
)
from dashpot.damping._response_matching import response_matching
from dashpot.damping._sizing import size_for_damping
from dashpot.damping._snap_back import snap_back
from dashpot.damping._spectra import DampingSpectrum, added_damping_spectrum, damping_index_spectrum
from dashpot.damping._strain_energy import modal_strain_energy
from dashpot.damping._sweep import Sweep, sweep
from dashpot.damping._two_storey import two_storey_modes, two_storey_size
from dashpot.damping._uniform_frame import layout_dampers, uniform_frame_damping, uniform_frame_size
from dashpot.damping._xu import xu
from dashpot.damping._xu_resonant import xu_resonant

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
