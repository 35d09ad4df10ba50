"""Project files that earlier releases wrote, brought to the present keys."""

import re
from typing import Any

from dashpot._base import checks
from dashpot._base.errors import InputError
from dashpot._base.units import PLAIN
from dashpot._read.quantities import quantity

_DESIGN_COMMENT = re.compile(r"^# Added by the [a-z-]+ design\. ", re.MULTILINE)
_DAMPERS_HEADING = re.compile(r"^[ \t]*\[\[[ \t]*dampers[ \t]*\]\]", re.MULTILINE)


def migrate(tables: dict[str, Any], text: str) -> None:
    """Change in place the tables that were parsed from `text`. Only their names are checked."""
    design, dampers = tables.get("design"), tables.get("dampers", [])
    existing = _existing_dampers(design, dampers, text) if isinstance(design, dict) else None
    if existing is not None:
        # Without a damper that states `new`, capacities would apply to all.
        for damper in dampers[existing:] or dampers:
            damper["new"] = existing < len(dampers)


def _existing_dampers(design: dict[str, Any], dampers: list[Any], text: str) -> int | None:
    """How many of the first dampers exist, if the file says so. [design.none] is removed.

    Its key `unrated` gave that number. The first release wrote it only beside capacities, and
    only if it was above 0. Otherwise a comment shows where the designed dampers start.
    """
    states_new = any("new" in damper for damper in dampers)
    check = design.get("none")
    if isinstance(check, dict) and check.keys() <= {"unrated"}:
        if design.pop("none"):
            if states_new:
                raise InputError(
                    "[design.none] unrated cannot be given together with new. Remove it, and "
                    "write new = true in each [[dampers]] table that is to be bought."
                )
            name = "[design.none] unrated"
            count = quantity(name, check["unrated"], PLAIN)
            return checks.whole_number(name, count, least=0, most=len(dampers))
    elif str(design.get("method")).strip().lower() != "none":
        return None
    *before, designed = _DESIGN_COMMENT.split(text)
    if states_new or not before:
        return None
    if "max_force" in design or "catalogue" in design:
        return 0
    return max(len(dampers) - len(_DAMPERS_HEADING.findall(designed)), 0)
