"""What `dashpot verify` and `dashpot design --verify` share."""

from typing import TYPE_CHECKING, Any

from dashpot._base.units import Units
from dashpot._cli.output import print_line, print_tables, progress

if TYPE_CHECKING:
    from dashpot._project.project import Project
    from dashpot._project.verification import Verification


def verified(
    project: "Project",
    python: str | None,
    processes: int | None,
    refine: int,
    *,
    correct: bool = False,
    method: str | None = None,
) -> "Verification":
    """`dashpot.verify`, with a progress bar."""
    from dashpot._project.verify import verify

    own_turn = "Designing" if project.design else "Time histories"
    with progress(own_turn) as update:

        def show(share: float, number: int) -> None:
            stage = f"OpenSees, pass {number}" if correct else "OpenSees"
            if share < 1 or not correct:
                update(share, 1, stage)
            else:
                update(0, 1, "Designing again")

        return verify(
            project,
            correct=correct,
            method=method,
            python=python,
            processes=processes,
            refine=refine,
            progress=show,
        )


def print_verification(found: "Verification", units: Units) -> None:
    """Its tables, and then its outcome."""
    print_tables(found.tables().values(), units)
    passes = f" OpenSees ran the records {found.passes} times." * (found.passes > 1)
    print_line(found.summary + passes)


def verified_keys(found: "Verification | None") -> dict[str, Any]:
    """What --verify adds to the JSON of a design."""
    from dashpot._project.verification import document

    return {} if found is None else {"verified": document(found), "passes": found.passes}
