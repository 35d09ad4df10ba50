"""What an import does for an ETABS or SAP2000 model, before and after that of its script."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import resources
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from dashpot._base.cautions import gathering, note_caution
from dashpot._base.errors import InputError
from dashpot._base.files import write_atomically
from dashpot._base.tables import Table
from dashpot._base.units import Units
from dashpot._base.words import listed
from dashpot._csi.export import matched
from dashpot._csi.proof import program_periods, prove
from dashpot._csi.read import read_model
from dashpot._csi.translate import Translation
from dashpot._model.devices.damper import Damper
from dashpot._model.structures.imported import ImportedModel
from dashpot._model.structures.reduced import ReducedModel
from dashpot._opensees.store import Bay, ModelRequest, Origin
from dashpot._opensees.storeys import FoundBay, Framing

# A column stands on a grid line, and a floor lies at a storey, within so many m.
_ON_LINE = 0.05
# Files that begin with the same so many letters as ours were written by an earlier import.
_SIGNATURE = 10


class TextModel:
    """A model that has been read and translated, with the `periods` that the program found."""

    def __init__(self, origin: Origin, progress: Callable[[str], None]) -> None:
        progress("Translating")
        with gathering() as self._cautions:
            self.origin, self._model = origin, read_model(origin.file, origin.sections)
            self.periods = program_periods(self._model, origin.periods)
            try:
                self._translation = Translation(self._model)
            except InputError as error:
                raise InputError(f"{origin.file}: {error}") from None
        self.units = self._model.units

    def check_units(self, units: Units) -> None:
        """The project's must be those of the file."""
        ours = self.units
        if not np.allclose([units.newtons, units.metres], [ours.newtons, ours.metres]):
            raise InputError(
                f"{self.origin.file.name} is in {ours.force} and {ours.length}, but [units] is in "
                f"{units.force} and {units.length}. Save the model in the project's units."
            )

    @contextmanager
    def written(self, script: Path) -> Iterator[None]:
        """Write the script and its data. A failure removes what is new, and names the joints."""
        code = (resources.files("dashpot._csi") / "template.py").read_text("utf-8")
        files = {script: code, script.with_suffix(".json"): self._translation.text()}
        new = [path for path in files if not path.exists()]
        for path, text in files.items():
            if path not in new and not _begins_like(path, text):
                raise InputError(f"{path} is in the way of the script that is made. Rename it.")
        try:
            for path, text in files.items():
                write_atomically(path, text)
            yield
        except BaseException as error:
            for path in new:
                path.unlink(missing_ok=True)
            if isinstance(error, InputError):
                reason = error.reason.replace(str(script), str(self.origin.file))
                reason = re.sub(r"\bnodes (\d+) and (\d+)", r"node \1 and node \2", reason)
                error.args = (re.sub(r"\bnode (\d+)", self._node_named, reason),)
            raise

    def _node_named(self, found: re.Match[str]) -> str:
        for tag, *point, joint in self._translation.data["nodes"]:
            if tag == int(found[1]):
                position = ", ".join(f"{value:g}" for value in point)
                return f'joint "{joint}"' if joint else f"the point ({position})"
        return found[0]

    def with_tags(self, request: ModelRequest) -> ModelRequest:
        """The request with the script's nodes for the joints that its bays name."""
        tags, bays = self._translation.tags, []
        for bay in request.bays:
            if unknown := [end for pair in bay.nodes for end in pair if str(end) not in tags]:
                raise InputError(
                    f'bay "{bay.name}": the frame has no joint "{unknown[0]}". Give joints by '
                    f'their names, such as "{next(iter(tags))}".'
                )
            nodes = tuple((tags[str(a)], tags[str(b)]) for a, b in bay.nodes)
            bays.append(replace(bay, nodes=nodes))
        return replace(request, bays=tuple(bays))

    def proved(self, reduced: ReducedModel) -> tuple[ReducedModel, dict[str, Table]]:
        """The reduced model with the user's names and the cautions, and the tables of the proof."""
        with gathering() as noted:
            tables = prove(self._model, self._translation, self.periods, reduced)
        levels = {name: z * self.units.metres for name, z in self._model.storeys.items()}
        plans = np.unique(reduced.column_ends[:, 1, :2], axis=0).tolist()
        return replace(
            reduced,
            storey_names=tuple(_nearest(levels, level) for level in reduced.levels[1:]),
            point_names=tuple((x, y, name) for x, y in plans if (name := self._point(x, y))),
            left_hinges=tuple(self._model.hinges),
            cautions=(*self._cautions, *noted, *reduced.cautions),
        ), tables

    def _grid_lines(self, *plan: float) -> list[str]:
        """The lines through a point, in m. A plane model has only those across it."""
        model, metres = self._model, self.units.metres
        grids = [model.grid_x, model.grid_y][: 1 + model.active[1]]
        return [_nearest(grid, at / metres, metres) for grid, at in zip(grids, plan, strict=False)]

    def _point(self, x: float, y: float) -> str:
        """Such as "B/2", or else the label of its joints."""
        if all(lines := self._grid_lines(x, y)):
            return "/".join(lines)
        metres = self.units.metres
        gaps = {
            joint.label: math.dist(joint.at[:2], (x / metres, y / metres))
            for joint in self._model.joints.values()
        }
        return _nearest(gaps, 0.0, metres)

    def _bay_name(self, bay: Bay) -> str:
        """Such as "B/2-3" on grid line B, from line 2 to line 3."""
        plans = sorted([bay.start, bay.end])
        start, end = (self._grid_lines(*plan) for plan in plans)
        if all(start + end):
            return "/".join("-".join(dict.fromkeys(pair)) for pair in zip(start, end, strict=True))
        ends = [self._point(*plan) for plan in plans]
        return " to ".join(ends) if all(ends) else bay.name

    def bays_and_dampers(
        self, framing: Framing, found: list[FoundBay]
    ) -> tuple[list[FoundBay], list[dict[str, Any]]]:
        """The bays by the user's names, with those of the damper links, and a table for each link.

        Links that lie over each other share a bay. A bay that ends at a node of our own mesh is
        not chosen, since no link could be exported for it.
        """
        bays: dict[str, FoundBay] = {}
        is_joint = np.isin(framing.mesh.tags, [*self._translation.tags.values()])
        # A bay can be found from both its sides.
        for bay, chosen in {(bay.start, bay.end): (bay, chosen) for bay, chosen in found}.values():
            name = bay.name if (name := self._bay_name(bay)) in bays else name
            at_joints = is_joint[[*framing.ends_by_position(bay).values()]].all()
            bays[name] = replace(bay, name=name), chosen and bool(at_joints)
        places = {
            span[1:4]: span.line for bay, _ in bays.values() for span in framing.spans((bay,))
        }
        dampers, over_each_other = [], dict[bytes, str]()
        for link in self._model.dampers:
            tags = tuple(self._translation.tags[joint] for joint in link.joints)
            (span,) = framing.spans((Bay(link.name, nodes=((tags[0], tags[1]),)),))
            if span[1:4] not in places:
                plan = framing.mesh.plan[[span.foot, span.head]].round(3).tobytes()
                name = over_each_other.setdefault(plan, f"link {link.name}")
                if any(place[0] == span.storey and line == name for place, line in places.items()):
                    name = f"link {link.name}"
                before = bays[name][0].nodes if name in bays else ()
                bays[name] = Bay(name, nodes=(*before, link.joints)), True
                places[span[1:4]] = name
            name = places[span[1:4]]
            bays[name] = bays[name][0], True
            table = {"type": "viscous", "at": [name], "storeys": [span.storey], "new": False}
            brace = {"brace_stiffness": link.stiffness} if link.stiffness < math.inf else {}
            dampers.append(table | {"c": link.c, "alpha": link.alpha} | brace)
        return [*bays.values()], dampers

    def check_dampers(
        self, building: ImportedModel, dampers: Iterable[tuple[Damper, bool]]
    ) -> None:
        """Note where the damper links and the project's dampers differ.

        Each damper comes with whether the project says that it exists.
        """
        devices = [(d, exists) for damper, exists in dampers for d in building.devices_of(damper)]
        devices.sort(key=lambda pair: not pair[1])
        lacking, left = matched(self._model, building, (device for device, _ in devices))
        name = self.origin.file.name
        if left:
            note_caution(
                "damper-links",
                f"The damper links {listed(link.name for link in left)} of {name} are not among "
                "the project's [[dampers]], or have other values there. Only the project's act. "
                "Import the model into a new project with --out, and copy their tables from there.",
            )
        elif gone := [device.location for device, exists in compress(devices, lacking) if exists]:
            note_caution(
                "damper-links",
                f"The project has existing dampers in {listed(gone)} that are no links of {name}. "
                "They still act. If they are gone, delete their [[dampers]] tables.",
            )


def _nearest(positions: dict[str, float], position: float, metres: float = 1.0) -> str:
    """The name of what lies at a position, or nothing."""
    name = min(positions, key=lambda name: abs(positions[name] - position), default="")
    return name if name and abs(positions[name] - position) * metres <= _ON_LINE else ""


def _begins_like(path: Path, text: str) -> bool:
    with path.open(encoding="utf-8", errors="replace") as file:
        return file.read(_SIGNATURE) == text[:_SIGNATURE]
