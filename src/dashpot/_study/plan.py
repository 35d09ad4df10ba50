"""From a building, records and settings to the analyses to run, cut into chunks."""

import itertools
import math
from dataclasses import replace

import numpy as np

from dashpot._base.cautions import Caution
from dashpot._model.devices.damper import Device
from dashpot._model.structure import Structure
from dashpot._motion.motion import RecordPair, Shaking, as_angles, check_motion, measure_of
from dashpot._motion.spectrum import response_spectrum
from dashpot._solve.history.simulate import Step, fixed_steps
from dashpot._study.job import FullAnalysis, Job
from dashpot._study.outline import Chunk, DeviceEntry, Outline, RecordEntry, Series, hash_inputs
from dashpot._study.settings import MAX_ANALYSES, MAX_IN_OPENSEES, Settings, check_size

# Record samples times degrees of freedom and devices in a chunk: about a second. Sending and
# saving a chunk then take little of the time, and an interruption loses little work.
_WORK = 50_000_000
# With fewer analyses than this in a chunk, the solver's lanes run part empty.
_FEWEST, _MOST = 64, 1024
# A small study is cut finer, so that it too can keep many cores busy.
_CHUNKS_WANTED = 32
# Setting up a building costs a good part of an analysis, so each should serve this many motions.
_MOTIONS_PER_BUILDING = 32
# Bounds on a chunk's memory: its scaled records, and its results.
_MOST_RECORD_SAMPLES, _MOST_RESULTS = 4_000_000, 100_000
# The automatic step takes about this many steps for each sample, over its two trials.
_STEPS_PER_SAMPLE = 3


def plan(
    building: Structure,
    records: tuple[Shaking, ...],
    settings: Settings,
    step: Step,
    opensees: FullAnalysis | None = None,
    stored: Outline | None = None,
) -> tuple[Job, list[Caution]]:
    """The study as it is sent to the workers, and cautions on its settings."""
    check_motion(records)
    angles = as_angles(settings.angles, plane=building.plane)
    settings = replace(settings, angles=None if building.plane else angles)
    # The nominal building must stand with its masses moved. Only a sample may fail to.
    building.mass_positions(settings.eccentricity)
    steps = fixed_steps(step, records)
    inputs = hash_inputs(building, records, settings, steps, opensees and opensees.inputs, stored)
    present = {n: device for n, device in enumerate(building.devices) if device.law.size > 0}
    settings, cautions = _what_applies(list(present.values()), settings)
    if building.isolation_storeys:
        message = "The study leaves out the travel of the bearings. Check it with `dashpot run`."
        cautions.append(Caution("bearings-left-out", message))
    removed = present if settings.remove_each else {}
    frame_varies = settings.variation.stiffness or settings.variation.mass
    members: dict[Series, int] = {"bare": settings.samples if frame_varies else 1}
    if present:
        members["damped"] = settings.samples
    if removed:
        members["removal"] = 1 + len(removed)
    analyses = sum(members.values()) * len(settings.levels) * len(records) * settings.conditions
    check_size(analyses, MAX_IN_OPENSEES if opensees else MAX_ANALYSES)
    # A stored study goes on at the period that it was measured at.
    period = stored.period if stored else building.reference_period
    # A file's name may hold bytes that are no text.
    names = [record.name.encode(errors="replace").decode() for record in records]
    outline = Outline(
        inputs=inputs,
        measure=settings.measure,
        levels=settings.levels.tolist(),
        period=period,
        records=[
            RecordEntry(name=name, artificial=record.artificial, measure=measure_of(record))
            for name, record in zip(names, records, strict=True)
        ],
        samples=settings.samples,
        seed=settings.seed,
        variation=settings.variation._asdict(),  # type: ignore[arg-type]
        drift_limits=settings.drift_limits.tolist(),
        remove_each=settings.remove_each,
        removed=[
            DeviceEntry(device=index + 1, storey=device.storey, type=device.law.kind, at=device.at)
            for index, device in removed.items()
        ],
        members=members,
        angles=None if building.plane else list(angles),
        eccentricity=settings.eccentricity,
        model="opensees" if opensees else "dashpot",
        refine=opensees.refine if opensees else 1,
        kept_elastic=building.estimated and not (building.yields or opensees),
    )
    unscaled = np.ones(len(records))
    if settings.measure == "sa":
        unscaled = response_spectrum(records, period).psa[:, 0]
    sent, factors = tuple(map(_without_path, records)), settings.levels[:, None] / unscaled
    job = Job(outline, building.without_paths(), sent, factors, steps, settings, opensees)
    return job, cautions


