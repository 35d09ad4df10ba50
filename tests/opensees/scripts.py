"""Small OpenSeesPy scripts, and projects that import them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import dashpot as dp

EXAMPLE = Path(__file__).parents[2] / "examples" / "imported" / "frame.py"

# Two bays and three storeys, on slender columns that stretch. Node = 10 * floor + column.
PLANE = """\
import openseespy.opensees as ops
ops.wipe()
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.geomTransf("PDelta", 1)
for floor in range(4):
    for column in range(1, 4):
        node = 10 * floor + column
        ops.node(node, 5.0 * (column - 1), 3.5 * floor)
        if floor == 0:
            ops.fix(node, 1, 1, 1)
            continue
        ops.mass(node, 30.0, 0.0, 0.0)
        ops.element("elasticBeamColumn", node, node - 10, node, 0.004, 2e8, 3e-4, 1)
        if column > 1:
            ops.element("elasticBeamColumn", 100 + node, node - 1, node, 0.01, 2e8, 3e-4, 1)
"""
GRAVITY = """\
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
for node in (11, 12, 13, 21, 22, 23, 31, 32, 33):
    ops.load(node, 0.0, -300.0, 0.0)
"""
STATIC = """\
ops.algorithm("Newton")
ops.integrator("LoadControl", 1.0)
ops.analysis("Static")
ops.analyze(1)
ops.loadConst("-time", 0.0)
"""
PUSH = """\
ops.timeSeries("Linear", 2)
ops.pattern("Plain", 2, 2)
ops.load(31, 1.0, 0.0, 0.0)
"""
# Two storeys on six columns, with rigid floors whose mass is off centre.
SPATIAL = """\
from openseespy.opensees import *
model("basic", "-ndm", 3, "-ndf", 6)
geomTransf("Linear", 1, 1.0, 0.0, 0.0)
geomTransf("Linear", 2, 0.0, 0.0, 1.0)
for floor in range(3):
    tags = []
    for i in range(3):
        for j in range(2):
            tag = 100 * floor + 10 * i + j + 1
            node(tag, 6.0 * i, 5.0 * j, 3.5 * floor)
            if floor == 0:
                fix(tag, 1, 1, 1, 1, 1, 1)
                continue
            tags.append(tag)
            section = 0.008, 2e8, 8e7, 1e-5, 2e-4, 1.5e-4
            element("elasticBeamColumn", tag, tag - 100, tag, *section, 1)
            if i:
                element("elasticBeamColumn", 1000 + tag, tag - 10, tag, *section, 2)
            if j:
                element("elasticBeamColumn", 2000 + tag, tag - 1, tag, *section, 2)
    if floor:
        centre = 100 * floor + 99
        node(centre, 7.5, 3.0, 3.5 * floor)
        fix(centre, 0, 0, 1, 1, 1, 0)
        mass(centre, 90.0, 90.0, 0.0, 0.0, 0.0, 1300.0)
        rigidDiaphragm(3, centre, *tags)
constraints("Transformation")
"""

HEAD = """\
[units]
force = "kN"
length = "m"
mass = "t"

[model]
script = "frame.py"
floors = [3.5, 7, 10.5]
damping = { model = "rayleigh", ratio = 0.03, modes = [1, 3] }
"""
BAY = '[[model.bays]]\nname = "A"\nfrom = [0]\nto = [5]\n'
RECORDS = '[[records]]\npath = "pulse*.txt"\nunits = "m/s2"\ndt = 0.01\n'
VISCOUS = '[[dampers]]\ntype = "viscous"\nc = 200\nalpha = 0.4\nbrace_stiffness = 1e5\n'


def pulse(seed=0, seconds=3.0):
    """A few cycles of two tones, which start and end at rest."""
    time = np.arange(round(seconds / 0.01) + 1) * 0.01
    tones = 3 * np.sin((7 + seed) * time) + 2 * np.sin((23 - 3 * seed) * time + seed)
    return tones * np.sin(np.pi * time / seconds) ** 2


def write(folder, script=PLANE, project=HEAD + BAY, records=1):
    """The files of a project that has not been imported."""
    folder.mkdir(exist_ok=True)
    (folder / "frame.py").write_text(script, "utf-8")
    (folder / "frame.toml").write_text(project, "utf-8")
    for seed in range(records):
        np.savetxt(folder / f"pulse{seed}.txt", pulse(seed))
    return folder / "frame.toml"


def found(folder, script, units="kN,m,t", **options):
    """Import a script without a project."""
    (folder / "frame.py").write_text(script, "utf-8")
    return dp.import_model(folder / "frame.py", units=units, **options)


def in_opensees(script, expression, folder=None):
    """The value of an expression after a script, which Dashpot has no part in running."""
    last = f"\nimport json, openseespy.opensees as ops\nprint('=', json.dumps({expression}))"
    command = [sys.executable, "-c", script + last]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.rpartition("= ")[2])


def opensees_periods(script, count):
    return 2 * np.pi / np.sqrt(in_opensees(script, f"ops.eigen('-fullGenLapack', {count})"))
