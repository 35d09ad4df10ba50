"""Closed forms for linear dampers in a frame of equal storeys (Palermo et al. 2022)."""

import math

import numpy as np

from dashpot._base import checks
from dashpot._base.errors import InputError, NotApplicableError, UnreachableError
from dashpot._model.devices.viscous import Viscous
from dashpot._model.structure import as_structure
from dashpot._model.structures.plane import Building
from dashpot.damping._closed_forms.power_law import target_ratio

_PROPORTIONAL = ("mass-proportional", "stiffness-proportional")
_SINGLE = ("inter-storey", "fixed-point")
# Storeys that differ by less than this share are equal.
_EQUAL = 1e-9


def layout_dampers(
    building: Building, total: float, layout: str, *, storey: int | None = None
) -> Viscous:
    """Horizontal linear dampers in one of the layouts of Palermo et al. (2022).

    Parameters
    ----------
    building : Building
        A plane building.
    total : float
        The sum of the dampers' coefficients, in N·s/m.
    layout : str
        "mass-proportional" ties each floor to the ground, and "stiffness-proportional" spans each
        storey. "inter-storey" is one damper across `storey`, and "fixed-point" one from the floor
        above it to the ground.
    storey : int, optional
        The storey of a single damper, from 1.

    Returns
    -------
    Viscous
        The dampers, for `with_dampers`.
    """
    total, place = checks.number("total", total, least=0), _place(building, layout, storey)
    anchor = "ground" if layout in ("mass-proportional", "fixed-point") else "storey"
    if layout in _SINGLE:
        return Viscous(total, storeys=place, anchor=anchor)
    shares = building.mass if layout == "mass-proportional" else building.place_stiffness
    return Viscous(total * shares / shares.sum(), anchor=anchor)


def uniform_frame_damping(
    building: Building,
    total: float,
    layout: str,
    *,
    storey: int | None = None,
    kind: str = "gro",
    omega: float | None = None,
) -> float:
    """The damping that `layout_dampers` add to equal storeys (Palermo et al. 2022).

    Parameters
    ----------
    building : Building
        A plane building of equal storeys.
    total : float
        The sum of the dampers' coefficients, in N·s/m.
    layout, storey
        As in `layout_dampers`.
    kind : "gro" or "gto", optional
        The rotational or the translational oscillator.
    omega : float, optional
        A circular frequency in rad/s, in place of the oscillator's own.

    Returns
    -------
    float
        The added damping, as a fraction of critical.
    """
    total = checks.number("total", total, least=0)
    return total * _ratio_per_total(building, layout, storey, kind, omega)


def uniform_frame_size(
    building: Building,
    added: float,
    layout: str,
    *,
    storey: int | None = None,
    kind: str = "gro",
    omega: float | None = None,
) -> float:
    """The inverse of `uniform_frame_damping`.

    Palermo et al. (2022) size their dampers with `omega` at the frame's exact first frequency.

    Parameters
    ----------
    building : Building
        A plane building of equal storeys.
    added : float
        The added damping, as a fraction of critical.
    layout, storey
        As in `layout_dampers`.
    kind : "gro" or "gto", optional
        The rotational or the translational oscillator.
    omega : float, optional
        A circular frequency in rad/s, in place of the oscillator's own.

    Returns
    -------
    float
        The sum of the dampers' coefficients, in N·s/m.
    """
    per_total = _ratio_per_total(building, layout, storey, kind, omega)
    if per_total == 0:
        raise UnreachableError(
            'By "gto", a damper above the first storey adds nothing at any size. Use kind="gro".'
        )
    return target_ratio(added) / per_total


def _place(building: Building, layout: str, storey: int | None) -> int:
    if not isinstance(as_structure(building), Building):
        raise NotApplicableError("These layouts and formulas hold only for a plane storey model.")
    single = checks.choice("layout", layout, (*_PROPORTIONAL, *_SINGLE)) in _SINGLE
    if single == (storey is None):
        remedy = "Give the damper's storey." if single else "Leave it out."
        raise InputError(f"storey goes with the layouts of one damper, and only those. {remedy}")
    return checks.whole_number("storey", storey, least=1, most=building.storeys) if single else 0


def _ratio_per_total(
    building: Building, layout: str, storey: int | None, kind: str, omega: float | None
) -> float:
    i, n = _place(building, layout, storey), building.storeys
    lists = (building.mass, building.stiffness, building.height)
    if building.stiffness is None or any(np.ptp(v) > _EQUAL * v[0] for v in lists if v is not None):
        raise NotApplicableError(
            "These closed forms need storeys of equal mass, stiffness and height. "
            "For other frames, use generalised_oscillator or size_for_damping."
        )
    if checks.choice("kind", kind, ("gro", "gto")) == "gro":
        square = 6 / ((n + 1) * (2 * n + 1))
        single = square * i**2 if layout == "fixed-point" else square
    else:
        square = 2 / (n * (n + 1))
        single = 2 * i / (n + 1) if layout == "fixed-point" or i == 1 else 0.0
    factor = {"mass-proportional": 1.0, "stiffness-proportional": square}.get(layout, single)
    if omega is None:
        omega = math.sqrt(square * building.stiffness[0] / building.mass[0])
    return factor / (2 * float(building.mass.sum()) * checks.number("omega", omega, above=0))
