"""What OpenSees found, and the JSON file beside a project that keeps it."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._base.files import write_atomically
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.motion import Shaking
from dashpot._read.text import read_text

FORMAT = 1
# A project file holds the dampers' values to nine digits.
_SAME_VALUE = 1e-7


class Fingerprint(NamedTuple):
    """All that results rest on, which the limits do not: a hash, and the dampers' values."""

    digest: str
    dampers: tuple[float, ...]

    @classmethod
    def of(cls, building: Structure, records: Sequence[Shaking], settings: object) -> Self:
        """`settings` is (angles, eccentricity, statistic). The hashed reprs must not change."""
        system, digest = building.bare_system, hashlib.sha256()
        words = (
            building.reduced.sources if isinstance(building, ImportedModel) else "",
            [(d.law.kind, d.location, d.count, d.anchor) for d in building.devices],
            [link.law for link in system.yielding],
            [record.dt for record in records],
            settings,
        )
        digest.update(repr(words).encode())
        for array in (
            *(system.mass, system.stiffness, system.damping, building.height),
            *(building.place_at(device.location).row for device in building.devices),
            *(record.acceleration for record in records),
        ):
            digest.update(np.asarray(array, dtype="<f4").tobytes())
        values = [v for d in building.devices for v in (d.factor, *vars(d.law).values())]
        # Infinity, for a rigid brace, is stored as 0.
        dampers = tuple(float(value) if np.isfinite(value) else 0.0 for value in values)
        return cls(digest.hexdigest(), dampers)

    def matches(self, other: "Fingerprint") -> bool:
        if (self.digest, len(self.dampers)) != (other.digest, len(other.dampers)):
            return False
        return np.allclose(self.dampers, other.dampers, rtol=_SAME_VALUE, atol=0)


class SuiteRun(NamedTuple):
    """The records times `scale`, with the dampers' properties times `factor`.

    `peaks` gives [(OpenSees, Dashpot), storey or device] for each quantity: the statistic over
    the records. "by_motion" is the largest drift ratio under each motion.
    """

    scale: float
    factor: float
    peaks: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class OpenSeesResults:
    """The first of `runs` has the records and the dampers as they are."""

    fingerprint: Fingerprint
    runs: tuple[SuiteRun, ...] = ()
    motions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    passes: int = 1


_UNREADABLE = OpenSeesResults(Fingerprint("", ()))


def results_path(project: Path) -> Path:
    return project.with_name(f"{project.stem}.verified.json")


def write_results(results: OpenSeesResults, project: Path, inputs: Iterable[Path]) -> None:
    data = {
        "format": FORMAT,
        "inputs": results.fingerprint.digest,
        "dampers": results.fingerprint.dampers,
        "passes": results.passes,
        "motions": results.motions,
        "notes": results.notes,
        "cases": [
            {"scale": scale, "factor": factor} | {name: v.tolist() for name, v in peaks.items()}
            for scale, factor, peaks in results.runs
        ],
    }
    write_atomically(results_path(project), json.dumps(data), inputs)


def read_results(project: Path) -> OpenSeesResults | None:
    """None if there is no file. One that is damaged, or of another format, matches no project."""
    try:
        if not results_path(project).is_file():
            return None
        data = json.loads(read_text(results_path(project)))
        if data["format"] != FORMAT:
            return _UNREADABLE
        return OpenSeesResults(
            Fingerprint(str(data["inputs"]), tuple(map(float, data["dampers"]))),
            tuple(_suite_run(**entry) for entry in data["cases"]),
            tuple(map(str, data["motions"])),
            tuple(map(str, data["notes"])),
            int(data["passes"]),
        )
    except (OSError, KeyError, TypeError, ValueError, OverflowError, RecursionError):
        return _UNREADABLE


def _suite_run(scale: float, factor: float, **peaks: Any) -> SuiteRun:
    arrays = {name: frozen([opensees, dashpot]) for name, (opensees, dashpot) in peaks.items()}
    return SuiteRun(float(scale), float(factor), arrays)
