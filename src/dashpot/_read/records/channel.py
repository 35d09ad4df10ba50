"""What every format's reader hands back, and how it turns a file down."""

from dataclasses import dataclass
from pathlib import Path

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.errors import InputError
from dashpot._motion.record import MAX_SAMPLES
from dashpot._read.text import OtherContentError

CONVERT = (
    "Download the processed record, or remove the instrument response (ObsPy can) and save "
    "time and acceleration as text."
)
_REMEDIES = {
    **dict.fromkeys(("velocity", "displacement"), "Give the acceleration file of the same record."),
    **dict.fromkeys(("spectrum", "another quantity"), "Give an acceleration time history."),
    "counts": CONVERT,
}


@dataclass(frozen=True)
class Channel:
    """One series of accelerations in the file's own unit. None stands for "does not say"."""

    values: Array
    dt: float | None
    units: tuple[float, ...]
    """The size in m/s² of each unit that the file states: one, if all is well."""
    label: str | None = None
    vertical: bool = False
    header: str = ""
    """The text that describes it. It is searched for cautions, and for the event and station."""
    event: str | None = None
    station: str | None = None
    # What the header states, to check the values against: in m/s², samples and s.
    peak: float | None = None
    count: int | None = None
    duration: float | None = None
    column: int | None = None
    certain: bool = True
    """False for one of several unnamed series, any of which may be something else."""
    artificial: bool = False
    cautions: tuple[Caution, ...] = ()
    """These are given only if the channel is used."""


def not_acceleration(path: Path, kind: str, source: str = "the file") -> OtherContentError:
    """The refusal of "velocity", "displacement", a "spectrum", "counts" or "another quantity"."""
    content = {"spectrum": "a spectrum", "counts": "raw counts"}.get(kind, kind)
    return OtherContentError(
        f"{path}: {source} holds {content}, not ground acceleration. {_REMEDIES[kind]}", content
    )


def uneven(place: object, detail: str) -> InputError:
    """The refusal of samples that have no one time step."""
    return InputError(
        f"{place}: the samples are unevenly spaced in time ({detail}). "
        "Use the corrected record, or resample it to one time step."
    )


def damaged(place: object, fault: str) -> InputError:
    """The refusal of a file that breaks the rules of its format."""
    return InputError(f"{place}: {fault}. The file is cut short or damaged: get it again.")


def check_sample_count(count: float, path: Path) -> None:
    """Refuse more samples than the limit."""
    if count > MAX_SAMPLES:
        raise InputError(
            f"{path}: the record is over the limit of {MAX_SAMPLES:,} samples. "
            "Cut it to the strong motion, or resample it."
        )
