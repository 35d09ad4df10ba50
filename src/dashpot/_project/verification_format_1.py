"""The migration of NAME.verified.json, format 1, which has only statistics over whole suites."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._model.structures.imported import ImportedModel
from dashpot._opensees.identity import SAME_VALUE
from dashpot._opensees.runs import OF_DEVICES, Suite
from dashpot._read.text import read_text
from dashpot._solve.history.statistics import STATISTICS

_DAMAGED = OSError, KeyError, TypeError, ValueError, OverflowError, RecursionError
# Nodes lie this near to their floors, in storey heights.
_SAME_HEIGHT = 0.01


class Envelopes(NamedTuple):
    """By quantity and statistic, the values of OpenSees for each storey or device.

    "by_motion" is the largest drift ratio under each record at each angle.
    """

    values: Mapping[tuple[str, str], Array]
    notes: tuple[str, ...] = ()


def migrated(folders: Iterable[Path], suite: Suite) -> Envelopes:
    """What such a file in these folders says of exactly this suite, under any project's name."""
    for path in (path for folder in folders for path in sorted(folder.glob("*.verified.json"))):
        with suppress(*_DAMAGED):
            if found := _envelopes(json.loads(read_text(path)), suite):
                return found
    return Envelopes({})


def _envelopes(data: dict[str, Any], suite: Suite) -> Envelopes | None:
    building = suite.building
    values = [v for d in building.devices for v in (d.factor, *vars(d.law).values())]
    # Infinity, for a rigid brace, is stored as 0.
    dampers = np.nan_to_num(np.array(values, dtype=np.float64), posinf=0)
    if data["format"] != 1 or len(data["dampers"]) != len(dampers):
        return None
    if not np.allclose(data["dampers"], dampers, rtol=SAME_VALUE, atol=0):
        return None
    if isinstance(building, ImportedModel) and not _read_as_then(building):
        return None
    statistic = {_digest(suite, name): name for name in STATISTICS}[data["inputs"]]
    case = {(c["scale"], c["factor"]): c for c in data["cases"]}[suite.scale, suite.factor]
    lengths = dict.fromkeys(("drift_ratio", "ductility", "acceleration"), building.storeys)
    lengths |= dict.fromkeys(OF_DEVICES, len(building.devices))
    lengths |= {"shear": 1, "by_motion": len(suite.angles) * len(suite.records)}
    found: dict[tuple[str, str], Array] = {}
    for name in lengths.keys() & case.keys():
        opensees = np.array(case[name][0], dtype=np.float64).reshape(lengths[name])
        any_statistic = name == "by_motion" or len(suite.records) == 1
        found |= {(name, each): opensees for each in (STATISTICS if any_statistic else [statistic])}
    return Envelopes(found, tuple(map(str, data["notes"])))


def _read_as_then(building: ImportedModel) -> bool:
    """Such a file has drifts along x and y, from floor to floor, which a new import may not."""
    model = building.reduced
    along_axes = np.allclose(model.directions, np.eye(model.components))
    of_storeys = building.height[model.columns[:, 0] - 1]
    return along_axes and np.allclose(model.heights, of_storeys, rtol=_SAME_HEIGHT)


def _digest(suite: Suite, statistic: str) -> str:
    """The reprs that are hashed must not change."""
    building, records, system = suite.building, suite.records, suite.building.bare_system
    words = (
        building.reduced.sources if isinstance(building, ImportedModel) else "",
        [(d.law.kind, d.location, d.count, d.anchor) for d in building.devices],
        [link.law for link in system.yielding],
        [record.dt for record in records],
        (suite.angles, suite.eccentricity, statistic),
    )
    digest = hashlib.sha256(repr(words).encode())
    for array in (
        *(system.mass, system.stiffness, system.damping, building.height),
        *(building.place_at(device.location).row for device in building.devices),
        *(record.acceleration for record in records),
    ):
        digest.update(np.asarray(array, dtype="<f4").tobytes())
    return digest.hexdigest()
