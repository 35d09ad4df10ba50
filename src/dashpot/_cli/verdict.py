"""The verdict on the terminal and in JSON. Its cautions are shown as the command's warnings."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from dashpot._cli.output import print_line

if TYPE_CHECKING:
    from dashpot._project.verdict import Verdict


def print_findings(verdict: "Verdict", show: Callable[[str], None] = print_line) -> None:
    """Print what stands beside the verdict, one line for each fact."""
    for title, text in verdict.findings:
        show(f"{title}: {text}")
    for note in verdict.notes:
        show(f"Note: {note}")


def verdict_document(verdict: "Verdict") -> dict[str, Any]:
    """The verdict as JSON."""
    return {
        **asdict(verdict),
        "findings": [finding._asdict() for finding in verdict.findings],
        "peaks": [{**asdict(p), "change": p.change, "worse": p.worse} for p in verdict.peaks],
    }
