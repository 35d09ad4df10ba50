"""The design that `design --verify` ended with, stored under its problem."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from dashpot._base.arrays import frozen
from dashpot._opensees.identity import DamperSet, digest, frame_digest, given_fields, record_digest
from dashpot._opensees.worker.dampers import Data
from dashpot._project.store import Store, read_entries
from dashpot.design import Design, Problem
from dashpot.design._evaluator import Evaluator
from dashpot.design._result import Iteration, Proposal
from dashpot.design._verdict import checked

# What has a digest of its own, or changes no result.
_NOT_HASHED = "building", "records", "threads", "_candidates", "_from_lengths"


def choice_of(design: Design) -> Data:
    """What a method chose, as plain data. It has a value for each group of equal dampers."""
    candidates, catalogue = design.problem._candidates, design.problem.catalogue
    sizes = candidates.from_places(design.sizes)
    choice = {
        "method": design.method,
        "sizes": sizes.tolist(),
        "history": [
            [step.sizes.tolist(), step.total, None if step.index is None else step.index.tolist()]
            for step in design.history
        ],
        # A note with a code is about the corrected limits, which are not the user's.
        "notes": [note for note in design.notes if not hasattr(note, "code")],
    }
    if catalogue:
        groups = compress(candidates.group.tolist(), sizes[candidates.group] > 0)
        used = dict(zip(groups, (row.product for row in design.schedule if row.added), strict=True))
        counts = candidates.from_places(np.array(design.counts))
        choice["counts"] = np.where(sizes > 0, counts, candidates.count_per_place).tolist()
        choice["products"] = [
            catalogue.index(used[group]) if group in used else None for group in range(len(sizes))
        ]
    return choice


def design_of(problem: Problem, choice: Data) -> Design:
    """The chosen dampers, against the limits and with the products of this problem."""
    history = [
        Iteration(frozen(sizes), total, None if index is None else frozen(index))
        for sizes, total, index in choice["history"]
    ]
    proposal = Proposal(np.array(choice["sizes"]), history, notes=tuple(choice["notes"]))
    if problem.catalogue:
        products = [None if n is None else problem.catalogue[n] for n in choice["products"]]
        proposal = replace(proposal, counts=np.array(choice["counts"]), products=products)
    return checked(Evaluator(problem), choice["method"], proposal)


class ProvedDesigns:
    """The stored choices for one problem. `settings` are the project's method and its options."""

    def __init__(self, store: Store, problem: Problem, settings: Any) -> None:
        existing = DamperSet(problem.building)
        asked = {k: value for k, value in given_fields(problem).items() if k not in _NOT_HASHED}
        records = sorted(map(record_digest, problem.records))
        self._store, self._frame = store, frame_digest(problem.building)
        self._digest = digest(existing.digest, existing.values, records, asked, settings)

    def latest(self, method: str | None = None) -> Data | None:
        """The last that met the limits, or else the last. With a `method`, only its choices."""
        choices = [each for each in self._all() if method in (None, each["method"])]
        return max(choices, key=lambda each: (each["met"], each["number"]), default=None)

    def add(self, choice: Data, passes: int, *, met: bool) -> None:
        entry = choice | {"passes": passes, "met": met}
        latest = self.latest()
        if latest is None or latest | entry != latest:
            self._store.add(self._frame, self._digest, entry | {"number": len(self._all()) + 1})

    def _all(self) -> list[Data]:
        return read_entries(self._store.files(self._frame).get(self._digest, []))
