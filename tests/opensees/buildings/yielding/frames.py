"""Plane frames of two bays and three storeys, each with another kind of member. In kN, m and t.

`build(kind)` makes one. Node = 100 * floor + column line, and floor 0 is the base.
"""

import itertools
import math

import openseespy.opensees as ops

BAY, HEIGHT, MASS, E = 6.0, 3.6, 120.0, 2e8
STEEL, CONCRETE, BARS, RIGID, OTHER = 1, 2, 3, 4, 5
COLUMN, BEAM, TUBE = 1, 2, 3
P_DELTA, LINEAR, LARGE = 1, 2, 3
tags = itertools.count(1000)


def node(x, y):
    ops.node(tag := next(tags), x, y)
    return tag


def elastic(start, end, role, inertia=None):
    inertia = inertia or (4e-4 if role == COLUMN else 3e-4)
    ops.element("elasticBeamColumn", next(tags), start, end, 0.02, E, inertia, role)


def slender(start, end, role):
    elastic(start, end, role, 1.2e-4 if role == COLUMN else 6e-5)


def stout(start, end, role):
    elastic(start, end, role, 1.2e-3)


def fibres(start, end, role):
    ops.element("forceBeamColumn", next(tags), start, end, role, role)


def pieces(start, end, role, transformation=None, camber=0.0, count=4):
    (x, y), (far_x, far_y) = ops.nodeCoord(start), ops.nodeCoord(end)
    inner = [
        node(x + (far_x - x) * s, y + (far_y - y) * s + camber * math.sin(math.pi * s))
        for s in (n / count for n in range(1, count))
    ]
    for pair in itertools.pairwise([start, *inner, end]):
        ops.element("dispBeamColumn", next(tags), *pair, transformation or role, 10 + role)


def spring(joint, material):
    end = node(*ops.nodeCoord(joint))
    ops.element(
        "zeroLength", next(tags), joint, end, "-mat", RIGID, RIGID, material, "-dir", 1, 2, 3
    )
    return end


def sprung(start, end, role):
    if role == BEAM:
        start, end = spring(start, OTHER), spring(end, OTHER)
    elastic(start, end, role)


def sections(concrete):
    if concrete:
        ops.uniaxialMaterial("Concrete01", CONCRETE, -35e3, -0.003, -28e3, -0.02)
        ops.uniaxialMaterial("Steel02", BARS, 500e3, E, 0.01, 18.0, 0.925, 0.15)
        for tag, depth, width, top, low in (
            (COLUMN, 0.5, 0.5, 2e-3, 2e-3),
            (BEAM, 0.5, 0.3, 1.2e-3, 8e-4),
        ):
            ops.section("Fiber", tag)
            ops.patch("rect", CONCRETE, 10, 1, -depth / 2, -width / 2, depth / 2, width / 2)
            ops.fiber(depth / 2 - 0.05, 0.0, top, BARS)
            ops.fiber(0.05 - depth / 2, 0.0, low, BARS)
    else:
        ops.section("WFSection2d", COLUMN, STEEL, 0.36, 0.012, 0.3, 0.02, 4, 1)
        ops.section("WFSection2d", BEAM, STEEL, 0.42, 0.009, 0.18, 0.014, 4, 1)
    ops.section("Fiber", TUBE)
    ops.patch("circ", STEEL, 8, 1, 0.0, 0.0, 0.058, 0.064, 0.0, 360.0)
    for tag in (COLUMN, BEAM, TUBE):
        ops.beamIntegration("Lobatto", tag, tag, 5)
        ops.beamIntegration("Legendre", 10 + tag, tag, 2)


