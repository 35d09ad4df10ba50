"""A verification as plain data, and whether such data still belongs to a project."""

import hashlib
from typing import Any

import numpy as np

from dashpot._base.arrays import frozen
from dashpot._base.cautions import gathering, warn
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._project.project import Project, required_design, stored_verification
from dashpot._project.verification import (
    Case,
    Verification,
    judged,
    wanted_cases,
    wanted_quantities,
)
from dashpot.design import Design
from dashpot.design._assumptions import elastic_caution

FORMAT = 1
# A project file holds the dampers' values to nine digits.
_SAME_VALUE = 1e-7


def as_data(project: Project, found: Verification) -> dict[str, Any]:
    """The results, with all that they rest on. The limits are not among that."""
    return {
        "format": FORMAT,
        "inputs": _digest(project, found.building, found.statistic),
        "dampers": _damper_values(found.building),
        "passes": found.passes,
        "motions": found._motions,
        "notes": found.notes,
        "cases": [
            {"scale": case.scale, "factor": case.factor}
            | {name: both.tolist() for name, both in case.peaks.items()}
            for case in found._cases
        ],
    }


def current_verification(project: Project, design: Design | None) -> Verification | None:
    """The stored one, if it is of this building, these dampers and these records."""
    data, building = stored_verification(project), design.building if design else project.building
    if data is None:
        return None
    try:
        digest = _digest(project, building, design.problem.statistic if design else "max")
        if data["format"] != FORMAT or data["inputs"] != digest:
            return None
        if not np.allclose(data["dampers"], _damper_values(building), rtol=_SAME_VALUE, atol=0):
            return None
        stored = {(case["scale"], case["factor"]): case for case in data["cases"]}
        names = ["by_motion", *wanted_quantities(design)]
        cases = [
            Case(*key, {name: frozen(stored[key][name]) for name in names})
            for key in wanted_cases(design)
        ]
        found = judged(building, design, cases, data["motions"], data["notes"], data["passes"])
        found.tables()
    except (KeyError, TypeError, ValueError, IndexError):
        # It lacks a case that the limits now need, or is damaged.
        return None
    return found


def run_design(project: Project, method: str | None = None) -> Design:
    """The project's design. If it has a current verification, the verdict is that of OpenSees."""
    request = required_design(project)
    if stored_verification(project) is None:
        return request.run(method)
    with gathering() as raised:
        design = request.run(method)
    found = current_verification(project, design)
    warn(*(c for c in raised if not (found and c == elastic_caution(project.building))))
    return found.design if found and found.design else design


def _damper_values(building: Structure) -> list[float]:
    """Infinity, for a rigid brace, is stored as 0."""
    values = [v for d in building.devices for v in (d.factor, *vars(d.law).values())]
    return [float(value) if np.isfinite(value) else 0.0 for value in values]


def _digest(project: Project, building: Structure, statistic: str) -> str:
    system, digest = building.bare_system, hashlib.sha256()
    words = (
        building.reduced.sources if isinstance(building, ImportedModel) else "",
        [(d.law.kind, d.location, d.count, d.anchor) for d in building.devices],
        [link.law for link in system.yielding],
        [record.dt for record in project.records],
        (project.angles, project.eccentricity, statistic),
    )
    digest.update(repr(words).encode())
    for array in (
        *(system.mass, system.stiffness, system.damping, building.height),
        *(building.place_at(device.location).row for device in building.devices),
        *(record.acceleration for record in project.records),
    ):
        digest.update(np.asarray(array, dtype="<f4").tobytes())
    return digest.hexdigest()
