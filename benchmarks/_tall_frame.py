"""An OpenSeesPy script: twenty storeys of concrete frame with rigid floors, in kN and metres.

Node = 100·floor + 10·(line along x) + (line along y). Node 100·floor + 99 has the floor's mass.
The frame on x = 0 is deep, so the plan twists.
"""

import openseespy.opensees as ops

STOREYS, LINES_X, LINES_Y = 20, 6, 4
BAY, STOREY, E, G, MASS_PER_AREA = 6.0, 3.5, 3e7, 1.25e7, 0.9
COLUMN, BEAM = 1, 2


def member(tag, ends, width, depth, kind):
    """A cracked rectangular section, with `depth` along its local z."""
    torsion = 0.03 * max(width, depth) * min(width, depth) ** 3
    bending = 0.5 * width * depth**3 / 12, 0.5 * depth * width**3 / 12
    ops.element("elasticBeamColumn", tag, *ends, width * depth, E, G, torsion, *bending, kind)


def add_floor(floor):
    side, nodes = 1.0 - 0.02 * floor, []
    for i in range(1, LINES_X + 1):
        for j in range(1, LINES_Y + 1):
            nodes.append(node := 100 * floor + 10 * i + j)
            ops.node(node, BAY * (i - 1), BAY * (j - 1), STOREY * floor)
            if floor == 0:
                ops.fix(node, 1, 1, 1, 1, 1, 1)
                continue
            member(node, (node - 100, node), side, side * (1.4 if i == 1 else 1), COLUMN)
            if i > 1:
                member(10_000 + node, (node - 10, node), 0.45, 0.75, BEAM)
            if j > 1:
                member(20_000 + node, (node - 1, node), 0.45, 0.95 if i == 1 else 0.75, BEAM)
    if floor:
        length, width, centre = BAY * (LINES_X - 1), BAY * (LINES_Y - 1), 100 * floor + 99
        mass = MASS_PER_AREA * length * width
        ops.node(centre, length / 2, width / 2 + 1.0, STOREY * floor)
        ops.fix(centre, 0, 0, 1, 1, 1, 0)
        ops.mass(centre, mass, mass, 0.0, 0.0, 0.0, mass * (length**2 + width**2) / 12)
        ops.rigidDiaphragm(3, centre, *nodes)


ops.wipe()
ops.model("basic", "-ndm", 3, "-ndf", 6)
ops.geomTransf("Linear", COLUMN, 0.0, 1.0, 0.0)
ops.geomTransf("Linear", BEAM, 0.0, 0.0, 1.0)
for level in range(STOREYS + 1):
    add_floor(level)
