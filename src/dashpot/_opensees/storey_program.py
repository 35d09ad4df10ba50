"""The part of an exported script that is the same for every building.

Everything below this docstring is copied into the script, so it may use only the standard library
and OpenSeesPy. Dashpot itself never imports it.
"""

import argparse
import itertools
import json
import math
import operator
import os
import sys
from typing import Any

import openseespy.opensees as ops  # type: ignore[import-untyped]

Data = dict[str, Any]
Matrix = list[list[float]]

# The model is drawn in plan. Node n is the centre of mass of floor n, and floor 0 is the ground.
# Each node moves along x (1) and y (2), and turns (3). Every element has zero length.
GROUND = 0
ALONG_X = {"direction": 0.0, "through": [0.0, 0.0]}
tags = itertools.count(10_001)


def material(*definition: Any) -> int:
    tag = next(tags)
    ops.uniaxialMaterial(definition[0], tag, *definition[1:])
    return tag


def node(point: list[float], fixed: tuple[int, int, int] = (0, 0, 0)) -> int:
    tag = next(tags)
    ops.node(tag, *point)
    if any(fixed):
        ops.fix(tag, *fixed)
    return tag


def unit_vector(degrees: float) -> tuple[float, float]:
    turn = math.radians(degrees)
    return round(math.cos(turn), 15), round(math.sin(turn), 15)


def join(foot: int, head: int, law: int, line: Data, *, in_frame: bool, dof: int = 1) -> int:
    """An element along a line. Only the frame's springs take Rayleigh damping."""
    tag, (x, y) = next(tags), unit_vector(line["direction"])
    options = "-dir", dof, "-doRayleigh", int(in_frame), "-orient", x, y, 0.0, -y, x, 0.0
    ops.element("zeroLength", tag, foot, head, "-mat", law, *options)
    return tag


def join_by_matrix(nodes: list[int], matrix: Matrix, line: Data, *, dashpots: bool = False) -> None:
    """A symmetric matrix is a link between each two nodes, and from each to the fixed first one."""
    links = [(0, i, math.fsum(row)) for i, row in enumerate(matrix, 1)]
    links += [(j + 1, i + 1, -row[j]) for i, row in enumerate(matrix) for j in range(i)]
    for foot, head, value in links:
        if value:
            law = material("Elastic", *((0.0, value) if dashpots else (value,)))
            join(nodes[foot], nodes[head], law, line, in_frame=not dashpots)


