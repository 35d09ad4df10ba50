"""Build a storey model in OpenSees, shake it, and show its drifts beside Dashpot's.

An exported script has a copy of this code. A verification calls only `shake_storeys`.
"""

import argparse
import itertools
import json
import math
import os
import sys
from functools import partial
from operator import mul
from typing import Any

import openseespy.opensees as ops

from .dampers import Data, add_elements, force_and_stroke
from .shake import Gauge, Matrix, Progress, Refusal, Stepper

# The model is drawn in plan. Node n is the centre of mass of floor n, and floor 0 is the ground.
# Each node moves along x (1) and y (2), and turns (3). Every element has zero length.
GROUND = 0
ALONG_X = {"direction": 0.0, "through": [0.0, 0.0]}
tags = itertools.count(10_001)


def node(point: list[float], fixed: tuple[int, int, int] | None) -> int:
    tag = next(tags)
    ops.node(tag, *point)
    if fixed:
        ops.fix(tag, *fixed)
    return tag


def unit_vector(degrees: float) -> tuple[float, float]:
    turn = math.radians(degrees)
    return round(math.cos(turn), 15), round(math.sin(turn), 15)


def join(foot: int, head: int, law: Any, line: Data, *, in_frame: bool, dof: int = 1) -> None:
    """An element of this material, along a line. Only the frame's springs take Rayleigh damping."""
    ops.uniaxialMaterial(law[0], material := next(tags), *law[1:])
    x, y = unit_vector(line["direction"])
    options = "-dir", dof, "-doRayleigh", int(in_frame), "-orient", x, y, 0.0, -y, x, 0.0
    ops.element("zeroLength", next(tags), foot, head, "-mat", material, *options)


def join_by_matrix(nodes: list[int], matrix: Matrix, line: Data, *, dashpots: bool = False) -> None:
    """A symmetric matrix is a link between each two nodes, and from each to the fixed first one."""
    links = [(0, i, math.fsum(row)) for i, row in enumerate(matrix, 1)]
    links += [(j + 1, i + 1, -row[j]) for i, row in enumerate(matrix) for j in range(i)]
    for foot, head, value in links:
        if value:
            law = ("Elastic", 0.0, value) if dashpots else ("Elastic", value)
            join(nodes[foot], nodes[head], law, line, in_frame=not dashpots)


class BareFrame:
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
        if (key := (floor, *point)) not in self.points:
            self.points[key] = node(point, (1, 1, 1) if floor == GROUND else None)
            if floor != GROUND:
                ops.rigidLink("beam", floor, self.points[key])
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
        node_on = partial(self.node_at, point=frame["through"])
        for below, stiffness in enumerate(frame.get("stiffness", [])):
            law: Any = "Elastic", stiffness
            if "yield_force" in frame:
                law = "Steel01", frame["yield_force"][below], stiffness, frame["hardening"][below]
            if stiffness:
                join(node_on(below), node_on(below + 1), law, frame, in_frame=True)
        if matrix := frame.get("stiffness_matrix"):
            join_by_matrix([node_on(floor) for floor in range(len(matrix) + 1)], matrix, frame)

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
                law = "Elastic", -load / storey["height"]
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

    def gauge(self, floor: int, line: Data, sign: int = 1) -> Gauge:
        """A floor's motion along a line."""
        x, y = unit_vector(line["direction"])
        (at_x, at_y), (centre_x, centre_y) = line["through"], self.centres[floor]
        lever = [x, y, (at_x - centre_x) * y - (at_y - centre_y) * x]
        return [(floor, dof, sign * share) for dof, share in enumerate(lever) if floor and share]

    def drift_gauges(self) -> list[Gauge]:
        gauges = []
        for row in self.model["drift_rows"]:
            line, floor = row if "through" in row else self.frames[row["at"]], row["storey"]
            gauges.append(self.gauge(floor, line) + self.gauge(floor - 1, line, -1))
        return gauges

    def edge_gauges(self) -> list[Gauge]:
        """Along x and y at the extreme edges of the plan, with as many for every floor."""
        return [
            self.gauge(floor, {"direction": direction, "through": corner})
            for floor, storey in enumerate(self.model["storeys"], 1)
            for direction in ((0,) if self.plane else (0, 90))
            for corner in storey.get("extent", [[0.0, 0.0]])
        ]

    def with_nodes(self, device: Data) -> Data:
        """A damper on its line, as `add_elements` takes it."""
        line, floor = self.frames[device["at"]], device["storey"]
        below = GROUND if device["anchor"] == "ground" else floor - 1
        nodes = [self.node_at(end, line["through"]) for end in (below, floor)]
        return device | {"nodes": nodes, "axis": unit_vector(line["direction"])}


