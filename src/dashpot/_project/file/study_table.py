"""The [study] table."""

from typing import Any

from dashpot._base.units import ACCELERATION
from dashpot._project.file.context import Context
from dashpot._project.file.section import check_keys, word
from dashpot._project.study_request import StudyRequest
from dashpot._study.settings import VARIED, Settings, check_settings, check_size

_KEYS = ("scales", "sa", "samples", "seed", "variation", "drift_limits", "remove_each")
_HINTS = {
    "levels": 'Give scales = [0.5, 1, 2], or Sa(T1) levels as sa = ["0.2 g", "0.4 g"].',
    **dict.fromkeys(("step", "angles", "eccentricity"), "It belongs under [analysis]."),
    **{name: f"Write variation = {{ {name} = 0.1 }}." for name in VARIED},
    **{
        name: f"Give it on the command line, as --{name}."
        for name in ("workers", "scheduler", "out")
    },
}


def read_study(raw: dict[str, Any], context: Context) -> StudyRequest:
    """The checked table. Nothing is run."""
    given = dict(check_keys(raw, _KEYS, hints=_HINTS))
    for key in ("scales", "drift_limits"):
        if key in given:
            given[key] = context.quantities(key, given[key])
    if "sa" in given:
        given["sa"] = context.quantities("sa", given["sa"], ACCELERATION, above=0)
    if isinstance(given.get("variation"), dict):
        with context.at("[study] variation:"):
            check_keys(given["variation"], VARIED)
        given["variation"] = {
            key: context.quantity(f"variation.{key}", value)
            for key, value in given["variation"].items()
        }
    if isinstance(given.get("remove_each"), str):
        given["remove_each"] = word("remove_each", given["remove_each"], ("device", "unit"))
    settings = check_settings(**given, angles=context.angles, eccentricity=context.eccentricity)
    # What no building could bring under the limit is refused now, before a design is made.
    histories = len(context.records) * settings.conditions
    check_size(len(settings.levels) * histories * _fewest_buildings(settings))
    return StudyRequest(context.path, settings, context.records, context.step)


def _fewest_buildings(settings: Settings) -> int:
    return settings.samples if any(settings.variation) else 1