def _without_path(record: Shaking) -> Shaking:
    """A path cannot be sent between Windows and other systems."""
    if isinstance(record, RecordPair):
        first, second = (replace(one, source=None) for one in (record.first, record.second))
        return replace(record, first=first, second=second)
    return replace(record, source=None)


def _what_applies(devices: list[Device], settings: Settings) -> tuple[Settings, list[Caution]]:
    """The settings without what can have no effect with these devices, and a caution for each."""
    idle = []
    # An actuator has no size that scatter could change.
    if settings.variation.size and not any(device.law.scaling for device in devices):
        idle.append("variation.size has no effect: the building has no damper with a size.")
        settings = replace(settings, variation=settings.variation._replace(size=0.0))
    if settings.samples > 1 and not any(settings.variation):
        idle.append(
            f"Nothing varies, so the {settings.samples:,} samples would all be the same, and one "
            "is run. Give a variation of size, stiffness or mass."
        )
        settings = replace(settings, samples=1)
    if settings.remove_each and not devices:
        idle.append("remove_each has no effect: the building has no dampers.")
        settings = replace(settings, remove_each=None)
    cautions = [Caution("no-effect", message) for message in idle]
    changes = settings.remove_each or settings.variation.stiffness or settings.variation.mass
    if changes and any(device.law.kind == "active" for device in devices):
        message = (
            "The regulator of the active devices is designed anew for each sample and each loss, "
            "so the study does not show the effect of a mistuned one."
        )
        cautions.append(Caution("new-regulator", message))
    return settings, cautions


def chunks(job: Job) -> list[Chunk]:
    """Every analysis once. Series are interleaved, so that progress is even in time."""
    placed = []
    for series in job.outline.members:
        spans = map(_spans, job.outline.shape(series), _block(job, series))
        blocks = itertools.product(*spans)
        parts = [Chunk(series=series, members=m, levels=n, records=r) for m, n, r in blocks]
        placed += [((index + 0.5) / len(parts), chunk) for index, chunk in enumerate(parts)]
    return [chunk for _, chunk in sorted(placed, key=lambda entry: entry[0])]


def _block(job: Job, series: Series) -> tuple[int, int, int]:
    """The most members, levels and records in one chunk."""
    if job.opensees:
        return 1, 1, 1
    members, levels, records = job.outline.shape(series)
    system, devices = job.building.bare_system, () if series == "bare" else job.building.devices
    rows = len(system.mass) + len(system.hinges or system.yielding) + len(devices)
    steps = lengths = [record.npts for record in job.records]
    if job.steps is not None:
        given = zip(job.records, job.steps, strict=True)
        steps = [math.ceil(record.duration / step / _STEPS_PER_SAMPLE) for record, step in given]
    in_series = job.analyses(series, (members, levels, records))
    size = min(_WORK * records // (rows * sum(steps)), in_series // _CHUNKS_WANTED)
    linear = job.linear(series)
    size = max(min(size, _MOST, _MOST_RESULTS // levels if linear else _MOST), _FEWEST)
    size = math.ceil(size / job.settings.conditions)
    # Buildings that lack different devices cannot share the lanes.
    shared = max(min(_MOTIONS_PER_BUILDING, size), size // members)
    motions = size if series == "removal" else shared
    motions = max(min(motions, _MOST_RECORD_SAMPLES // max(lengths)), 1)
    run_levels = 1 if linear else _even(levels, motions)
    most_records = _even(records, max(motions // run_levels, 1))
    most_members = max(size // (run_levels * most_records), 1)
    return most_members, levels if linear else run_levels, most_records


def _even(count: int, most: int) -> int:
    """The size of the fewest equal parts of `count` that are no larger than `most`."""
    return math.ceil(count / math.ceil(count / most))


def _spans(count: int, most: int) -> list[list[int]]:
    parts = math.ceil(count / most)
    return [[count * n // parts, count * (n + 1) // parts] for n in range(parts)]
