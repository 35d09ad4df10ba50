"""Three storeys of meshed slabs on columns and a meshed wall with doors. All mass is self-weight."""

import itertools

import openseespy.opensees as ops

ops.model("basic", "-ndm", 3, "-ndf", 6)
ops.geomTransf("Linear", 1, 1.0, 0.0, 0.0)
ops.geomTransf("Linear", 2, 0.0, 0.0, 1.0)
ops.section("ElasticMembranePlateSection", 1, 3e7, 0.2, 0.2, 2.5)
nodes, tags = {}, itertools.count(1)


def at(*point):
    if point not in nodes:
        nodes[point] = len(nodes) + 1
        ops.node(nodes[point], *map(float, point))
        if point[2] == 0:
            ops.fix(nodes[point], *[1] * 6)
    return nodes[point]


def bar(start, end, axes):
    section = 0.16, 3e7, 1.2e7, 3e-3, 2e-3, 2e-3, axes, "-mass", 0.4
    ops.element("elasticBeamColumn", next(tags), at(*start), at(*end), *section)


def shell(*corners):
    ops.element("ShellMITC4", next(tags), *(at(*corner) for corner in corners), 1)


for z in (3, 6, 9):
    for x, y in itertools.product(range(0, 12, 2), range(0, 6, 2)):
        shell((x, y, z), (x + 2, y, z), (x + 2, y + 2, z), (x, y + 2, z))
        if y == 0:
            bar((x, 0, z), (x + 2, 0, z), 2)
    for x, y in itertools.product((6, 12), (0, 6)):
        bar((x, y, z - 3), (x, y, z), 1)
for y, z in itertools.product(range(6), range(9)):
    if y not in (2, 3) or z % 3 == 2:
        shell((0, y, z), (0, y + 1, z), (0, y + 1, z + 1), (0, y, z + 1))
