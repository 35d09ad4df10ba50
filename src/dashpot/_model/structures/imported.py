"""The engineer's own finite-element model, as a structure."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.units import Units
from dashpot._model.devices.active import ActiveLaw
from dashpot._model.devices.damper import Damper, Device
from dashpot._model.geometry import Geometry
from dashpot._model.inherent import DampingMatrix, InherentDamping, Rayleigh, rayleigh_factors
from dashpot._model.structure import DERIVED, Structure
from dashpot._model.structures.imported_geometry import geometry
from dashpot._model.structures.imported_rows import Rows, floor_masses
from dashpot._model.structures.reduced import ReducedModel
from dashpot._model.system import System

# Motions that are this much harder to bring about than the easiest are left out of a start.
_HELD = 1e-4


@dataclass(frozen=True, eq=False, init=False)
class ImportedModel(Structure):
    """A finite-element model after gravity, reduced to its modes and its static flexibility.

    It is linear, and its lines are its bays. `import_model` makes the reduced model, and
    `load_project` gives this structure as the project's `building`.

    Parameters
    ----------
    reduced : ReducedModel
        The stored data, with the number of `modes` and where the script was `stopped`.
    units : Units
        The units of the script.
    damping : Rayleigh or Modal, optional
        The frame's own damping, in place of the script's.
    script : Path, optional
        The script, which only a verification runs.
    function : str, optional
        The function to call after the script has run.

    Attributes
    ----------
    dampers : tuple
        The dampers in the model. Each names its bays with `at`.
    """

    reduced: ReducedModel = field(init=False, repr=False)
    units: Units = field(init=False, repr=False, metadata=DERIVED)
    script: Path | None = field(default=None, metadata=DERIVED)
    function: str | None = field(default=None, metadata=DERIVED)

    def __init__(
        self,
        reduced: ReducedModel,
        units: Units,
        damping: InherentDamping | None = None,
        script: Path | None = None,
        function: str | None = None,
    ) -> None:
        check_damping(damping)
        self._set(units=units, damping=damping, height=frozen(np.diff(reduced.levels)))
        self._set(script=script, function=function)
        self._assemble(reduced)
        self._finish(())

    def _assemble(self, model: ReducedModel) -> None:
        # The degrees of freedom share the mass equally, which keeps them of the size of lengths.
        mass = float(model.total_mass[0]) / len(model.omega)
        places, outputs = Rows(model, self.units, mass**0.5).places_and_outputs()
        rigid = frozen(model.participation / mass**0.5)
        system = System(
            mass=frozen(np.full(len(model.omega), mass)),
            stiffness=frozen(np.diag(mass * model.omega**2)),
            damping=frozen(np.diag(mass * _damping_rates(model, self.damping))),
            influence=rigid[: model.components],
            outputs=outputs,
            twist=rigid[2] if model.components > 1 else None,
            total_mass=frozen(np.maximum(model.total_mass, np.finfo(float).tiny)),
            residual=len(model.omega) - model.modes,
        )
        self._set(reduced=model, mass=floor_masses(model), bare_system=system, _places=places)

    @property
    def left_elastic(self) -> tuple[str, ...]:
        return self.reduced.nonlinear

    @property
    def geometry(self) -> Geometry:
        return geometry(self.reduced)

    @property
    def varied_parts(self) -> int:
        return 1

    def varied(self, on_stiffness: Array, on_mass: Array) -> Self:
        if np.ptp(on_stiffness) or np.ptp(on_mass):
            raise NotApplicableError(
                "An imported model has no storey stiffness or floor mass of its own to vary. Vary "
                "the whole model by one factor, or change the script and import it again."
            )
        model, stiffer, heavier = self.reduced, np.max(on_stiffness), np.max(on_mass)
        powers = {"participation": 0.5, "shear": 0.5, "shapes": -0.5}
        powers |= {"total_mass": 1, "mass_above": 1, "node_mass": 1}
        scaled = {name: getattr(model, name) * heavier**power for name, power in powers.items()}
        changed = self._changed()
        changed._assemble(replace(model, omega=model.omega * np.sqrt(stiffer / heavier), **scaled))
        return changed

    def _with_masses_moved(self, shares: tuple[float, float]) -> Self:
        raise NotApplicableError(
            "eccentricity cannot move the masses of an imported model. Remove it, and move the "
            "masses in the script."
        )

    def _coordinates(self, name: str, values: Array) -> Array:
        """The static shape under forces at the floors that gives this motion along x."""
        system = self.bare_system
        if values.shape not in ((), (self.storeys,)):
            raise InputError(f"{name} must be the motion along x of all floors, or of each.")
        displacement = system.outputs.displacement
        rows = displacement.rows[np.unique(displacement.storeys, return_index=True)[1]]
        omega = self.reduced.omega
        wanted = np.broadcast_to(values, self.storeys)
        return np.asarray(np.linalg.lstsq(rows / omega, wanted, rcond=_HELD)[0] / omega)

    def devices_of(self, damper: Damper) -> list[Device]:
        if not self._places:
            raise InputError("the model has no bays for dampers. Add a [[model.bays]] table.")
        if getattr(damper, "angle", None) is not None:
            raise InputError(
                "angle is given by the nodes of the bay in an imported model. Remove it."
            )
        devices = super().devices_of(damper)
        if any(isinstance(device.law, ActiveLaw) for device in devices):
            raise NotApplicableError(
                "an active device needs the motion of every degree of freedom, which an imported "
                "model cannot give it. Use a storey model."
            )
        if any(device.anchor == "ground" for device in devices):
            raise NotApplicableError(
                'anchor = "ground" has no fixed point in an imported model. Give a bay whose nodes '
                "join the floor to a support."
            )
        return devices


def check_damping(damping: InherentDamping | None) -> None:
    """Refuse the kinds of inherent damping that need storeys."""
    if isinstance(damping, DampingMatrix):
        raise InputError('damping of an imported model must be "rayleigh", "modal" or "none".')
    if damping is not None and damping.except_storeys:
        raise InputError(
            "except_storeys cannot apply to an imported model. Remove it: bearings and springs "
            "take Rayleigh damping only if the script gives them -doRayleigh."
        )


def modal_ratios(model: ReducedModel, ratio: object) -> Array:
    """A damping ratio for every coordinate. The last of a list serves all that follow."""
    given = np.atleast_1d(np.asarray(ratio, dtype=np.float64))[: len(model.omega)]
    return np.pad(given, (0, len(model.omega) - len(given)), mode="edge")


def _damping_rates(model: ReducedModel, damping: InherentDamping | None) -> Array:
    """2ξω of each coordinate. On a residual one, Rayleigh damping makes the force lag."""
    if damping is None or isinstance(damping, DampingMatrix):
        return 0 * model.omega
    if isinstance(damping, Rayleigh):
        on_mass, on_stiffness = rayleigh_factors(damping, model.omega[: model.modes])
        return np.asarray(on_mass + on_stiffness * model.damped_share * model.omega**2)
    return 2 * modal_ratios(model, damping.ratio) * model.omega
