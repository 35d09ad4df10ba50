"""The study that a project asks for."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from dashpot._base.errors import InputError
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking
from dashpot._project.project import ADD_RECORDS
from dashpot._study.settings import Settings

if TYPE_CHECKING:
    from dashpot._study.result import Study
    from dashpot._study.threads import Executor


@dataclass(frozen=True, eq=False)
class StudyRequest:
    """A project's [study] table, with the project's records and analysis settings."""

    _path: Path
    _settings: Settings
    _records: tuple[Shaking, ...] = field(repr=False)
    _step: Literal["auto"] | float

    def run(
        self,
        building: Structure,
        *,
        out: str | os.PathLike[str] | None = None,
        threads: int | None = None,
        client: Any = None,
        progress: Callable[[int, int], object] | None = None,
    ) -> "Study":
        """Run the study.

        Parameters
        ----------
        building : Building or Building3D
            The project's building, or a designed one such as `project.assess().building`.
        out, threads, client, progress
            As in `study`.

        Returns
        -------
        Study
            The drifts at every level, bare and damped.
        """
        from dashpot._study.run import choose

        return study_on(self, building, choose(threads, client), out, progress)


def study_on(
    request: StudyRequest,
    building: Structure,
    executor: "Executor",
    out: str | os.PathLike[str] | None,
    progress: Callable[[int, int], object] | None,
) -> "Study":
    """As `request.run`, on any executor."""
    from dashpot._study.run import run_study

    if not request._records:
        raise InputError(f"{request._path}: [study] needs records. {ADD_RECORDS}")
    return run_study(
        building, request._records, request._settings, request._step, executor, out, progress
    )