class Building:
    """Rigid floors on their frames, without dampers. A plane building's floors move along x."""

    def __init__(self, model: Data) -> None:
        self.model, self.plane = model, "centres" not in model
        self.floors = range(1, len(model["storeys"]) + 1)
        self.centres = [[0.0, 0.0], *model.get("centres", [[0.0, 0.0] for _ in self.floors])]
        self.frames = {frame["name"]: frame for frame in model["frames"]}
        self.dofs = list(itertools.product(self.floors, (1,) if self.plane else (1, 2, 3)))
        self.points: dict[tuple[float, ...], int] = {}
        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        for floor, storey in enumerate(model["storeys"], 1):
            masses = storey["mass"], storey["mass"], storey.get("rotational_mass", 0.0)
            ops.node(floor, *self.centres[floor], "-mass", *masses)
            if self.plane:
                ops.fix(floor, 0, 1, 1)
        for frame in model["frames"]:
            self.add_frame(frame)
        if "stiffness_matrix" in model:
            join_by_matrix(self.dof_nodes(), model["stiffness_matrix"], ALONG_X)
        if "weight" in model["storeys"][0]:
            self.add_p_delta()

    def node_at(self, floor: int, point: list[float]) -> int:
        """A node that moves with a floor."""
        if floor != GROUND and point == self.centres[floor]:
            return floor
        key = (floor, *point)
        if key not in self.points:
            tag = node(point, (1, 1, 1) if floor == GROUND else (0, 0, 0))
            if floor != GROUND:
                ops.rigidLink("beam", floor, tag)
            self.points[key] = tag
        return self.points[key]

    def dof_nodes(self) -> list[int]:
        """A fixed node, and for each degree of freedom a node that repeats it along x."""
        nodes = [self.node_at(GROUND, [0.0, 0.0])]
        for floor, dof in self.dofs:
            nodes.append(floor if self.plane else node([0.0, 0.0], (0, 1, 1)))
            if not self.plane:
                ops.equalDOF_Mixed(floor, nodes[-1], 1, dof, 1)
        return nodes

    def add_frame(self, frame: Data) -> None:
        def nodes(*floors: int) -> list[int]:
            return [self.node_at(floor, frame["through"]) for floor in floors]

        for below, stiffness in enumerate(frame.get("stiffness", [])):
            if not stiffness:
                continue
            if "yield_force" in frame:
                strength, hardening = frame["yield_force"][below], frame["hardening"][below]
                law = material("Steel01", strength, stiffness, hardening)
            else:
                law = material("Elastic", stiffness)
            foot, head = nodes(below, below + 1)
            join(foot, head, law, frame, in_frame=True)
        if matrix := frame.get("stiffness_matrix"):
            join_by_matrix(nodes(*range(len(matrix) + 1)), matrix, frame)

    def add_p_delta(self) -> None:
        """Springs of stiffness -weight/height, at the centre of the weight above each storey."""
        for floor, storey in enumerate(self.model["storeys"], 1):
            above = list(zip(self.model["storeys"][floor - 1 :], self.centres[floor:], strict=True))
            weight = sum(each["weight"] for each, _ in above)
            if not weight:
                continue
            point = [sum(each["weight"] * at[n] for each, at in above) / weight for n in (0, 1)]
            polar = sum(
                each["weight"]
                * (math.dist(at, point) ** 2 + each.get("rotational_mass", 0.0) / each["mass"])
                for each, at in above
            )
            foot, head = self.node_at(floor - 1, point), self.node_at(floor, point)
            for dof, load in enumerate([weight] if self.plane else [weight, weight, polar], 1):
                law = material("Elastic", -load / storey["height"])
                join(foot, head, law, ALONG_X, in_frame=True, dof=dof)

    def modes(self) -> tuple[list[float], Matrix]:
        """Circular frequencies and shapes of the elastic frame, by OpenSees."""
        ops.constraints("Transformation")
        roots = ops.eigen("-fullGenLapack", len(self.dofs))
        numbers = range(1, len(roots) + 1)
        shapes = [[ops.nodeEigenvector(f, mode, dof) for f, dof in self.dofs] for mode in numbers]
        return [math.sqrt(root) for root in roots], shapes

    def add_inherent_damping(self, omegas: list[float], shapes: Matrix) -> None:
        damping = self.model["damping"]
        if damping["model"] == "rayleigh":
            first, second = (omegas[mode - 1] for mode in damping["modes"])
            on_stiffness = 2 * damping["ratio"] / (first + second)
            # On the initial stiffness. It reaches only what exists by now, so not the devices.
            ops.rayleigh(on_stiffness * first * second, 0.0, on_stiffness, 0.0)
        elif damping["model"] != "none":
            # OpenSees' modalDamping would need modes of the tuned masses and the braces as well.
            masses = [ops.nodeMass(floor, dof) for floor, dof in self.dofs]
            matrix = damping.get("matrix") or modal_matrix(masses, damping["ratio"], omegas, shapes)
            join_by_matrix(self.dof_nodes(), matrix, ALONG_X, dashpots=True)

    def lever(self, floor: int, line: Data) -> list[float]:
        """A line's motion for a unit motion of a floor along x, along y and in rotation."""
        x, y = unit_vector(line["direction"])
        (at_x, at_y), (centre_x, centre_y) = line["through"], self.centres[floor]
        return [x, y, (at_x - centre_x) * y - (at_y - centre_y) * x]


def dot(first: Any, second: Any) -> float:
    return float(sum(map(operator.mul, first, second)))


def modal_matrix(
    masses: list[float], ratios: list[float], omegas: list[float], shapes: Matrix
) -> Matrix:
    """The damping matrix that gives each mode its ratio."""
    matrix = [[0.0] * len(masses) for _ in masses]
    earlier: list[tuple[list[float], list[float]]] = []
    for ratio, omega, shape in zip(ratios, omegas, shapes, strict=True):
        # Modes of equal period do not come out orthogonal.
        for other, momenta in earlier:
            share = dot(shape, momenta) / dot(other, momenta)
            shape = [own - share * part for own, part in zip(shape, other, strict=True)]
        momenta = [mass * value for mass, value in zip(masses, shape, strict=True)]
        earlier.append((shape, momenta))
        factor = 2 * ratio * omega / dot(shape, momenta)
        for (i, one), (j, another) in itertools.product(enumerate(momenta), repeat=2):
            matrix[i][j] += factor * one * another
    return matrix


