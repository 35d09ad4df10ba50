"""What a worker is sent, and how it draws a chunk's buildings and analyses them."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dashpot._base import version
from dashpot._base.arrays import Array
from dashpot._base.cautions import gathering
from dashpot._base.errors import ConvergenceError, UnstableError
from dashpot._model.devices.damper import Device
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking
from dashpot._motion.record import Record
from dashpot._solve.history.simulate import simulate_many
from dashpot._study.outline import Chunk, ChunkResult, Outline, Series, checksum
from dashpot._study.settings import Settings, Variation

# The solver halves a step that fails, so one below this share of the given step was shortened.
_SHORTENED = 0.75
# Stored studies resume with these streams, so their numbers never change.
_STREAMS = {"size": 0, "stiffness": 1, "mass": 2}
# Each largest drift ratio, its storey, and whether some step was shortened.
_Peaks: TypeAlias = tuple[Array, NDArray[np.int_], bool]


class FullAnalysis(NamedTuple):
    """What runs a study's analyses in OpenSees, with its steps divided by `refine`.

    `peak(building, record, step, settings)` gives the largest drift ratio in any condition, its
    storey from 1, and whether steps had to be cut. `inputs` is what its results rest on, besides
    the inputs of every study.
    """

    peak: Callable[[Structure, Shaking, float | None, Settings], tuple[float, int, bool]]
    refine: int
    inputs: object


@dataclass(frozen=True, eq=False)
class Job:
    """All that chunks share. `factors` is [level, record]."""

    outline: Outline
    building: Structure
    records: tuple[Shaking, ...]
    factors: Array
    steps: list[float] | None
    settings: Settings
    opensees: FullAnalysis | None = None

    def linear(self, series: Series) -> bool:
        """Whether drift is proportional to the level, so that one analysis serves all levels.

        P-delta is linear too: only a frame that yields can collapse. OpenSees is run to find
        what Dashpot's model lacks, so it runs every level.
        """
        if self.opensees:
            return False
        devices = () if series == "bare" else self.building.devices
        return not self.building.yields and all(device.law.linear for device in devices)

    def analyses(self, series: Series, shape: tuple[int, ...]) -> int:
        """The time histories that a block of this shape takes."""
        members, levels, records = shape
        return members * records * self.settings.conditions * (1 if self.linear(series) else levels)

    def member(self, series: Series, index: int) -> Structure | None:
        """One building of a series, or None for a sample that cannot stand under its weight."""
        building = self.building.bare() if series == "bare" else self.building
        settings = self.settings
        if series == "removal":
            if not index:
                return building
            lost = self.outline.removed[index - 1].device - 1
            return without(building, lost, one_unit=settings.remove_each == "unit")
        try:
            building = sampled(building, settings.variation, settings.seed, index)
            if building.stability is not None:
                building.mass_positions(settings.eccentricity)
        except UnstableError:
            return None
        return building


@gathering()
def run_chunk(chunk: Chunk, job: Job, threads: int) -> ChunkResult:
    """The chunk's results, as they are stored.

    The solver's cautions about a fixed step are dropped: the plan and the tally give each once.
    """
    try:
        peaks, storeys, shortened = _analysed(chunk, job, threads)
    except ConvergenceError as error:
        raise _located(chunk, job, error) from None
    drift_ratio, storey = peaks.ravel().tolist(), storeys.ravel().tolist()
    return ChunkResult(
        **chunk.model_dump(),
        fingerprint=job.outline.fingerprint,
        dashpot=version.__version__,
        shortened=shortened,
        drift_ratio=[None if math.isinf(peak) else peak for peak in drift_ratio],
        storey=storey,
        checksum=checksum(chunk, drift_ratio, storey),
    )


def _analysed(chunk: Chunk, job: Job, threads: int) -> _Peaks:
    factors, linear = job.factors[chunk.block[1:]], job.linear(chunk.series)
    levels = (np.ones_like(factors[:1]) if linear else factors).tolist()
    motions = [motion for row in levels for motion in enumerate(row, chunk.records[0])]
    records = [job.records[n].scaled(factor) for n, factor in motions]
    steps = job.steps and [job.steps[n] for n, _ in motions]
    members = enumerate(job.member(chunk.series, index) for index in range(*chunk.members))
    standing = {n: building for n, building in members if building is not None}
    peaks, storeys = np.full(chunk.shape, np.inf), np.zeros(chunk.shape, dtype=int)
    if job.opensees and standing:  # its chunks are one building under one record at one level
        step = steps[0] if steps else None
        peaks[0], storeys[0], cut = job.opensees.peak(standing[0], records[0], step, job.settings)
        return peaks, storeys, cut
    responses = simulate_many(
        list(standing.values()),
        records,
        step=steps or "auto",
        outputs=["drift"],
        threads=threads,
        angles=job.settings.angles,
        eccentricity=job.settings.eccentricity,
    )
    for member, response in zip(standing, responses, strict=True):
        # [level, record, location], in the worst angle and position of the masses.
        labels = np.array([location.storey for location in response.locations("drift_ratio")])
        drift = job.building.without_bearings(response.peaks("drift_ratio").max(axis=0), labels - 1)
        drift = drift.reshape(-1, chunk.shape[2], drift.shape[-1])
        peaks[member] = drift.max(axis=-1) * (factors if linear else 1)
        storeys[member] = np.where(np.isinf(peaks[member]), 0, labels[drift.argmax(axis=-1)])
        # A run outside the model keeps its storey, which tells it from a collapse.
        outside = response.outside.reshape(*drift.shape[:2], -1).any(axis=-1)
        peaks[member] = np.where(outside, np.inf, peaks[member])
    used = (response.step.reshape(len(records), -1).T for response in responses)
    return peaks, storeys, any((each < _SHORTENED * np.array(steps or 0)).any() for each in used)


def _located(chunk: Chunk, job: Job, error: ConvergenceError) -> ConvergenceError:
    """The solver names the record. Run its analyses alone, to name the building and the factor."""
    records = range(*chunk.records)
    suspects = [n for n in records if job.records[n].name == error.record] or records
    for m, n, r in itertools.product(range(*chunk.members), range(*chunk.levels), suspects):
        one = Chunk(series=chunk.series, members=[m, m + 1], levels=[n, n + 1], records=[r, r + 1])
        try:
            if one == chunk:
                raise error
            _analysed(one, job, 1)
        except ConvergenceError as alone:
            sample = f", sample {m + 1}" if any(job.settings.variation) else ""
            name = f"The {chunk.series} building{sample}"
            if chunk.series == "removal":
                lost = f"after the loss of device {job.outline.removed[m - 1].device}"
                name = f"The nominal building {lost if m else 'as it is'}"
            factor = job.factors[n, r]
            return ConvergenceError(f"{name}, with the record times {factor:.4g}: {alone}")
    return error


def compile_solver(job: Job) -> None:
    """Compile the solver here, once, where Ctrl-C can stop it, and not in every worker."""
    still = Record(np.zeros(2), 0.01)
    simulate_many([job.building], [still], step=still.dt, outputs=["drift"], threads=1)


def random_factors(variation: Variation, name: str, seed: int, sample: int, count: int) -> Array:
    """Lognormal factors with a median of 1 on one property, from that sample's own stream."""
    sigma = math.sqrt(math.log1p(getattr(variation, name) ** 2))
    stream = np.random.SeedSequence(seed, spawn_key=(sample, _STREAMS[name]))
    # NumPy keeps raw streams the same in every release, but not its distributions.
    words = np.random.PCG64(stream).random_raw(count).tolist()
    normal = NormalDist().inv_cdf
    return np.array([math.exp(sigma * normal(((word >> 12) + 0.5) / 2**52)) for word in words])


def sampled(building: Structure, variation: Variation, seed: int, sample: int) -> Structure:
    """One sample, counted from 0. Its frame is the same with or without the dampers."""
    if variation.stiffness or variation.mass:
        on_stiffness = random_factors(variation, "stiffness", seed, sample, building.varied_parts)
        on_mass = random_factors(variation, "mass", seed, sample, building.varied_parts)
        building = building.varied(on_stiffness, on_mass)
    if variation.size and building.devices:
        on_size = random_factors(variation, "size", seed, sample, len(building.devices)).tolist()
        building = building.with_devices(map(Device.scaled, building.devices, on_size))
    return building


def without(building: Structure, index: int, *, one_unit: bool) -> Structure:
    """The building without its device at `index`, or without one damper of that device."""
    devices = list(building.devices)
    lost = devices.pop(index)
    if one_unit and lost.count > 1:
        devices.insert(index, replace(lost, count=lost.count - 1))
    return building.with_devices(devices)
