"""How many modes are enough: trial dampers must act in the reduced model as in a far richer one."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dashpot._base.arrays import Array

# The largest changes allowed in root-mean-square values. They are a fraction of what the peaks
# under records may differ by, since nonlinear dampers excite the higher modes more.
TOLERANCES = {"drift": 0.001, "force": 0.002, "acceleration": 0.03}
# Residual coordinates with less mass than gives this frequency (rad/s), or this multiple of the
# last mode's, get that much. It is far above what records hold.
_NOMINAL_OMEGA, _NOMINAL_MULTIPLE = 2 * math.pi * 200, 4.0
# What the modes leave of a place's flexibility is dropped below this share of it.
_NO_FLEXIBILITY = 1e-7
# The trial dampers' c·ω and their braces, over the stiffness at their places: from none to locked.
_TRIAL_SIZES, _TRIAL_BRACE = (0.0, 0.3, 3.0), 10.0
# The trial's inherent damping: Rayleigh, at the first frequency and at this multiple of it.
_TRIAL_RATIO, _SECOND_FREQUENCY = 0.02, 5.0
# Firm ground after Kanai (1957) and Tajimi (1960), up to the highest frequency, in rad/s.
_GROUND_OMEGA, _GROUND_RATIO, _HIGHEST_OMEGA, _FREQUENCIES = 15.6, 0.6, 2 * math.pi * 20, 200
# A value is judged against no less than this share of the largest of its kind.
_SMALL = 0.1


@dataclass(frozen=True, eq=False)
class Trial:
    """A basis of unit stiffness, with its `mass`, and rows [row, shape] that act on it.

    `ground` is the load of each component, and `heads` the motion of the columns' heads, whose
    component is in `head_axes`.
    """

    mass: Array
    ground: Array
    places: Array
    drifts: Array
    heads: Array
    head_axes: Array

    def reduced(self, modes: int, terms: int) -> tuple[Array, Array]:
        """The mix [shape, coordinate] and the mass of the modes and their residual coordinates.

        These span the static response to the places' and the ground's loads that the modes leave
        out (Dickens et al. 1997), and this many further `terms` of the response to the ground's.
        """
        loads = np.vstack([self.places, self.ground])
        lengths = np.linalg.norm(loads, axis=1, keepdims=True)
        rest = (loads / np.where(lengths > 0, lengths, 1))[:, modes:]
        rest = np.vstack([rest, self._further_terms(rest[len(self.places) :], modes, terms)])
        _, sizes, span = np.linalg.svd(rest, full_matrices=False)
        span = span[sizes**2 > _NO_FLEXIBILITY]
        masses, turn = np.linalg.eigh((span * self.mass[modes:]) @ span.T)
        mix = np.eye(len(self.mass), modes + len(span))
        mix[modes:, modes:] = span.T @ turn[:, ::-1]
        least = min(_NOMINAL_OMEGA**-2, self.mass[modes - 1] / _NOMINAL_MULTIPLE**2)
        return mix, np.concatenate([self.mass[:modes], np.maximum(masses[::-1], least)])

    def _further_terms(self, first: Array, modes: int, terms: int) -> Array:
        """Orthonormal rows. Each term is the static response to the inertia of the one before.

        Unlike more modes, they skip the local vibrations that the ground does not excite.
        """
        found, latest = first[:0], first[np.sum(first**2, axis=1) > _NO_FLEXIBILITY]
        for _ in range(terms + 1 if terms else 0):
            count = len(found)
            for row in latest:
                new = row - found @ row @ found
                new -= found @ new @ found
                if new @ new > _NO_FLEXIBILITY * (row @ row):
                    found = np.vstack([found, new / np.linalg.norm(new)])
            latest = found[count:] * self.mass[modes:]
        return found

    def errors(self, modes: int, terms: int) -> dict[str, float]:
        """The largest change in each quantity when only these modes and terms are kept."""
        changes, responses = (
            dict.fromkeys(TOLERANCES, 0.0),
            self._responses(*self.reduced(modes, terms)),
        )
        for rich, own in zip(self._reference, responses, strict=True):
            for name, values in rich.items():
                if values.any():
                    # A row is judged by the direction of shaking that drives it most.
                    scale = np.maximum(values.max(axis=1, keepdims=True), _SMALL * values.max())
                    changes[name] = max(changes[name], np.max(np.abs(own[name] - values) / scale))
        return {name: float(change) for name, change in changes.items()}

    @cached_property
    def _reference(self) -> list[dict[str, Array]]:
        return self._responses(np.eye(len(self.mass)), self.mass)

    def _responses(self, mix: Array, mass: Array) -> list[dict[str, Array]]:
        """Root-mean-square values [row, component] under random shaking, for each trial size."""
        first = 1 / math.sqrt(self.mass[0])
        omega = np.geomspace(first / 4, max(_HIGHEST_OMEGA, 3 * first), _FREQUENCIES)
        ratio = omega / _GROUND_OMEGA
        soil = np.abs(
            (1 + 2j * _GROUND_RATIO * ratio) / (1 - ratio**2 + 2j * _GROUND_RATIO * ratio)
        )
        weight = (soil * np.sqrt(omega))[:, None, None]
        lag = 2 * _TRIAL_RATIO / (first * (1 + _SECOND_FREQUENCY))
        damping = lag * (1 + _SECOND_FREQUENCY * first**2 * mass)
        receptance = 1 / (1 - np.outer(omega**2, mass) + 1j * np.outer(omega, damping))
        places, free = self.places @ mix, -receptance[:, :, None] * (self.ground @ mix).T
        flexibility = np.diag(np.sum(self.places**2, axis=1))
        with_ground = self.head_axes[:, None] == np.arange(len(self.ground))

        forces = np.zeros((len(_TRIAL_SIZES), len(omega), len(places), len(self.ground)), complex)
        for n, own in enumerate(receptance if len(places) else ()):
            frame = (places * own.real) @ places.T + 1j * ((places * own.imag) @ places.T)
            for case, size in enumerate(_TRIAL_SIZES):
                if size:
                    give = 1 / _TRIAL_BRACE + first / (1j * omega[n] * size)
                    forces[case, n] = np.linalg.solve(frame + give * flexibility, places @ free[n])

        def read(rows: Array, motion: Array) -> Array:
            return np.asarray(np.tensordot(rows @ mix, motion, (1, 1))).swapaxes(0, 1)

        responses = []
        for force in forces:
            motion = free - receptance[:, :, None] * (places.T @ force)
            shaken = with_ground - omega[:, None, None] ** 2 * read(self.heads, motion)
            values = {"drift": read(self.drifts, motion), "force": force, "acceleration": shaken}
            responses.append({k: np.linalg.norm(weight * v, axis=0) for k, v in values.items()})
        return responses
