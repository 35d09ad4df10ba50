"""Finished chunks: gathered in memory, and kept in a folder beside `study.json`."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from dashpot._base.arrays import frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._base.files import write_atomically
from dashpot._base.version import __version__
from dashpot._base.words import listed
from dashpot._study.outline import FORMAT, VERSION, Chunk, ChunkResult, Outline
from dashpot._study.result import Study, curves_of, removal_of
from dashpot._study.settings import Variation

_OUTLINE, _CHUNKS = "study.json", "chunks"
# Many times the largest file that is ever written.
_LARGEST_FILE = 64_000_000


class Tally:
    """The analyses finished so far, in whatever chunks and order they came."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        # NaN marks what is still to do, and infinity a collapse.
        self._drift = {series: np.full(outline.shape(series), np.nan) for series in outline.members}
        self._storey = {s: np.zeros(outline.shape(s), dtype=np.int16) for s in outline.members}
        self._releases: set[str] = set()
        self._shortened = False

    def fits(self, chunk: ChunkResult) -> bool:
        """Whether the chunk lies within this study."""
        sizes = self.outline.shape(chunk.series)
        return all(span.stop <= size for span, size in zip(chunk.block, sizes, strict=True))

    def add(self, chunk: ChunkResult) -> None:
        self._drift[chunk.series][chunk.block] = np.reshape(chunk.peaks, chunk.shape)
        self._storey[chunk.series][chunk.block] = np.reshape(chunk.storey, chunk.shape)
        self._releases.add(chunk.dashpot)
        self._shortened |= chunk.shortened

    def holds(self, chunk: Chunk) -> bool:
        """Whether every analysis of the chunk is here."""
        return not np.isnan(self._drift[chunk.series][chunk.block]).any()

    @property
    def missing(self) -> int:
        """The number of results still to come."""
        return sum(int(np.isnan(drift).sum()) for drift in self._drift.values())

    def cautions(self) -> Iterator[Caution]:
        """Those of the finished study."""
        if others := sorted(self._releases - {__version__}):
            yield Caution(
                "other-version",
                f"Saved results come from Dashpot {', '.join(others)}, and this is {__version__}. "
                "To compute them anew, choose another folder.",
            )
        if self.outline.kept_elastic:
            yield Caution(
                "elastic-study",
                "This study ran the reduced model, which stays elastic, but the script leaves its "
                "linear range. Its drifts and fragility are estimates, and it cannot show a "
                "collapse. `dashpot study --verify` runs the script itself.",
            )
        if self._shortened:
            yield Caution(
                "shortened-step",
                "Some analyses did not converge at the step given, and were run at a shorter one.",
            )
        if outside := sum(
            (np.isinf(self._drift[s]) & (n > 0)).sum() for s, n in self._storey.items()
        ):
            yield Caution(
                "outside-model",
                f"{outside:,} of the analyses take a hinge past its peak strength, where the "
                "reduced model does not hold. They count as collapses. `dashpot study --verify` "
                "runs the script itself, and can tell.",
            )
        names = {"bare": "bare", "damped": "damped", "removal": "with and without each device"}
        if fallen := [
            f"{np.isinf(drift).sum():,} of {drift.size:,} analyses ({names[series]})"
            for series, drift in self._drift.items()
            if np.isinf(drift).any()
        ]:
            yield Caution(
                "collapse",
                f"The frame collapses, or cannot stand under its weight, in {listed(fallen)}. "
                "These have no peak drift, and count as exceeding every limit.",
            )

    def result(self) -> Study:
        """The study, once nothing is missing."""
        assert not self.missing
        outline, drift = self.outline, self._drift
        curves = {s: curves_of(outline, drift[s], self._storey[s]) for s in drift if s != "removal"}
        return Study(
            measure=outline.measure,
            levels=frozen(outline.levels),
            period=outline.period,
            record_names=tuple(record.name for record in outline.records),
            artificial=tuple(record.artificial for record in outline.records),
            samples=outline.samples,
            seed=outline.seed,
            variation=Variation(**outline.variation),
            drift_limits=frozen(outline.drift_limits),
            bare=curves["bare"],
            damped=curves.get("damped"),
            removal=removal_of(outline, drift["removal"]) if outline.remove_each else None,
            angles=tuple(outline.angles or (0.0,)),
            eccentricity=outline.eccentricity,
            pair_measures=tuple(record.measure for record in outline.records),
            model=outline.model,
            kept_elastic=outline.kept_elastic,
        )


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Open a finished study from its folder. Neither the building nor the records are needed.

    Parameters
    ----------
    folder : str or path
        The folder that was given to `study` as `out`.

    Returns
    -------
    Study
        The result, as `study` gave it.
    """
    folder = Path(folder)
    if (outline := stored_outline(folder)) is None:
        raise InputError(f"{folder}: there is no {_OUTLINE}. Give the folder of a saved study.")
    tally = Tally(outline)
    warn(*_read_chunks(folder, tally))
    if tally.missing:
        raise InputError(
            f"{folder}: the study is not finished, and lacks {tally.missing:,} results. "
            "Run it again from its inputs into this folder, and it will resume."
        )
    warn(*tally.cautions())
    return tally.result()


def open_folder(folder: Path, tally: Tally) -> list[Caution]:
    """Add what the folder holds of this study. A new folder is made; another study's is refused."""
    outline, stored = tally.outline, stored_outline(folder)
    if stored and stored.model != outline.model:
        ran, remedy = ("Dashpot", "leave out") if stored.model == "dashpot" else ("OpenSees", "add")
        raise InputError(
            f"{folder}: this holds a study that ran in {ran}, and the results of two models "
            f"are never mixed. Choose another folder, or {remedy} --verify to resume."
        )
    if stored and stored.inputs != outline.inputs:
        names = outline.inputs | stored.inputs
        changed = [n for n in names if stored.inputs.get(n) != outline.inputs.get(n)]
        raise InputError(
            f"{folder}: this holds a study with different inputs ({', '.join(changed)}). "
            "Choose another folder, or restore those inputs to resume."
        )
    try:
        cautions = _read_chunks(folder, tally)
        (folder / _CHUNKS).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another."
        ) from None
    # Drift limits and names may change, since no analysis depends on them.
    if stored != outline:
        write_atomically(folder / _OUTLINE, outline.encode(indent=1))
    return cautions


