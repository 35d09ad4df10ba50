"""[design] catalogue: the products to choose from, in the project file or in a table."""

from typing import Any

from dashpot._base import units
from dashpot._base.errors import InputError
from dashpot._base.units import Dimension
from dashpot._model.devices.law import Law
from dashpot._project.file.context import Context
from dashpot._project.file.section import check_keys
from dashpot.design._problem import MAX_CATALOGUE, Product

_EXAMPLE = "{ size = 500, price = 8000, max_force = 1000, max_stroke = 100 }"


def read_catalogue(raw: Any, law: type[Law], size: Dimension, context: Context) -> list[Product]:
    """The products in a list of tables, or in the CSV or Excel file that `raw` names."""
    dimensions = {
        "size": size,
        "price": units.PLAIN,
        "max_force": units.FORCE,
        "max_stroke": units.LENGTH,
    }
    if isinstance(raw, str):
        from dashpot._read.catalogue import read_catalogue_file

        path = context.file("catalogue", raw)
        with context.at("[design] catalogue"):
            rows = read_catalogue_file(path, law, dimensions, context.units, MAX_CATALOGUE)
        return [Product(**row) for row in rows]
    if not isinstance(raw, list) or len(raw) > MAX_CATALOGUE:
        raise InputError(
            f"catalogue must be a file name, or a list of up to {MAX_CATALOGUE} products such as "
            f"[{_EXAMPLE}]."
        )
    hints = {
        law.scaling[0]: 'Write "size" for it.',
        **dict.fromkeys(("force", "force_capacity", "capacity"), 'Did you mean "max_force"?'),
        **dict.fromkeys(("stroke", "stroke_capacity"), 'Did you mean "max_stroke"?'),
        "cost": 'Did you mean "price"?',
    }
    products = []
    for number, entry in enumerate(raw, 1):
        with context.at(f"[design] catalogue no. {number}:"):
            given = check_keys(entry, ["name", *dimensions], ["size", "price"], hints)
            numbers = {
                key: context.quantity(key, value, dimensions[key], above=0)
                for key, value in given.items()
                if key != "name"
            }
            products.append(Product(name=given.get("name", ""), **numbers))
    return products
