"""A project's dampers place by place, so that each can be added, resized or removed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

from dashpot._base.errors import InputError
from dashpot._base.units import Dimension
from dashpot._model.devices.damper import Damper, Device, entries
from dashpot._model.place import Location
from dashpot._model.structure import Structure


@dataclass(frozen=True)
class Item:
    """The equal dampers at one place.

    `source` is the [[dampers]] table that they came from, from 0. A design keeps those that are
    `existing`, and replaces the others.
    """

    damper: Damper
    source: int | None = None
    existing: bool = False

    @cached_property
    def device(self) -> Device:
        damper: Any = self.damper
        return entries(damper, damper.storeys, damper.at and damper.at[0])[0]

    def resized(self, size: float) -> "Item":
        """Scaled as a whole to this size per damper, on the same braces."""
        return replace(self, damper=self.damper.scaled(size / self.device.law.size))

    def counted(self, count: Any) -> "Item":
        return replace(self, damper=replace(self.damper, count=count))


class Group(NamedTuple):
    """Items that one [[dampers]] table can hold."""

    damper: Damper
    source: int | None
    existing: bool


@dataclass(frozen=True)
class Layout:
    """Every damper of a building. The existing ones come first."""

    items: tuple[Item, ...] = ()

    def at(self, place: Location) -> list[Item]:
        return [item for item in self.items if item.device.location == place]

    def find(self, place: Location, number: int) -> Item:
        """One of the items at a place, from 0."""
        if not 0 <= number < len(own := self.at(place)):
            raise InputError(f"There is no such damper in {place}. Add one first.")
        return own[number]

    def with_items(self, items: Iterable[Item]) -> "Layout":
        return Layout((*self.items, *items))

    def replaced(self, old: Item, new: Item | None) -> "Layout":
        """With another item in place of `old`, or with none."""
        items = (new if item is old else item for item in self.items)
        return Layout(tuple(item for item in items if item is not None))

    def only_existing(self) -> "Layout":
        return Layout(tuple(item for item in self.items if item.existing))

    def detached(self) -> "Layout":
        """The same dampers for another file, whose tables they did not come from."""
        return Layout(tuple(replace(item, source=None) for item in self.items))

    def totals(self) -> dict[Dimension, float]:
        """The sum of count × size. Sizes of different dimensions cannot be added."""
        totals: dict[Dimension, float] = {}
        for device in (item.device for item in self.items if item.device.law.scaling):
            dimension = device.law.size_dimension
            totals[dimension] = totals.get(dimension, 0.0) + device.count * device.law.size
        return totals

    def in_frame(self, building: Structure) -> Structure:
        """The building's frame with these dampers."""
        return building.bare().with_dampers(*(group.damper for group in self.groups))

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        """The items as few tables. Lines with equal dampers share one."""
        by_line: dict[object, list[Item]] = {}
        for item in self.items:
            given = [v if isinstance(v, str) else v is None for v in _values(item.damper).values()]
            kind = type(item.damper), item.device.law.size_dimension, *given
            by_line.setdefault((item.source, item.existing, item.damper.at, kind), []).append(item)
        lines: dict[Group, list[str]] = {}
        for own in by_line.values():
            group = Group(_joined(own), own[0].source, own[0].existing)
            lines.setdefault(group, []).extend(own[0].damper.at or ())
        return tuple(g._replace(damper=replace(g.damper, at=at or None)) for g, at in lines.items())


def items_of(
    damper: Damper, building: Structure, source: int | None = None, *, existing: bool = False
) -> Iterator[Item]:
    """An item for each place at which the damper has a size."""
    storeys: Any = damper.storeys or range(1, building.storeys + 1)
    places, values = set(building.places), _values(damper)
    for line in building.lines_at(damper.at):
        for entry, storey in enumerate(storeys):
            own = {name: v[entry] if isinstance(v, tuple) else v for name, v in values.items()}
            item = Item(replace(damper, at=line, storeys=storey, **own), source, existing)
            if Location(storey, line) in places and item.device.law.size > 0:
                yield item


def layout_of(building: Structure, existing: int) -> Layout:
    """The building's dampers, of which the first `existing` tables are not to be bought."""
    return Layout(
        tuple(
            item
            for source, damper in enumerate(building.dampers)
            for item in items_of(damper, building, source, existing=source < existing)
        )
    )


def _values(damper: Damper) -> dict[str, Any]:
    names = (field.name for field in fields(damper) if field.name not in ("at", "storeys"))
    return {name: getattr(damper, name) for name in names}


def _joined(items: Sequence[Item]) -> Damper:
    """One damper for these items of one line, without the line's name."""
    items = sorted(items, key=lambda item: item.device.storey)
    lists = {name: [getattr(i.damper, name) for i in items] for name in _values(items[0].damper)}
    values: dict[str, Any] = {n: own if len(set(own)) > 1 else own[0] for n, own in lists.items()}
    return replace(items[0].damper, at=None, storeys=[i.device.storey for i in items], **values)