def save_chunk(folder: Path, chunk: ChunkResult) -> None:
    """Write one chunk's file, whole or not at all."""
    spans = "_".join(f"{span.start}-{span.stop}" for span in chunk.block)
    write_atomically(folder / _CHUNKS / f"{chunk.series}_{spans}.json", chunk.encode())


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() and path.stat().st_size < _LARGEST_FILE else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its rights.") from None


def stored_outline(folder: Path) -> Outline | None:
    """That of the study in the folder, if there is one."""
    # os.path answers False for a name that the system rejects, where pathlib raises.
    if not os.path.exists(path := folder / _OUTLINE):  # noqa: PTH110
        return None
    content, raw = _content(path), None
    with suppress(ValueError, RecursionError):
        raw = json.loads(content)
    if not isinstance(raw, dict) or raw.get("format") != FORMAT:
        raise InputError(
            f"{path}: this is damaged, or is not a Dashpot study's file. Choose another folder, "
            "or move the file away and run the study again: its finished chunks are kept."
        )
    if isinstance(raw.get("version"), int) and raw["version"] > VERSION:
        raise InputError(
            f"{path}: version {raw['version']} of the format is newer than this Dashpot reads, "
            f"which is {VERSION}. Upgrade Dashpot."
        )
    try:
        return Outline.model_validate(raw)
    except ValidationError as error:
        key = next(iter(error.errors()[0]["loc"]), "members")
        raise InputError(
            f'{path}: "{key}" is damaged. Move the file away and run the study again: '
            "its finished chunks are kept."
        ) from None


def _read_chunks(folder: Path, tally: Tally) -> list[Caution]:
    fingerprint, damaged = tally.outline.fingerprint, []
    # Hidden files are drafts, or what macOS leaves beside a copy.
    for path in sorted((folder / _CHUNKS).glob("[!.]*.json")):
        try:
            chunk = ChunkResult.model_validate_json(_content(path))
        except ValidationError:
            damaged.append(path)
            continue
        if chunk.fingerprint != fingerprint:
            raise InputError(
                f"{path}: this is from a study with different inputs. "
                "Move it away, or choose another folder."
            )
        if tally.fits(chunk):
            tally.add(chunk)
        else:
            damaged.append(path)
    if not (damaged and tally.missing):
        return []
    others = f" and {len(damaged) - 1} more" if len(damaged) > 1 else ""
    message = f"{damaged[0]}{others}: damaged, so those results count as not yet computed."
    return [Caution("damaged-chunk", message)]
