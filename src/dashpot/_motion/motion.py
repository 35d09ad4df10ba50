"""What shakes a structure: one record or a pair, at an angle in plan."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.docstrings import shared_parameters
from dashpot._base.errors import InputError
from dashpot._motion.record import LABEL, LEAST_PGA, Record

MEASURES = {"rotd100": "RotD100", "srss": "SRSS", "geometric-mean": "geometric mean"}
"""The ways to make one peak of a pair's two components, with their names in a sentence."""
DEFAULT_MEASURE = "rotd100"
DEFAULT_ANGLES = (0.0, 90.0)
MAX_ANGLES = 360
# Steps that differ by less than this share were rounded differently.
_SAME_STEP = 1e-6
# A shorter start of two names does not tell which record they come from.
_SHORTEST_STEM = 4

_PARAMETERS = {
    "records": "Record, RecordPair or iterable of them\nThe ground motions.",
    "damping": "float, optional\nThe damping ratio of the spectra, as a fraction below 2.",
    "measure": '"rotd100", "srss" or "geometric-mean", optional\n'
    "For pairs: the measure to use in place of their own `measure`.",
}
suite_parameters = shared_parameters(_PARAMETERS)


@dataclass(frozen=True, eq=False)
class RecordPair:
    """The two horizontal components of one ground motion.

    The shorter component is followed by still ground.

    Parameters
    ----------
    first : Record
        The component that acts at the angle of the analysis.
    second : Record
        The component that acts 90° further, anticlockwise. It has the same time step.
    name : str, optional
        The default is made from the names of the components.
    measure : "rotd100", "srss" or "geometric-mean", optional
        What the pair's spectrum is, and so what scaling matches. RotD100 is the largest peak in
        any direction (Boore 2010). The others combine the peaks of the two components.
    """

    first: Record
    second: Record
    name: str = field(default="", metadata=LABEL)
    measure: str = DEFAULT_MEASURE

    def __post_init__(self) -> None:
        first, second = self.first, self.second
        if not isinstance(first, Record) or not isinstance(second, Record):
            raise InputError("A pair needs two Record objects, from dashpot.read_records(path).")
        checks.choice("measure", self.measure, MEASURES)
        if abs(first.dt / second.dt - 1) > _SAME_STEP:
            raise InputError(
                f"{first.name} and {second.name} are not a pair: their time steps are "
                f"{first.dt:g} and {second.dt:g} s. List each record's components together."
            )
        if not self.name:
            stem = sum(takewhile(bool, map(str.__eq__, first.name, second.name)))
            # The rest starts at a whole word or number, such as "090" or "TR".
            while stem and second.name[stem - 1].isdigit() and second.name[stem:][:1].isdigit():
                stem -= 1
            rest = second.name[stem:] if stem >= _SHORTEST_STEM else ""
            object.__setattr__(self, "name", f"{first.name} + {rest or second.name}")

    @cached_property
    def acceleration(self) -> Array:
        """Both components at the length of the longer, in m/s²: [component, sample]."""
        both = (self.first, self.second)
        return frozen([np.pad(one.acceleration, (0, self.npts - one.npts)) for one in both])

    @property
    def dt(self) -> float:
        """The time step, in s."""
        return self.first.dt

    @property
    def npts(self) -> int:
        """The number of samples in the longer component."""
        return max(self.first.npts, self.second.npts)

    @property
    def duration(self) -> float:
        """The time of the last sample, in s."""
        return (self.npts - 1) * self.dt

    @cached_property
    def pga(self) -> float:
        """The peak ground acceleration in any direction, in m/s²."""
        return float(np.hypot(*self.acceleration).max())

    @property
    def scale(self) -> float:
        """The factor already applied to the source of the first component."""
        return self.first.scale

    @property
    def artificial(self) -> bool:
        """Whether a component was generated, and not recorded."""
        return self.first.artificial or self.second.artificial

    @property
    def fitted_periods(self) -> tuple[float, float] | None:
        """For an artificial pair, the shortest and the longest period that were fitted, in s."""
        span = self.first.fitted_periods
        return span if span == self.second.fitted_periods else None

    @property
    def vertical(self) -> bool:
        """False: both components act horizontally."""
        return False

    @property
    def event(self) -> str | None:
        """The earthquake of the first component."""
        return self.first.event

    @property
    def station(self) -> str | None:
        """The recording station of the first component."""
        return self.first.station

    @property
    def source(self) -> Path | None:
        """The file of the first component."""
        return self.first.source

    @property
    def channel(self) -> str | None:
        """The channels of the components in their files, where they have any."""
        return " + ".join(filter(None, (self.first.channel, self.second.channel))) or None

    def scaled(self, factor: float) -> "RecordPair":
        """Scale both components.

        Parameters
        ----------
        factor : float
            The factor on the accelerations.

        Returns
        -------
        RecordPair
            The scaled pair.
        """
        return replace(self, first=self.first.scaled(factor), second=self.second.scaled(factor))


