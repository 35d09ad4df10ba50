"""A building under its records: the time histories that both directions share."""

from collections.abc import Iterable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from dashpot._base.arrays import Values
from dashpot._base.errors import InputError
from dashpot._model.structure import Structure, as_structure
from dashpot._motion.motion import Motion, RecordPair, Shaking, as_angles, as_suite, components
from dashpot._motion.record import Record
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import Step, fixed_steps, simulate_many

Records: TypeAlias = Shaking | Iterable[Shaking] | None

# A single record serves the directions that lie within 45° of it.
_LEAST_COSINE = 0.707
# Cosines are rounded, so that a right angle gives exactly zero.
_DECIMALS = 12


class Runs:
    """Each time history is run once, when a method first asks for it."""

    def __init__(
        self,
        building: Structure,
        records: Records = None,
        step: Step = "auto",
        angles: Values | None = None,
    ) -> None:
        # A size of zero means no device, so it must not rule a method out.
        sized = (device for device in as_structure(building).devices if device.law.size > 0)
        self.building = building.with_devices(sized)
        given = tuple(records) if isinstance(records, Iterable) else records
        self.suite = as_suite(given, plane=building.plane) if given else ()
        for record in self.suite:
            if record.pga == 0:
                raise InputError(f"{record.name}: the ground never moves. Check its scale.")
        self.angles = as_angles(angles, plane=building.plane)
        self.motions = [Motion(record, angle) for record in self.suite for angle in self.angles]
        self.step = step

    @cached_property
    def response(self) -> Response:
        """The building as it is."""
        outputs = ["displacement", "devices", "acceleration", "shear", "energy", "rms"]
        return self._run(self.building, outputs)

    @cached_property
    def elastic_response(self) -> Response:
        """The building with its devices, and with its frame kept elastic."""
        return self._run(
            self.building.with_elastic_frame(), ["displacement", "acceleration", "rms"]
        )

    def _run(self, building: Structure, outputs: list[str]) -> Response:
        return simulate_many(
            [building], self.suite, step=self.step, outputs=outputs, angles=self.angles
        )[0]

    def step_of(self, motions: Iterable[int]) -> Step:
        """The user's step, for some of the motions alone."""
        steps = fixed_steps(self.step, self.suite, warn_if_long=False)
        return "auto" if steps is None else [steps[n // len(self.angles)] for n in motions]

    def along(self, axis: int) -> dict[int, Record]:
        """The motions that shake along x (0) or y (1), by index, with the ground's part there."""
        found = {index: _along(motion, axis) for index, motion in enumerate(self.motions)}
        return {index: record for index, record in found.items() if record is not None}


def _along(motion: Motion, axis: int) -> Record | None:
    record, angle = motion
    own = components(record)
    cosines = np.cos(np.radians(angle + 90 * (np.arange(len(own)) - axis))).round(_DECIMALS)
    if np.abs(cosines).max() < _LEAST_COSINE:
        return None
    if np.count_nonzero(cosines) == 1 and np.abs(cosines).max() == 1:
        # All laws are symmetric, so the sign does not matter.
        along = own[int(np.abs(cosines).argmax())]
    else:
        both = record.acceleration if isinstance(record, RecordPair) else own[0].acceleration[None]
        along = Record(cosines @ both, record.dt, f"{record.name} at {angle:g}°")
    return along if along.pga else None
