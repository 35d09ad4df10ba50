"""A study's folder: `study.json`, and a file for each finished chunk."""

import os
from pathlib import Path

from pydantic import ValidationError

from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.files import write_atomically
from dashpot._study.outline import FORMAT, VERSION, ChunkResult, Outline, decode
from dashpot._study.result import Study
from dashpot._study.tally import Tally

_OUTLINE, _CHUNKS = "study.json", "chunks"
# Many times the largest file that is ever written.
_LARGEST_FILE = 64_000_000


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
    if not (folder / _OUTLINE).is_file():
        raise InputError(f"{folder}: there is no {_OUTLINE}. Give the folder of a saved study.")
    tally = _read_chunks(folder, _read_outline(folder))
    if tally.missing:
        raise InputError(
            f"{folder}: the study is not finished, and lacks {tally.missing:,} results. "
            "Run it again from its inputs into this folder, and it will resume."
        )
    return tally.result()


def open_folder(folder: Path, outline: Outline) -> Tally:
    """What the folder holds of this study. A new folder is made; another study's is refused."""
    try:
        stored = _read_outline(folder) if (folder / _OUTLINE).exists() else None
        if stored is not None and stored.inputs != outline.inputs:
            names = outline.inputs | stored.inputs
            changed = [n for n in names if stored.inputs.get(n) != outline.inputs.get(n)]
            raise InputError(
                f"{folder}: this holds a study with different inputs ({', '.join(changed)}). "
                "Choose another folder, or restore those inputs to resume."
            )
        tally = _read_chunks(folder, outline)
        (folder / _CHUNKS).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another."
        ) from None
    # Drift limits and names may change, since no analysis depends on them.
    if stored != outline:
        write_atomically(folder / _OUTLINE, outline.encode(indent=1))
    return tally


def save_chunk(folder: Path, chunk: ChunkResult) -> None:
    """Write one chunk's file, whole or not at all."""
    spans = "_".join(f"{span.start}-{span.stop}" for span in chunk.block)
    write_atomically(folder / _CHUNKS / f"{chunk.series}_{spans}.json", chunk.encode())


def parse_chunk(content: bytes) -> ChunkResult | None:
    """The chunk, or None if it is damaged."""
    try:
        return ChunkResult.model_validate(decode(content))
    except ValidationError:
        return None


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() and path.stat().st_size < _LARGEST_FILE else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its rights.") from None


def _read_outline(folder: Path) -> Outline:
    path = folder / _OUTLINE
    raw = decode(_content(path))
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


def _read_chunks(folder: Path, outline: Outline) -> Tally:
    tally, fingerprint, damaged = Tally(outline), outline.fingerprint, []
    # Hidden files are drafts, or what macOS leaves beside a copy.
    for path in sorted((folder / _CHUNKS).glob("[!.]*.json")):
        chunk = parse_chunk(_content(path))
        if chunk is not None and chunk.fingerprint != fingerprint:
            raise InputError(
                f"{path}: this is from a study with different inputs. "
                "Move it away, or choose another folder."
            )
        if chunk is None or not tally.fits(chunk):
            damaged.append(path)
        else:
            tally.add(chunk)
    if damaged and tally.missing:
        others = f" and {len(damaged) - 1} more" if len(damaged) > 1 else ""
        warn(f"{damaged[0]}{others}: damaged, so those results count as not yet computed.")
    return tally
