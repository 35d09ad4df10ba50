"""A model of ETABS or SAP2000 in OpenSeesPy, written by Dashpot.

Its data is in the JSON file of the same name, in the units of the model. Every import writes both
files again, so make your changes in ETABS or SAP2000. All members are elastic. Damper links are not
here, but in the Dashpot project.
"""

import json
import math
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

import openseespy.opensees as ops

# A release is a point of this share of the member's length, and the square of that in stiffness.
RELEASE = 1e-6
# The two outer layers of a layered shell lie so many thicknesses apart. They then give all its
# bending stiffness, and the middle layer all its stiffness in its plane.
LAYERS_APART = 100
tags = count(1)


def add_frames(data: Any) -> None:
    """A frame bends and shears only between two shares of its length. The rest is rigid zone."""
    transformation = "PDelta" if data["loads"] else "Linear"
    for _name, nodes, section, axis_3, start, end, releases, arm in data["frames"]:
        modulus, shear_modulus, *values = data["sections"][section][1:]
        length = end - start
        stiffness = dict(zip(("P", "T", "M3", "M2", "V2", "V3"), values, strict=True))
        # Rigid zones still stretch and twist.
        stiffness |= {force: stiffness[force] * length for force in "PT"}
        points = [(start + length * (0.5 + s / 12**0.5), length / 2, stiffness) for s in (-1, 1)]
        for side, position in ("I", start), ("J", end):
            soft = {f: value * RELEASE**2 for f, value in stiffness.items() if f + side in releases}
            if soft:
                points.append((position, RELEASE, stiffness | soft))
        sections = [next(tags) for _ in points]
        for tag, (_, _, of_point) in zip(sections, points, strict=True):
            area, torsion, i33, i22, shear_2, shear_3 = of_point.values()
            shear = shear_modulus, torsion, shear_2 / area, shear_3 / area
            ops.section("Elastic", tag, modulus, area, i33, i22, *shear)
        positions, weights, _ = zip(*points, strict=True)
        ops.beamIntegration("UserDefined", tag, len(points), *sections, *positions, *weights)
        offsets = ["-jntOffset", *arm, *arm] if any(arm) else []
        ops.geomTransf(transformation, tag, *axis_3, *offsets)
        ops.element("forceBeamColumn", tag, *nodes, tag, tag)


def add_plate(modulus: float, poisson: float, thickness: float, in_plane: Any, bending: Any) -> int:
    """The section of a shell, with its modifiers along axis 1, along axis 2 and in shear."""
    tag = next(tags)
    if len(set(in_plane)) == len(set(bending)) == 1:
        membrane = modulus * in_plane[0], poisson, thickness, 0.0
        ops.section("ElasticMembranePlateSection", tag, *membrane, bending[0] / in_plane[0])
        return tag

    def layer(modifiers: list[float], share: float, depth: float) -> tuple[int, float]:
        along, across, shear = (modulus * share * modifier for modifier in modifiers)
        ratios = poisson * math.sqrt(along / across), 0.0, 0.0
        moduli = [value / (2 + 2 * poisson) for value in (shear, modulus * share, modulus * share)]
        solid, fibre = next(tags), next(tags)
        ops.nDMaterial("ElasticOrthotropic", solid, along, across, along, *ratios, *moduli)
        ops.nDMaterial("PlateFiber", fibre, solid)
        return fibre, depth * thickness

    outer = layer(bending, 1 / (6 * LAYERS_APART**2), 1)
    middle = layer(in_plane, 1 / (LAYERS_APART - 1), LAYERS_APART - 1)
    ops.section("LayeredShell", tag, 3, *outer, *middle, *outer)
    return tag


def add_shells(data: Any) -> list[int]:
    """Returns the elements of walls. A shell without an axis has it along its first edge."""
    sections, walls = [add_plate(*plate[1:]) for plate in data["plates"]], []
    for _name, nodes, plate, is_wall, axis_1 in data["shells"]:
        kinds = ("ASDShellT3", "ASDShellQ4") if axis_1 else ("ShellDKGT", "ShellDKGQ")
        axis = ["-local", *axis_1] if axis_1 else []
        ops.element(kinds[len(nodes) - 3], tag := next(tags), *nodes, sections[plate], *axis)
        if is_wall:
            walls.append(tag)
    return walls


def add_links(data: Any) -> None:
    """Linear springs. Those for shear lie at shares of the length."""
    for _name, nodes, stiffness, axes, shear_at in data["links"]:
        springs = {dof: next(tags) for dof, value in enumerate(stiffness, 1) if value}
        for dof, material in springs.items():
            ops.uniaxialMaterial("Elastic", material, stiffness[dof - 1])
        options = "-dir", *springs, "-orient", *axes, "-shearDist", *shear_at
        ops.element("twoNodeLink", next(tags), *nodes, "-mat", *springs.values(), *options)


def apply_gravity(data: Any) -> None:
    """The loads under which the program finds its modes."""
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for node, load in data["loads"]:
        ops.load(node, 0.0, 0.0, -load, 0.0, 0.0, 0.0)
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("UmfPack")
    ops.test("NormDispIncr", data["tolerance"], 30)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1):
        raise RuntimeError("the model does not stand under its P-delta loads")
    ops.loadConst("-time", 0.0)


def add_p_delta_of_walls(walls: list[int]) -> None:
    """Shells have none. So each upright edge gets two bars with opposite forces.

    One has the wall's force, and turns with the edge. The other cancels it, and does not turn.
    """
    forces: Counter[tuple[int, ...]] = Counter()
    for wall in walls:
        nodes = ops.eleNodes(wall)
        levels = [ops.nodeCoord(node, 3) for node in nodes]
        work = sum(f * z for f, z in zip(ops.eleForce(wall)[2::6], levels, strict=True))
        rises = {(nodes[n - 1], nodes[n]): abs(z - levels[n - 1]) for n, z in enumerate(levels)}
        upright = {edge: rise for edge, rise in rises.items() if rise > max(rises.values()) / 2}
        forces.update({tuple(sorted(edge)): work / sum(upright.values()) for edge in upright})
    ops.uniaxialMaterial("Elastic", slack := next(tags), 1.0)
    for edge, force in forces.items():
        for kind, sign in ("corotTruss", 1), ("Truss", -1):
            ops.uniaxialMaterial("InitStrainMaterial", tag := next(tags), slack, sign * force)
            ops.element(kind, tag, *edge, 1.0, tag)


def build(data: Any) -> None:
    """The whole model, in its state after gravity."""
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    for node, *point, _name in data["nodes"]:
        ops.node(node, *point)
    for node, *fixed in data["supports"]:
        ops.fix(node, *fixed)
    for node, *mass in data["masses"]:
        ops.mass(node, *mass)
    for _name, leader, dofs, nodes in data["diaphragms"]:
        if 6 in dofs:
            ops.rigidDiaphragm(3, leader, *nodes)
        else:
            for node in nodes:
                ops.equalDOF(leader, node, *dofs)
    add_frames(data)
    add_links(data)
    walls = add_shells(data)
    if data["loads"]:
        apply_gravity(data)
        add_p_delta_of_walls(walls)


if __name__ == "__main__":
    build(json.loads(Path(__file__).with_suffix(".json").read_text("utf-8")))