def device_law(device: Data) -> tuple[int, float]:
    """All dampers of a device as one horizontal material, and the brace that it still needs.

    Axial motion is factor * drift, and storey force is count * factor * axial force.
    """
    kind, factor = device["type"], device["factor"]
    on_force, on_stiffness = device["count"] * factor, device["count"] * factor**2
    brace = on_stiffness * device.get("stand_in_brace", device.get("brace_stiffness", math.inf))
    if kind == "tuned-mass":
        mass, omega = device["count"] * device["mass"], 2 * math.pi / device["period"]
        c = 2 * device["damping_ratio"] * mass * omega
        return material("Elastic", mass * omega**2, c), math.inf
    if kind == "yielding":
        bilinear = on_force * device["yield_force"], on_stiffness * device["stiffness"]
        return material("Steel01", *bilinear, device["hardening"]), brace
    if kind == "friction":
        return material("ElasticPP", brace, on_force * device["slip_force"] / brace), math.inf
    if kind == "viscoelastic":
        kelvin = on_stiffness * device["stiffness"], on_stiffness * device["c"]
        return material("Elastic", *kelvin), brace
    if kind == "oil":
        c, relief = on_stiffness * device["c"], on_force * device["relief_force"]
        ratio = device["post_relief_ratio"]
        if ratio == 0 and brace < math.inf:
            return material("BilinearOilDamper", brace, c, relief, ratio), math.inf
        # Damper turns a law of force against displacement into one against velocity.
        return material("Damper", material("ElasticBilin", c, ratio * c, relief / c)), brace
    c, alpha = on_force * factor ** device["alpha"] * device["c"], device["alpha"]
    if alpha < 1 and brace < math.inf:
        # This material has the brace built in.
        return material("ViscousDamper", brace, c, alpha), math.inf
    return material("Viscous", c, alpha), brace


class Damper:
    """A device along its line, as one element or as two in series."""

    def __init__(self, building: Building, device: Data) -> None:
        line, floor = building.frames[device["at"]], device["storey"]
        point, self.along = line["through"], unit_vector(line["direction"])
        self.device, (law, brace) = device, device_law(device)
        self.head = building.node_at(floor, point)
        if device["type"] == "tuned-mass":
            # Nothing holds the mass across its line, so it acts only along it.
            self.foot, self.head = self.head, node(point, (0, int(building.plane), 1))
            ops.mass(self.head, *[device["count"] * device["mass"]] * 2, 0.0)
        else:
            below = GROUND if device["anchor"] == "ground" else floor - 1
            self.foot = building.node_at(below, point)
        if brace == math.inf:
            self.element = join(self.foot, self.head, law, line, in_frame=False)
        else:
            # One free direction is enough for the node between the damper and its brace.
            middle = node(point, (0, 1, 1) if abs(self.along[0]) > 0.5 else (1, 0, 1))
            join(middle, self.head, law, line, in_frame=False)
            spring = material("Elastic", brace)
            self.element = join(self.foot, middle, spring, line, in_frame=False)

    def read(self) -> tuple[float, float]:
        """The axial force and the stroke of one damper, without its brace."""
        device = self.device
        force = ops.basicForce(self.element)[0] / (device["count"] * device["factor"])
        (x, y), foot, head = self.along, ops.nodeDisp(self.foot), ops.nodeDisp(self.head)
        motion = x * (head[0] - foot[0]) + y * (head[1] - foot[1])
        stretch = force / device.get("brace_stiffness", math.inf)
        return force, device["factor"] * motion - stretch


class Actuator:
    """A load on a floor along a line, which is set before each step."""

    def __init__(self, building: Building, device: Data) -> None:
        self.device, self.dofs, self.floor = device, building.dofs, device["storey"]
        self.lever = building.lever(self.floor, building.frames[device["at"]])
        pattern = next(tags)
        ops.timeSeries("Constant", pattern)
        ops.pattern("Plain", pattern, pattern)
        ops.load(self.floor, 0.0, 0.0, 0.0)
        self.parameters = [next(tags) for _ in self.lever]
        for dof, tag in enumerate(self.parameters, 1):
            ops.parameter(tag, "loadPattern", pattern, "loadAtNode", self.floor, dof)

    def force(self, ahead: float) -> float:
        """The feedback force of one actuator, from the motion extrapolated `ahead` seconds."""
        force = 0.0
        for dof, (on_u, on_v) in zip(self.dofs, self.device["gains"], strict=True):
            u, v, a = ops.nodeDisp(*dof), ops.nodeVel(*dof), ops.nodeAccel(*dof)
            force += on_u * (u + v * ahead + a * ahead**2 / 2) + on_v * (v + a * ahead)
        return force

    def prepare(self, step: float) -> None:
        load = -self.device["count"] * self.force(step)
        for tag, share in zip(self.parameters, self.lever, strict=True):
            ops.updateParameter(tag, load * share)

    def read(self) -> tuple[float, float]:
        return self.force(0.0), dot(self.lever, ops.nodeDisp(self.floor))