def modal_matrix(
    masses: list[float], ratios: list[float], omegas: list[float], shapes: Matrix
) -> Matrix:
    """The damping matrix that gives each mode its ratio."""
    matrix = [[0.0] * len(masses) for _ in masses]
    earlier: list[tuple[list[float], list[float]]] = []
    for ratio, omega, shape in zip(ratios, omegas, shapes, strict=True):
        # Modes of equal period do not come out orthogonal.
        for other, momenta in earlier:
            share = sum(map(mul, shape, momenta)) / sum(map(mul, other, momenta))
            shape = [value - share * part for value, part in zip(shape, other, strict=True)]
        momenta = [mass * value for mass, value in zip(masses, shape, strict=True)]
        earlier.append((shape, momenta))
        factor = 2 * ratio * omega / sum(map(mul, shape, momenta))
        for (i, one), (j, another) in itertools.product(enumerate(momenta), repeat=2):
            matrix[i][j] += factor * one * another
    return matrix


class Actuator:
    """A load on a floor along a line, which is set before each step."""

    def __init__(self, frame: BareFrame, device: Data) -> None:
        self.device, self.dofs, floor = device, frame.dofs, device["storey"]
        self.gauge, pattern = frame.gauge(floor, frame.frames[device["at"]]), next(tags)
        ops.timeSeries("Constant", pattern)
        ops.pattern("Plain", pattern, pattern)
        ops.load(floor, 0.0, 0.0, 0.0)
        self.loads = [(next(tags), dof, share) for _, dof, share in self.gauge]
        for tag, dof, _ in self.loads:
            ops.parameter(tag, "loadPattern", pattern, "loadAtNode", floor, dof + 1)

    def force(self, ahead: float) -> float:
        """The feedback force of one actuator, from the motion extrapolated `ahead` seconds."""
        force = 0.0
        for dof, (on_u, on_v) in zip(self.dofs, self.device["gains"], strict=True):
            u, v, a = ops.nodeDisp(*dof), ops.nodeVel(*dof), ops.nodeAccel(*dof)
            force += on_u * (u + v * ahead + a * ahead**2 / 2) + on_v * (v + a * ahead)
        return force

    def prepare(self, step: float) -> None:
        load = -self.device["count"] * self.force(step)
        for tag, _, share in self.loads:
            ops.updateParameter(tag, load * share)

    def read(self) -> tuple[float, float]:
        stroke = sum(share * ops.nodeDisp(floor, dof + 1) for floor, dof, share in self.gauge)
        return self.force(0.0), stroke


