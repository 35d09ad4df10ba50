"""What is known of a layout so far. No analysis may end the session, and the edits with it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from dashpot._base.cautions import Caution, gathering
from dashpot._base.errors import DashpotError
from dashpot._live.trial import Profile, Trial
from dashpot._project.assessment import Assessment
from dashpot._project.verdict import Verdict
from dashpot.damping import Comparison


@dataclass
class Answers:
    """`stage` goes from "pending" through "rough" to "converged" or "failed".

    `damping` comes after that. It is text if there is no figure.
    """

    stage: str = "pending"
    quick: list[Profile] | None = None
    converged: list[Profile] | None = None
    assessment: Assessment | None = None
    verdict: Verdict | None = None
    warnings: list[Caution] = field(default_factory=list)
    damping: Comparison | str | None = None
    failure: str | None = None

    @property
    def settled(self) -> bool:
        return self.stage in ("converged", "failed")

    def estimate(self, trial: Trial) -> None:
        # If this fails, the converged analysis will succeed, or say why not.
        with suppress(Exception), quietly():
            self.quick = trial.quick()
        self.stage = "rough"

    def converge(self, trial: Trial) -> None:
        if self.settled:
            return
        try:
            with gathering() as self.warnings:
                self.assessment, self.verdict = trial.assess()
            self.converged, self.stage = trial.converged(self.assessment), "converged"
        except Exception as error:
            self.failure, self.stage = message_of(error), "failed"

    def find_damping(self, trial: Trial) -> None:
        try:
            with quietly():
                self.damping = trial.added_damping() if trial.layout.items else ""
        except Exception as error:
            self.damping = message_of(error)


@contextmanager
def quietly() -> Iterator[None]:
    """For work whose warnings reach the page by another way, or concern only an estimate."""
    with gathering():
        yield


def message_of(error: Exception) -> str:
    """As on the command line, without the file and the table, since the page shows the field."""
    if isinstance(error, DashpotError):
        return error.reason
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer or shorter records, or a longer step."
    return f"Dashpot failed unexpectedly ({type(error).__name__}: {error}). This is a bug."