def ground_motion(record: Data, angle: float) -> Matrix:
    """Accelerations along x and y. The first component acts at `angle`, the second 90 further."""
    first = [float(sample) for sample in record["acceleration"].split()]
    second = [float(sample) for sample in record.get("second", "").split()]
    pairs, (x, y) = list(itertools.zip_longest(first, second, fillvalue=0.0)), unit_vector(angle)
    return [[a * x - b * y for a, b in pairs], [a * y + b * x for a, b in pairs]]


def advance(step: float, halvings: int = 8) -> bool:
    """Take one step: by Newton's method, or else with a line search, or else in two halves."""
    if ops.analyze(1, step) == 0:
        return True
    ops.algorithm("NewtonLineSearch", "-type", "Bisection", "-tol", 0.1, "-minEta", 1e-6)
    converged = ops.analyze(1, step) == 0
    ops.algorithm("Newton")
    return converged or (halvings > 0 and all(advance(step / 2, halvings - 1) for _ in range(2)))


class Analysis:
    """The building with its dampers, under one record at one angle."""

    def __init__(self, model: Data, record: Data, angle: float, refine: int) -> None:
        self.name, self.step = record["name"], record["step"] / refine
        self.omegas, shapes = Building(model).modes()
        self.building = building = Building(model)
        building.add_inherent_damping(self.omegas, shapes)
        self.devices = [
            Actuator(building, device) if device["type"] == "active" else Damper(building, device)
            for device in model["devices"]
        ]
        self.masses = {tag: ops.nodeMass(tag, 1) for tag in ops.getNodeTags()}
        self.masses = {tag: mass for tag, mass in self.masses.items() if mass}
        self.strokes = [0.0] * len(self.devices)
        self.drift_levers = []
        for row in model["drift_rows"]:
            line, floor = row if "through" in row else building.frames[row["at"]], row["storey"]
            levers = building.lever(floor - 1, line), building.lever(floor, line)
            self.drift_levers.append((floor, *levers))
        # Floor accelerations are read along x and y at the extreme edges of the plan.
        self.edge_levers = [
            [
                building.lever(floor, {"direction": direction, "through": corner})
                for corner in storey.get("extent", [[0.0, 0.0]])
                for direction in ((0,) if building.plane else (0, 90))
            ]
            for floor, storey in enumerate(model["storeys"], 1)
        ]
        ground = ground_motion(record, angle)[: 1 if building.plane else 2]
        self.steps = math.floor((len(ground[0]) - 1) * record["dt"] / self.step + 1e-6)
        self.start(ground, record["dt"])

    def start(self, ground: Matrix, dt: float) -> None:
        for axis, values in enumerate(ground, 1):
            ops.timeSeries("Path", axis, "-dt", dt, "-values", *values, 0.0)
            ops.pattern("UniformExcitation", axis, axis, "-accel", axis)
            for tag in self.masses:
                ops.setNodeAccel(tag, axis, -values[0], "-commit")
        # A tiny share of the displacement that the peak acceleration would cause statically.
        peak = max(abs(value) for values in ground for value in values)
        ops.wipeAnalysis()
        ops.constraints("Plain" if self.building.plane else "Transformation")
        ops.numberer("RCM")
        ops.system("BandGeneral")
        ops.test("NormDispIncr", 1e-10 * (peak or 1.0) / self.omegas[0] ** 2, 30)
        ops.algorithm("Newton")
        ops.integrator("Newmark", 0.5, 0.25)
        ops.analysis("Transient")

    def take_step(self) -> list[float]:
        """Go on by one step. Returns the drift in each of the model's drift rows."""
        for device in self.devices:
            if isinstance(device, Actuator):
                device.prepare(self.step)
        if not advance(self.step):
            sys.exit(
                f"OpenSees did not converge under {self.name!a} at {ops.getTime():.4f} s. "
                "Try a shorter step, with --refine 4."
            )
        u = [[0.0] * 3, *(ops.nodeDisp(floor) for floor in self.building.floors)]
        drifts = [dot(head, u[n]) - dot(foot, u[n - 1]) for n, foot, head in self.drift_levers]
        if not all(map(math.isfinite, drifts)):
            sys.exit(f"OpenSees diverged under {self.name!a}. Try --refine 4.")
        return drifts

    def read(self) -> dict[str, list[float]]:
        """The other results of the last step."""
        along_x, along_y = ops.getLoadFactor(1), 0 if self.building.plane else ops.getLoadFactor(2)
        absolute, shear_x, shear_y = {}, 0.0, 0.0
        for tag, mass in self.masses.items():
            x, y, turn = ops.nodeAccel(tag)
            absolute[tag] = x + along_x, y + along_y, turn
            shear_x, shear_y = shear_x + mass * (x + along_x), shear_y + mass * (y + along_y)
        readings = [device.read() for device in self.devices]
        before, self.strokes = self.strokes, [stroke for _, stroke in readings]
        accelerations = []
        for floor, levers in enumerate(self.edge_levers, 1):
            x, y, turn = absolute[floor]
            accelerations.append(max([abs(a * x + b * y + c * turn) for a, b, c in levers]))
        return {
            "acceleration": accelerations,
            "base_shear": [shear_x, shear_y],
            "force": [force for force, _ in readings],
            "stroke": self.strokes,
            "velocity": [(b - a) / self.step for a, b in zip(before, self.strokes, strict=True)],
        }

    def peaks(self) -> dict[str, list[float]]:
        """The peaks during the record. They are infinite if a storey drifts by its height."""
        model, peaks = self.building.model, dict[str, list[float]]()
        heights = row_heights(model)
        for count in range(self.steps + round(model.get("tail", 0.0) / self.step)):
            drifts = self.take_step()
            if count < self.steps:
                for name, values in ({"drift": drifts} | self.read()).items():
                    so_far = peaks.get(name, itertools.repeat(0.0))
                    peaks[name] = list(map(max, map(abs, values), so_far))
            if "tail" in model and any(abs(d) >= h for d, h in zip(drifts, heights, strict=True)):
                return {name: [math.inf] * len(values) for name, values in peaks.items()}
        return peaks