def shake_storeys(progress: Progress, motion: Data, model: Data, side: str = "") -> Data:
    """The peaks as `Stepper` gives them, and the periods, with the masses moved to `side`.

    `motion` has `Stepper`'s ground, dt and step.
    """
    model = model | model["mass_positions"][side] if side else model
    omegas, shapes = BareFrame(model).modes()
    frame = BareFrame(model)
    frame.add_inherent_damping(omegas, shapes)
    dampers = [frame.with_nodes(device) for device in model["devices"] if "gains" not in device]
    actuators = [Actuator(frame, device) for device in model["devices"] if "gains" in device]
    built = zip(dampers, add_elements(ops, dampers), strict=True)
    readers: dict[int, Any] = {each.device["number"]: each.read for each in actuators}
    readers |= {d["number"]: partial(force_and_stroke, ops, d, element) for d, element in built}

    base_shear: list[Gauge] = []
    for dof, values in enumerate(motion["ground"]):
        masses = {tag: ops.nodeMass(tag, dof + 1) for tag in ops.getNodeTags()}
        base_shear.append([(tag, dof, mass) for tag, mass in masses.items() if mass])
        # The masses start at rest, also if the ground's first acceleration is not zero.
        for tag, _, _ in base_shear[-1]:
            ops.setNodeAccel(tag, dof + 1, -values[0], "-commit")
    # A tiny share of the displacement that the peak acceleration would cause statically.
    peak = max(abs(value) for values in motion["ground"] for value in values)
    tolerance = 1e-10 * (peak or 1.0) / omegas[0] ** 2
    ops.wipeAnalysis()
    ops.constraints("Plain" if frame.plane else "Transformation")

    def before_next_step(share: float) -> None:
        progress(share)
        for actuator in actuators:
            actuator.prepare(motion["step"])

    before_next_step(0.0)
    peaks = Stepper(ops, **motion, tolerance=tolerance, large=False).peaks(
        frame.drift_gauges(),
        row_heights(model) if model["can_collapse"] else [],
        {"acceleration": frame.edge_gauges(), "base_shear": base_shear},
        [readers[device["number"]] for device in model["devices"]],
        before_next_step,
        (model["tail"], 0.0 if actuators else model["tail_step"]),
    )
    return peaks | {"periods": [2 * math.pi / omega for omega in omegas]}


def ground_motion(record: Data, angle: float) -> Matrix:
    """Accelerations along x and y. The first component acts at `angle`, the second 90 further."""
    first = [float(sample) for sample in record["acceleration"].split()]
    second = [float(sample) for sample in record.get("second", "").split()]
    pairs, (x, y) = list(itertools.zip_longest(first, second, fillvalue=0.0)), unit_vector(angle)
    return [[a * x - b * y for a, b in pairs], [a * y + b * x for a, b in pairs]]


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
    ground = ground_motion(record, angle)[: 2 if "centres" in model else 1]
    motion = {"ground": ground, "dt": record["dt"], "step": record["step"] / refine}
    try:
        peaks = shake_storeys(lambda _: None, motion, model, side)
    except Refusal as refusal:
        sys.exit(
            f"OpenSees did not converge under {record['name']!a} at "
            f"{refusal.details['time']:.4f} s. Try a shorter step, with --refine {4 * refine}."
        )
    at_edges, edges = peaks["acceleration"], len(peaks["acceleration"]) // len(model["storeys"])
    ratios = [drift / h for drift, h in zip(peaks["drift"], row_heights(model), strict=True)]
    dashpot = record["dashpot_drift"][condition] or [math.inf] * len(ratios)
    return {
        "name": record["name"],
        "angle": angle,
        "side": side,
        "step": motion["step"],
        "periods": peaks["periods"],
        "collapsed": peaks["collapsed"],
        "drift": by_storey(model, peaks["drift"]),
        "drift_ratio": by_storey(model, ratios),
        "residual_drift": by_storey(model, peaks["residual_drift"]),
        "dashpot_drift": by_storey(model, dashpot),
        "row_drift": peaks["drift"],
        "row_drift_ratio": ratios,
        "row_dashpot_drift": dashpot,
        "acceleration": [max(at_edges[n : n + edges]) for n in range(0, len(at_edges), edges)],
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
        results.append(result := analyse(model, record, refine, condition))
        title = record["name"] + (" (artificial)" if record["artificial"] else "")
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


def main(model: Data, records: list[Data]) -> None:
    parser = argparse.ArgumentParser(description="Peak drifts by OpenSees, beside Dashpot's.")
    parser.add_argument("--json", action="store_true", help="print every peak as JSON, in SI")
    parser.add_argument("--record", type=int, metavar="N", help="only this record, from 1")
    parser.add_argument("--condition", type=int, metavar="N", help="only this condition, from 1")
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
        # JSON has no infinity, so the peaks of a collapse become null.
        text = json.dumps(shown | {"records": results})
        print(json.dumps(json.loads(text, parse_constant=lambda _: None)))
    else:
        show_all(model, motions, options.refine)
