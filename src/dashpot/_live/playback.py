"""One record as frames to draw: how the floors move with and without dampers, and their loops."""

import math
from typing import Any

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._live.trial import Trial
from dashpot._live.views import numbers
from dashpot._model.geometry import Geometry
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._motion.motion import Motion
from dashpot._project.assessment import full_history
from dashpot._solve.history.history import History

# Frames are this far apart, in s, unless that would give more than so many.
_FRAME_TIME, _MOST_FRAMES = 0.02, 3000
# A force can reverse within one frame, so loops have this many points to each.
_LOOP_POINTS = 4


def playback(trial: Trial, motion: Motion, place: Location | None) -> dict[str, Any]:
    """Floors move in m and rad, like the shape. The rest is in the project's units."""
    project, building = trial.baseline.project, trial.building
    bare, damped = (full_history(project, own, motion) for own in (building.bare(), building))
    duration = motion.record.duration
    time = np.linspace(0, duration, min(math.ceil(duration / _FRAME_TIME), _MOST_FRAMES) + 1)

    fine = np.linspace(0, duration, _LOOP_POINTS * (len(time) - 1) + 1)

    def sampled(history: History, values: Array, times: Array = time) -> Array:
        """From [step, row] to [frame, row]."""
        columns = values.reshape(len(history.time), -1).T
        return np.column_stack([np.interp(times, history.time, column) for column in columns])

    def side(history: History) -> dict[str, Any]:
        ratio = np.abs(history.drift / building.bare_system.outputs.height).max(axis=1)
        # The peak so far, taken at every step, since frames can miss it.
        peak = np.maximum.accumulate(ratio)[np.searchsorted(history.time[:-1], time)]
        floors = _floor_motions(building, geometry, sampled(history, history.displacement))
        return {"floors": numbers(floors.reshape(len(time), -1)), "peak": numbers(100 * peak)}

    geometry, shown_in = building.geometry, project.units
    loops = [
        {
            "stroke": numbers(sampled(damped, damped.stroke[:, n], fine)[:, 0] / shown_in.metres),
            "force": numbers(sampled(damped, damped.force[:, n], fine)[:, 0] / shown_in.newtons),
        }
        for n, device in enumerate(building.devices)
        if device.location == place
    ]
    # A history ends at a collapse, so the ground's motion is taken from the record itself.
    samples = np.atleast_2d(motion.record.acceleration) / units.GRAVITY
    ground = [np.interp(time, np.arange(len(own)) * motion.record.dt, own) for own in samples]
    return {
        "duration": duration,
        "ground": numbers(ground),
        "bare": side(bare),
        "damped": side(damped),
        "loops": loops,
        "units": {"stroke": shown_in.length, "force": shown_in.force},
    }


def _floor_motions(building: Structure, geometry: Geometry, displacement: Array) -> Array:
    """Each floor as a rigid body: [frame, floor, (x, y, twist about the origin)]."""
    floor_of_row = building.bare_system.outputs.displacement.storeys
    motions = np.zeros((len(displacement), building.storeys, 3))
    for floor in range(building.storeys):
        own = floor_of_row == floor
        if geometry.gauges is None:
            motions[:, floor, 0] = displacement[:, own].mean(axis=1)
        else:
            motions[:, floor] = geometry.rigid_motion(own, displacement, np.zeros(2))
    return motions
