"""The name of a column of an imported model."""

from dashpot._base.units import Units
from dashpot._model.structures.reduced import ReducedModel


def column_position(model: ReducedModel, node: int, units: Units) -> str:
    """Such as "at (6, 12)", in the script's units."""
    position = ", ".join(f"{value / units.metres:.6g}" for value in model.points[node, :-1] + 0.0)
    return f"at ({position})" if "," in position else f"at x = {position}"