def row_heights(model: Data) -> list[float]:
    return [model["storeys"][row["storey"] - 1]["height"] for row in model["drift_rows"]]


def by_storey(model: Data, values: list[float]) -> list[float]:
    """From a value in each drift row to the largest in each storey."""
    largest = [0.0] * len(model["storeys"])
    for row, value in zip(model["drift_rows"], values, strict=True):
        largest[row["storey"] - 1] = max(largest[row["storey"] - 1], value)
    return largest


def analyse(model: Data, record: Data, refine: int = 1, condition: int = 0) -> Data:
    """Peak responses to one record, in one of the model's conditions (from 0)."""
    angle, side = (model["conditions"][condition][key] for key in ("angle", "side"))
    moved = model | model["mass_positions"][side] if side else model
    analysis = Analysis(moved, record, angle, refine)
    peaks = analysis.peaks()
    ratios = [drift / h for drift, h in zip(peaks["drift"], row_heights(model), strict=True)]
    dashpot = record["dashpot_drift"][condition] or [math.inf] * len(ratios)
    return {
        "name": record["name"],
        "angle": angle,
        "side": side,
        "step": analysis.step,
        "periods": [2 * math.pi / omega for omega in analysis.omegas],
        "collapsed": math.inf in ratios,
        "drift": by_storey(model, peaks["drift"]),
        "drift_ratio": by_storey(model, ratios),
        "dashpot_drift": by_storey(model, dashpot),
        "row_drift": peaks["drift"],
        "row_drift_ratio": ratios,
        "row_dashpot_drift": dashpot,
        "acceleration": peaks["acceleration"],
        "base_shear": max(peaks["base_shear"]),
        "dampers": [
            {key: device[key] for key in ("number", "storey", "at", "type")}
            | {name: peaks[name][n] for name in ("force", "stroke", "velocity")}
            for n, device in enumerate(model["devices"])
        ],
    }


def differences(here: list[float], there: list[float]) -> list[float]:
    """OpenSees less Dashpot, over the drift. A storey that hardly moves is judged by the others."""
    if math.inf in (here[0], there[0]):
        return [0.0 if here[0] == there[0] else math.inf] * len(here)
    least = max(0.05 * max(there), 1e-5)
    return [(one - other) / max(other, least) for one, other in zip(here, there, strict=True)]


