"""A Python file with a function that adds the dampers to the user's own script."""

import pprint
from importlib import resources

from dashpot._base.version import __version__
from dashpot._model.structures.imported import ImportedModel
from dashpot._opensees.full_model import STAND_IN_BRACE, damper_data, damping_data

_HEADER = f'''"""Dampers for an OpenSeesPy model, written by Dashpot {__version__}.

Save this file beside your script, say as dampers.py. Then, after the gravity analysis:

    from dampers import RAYLEIGH, add_dampers

    ops.rayleigh(*RAYLEIGH)    # the project's damping; first, so that the dampers get none of it
    elements = add_dampers()
    ops.algorithm("KrylovNewton")    # plain Newton iterations can diverge on these materials

Values are in the script's units, per damper and along its axis. Each law is a spring, a dashpot
and a branch side by side. The branch is viscous, slips or has a relief force, in series with
series_stiffness. For a rigid brace, that is {STAND_IN_BRACE} times the stiffness of the frame.
"""
'''
_FUNCTION = '''

def add_dampers(ops: Any = None, first_tag: int = FIRST_TAG) -> list[int]:
    """Add DAMPERS to the current model, and return their elements' tags in the same order."""
    if ops is None:
        import openseespy.opensees as ops
    return add_elements(ops, DAMPERS, first_tag)
'''


def damper_script(building: ImportedModel) -> str:
    """The file's text. Users' text enters only as escaped string literals."""
    source = resources.files("dashpot._opensees.worker").joinpath("dampers.py").read_text("utf-8")
    imports, functions = source.split('"""', 2)[2].split("\n\n\n", 1)
    damping, units = damping_data(building), building.units
    data = {
        "UNITS": {"force": units.force, "length": units.length, "mass": units.mass},
        "RAYLEIGH": (damping["on_mass"], 0.0, damping["on_stiffness"], 0.0),
        **({"MODAL_DAMPING": damping["ratios"]} if damping["ratios"] else {}),
        "DAMPERS": list(damper_data(building).values()),
    }
    lines = [f"{name} = {pprint.pformat(value, sort_dicts=False)}" for name, value in data.items()]
    text = "\n".join(lines).encode("ascii", "backslashreplace").decode()
    return f"{_HEADER}{imports[1:]}\n\n{text}\n{_FUNCTION}\n\n{functions}"
