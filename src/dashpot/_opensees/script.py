"""Python files for OpenSeesPy: a storey model under its records, or the dampers of a user's model.

Their code is copied from the worker. Users' text enters only as escaped string literals, never as a
comment or as code.
"""

import ast
import json
import math
import pprint
from collections.abc import Sequence
from importlib import resources
from typing import Literal

from dashpot._base.arrays import Array
from dashpot._base.version import __version__
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.motion import Shaking, components
from dashpot._opensees import worker
from dashpot._opensees.full_model import damper_data, damping_data, full_model
from dashpot._opensees.stand_ins import stand_in_braces
from dashpot._opensees.worker.dampers import Data
from dashpot._solve.history.response import Response

_WIDTH = 100
_LAWS = """\
Values are per damper, along its axis. Each law is a spring, a dashpot and a branch side by side.
The branch is viscous, slips or has a relief force, in series with series_stiffness. That includes
the brace, or a stiff stand-in where OpenSees cannot solve a rigid one. Without it, brace_stiffness
is a spring in series with the whole damper, and without both the brace is rigid."""
_STOREY_HEADER = f'''"""A building and its dampers in OpenSeesPy, written by Dashpot {__version__}.

It needs Python 3.10 or later and OpenSeesPy (pip install openseespy), and no other file. Run it to
see the peak drifts beside Dashpot's; --help lists the options. The model comes first, then the
analysis, then the records. Dashpot's drifts are stored with the records, for comparison only.

Units are N, m, kg, s and, for directions, degrees from x. Lists run from the bottom up.

storeys     The mass of the floor above, and its weight if there is P-delta.
centres     In 3D, each floor's centre of mass. A plane building has one frame, along x.
frames      Each resists along its line: its direction, and a point that it passes through.
devices     See below. The magnification is the axial motion for a unit of drift.
drift_rows  Where drift is read. A storey's drift is the largest of its rows.
conditions  Each record runs at each of these angles, and with the masses moved to each side.
tail        How long the ground is still after a record, for the residual drift or a collapse.
notes       Where this model departs from Dashpot's.
cautions    Assumptions that both programs share, so that their agreement does not check them.

{_LAWS}
"""
'''
_DAMPER_HEADER = f'''"""Dampers for an OpenSeesPy model, written by Dashpot {__version__}.

Save this file beside your script, say as dampers.py. Then, after the gravity analysis:

    from dampers import add_dampers, add_damping, add_ground_motion

    add_damping()    # the project's; first, so that the dampers get none of it
    elements = add_dampers()
    add_ground_motion(pattern_tag, direction, series_tag)    # in place of UniformExcitation
    ops.algorithm("KrylovNewton")    # plain Newton iterations can diverge on these materials

Take the script's own damping out, also any -damp. UNDAMPED has the bearings and yielding springs,
which get no Rayleigh damping; None is every spring. If two moving nodes are tied, Transformation
spoils MODAL_DAMPING, so use ops.constraints("Auto"). It also tears them apart after a step that
fails, unless you then call ops.domainChange().

The units are those of your script. Read WARNINGS first: it says if the design misses its limits.

{_LAWS}
"""
'''
_ADD_DAMPERS = '''def add_damping(ops: Any = None) -> None:
    """Give the current model the project's inherent damping."""
    set_rayleigh(ops := ops or _opensees(), RAYLEIGH[0], RAYLEIGH[2], UNDAMPED)
    if MODAL_DAMPING:
        set_modal(ops, MODAL_DAMPING)


def add_dampers(ops: Any = None, first_tag: int = FIRST_TAG) -> list[int]:
    """Add DAMPERS to the current model, and return their elements' tags in the same order."""
    return add_elements(ops or _opensees(), DAMPERS, first_tag)


def add_ground_motion(pattern: int, direction: int, series: int, ops: Any = None) -> None:
    """Shake all the mass that the model has by now, with a time series of accelerations."""
    add_ground_loads(ops or _opensees(), pattern, direction, series)


def _opensees() -> Any:
    import openseespy.opensees as ops

    return ops
'''


