"""A project's dampers place by place, so that each can be added, resized or removed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import product
from typing import Any

from dashpot._base.errors import InputError
from dashpot._model.devices.damper import Damper, Device, entries
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._project.save import DamperTable


@dataclass(frozen=True)
class Item:
    """The equal dampers at one place.

    `from_table` is their [[dampers]] table in the file, from 0. A design replaces those that are
    `new`, and keeps the others.
    """

    damper: Damper
    from_table: int | None = None
    new: bool = True

    @cached_property
    def device(self) -> Device:
        damper: Any = self.damper
        return entries(damper, damper.storeys, damper.at and damper.at[0])[0]

    def resized(self, size: float) -> "Item":
        """Scaled as a whole to this size per damper, on the same braces."""
        return replace(self, damper=self.damper.scaled(size / self.device.law.size))


@dataclass(frozen=True)
class Placement:
    """Every damper of a building."""

    items: tuple[Item, ...] = ()

    def at(self, place: Location) -> list[Item]:
        return [item for item in self.items if item.device.location == place]

    def find(self, place: Location, number: int) -> Item:
        """One of the items at a place, from 0."""
        if not 0 <= number < len(items := self.at(place)):
            raise InputError(f"There is no such damper in {place}. Add one first.")
        return items[number]

    def replaced(self, old: Item | None, new: Item | None) -> "Placement":
        """With the `new` item in place of the `old`. To add or to remove one, the other is None."""
        items = (new if item is old else item for item in (*self.items, None))
        return Placement(tuple(filter(None, items)))

    def in_frame(self, building: Structure) -> Structure:
        """The building's frame with these dampers."""
        return building.bare().with_dampers(*(table.damper for table in self.tables))

    @cached_property
    def tables(self) -> tuple[DamperTable, ...]:
        """The items as few tables, the existing ones first. Lines with equal dampers share one."""
        by_line: dict[object, list[Item]] = {}
        for item in sorted(self.items, key=lambda item: item.new):
            given = [v if isinstance(v, str) else v is None for v in _values(item.damper).values()]
            kind = type(item.damper), item.device.law.size_dimension, *given
            by_line.setdefault((item.from_table, item.new, item.damper.at, kind), []).append(item)
        lines: dict[DamperTable, list[str]] = {}
        for items in by_line.values():
            table = DamperTable(_joined(items), items[0].new, items[0].from_table)
            lines.setdefault(table, []).extend(items[0].damper.at or ())
        return tuple(t._replace(damper=replace(t.damper, at=at or None)) for t, at in lines.items())


def placement_of(building: Structure, tables: Iterable[DamperTable]) -> Placement:
    """An item for each place of the building at which one of these dampers has a size."""
    places, items = set(building.places), []
    for damper, new, from_table in tables:
        storeys: Any = damper.storeys or range(1, building.storeys + 1)
        lists = _values(damper)
        for line, (entry, storey) in product(building.lines_at(damper.at), enumerate(storeys)):
            values = {name: v[entry] if isinstance(v, tuple) else v for name, v in lists.items()}
            item = Item(replace(damper, at=line, storeys=storey, **values), from_table, new)
            if Location(storey, line) in places and item.device.law.size > 0:
                items.append(item)
    return Placement(tuple(items))


def _values(damper: Damper) -> dict[str, Any]:
    names = (field.name for field in fields(damper) if field.name not in ("at", "storeys"))
    return {name: getattr(damper, name) for name in names}


def _joined(items: Sequence[Item]) -> Damper:
    """One damper for these items of one line, without the line's name."""
    items = sorted(items, key=lambda item: item.device.storey)
    lists = {name: [getattr(i.damper, name) for i in items] for name in _values(items[0].damper)}
    values: dict[str, Any] = {name: v if len(set(v)) > 1 else v[0] for name, v in lists.items()}
    return replace(items[0].damper, at=None, storeys=[i.device.storey for i in items], **values)