Shaking: TypeAlias = Record | RecordPair
"""One entry of a suite."""
AnyShaking = TypeVar("AnyShaking", bound=Shaking)


class Motion(NamedTuple):
    """A record or a pair, with its first component at `angle` degrees anticlockwise from x."""

    record: Shaking
    angle: float = 0.0


def components(record: Shaking) -> tuple[Record, ...]:
    """The one or two records of an entry of a suite."""
    return (record.first, record.second) if isinstance(record, RecordPair) else (record,)


def as_suite(records: Shaking | Iterable[Shaking], *, plane: bool = False) -> tuple[Shaking, ...]:
    """Records or pairs, as a tuple that is not empty. A `plane` structure takes no pairs."""
    suite = tuple(records) if isinstance(records, Iterable) else (records,)
    if not suite or not all(isinstance(record, Shaking) for record in suite):
        raise InputError(
            "records must be one or more Record objects. Get them from dashpot.read_records(path)."
        )
    for record in suite if plane else ():
        if isinstance(record, RecordPair):
            raise InputError(
                f"{record.name} is a pair, but a plane structure takes single records. "
                "Give the components one by one, without pairs."
            )
    return suite


def measure_of(record: Shaking) -> str | None:
    """A pair's measure, or None for a single record."""
    return record.measure if isinstance(record, RecordPair) else None


def measure_name(records: Iterable[Shaking]) -> str:
    """The name of the one measure that all the records have, and a space, or else nothing."""
    measure, *others = {measure_of(record) for record in records}
    return "" if others or measure is None else f"{MEASURES[measure]} "


def as_measure(measure: str | None, *, pairs: bool) -> str:
    """A checked measure, or the default. Only `pairs` can have one."""
    if measure is not None and not pairs:
        raise InputError("measure has no effect without pairs. Give both, or neither.")
    return DEFAULT_MEASURE if measure is None else checks.choice("measure", measure, MEASURES)


def with_measure(records: Shaking | Iterable[Shaking], measure: str | None) -> tuple[Shaking, ...]:
    """A suite whose pairs have this measure. With None, they keep their own."""
    suite = as_suite(records)
    if measure is None:
        return suite
    as_measure(measure, pairs=any(map(measure_of, suite)))
    return tuple(replace(r, measure=measure) if isinstance(r, RecordPair) else r for r in suite)


def measured(record: Shaking, peaks: Array) -> Array:
    """The one peak of a record, or the measure of a pair, from `peaks_of` along the first axis."""
    if measure_of(record) == "srss":
        return np.asarray(np.hypot(peaks[0], peaks[1]))
    if measure_of(record) == "geometric-mean":
        return np.asarray(np.sqrt(peaks[0] * peaks[1]))
    return np.asarray(peaks[-1])


def peaks_of(*histories: Array) -> Array:
    """The peak of one history. For two at right angles: of each, and the largest in any direction.

    That is the peak of their resultant, so RotD100 needs no search over the angles.
    """
    if len(histories) == 1:
        return np.asarray(np.abs(histories[0]).max(keepdims=True))
    one, other = (history * history for history in histories)
    return np.sqrt([one.max(), other.max(), (one + other).max()])


def peak_of(record: Shaking, history: Array) -> float:
    """The peak of a history shaped like the record's acceleration; for a pair, by its measure."""
    return float(measured(record, peaks_of(*np.atleast_2d(history))))


def check_motion(suite: Iterable[Shaking]) -> None:
    """Refuse a record that no factor can bring to an intensity."""
    for record in suite:
        if record.pga < LEAST_PGA:
            raise InputError(f"{record.name} has no motion, so it cannot be scaled. Leave it out.")
        if peak_of(record, record.acceleration) < LEAST_PGA:
            raise InputError(
                f"{record.name} has a component without motion, so its geometric mean is zero. "
                "Choose another measure, or leave it out."
            )


def as_angles(angles: Values | None, *, plane: bool) -> tuple[float, ...]:
    """The angles of an analysis in degrees: by default 0 in a plane, and else 0 and 90."""
    if angles is None:
        return (0.0,) if plane else DEFAULT_ANGLES
    hint = "Give degrees anticlockwise from x."
    given = np.atleast_1d(checks.numbers("angles", angles, least=-360, most=360, hint=hint))
    if given.ndim != 1 or not 0 < len(set(given.tolist())) == given.size <= MAX_ANGLES:
        raise InputError(f"angles must list 1 to {MAX_ANGLES} angles, each once. {hint}")
    if plane and given.any():
        raise InputError("angles needs a 3D building: a plane one is shaken along x. Remove it.")
    return tuple(given.tolist())


def as_angle(angle: float, *, plane: bool) -> float:
    """The one angle of an analysis, in degrees."""
    return as_angles(checks.number("angle", angle), plane=plane)[0]


def as_eccentricity(eccentricity: float) -> float:
    """The accidental eccentricity, as a share of the plan."""
    hint = "Give a share of the plan's size: 0.05 for 5%."
    return checks.number("eccentricity", eccentricity, least=0, below=0.5, hint=hint)