def storey_script(
    name: str,
    response: Response,
    step: Literal["auto"] | float,
    notes: Sequence[str] = (),
    *,
    eccentricity: float = 0.0,
    cautions: Sequence[str] = (),
) -> str:
    """A stand-alone script. `response` holds all outputs, at this `step` and `eccentricity`."""
    request, steps, *_ = full_model(response, step, eccentricity)
    model = request["model"]
    model = {"name": name, **model, "notes": [*model["notes"], *notes], "cautions": list(cautions)}
    # Twelve figures hide the round-off of unit conversions.
    model = json.loads(json.dumps(model), parse_float=lambda text: float(f"{float(text):.12g}"))
    records = list(map(_record, response.records, steps, response.peaks("drift").swapaxes(0, 1)))
    imports, code = _worker_code("dampers", "shake", "storey_program")
    return (
        f"{_STOREY_HEADER}\n{imports}\n\n{_assignment('MODEL', model)}\n\n\n{code}\n\n\n"
        "# Ground acceleration in m/s2, already scaled, every dt seconds from time zero.\n"
        "# Dashpot's drifts are by condition and drift row, or None for a collapse.\n"
        f"{_assignment('RECORDS', records)}\n\n"
        'if __name__ == "__main__":\n    main(MODEL, RECORDS)\n'
    )


def damper_script(
    building: ImportedModel, response: Response | None, warnings: Sequence[str] = ()
) -> str:
    """A file with `add_dampers()`. The `response`, if there are records, sizes stand-in braces."""
    damping, units = damping_data(building), building.units
    dampers = damper_data(building, stand_in_braces(building, response)[0])
    values = {
        "WARNINGS": list(map(str, warnings)),
        "UNITS": {"force": units.force, "length": units.length, "mass": units.mass},
        "RAYLEIGH": (damping["on_mass"], 0.0, damping["on_stiffness"], 0.0),
        "UNDAMPED": damping["undamped"],
        "MODAL_DAMPING": damping["ratios"],
        "DAMPERS": dampers,
    }
    data = "\n".join(map(_assignment, values, values.values()))
    imports, code = _worker_code("dampers", "shaking_forces")
    return f"{_DAMPER_HEADER}\n{imports}\n\n{data}\n\n\n{code}\n\n\n{_ADD_DAMPERS}"


def _record(record: Shaking, step: float, drifts: Array) -> Data:
    rounded = [[float(f"{value:.7g}") for value in row] for row in drifts.tolist()]
    entry = {
        "name": record.name,
        "artificial": record.artificial,
        "scale": float(record.scale),
        "dt": float(record.dt),
        "step": step,
        "dashpot_drift": [None if math.inf in row else row for row in rounded],
    }
    # Python reads one text much faster than a list of as many numbers.
    for key, component in zip(("acceleration", "second"), components(record), strict=False):
        entry[key] = " ".join(f"{sample:.8g}" for sample in component.acceleration.tolist())
    return entry


def _assignment(name: str, value: object) -> str:
    """Python source in ASCII that gives the name this plain data."""
    start = f"{name} = "
    text = pprint.pformat(value, width=_WIDTH - len(start), compact=True, sort_dicts=False)
    source = start + text.replace("\n", "\n" + " " * len(start))
    return source.encode("ascii", "backslashreplace").decode()


def _worker_code(*modules: str) -> tuple[str, str]:
    """What these modules of the worker import from outside it, and all that follows the imports."""
    imports, bodies = set[str](), []
    for module in modules:
        source = (resources.files(worker) / f"{module}.py").read_text("utf-8")
        found = [n for n in ast.parse(source).body if isinstance(n, ast.Import | ast.ImportFrom)]
        imports |= {ast.unparse(node) for node in found if not getattr(node, "level", 0)}
        bodies.append("\n".join(source.splitlines()[found[-1].end_lineno :]).strip())
    return "\n".join(sorted(imports, key=lambda line: line.split()[1::2])), "\n\n\n".join(bodies)