def braces(kind, foot):
    """In the second bay, from the floor of `foot`."""
    diagonals = (foot, foot + 101), (foot + 1, foot + 100)
    share = 1 - 0.2 * (foot // 100)
    if kind == "restrained braces":
        ops.element("corotTruss", next(tags), *diagonals[0], 2.5e-3 * share, OTHER)
    for start, end in diagonals:
        if kind == "tension-only braces":
            ops.element("Truss", next(tags), start, end, 2.5e-3 * share, OTHER)
        elif kind == "buckling braces":
            pieces(spring(start, OTHER), spring(end, OTHER), TUBE, LARGE, 0.01, 6)


def panel(centre):
    """The nodes below, to the right, above and to the left."""
    x, y = ops.nodeCoord(centre)
    ops.remove("node", centre)
    ops.node(centre, x, y + 0.2)
    sides = node(x, y - 0.2), node(x + 0.18, y), centre, node(x - 0.18, y)
    ops.element("Joint2D", next(tags), *sides, next(tags), OTHER, 0)
    return sides


MATERIALS = {
    "restrained braces": ("Steel02", 2.6e5, E, 0.02, 20.0, 0.925, 0.15, 0.02, 1.0, 0.02, 1.0),
    "tension-only braces": ("ElasticPPGap", E, 3.5e5, 0.0, 0.01, "damage"),
    "buckling braces": ("Elastic", 10.0),
    "panel zones": ("Steel01", 260.0, 9e4, 0.04),
    "peak-oriented springs": (
        "IMKPeakOriented",
        2e5,
        *2 * (0.04, 0.1, 0.3, 280.0, 1.13, 0.2),
        *4 * [2.0],
        *6 * [1.0],
    ),
    "pinched springs": (
        "Hysteretic",
        250,
        2e-3,
        310,
        0.08,
        -200,
        -1.6e-3,
        -250,
        -0.08,
        0.5,
        0.4,
        0,
        0,
    ),
}
BEARINGS = {
    "friction pendulums": ("singleFPBearing", 1, 2.2, 1.5e5),
    "Bouc-Wen bearings": ("elastomericBearingBoucWen", 8e3, 95.0, 0.1, 0.0, 2.0, 1.0, 0.5, 0.5),
}
MEMBERS = {
    **dict.fromkeys(("restrained braces", "tension-only braces", "buckling braces"), slender),
    **dict.fromkeys(("steel", "concrete"), fibres),
    **dict.fromkeys(("steel in pieces", "concrete in pieces"), pieces),
    **dict.fromkeys(("panel zones", "friction pendulums"), elastic),
    "Bouc-Wen bearings": stout,
    **dict.fromkeys(("peak-oriented springs", "pinched springs"), sprung),
}


def build(kind):
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for tag, name in (P_DELTA, "PDelta"), (LINEAR, "Linear"), (LARGE, "Corotational"):
        ops.geomTransf(name, tag)
    ops.uniaxialMaterial("Steel02", STEEL, 3.45e5, E, 0.01, 20.0, 0.925, 0.15)
    ops.uniaxialMaterial("Elastic", RIGID, 1e8)
    material, *values = MATERIALS.get(kind, ("Elastic", 10.0))
    ops.uniaxialMaterial(material, OTHER, *values)
    sections(kind.startswith("concrete"))
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    isolated, member, sides = kind in BEARINGS, MEMBERS[kind], {}
    if isolated:
        ops.frictionModel("VelDependent", 1, 0.04, 0.07, 30.0)
    for floor, line in itertools.product(range(4), (1, 2, 3)):
        ops.node(tag := 100 * floor + line, BAY * (line - 1), HEIGHT * floor)
        sides[tag] = panel(tag) if kind == "panel zones" and floor else [tag] * 4
        if floor or isolated:
            ops.mass(tag, MASS / 3, 0.0, 0.0)
            ops.load(tag, 0.0, -MASS * 9.81 / 3, 0.0)
            if line > 1:
                member(sides[tag - 1][1], sides[tag][3], BEAM)
        if floor:
            member(tag - 100, sides[tag][0], COLUMN)
        elif isolated:
            ops.fix(ground := node(BAY * (line - 1), -0.3), 1, 1, 1)
            name, *law = BEARINGS[kind]
            ops.element(name, next(tags), ground, tag, *law, "-P", RIGID, "-Mz", OTHER)
        else:
            ops.fix(tag, 1, 1, 1)
    for floor in range(3):
        braces(kind, 100 * floor + 2)
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-8, 50)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.1)
    ops.analysis("Static")
    ops.analyze(10)
    ops.loadConst("-time", 0.0)
