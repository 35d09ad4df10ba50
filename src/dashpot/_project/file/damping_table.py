"""damping = { ... }: the frame's own damping."""

from typing import Any

from dashpot._base import checks, units
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._model.inherent import DampingMatrix, InherentDamping, Modal, Rayleigh
from dashpot._project.file.context import Context
from dashpot._project.file.section import check_keys, word
from dashpot._project.file.storey_values import read_matrix

EXAMPLE = 'damping = { model = "rayleigh", ratio = 0.02 }'
_KEYS = {
    "rayleigh": ["ratio", "modes", "except_storeys"],
    "modal": ["ratio", "except_storeys"],
    "matrix": ["matrix"],
    "none": [],
}
# From this ratio on, a percentage was more likely typed without its sign.
_UNUSUAL_RATIO = 0.3


def read_damping(raw: Any, place: str, context: Context) -> InherentDamping | None:
    """The `damping` of the table at `place`, such as "[building]"."""
    if raw is None:
        return None
    if not isinstance(raw, dict):
        raise InputError(f"damping must name its model, as in {EXAMPLE}.")
    with context.at(f"{place} damping:"):
        hints = {"model": f"Give one of: {', '.join(_KEYS)}."}
        check_keys(raw, ["model", *_KEYS["rayleigh"], "matrix"], ["model"], hints)
        model = word("model", raw["model"], _KEYS)
        keys = _KEYS[model]
        for key in raw.keys() - {"model", *keys}:
            raise InputError(f'{key} does not go with model = "{model}". Remove it.')
        check_keys(raw, ["model", *keys], keys[:1], {"ratio": "Add ratio = 0.02 for 2%."})
        if model == "none":
            return None
        if model == "matrix":
            matrix = read_matrix(place, "matrix", raw["matrix"], units.coefficient(), context)
            return DampingMatrix(matrix)
        ratio = checks.damping_ratios("ratio", context.quantities("ratio", raw["ratio"]))
        if ratio.size and ratio.min() >= _UNUSUAL_RATIO:
            warn(
                f"{context.path}: {place} damping ratio = {ratio.min():g} means "
                f"{ratio.min():.0%} of critical, far more than a frame has. "
                f'For {ratio.min():g}%, write "{ratio.min():g}%".'
            )
        options: dict[str, Any] = {k: context.quantities(k, raw[k]) for k in keys[1:] if k in raw}
        if model == "modal":
            return Modal(ratio, **options)
        return Rayleigh(checks.number("ratio", ratio), **options)