def show(text: str = "") -> None:
    """Print text as it is, but for control codes and what the terminal cannot encode."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def show_drifts(model: Data, title: str, here: list[float], there: list[float]) -> None:
    """Each storey's largest drift, from those of the drift rows."""
    show()
    show(title)
    here, there = by_storey(model, here), by_storey(model, there)
    if math.inf in (here[0], there[0]):
        verdicts = ["collapses" if drift[0] == math.inf else "stands" for drift in (here, there)]
        show("The frame {} in OpenSees, and {} in Dashpot.".format(*verdicts))
        return
    show("Storey   Drift ratio (%)   OpenSees (m)   Dashpot (m)   Difference (%)")
    for n, change in enumerate(differences(here, there)):
        ratio, percent = 100 * here[n] / model["storeys"][n]["height"], round(100 * change, 2) + 0.0
        show(f"{n + 1:6d}{ratio:18.4f}{here[n]:15.6f}{there[n]:14.6f}{percent:17.2f}")


def over_records(results: list[Data], key: str, combine: Any) -> list[float]:
    """For each drift row, a statistic of the records in the condition where it is largest."""
    conditions: dict[Any, Matrix] = {}
    for result in results:
        conditions.setdefault((result["angle"], result["side"]), []).append(result[key])
    each = [list(map(combine, zip(*peaks, strict=True))) for peaks in conditions.values()]
    return list(map(max, zip(*each, strict=True)))


def show_all(model: Data, motions: list[tuple[Data, int]], refine: int) -> None:
    show(model["name"])
    for note in model["notes"]:
        show(f"Note: {note}")
    for caution in model["cautions"]:
        show(f"Caution: {caution}")
    results, keys = [], ("row_drift", "row_dashpot_drift")
    for record, condition in motions:
        result = analyse(model, record, refine, condition)
        results.append(result)
        title = record["name"] + " (artificial)" * record["artificial"]
        title += f" at {result['angle']:g} degrees" if "centres" in model else ""
        title += f", masses moved to {result['side']}" if result["side"] else ""
        show_drifts(model, f"{title}, step {result['step']:g} s", *(result[key] for key in keys))
    if motions[0][0] is not motions[-1][0]:
        for title, combine in ("Mean", lambda peaks: sum(peaks) / len(peaks)), ("Maximum", max):
            show_drifts(model, title, *(over_records(results, key, combine) for key in keys))
    show()
    show(f"First period of the bare frame: {results[0]['periods'][0]:.4f} s")
    largest = max(abs(d) for result in results for d in differences(*(result[k] for k in keys)))
    if largest == math.inf:
        show("The two programs disagree on a collapse.")
    else:
        show(f"Largest difference in drift: {100 * largest:.2f}%")


def without_infinities(value: Any) -> Any:
    """JSON has no infinity, so the peaks of a collapse become null."""
    if isinstance(value, dict):
        return {key: without_infinities(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [without_infinities(entry) for entry in value]
    return None if value == math.inf else value


def main(model: Data, records: list[Data]) -> None:
    parser = argparse.ArgumentParser(description="Peak drifts by OpenSees, beside Dashpot's.")
    parser.add_argument("--json", action="store_true", help="print every peak as JSON, in SI")
    parser.add_argument("--record", type=int, metavar="N", help="run only this record, from 1")
    parser.add_argument(
        "--condition", type=int, metavar="N", help="run only this entry of conditions, from 1"
    )
    parser.add_argument("--refine", type=int, default=1, metavar="N", help="divide the step by N")
    parser.add_argument("--verbose", action="store_true", help="show OpenSees' own messages")
    options = parser.parse_args()
    if options.refine < 1:
        parser.error("--refine must be 1 or more")

    def chosen(name: str, entries: Any) -> Any:
        number = getattr(options, name)
        if number is not None and not 1 <= number <= len(entries):
            parser.error(f"--{name} must be from 1 to {len(entries)}")
        return entries if number is None else [entries[number - 1]]

    conditions = chosen("condition", range(len(model["conditions"])))
    motions = list(itertools.product(chosen("record", records), conditions))
    if not options.verbose:
        # OpenSees reports each attempt that fails, also where the next one succeeds.
        ops.logFile(os.devnull, "-noEcho")
    if options.json:
        results = [analyse(model, record, options.refine, n) for record, n in motions]
        shown = {key: model[key] for key in ("name", "notes", "cautions", "drift_rows")}
        print(json.dumps(without_infinities(shown | {"records": results})))
    else:
        show_all(model, motions, options.refine)
