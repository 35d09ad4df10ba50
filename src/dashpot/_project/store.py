"""The files of the analyses that OpenSees has run: one for each, beside the project."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dashpot._base.errors import InputError
from dashpot._base.files import check_output, write_atomically
from dashpot._opensees.identity import SIMILAR_VALUE, short_hash
from dashpot._opensees.runs import Suite
from dashpot._opensees.worker.dampers import Data
from dashpot._project.analyses import SuiteResults
from dashpot._project.verification_format_1 import migrated

FORMAT = 2
FOLDER = "dashpot-verified"


@dataclass(frozen=True)
class Store:
    """The stored files in these `folders` of a project. New ones go into the first.

    A file's name is the digest of the frame, that of the rest, and that of its own content. So a
    file is never replaced, processes can share a folder, and a damaged file counts as missing.
    """

    folders: tuple[Path, ...]

    def results(self, suite: Suite, *, or_similar: bool = False) -> SuiteResults:
        """What is stored, without running anything. Of several steps, the shortest counts.

        With `or_similar`, the analyses of nearly the same dampers stand in for missing ones.
        """
        files, found = self.files(suite.frame), {}
        for index, digest in suite.digests.items():
            stored = read_entries(files.get(digest, []))
            if same := [each for each in stored if suite.dampers.has_values(each["dampers"])]:
                found[index] = max(same, key=lambda each: (each["refine"], "error" in each))
            elif or_similar and (similar := _worst_of_similar(suite, stored)):
                found[index] = similar
        return SuiteResults(suite, found, migrated(self.folders, suite))

    def files(self, frame: str) -> dict[str, list[Path]]:
        """All of one frame, by the second digest in their names."""
        files: dict[str, list[Path]] = {}
        for folder in self.folders:
            for path in sorted((folder / FOLDER).glob(f"{frame}-*-*.json")):
                files.setdefault(path.name.split("-")[1], []).append(path)
        return files

    def add(self, frame: str, digest: str, entry: Data) -> None:
        content = json.dumps({"format": FORMAT, **entry}).encode()
        name = f"{frame}-{digest}-{short_hash(content)}.json"
        write_atomically(made_folder(self.folders[0]) / name, content)

    def copy(self, frame: str, beside: Path) -> None:
        """Give a project that is saved in another folder all that is stored of its frame."""
        for digest, paths in self.files(frame).items():
            there = {path.name for path in (beside.parent / FOLDER).glob(f"{frame}-{digest}-*")}
            for entry in read_entries(path for path in paths if path.name not in there):
                Store((beside.parent,)).add(frame, digest, entry)


def _worst_of_similar(suite: Suite, stored: list[Data]) -> Data | None:
    """One analysis with the largest peaks of all that have nearly the suite's dampers."""
    near = (each for each in stored if suite.dampers.has_values(each["dampers"], SIMILAR_VALUE))
    if not (similar := [each for each in near if "peaks" in each]):
        return None
    finest = max(similar, key=lambda each: each["refine"])
    peaks = [each["peaks"] for each in similar if each["refine"] == finest["refine"]]
    return finest | {"peaks": {name: np.max([p[name] for p in peaks], axis=0) for name in peaks[0]}}


def made_folder(parent: Path) -> Path:
    """The folder for the files, once it is known that they can be written there."""
    folder = parent / FOLDER
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: the folder for the analyses cannot be made ({error.strerror}). "
            "Put the project where you can write."
        ) from None
    check_output(folder / "analysis.json")
    return folder


def read_entries(paths: Iterable[Path]) -> list[Data]:
    """The content of the files that are whole, and of this format."""
    entries = []
    for path in paths:
        with suppress(OSError):
            content = path.read_bytes()
            if path.stem.endswith(short_hash(content)):
                entries.append(json.loads(content))
    return [entry for entry in entries if entry["format"] == FORMAT]
