"""An OpenSeesPy script: thirteen storeys of steel frame with rigid floors, in kN and metres.

Its 208 columns are fibre tubes, and its 312 beams hinge, so it has 1,040 ends that can yield.
Node = 100·floor + 10·(line along x) + (line along y). Node 100·floor + 99 has the floor's mass.
"""

import itertools

import openseespy.opensees as ops

STOREYS, LINES, BAY, STOREY = 13, 4, 7.0, 3.7
MASS, GRAVITY, E, G = 330.0, 9.81, 2e8, 7.7e7
COLUMN, BEAM, STEEL = 1, 2, 1
tags = itertools.count(10)


def tube(side, wall):
    tag, out, inside = next(tags), side / 2, side / 2 - wall
    ops.section("Fiber", tag, "-GJ", G * wall * side**3)
    for sign in (-1, 1):
        near, far = sorted((sign * inside, sign * out))
        ops.patch("rect", STEEL, 1, 4, near, -out, far, out)
        ops.patch("rect", STEEL, 4, 1, -inside, near, inside, far)
    ops.beamIntegration("Lobatto", tag, tag, 4)
    return tag


def beam(inertia, strength):
    tag, bending, axial, weak, twist = itertools.islice(tags, 5)
    ops.uniaxialMaterial("Steel02", bending, strength, E * inertia, 0.02, 18.0, 0.925, 0.15)
    for material, stiffness in ((axial, E * 0.015), (weak, E * 5e-5), (twist, G * 2e-6)):
        ops.uniaxialMaterial("Elastic", material, stiffness)
    ops.section("Aggregator", tag, axial, "P", bending, "My", weak, "Mz", twist, "T")
    ops.beamIntegration("Lobatto", tag, tag, 4)
    return tag


def add_floor(floor):
    tier, nodes = (floor - 1) // 4, []
    columns, beams = tube(0.55 - 0.05 * tier, 0.022), beam(9e-4 - 2e-4 * tier, 800 - 170 * tier)
    for i, j in itertools.product(range(1, LINES + 1), repeat=2):
        nodes.append(node := 100 * floor + 10 * i + j)
        ops.node(node, BAY * (i - 1), BAY * (j - 1), STOREY * floor)
        if floor == 0:
            ops.fix(node, 1, 1, 1, 1, 1, 1)
            continue
        ops.load(node, 0.0, 0.0, -MASS * GRAVITY / LINES**2, 0.0, 0.0, 0.0)
        ops.element("forceBeamColumn", next(tags), node - 100, node, COLUMN, columns)
        for other in [node - 10] * (i > 1) + [node - 1] * (j > 1):
            ops.element("forceBeamColumn", next(tags), other, node, BEAM, beams)
    if floor:
        side, centre = BAY * (LINES - 1), 100 * floor + 99
        ops.node(centre, side / 2 + 1.5, side / 2 + 1.0, STOREY * floor)
        ops.fix(centre, 0, 0, 1, 1, 1, 0)
        ops.mass(centre, MASS, MASS, 0.0, 0.0, 0.0, MASS * side**2 / 6)
        ops.rigidDiaphragm(3, centre, *nodes)


ops.wipe()
ops.model("basic", "-ndm", 3, "-ndf", 6)
ops.uniaxialMaterial("Steel02", STEEL, 3.2e5, E, 0.02, 18.0, 0.925, 0.15)
ops.geomTransf("PDelta", COLUMN, 1.0, 0.0, 0.0)
ops.geomTransf("Linear", BEAM, 0.0, 0.0, 1.0)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
for level in range(STOREYS + 1):
    add_floor(level)

ops.constraints("Transformation")
ops.numberer("RCM")
ops.system("UmfPack")
ops.test("NormDispIncr", 1e-8, 30)
ops.algorithm("Newton")
ops.integrator("LoadControl", 0.5)
ops.analysis("Static")
ops.analyze(2)
ops.loadConst("-time", 0.0)
