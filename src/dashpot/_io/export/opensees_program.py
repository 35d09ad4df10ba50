"""The part of an exported script that is the same for every building.

Everything below this docstring is copied into the script, so it may use only the standard library
and OpenSeesPy. Dashpot itself never imports it.
"""

import argparse
import itertools
import json
import math
import os
import sys
from typing import Any

import openseespy.opensees as ops  # type: ignore[import-untyped]

Data = dict[str, Any]

# Node 0 is the ground, and node n is floor n. Every element is a zero-length spring or dashpot.
GROUND = 0
tags = itertools.count(10_001)


def material(*definition: Any) -> int:
    tag = next(tags)
    ops.uniaxialMaterial(definition[0], tag, *definition[1:])
    return tag


def node(mass: float = 0.0) -> int:
    tag = next(tags)
    ops.node(tag, 0.0, "-mass", mass)
    return tag


def join(foot: int, head: int, law: int, *, in_frame: bool = False) -> int:
    """Only the frame's springs take Rayleigh damping."""
    tag = next(tags)
    ops.element("zeroLength", tag, foot, head, "-mat", law, "-dir", 1, "-doRayleigh", int(in_frame))
    return tag


def matrix_as_links(matrix: list[list[float]]) -> list[tuple[int, int, float]]:
    """Any symmetric matrix is a link between each pair of floors, and from each to the ground."""
    links = [(GROUND, i, math.fsum(row)) for i, row in enumerate(matrix, 1)]
    links += [(j + 1, i + 1, -row[j]) for i, row in enumerate(matrix) for j in range(i)]
    return [link for link in links if link[2] != 0]


def build_frame(model: Data) -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(GROUND, 0.0)
    ops.fix(GROUND, 1)
    for floor, storey in enumerate(model["storeys"], 1):
        ops.node(floor, 0.0, "-mass", storey["mass"])
        if "yield_force" in storey:
            bilinear = storey["yield_force"], storey["stiffness"], storey["hardening"]
            join(floor - 1, floor, material("Steel01", *bilinear), in_frame=True)
        elif "stiffness" in storey:
            join(floor - 1, floor, material("Elastic", storey["stiffness"]), in_frame=True)
    for foot, head, stiffness in matrix_as_links(model.get("stiffness_matrix", [])):
        join(foot, head, material("Elastic", stiffness), in_frame=True)


def bare_modes(model: Data) -> tuple[list[float], list[list[float]]]:
    """Circular frequencies and shapes of the elastic frame without devices, by OpenSees."""
    build_frame(model)
    floors = range(1, len(model["storeys"]) + 1)
    omegas = [math.sqrt(root) for root in ops.eigen("-fullGenLapack", len(floors))]
    return omegas, [[ops.nodeEigenvector(floor, mode, 1) for floor in floors] for mode in floors]


def add_inherent_damping(model: Data, omegas: list[float], shapes: list[list[float]]) -> None:
    damping = model["damping"]
    matrix = damping.get("matrix", [])
    if damping["model"] == "rayleigh":
        first, second = (omegas[mode - 1] for mode in damping["modes"])
        on_stiffness = 2 * damping["ratio"] / (first + second)
        # On the initial stiffness. It reaches only what exists by now, so not the devices.
        ops.rayleigh(on_stiffness * first * second, 0.0, on_stiffness, 0.0)
    if damping["model"] == "modal":
        # OpenSees' modalDamping would need modes of the tuned masses and the braces as well.
        masses = [storey["mass"] for storey in model["storeys"]]
        matrix = [[0.0] * len(masses) for _ in masses]
        for ratio, omega, shape in zip(damping["ratio"], omegas, shapes, strict=True):
            momenta = [mass * value for mass, value in zip(masses, shape, strict=True)]
            modal_mass = sum(p * value for p, value in zip(momenta, shape, strict=True))
            for (i, one), (j, other) in itertools.product(enumerate(momenta), repeat=2):
                matrix[i][j] += 2 * ratio * omega * one * other / modal_mass
    for foot, head, c in matrix_as_links(matrix):
        join(foot, head, material("Elastic", 0.0, c))


def add_device(device: Data) -> tuple[int, int, int]:
    """Add all units of a device as one horizontal element. Returns it, and the nodes at its ends.

    Axial motion is factor * drift, and storey force is count * factor * axial force.
    """
    kind, factor, head = device["type"], device["factor"], device["storey"]
    foot = GROUND if device["anchor"] == "ground" else head - 1
    on_force, on_stiffness = device["count"] * factor, device["count"] * factor**2
    brace = on_stiffness * device.get("stand_in_brace", device.get("brace_stiffness", math.inf))

    if kind == "tuned-mass":
        mass, omega = device["count"] * device["mass"], 2 * math.pi / device["period"]
        foot, head = head, node(mass)
        law = material("Elastic", mass * omega**2, 2 * device["damping_ratio"] * mass * omega)
    elif kind == "yielding":
        bilinear = on_force * device["yield_force"], on_stiffness * device["stiffness"]
        law = material("Steel01", *bilinear, device["hardening"])
    elif kind == "friction":
        law = material("ElasticPP", brace, on_force * device["slip_force"] / brace)
        brace = math.inf
    elif kind == "viscoelastic":
        law = material("Elastic", on_stiffness * device["stiffness"], on_stiffness * device["c"])
    elif kind == "oil":
        c, relief = on_stiffness * device["c"], on_force * device["relief_force"]
        ratio = device["post_relief_ratio"]
        if ratio == 0 and brace < math.inf:
            law, brace = material("BilinearOilDamper", brace, c, relief, ratio), math.inf
        else:
            # Damper turns a law of force against displacement into one against velocity.
            law = material("Damper", material("ElasticBilin", c, ratio * c, relief / c))
    else:
        c, alpha = on_force * factor ** device["alpha"] * device["c"], device["alpha"]
        if alpha < 1 and brace < math.inf:
            # This material has the brace built in.
            law = material("ViscousDamper", brace, c, alpha)
            brace = math.inf
        else:
            law = material("Viscous", c, alpha)

    if brace == math.inf:
        return join(foot, head, law), foot, head
    middle = node()
    join(middle, head, law)
    return join(foot, middle, material("Elastic", brace)), foot, head


def add_actuator(device: Data) -> int:
    """A load on the floor, and the parameter through which each step sets it."""
    tag = next(tags)
    ops.timeSeries("Constant", tag)
    ops.pattern("Plain", tag, tag)
    ops.load(device["storey"], 0.0)
    ops.parameter(tag, "loadPattern", tag, "loadAtNode", device["storey"], 1)
    return tag


def actuator_force(device: Data, ahead: float) -> float:
    """The feedback force of one unit, from the floors' motion extrapolated `ahead` seconds."""
    force = 0.0
    for floor, (on_u, on_v) in enumerate(device["gains"], 1):
        u, v, a = ops.nodeDisp(floor, 1), ops.nodeVel(floor, 1), ops.nodeAccel(floor, 1)
        force += on_u * (u + v * ahead + a * ahead**2 / 2) + on_v * (v + a * ahead)
    return force


def start_analysis(ground: list[float], dt: float, tolerance: float) -> None:
    ops.timeSeries("Path", 1, "-dt", dt, "-values", *ground, 0.0)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    for tag in ops.getNodeTags():
        if tag != GROUND:
            ops.setNodeAccel(tag, 1, -ground[0], "-commit")
    ops.wipeAnalysis()
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", tolerance, 30)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")


def advance(step: float, halvings: int = 8) -> bool:
    """Take one step: by Newton's method, or else with a line search, or else in two halves."""
    if ops.analyze(1, step) == 0:
        return True
    ops.algorithm("NewtonLineSearch", "-type", "Bisection", "-tol", 0.1, "-minEta", 1e-6)
    converged = ops.analyze(1, step) == 0
    ops.algorithm("Newton")
    return converged or (halvings > 0 and all(advance(step / 2, halvings - 1) for _ in range(2)))


def analyse(model: Data, record: Data, refine: int = 1) -> Data:
    """Peak responses to one record. Device values are axial, of one unit, without its brace."""
    omegas, shapes = bare_modes(model)
    build_frame(model)
    add_inherent_damping(model, omegas, shapes)
    devices = model["devices"]
    actuators = {n: add_actuator(d) for n, d in enumerate(devices) if d["type"] == "active"}
    elements = {n: add_device(d) for n, d in enumerate(devices) if n not in actuators}
    floors = range(1, len(model["storeys"]) + 1)
    masses = {tag: ops.nodeMass(tag, 1) for tag in ops.getNodeTags() if ops.nodeMass(tag, 1)}

    ground = [float(sample) for sample in record["acceleration"].split()]
    step = record["step"] / refine
    # A tiny share of the displacement that the peak acceleration would cause statically.
    tolerance = 1e-10 * (max(map(abs, ground)) or 1.0) / omegas[0] ** 2
    start_analysis(ground, record["dt"], tolerance)

    peaks: dict[str, list[float]] = {}
    strokes = [0.0] * len(devices)
    for _ in range(math.floor((len(ground) - 1) * record["dt"] / step + 1e-6)):
        for n, tag in actuators.items():
            ops.updateParameter(tag, -devices[n]["count"] * actuator_force(devices[n], step))
        if not advance(step):
            sys.exit(
                f"OpenSees did not converge under {record['name']!a} at {ops.getTime():.4f} s. "
                "Try a shorter step, with --refine 4."
            )
        u = [0.0, *(ops.nodeDisp(floor, 1) for floor in floors)]
        shaking = ops.getLoadFactor(1)
        absolute = {tag: ops.nodeAccel(tag, 1) + shaking for tag in masses}
        forces, before, strokes = [], strokes, []
        for n, device in enumerate(devices):
            if n in actuators:
                force, motion = actuator_force(device, 0.0), u[device["storey"]]
            else:
                element, foot, head = elements[n]
                force = ops.basicForce(element)[0] / (device["count"] * device["factor"])
                motion = device["factor"] * (ops.nodeDisp(head, 1) - ops.nodeDisp(foot, 1))
            forces.append(force)
            strokes.append(motion - force / device.get("brace_stiffness", math.inf))
        now = {
            "drift": [u[floor] - u[floor - 1] for floor in floors],
            "acceleration": [absolute[floor] for floor in floors],
            "base_shear": [sum(mass * absolute[tag] for tag, mass in masses.items())],
            "force": forces,
            "stroke": strokes,
            "velocity": [(new - old) / step for new, old in zip(strokes, before, strict=True)],
        }
        for name, values in now.items():
            peaks[name] = list(map(max, map(abs, values), peaks.get(name, itertools.repeat(0.0))))

    if not all(math.isfinite(value) for values in peaks.values() for value in values):
        sys.exit(f"OpenSees diverged under {record['name']!a}. Try --refine 4.")
    heights = [storey["height"] for storey in model["storeys"]]
    return {
        "name": record["name"],
        "step": step,
        "periods": [2 * math.pi / omega for omega in omegas],
        "drift": peaks["drift"],
        "drift_ratio": [drift / h for drift, h in zip(peaks["drift"], heights, strict=True)],
        "dashpot_drift": record["dashpot_drift"],
        "acceleration": peaks["acceleration"],
        "base_shear": peaks["base_shear"][0],
        "dampers": [
            {"storey": device["storey"], "type": device["type"]}
            | {name: peaks[name][n] for name in ("force", "stroke", "velocity")}
            for n, device in enumerate(devices)
        ],
    }


def differences(result: Data) -> list[float]:
    """OpenSees less Dashpot, over the drift. A storey that hardly moves is judged by the others."""
    least = max(0.05 * max(result["dashpot_drift"]), 1e-5)
    pairs = zip(result["drift"], result["dashpot_drift"], strict=True)
    return [(here - there) / max(there, least) for here, there in pairs]


def show(text: str = "") -> None:
    """Print text as it is, but for control codes and what the terminal cannot encode."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def show_drifts(title: str, result: Data) -> None:
    show()
    show(title)
    show("Storey   Drift ratio (%)   OpenSees (m)   Dashpot (m)   Difference (%)")
    columns = result["drift_ratio"], result["drift"], result["dashpot_drift"], differences(result)
    for storey, (ratio, here, there, change) in enumerate(zip(*columns, strict=True), 1):
        percent = round(100 * change, 2) + 0.0
        show(f"{storey:6d}{100 * ratio:18.4f}{here:15.6f}{there:14.6f}{percent:17.2f}")


def main(model: Data, records: list[Data]) -> None:
    parser = argparse.ArgumentParser(description="Peak drifts by OpenSees, beside Dashpot's.")
    parser.add_argument("--json", action="store_true", help="print every peak as JSON, in SI")
    parser.add_argument("--record", type=int, metavar="N", help="run only this record, from 1")
    parser.add_argument("--refine", type=int, default=1, metavar="N", help="divide the step by N")
    parser.add_argument("--verbose", action="store_true", help="show OpenSees' own messages")
    options = parser.parse_args()
    if options.refine < 1:
        parser.error("--refine must be 1 or more")
    if options.record is not None:
        if not 1 <= options.record <= len(records):
            parser.error(f"--record must be from 1 to {len(records)}")
        records = [records[options.record - 1]]

    if not options.verbose:
        # OpenSees reports each attempt that fails, also where the next one succeeds.
        ops.logFile(os.devnull, "-noEcho")
    if options.json:
        results = [analyse(model, record, options.refine) for record in records]
        print(json.dumps({"name": model["name"], "notes": model["notes"], "records": results}))
        return
    show(model["name"])
    for note in model["notes"]:
        show(f"Note: {note}")
    results = []
    for record in records:
        results.append(analyse(model, record, options.refine))
        label = " (artificial)" if record["artificial"] else ""
        show_drifts(f"{record['name']}{label}, step {results[-1]['step']:g} s", results[-1])
    if len(results) > 1:
        keys = "drift", "drift_ratio", "dashpot_drift"
        columns = {key: list(zip(*(r[key] for r in results), strict=True)) for key in keys}
        show_drifts("Mean", {key: [sum(c) / len(c) for c in columns[key]] for key in keys})
        show_drifts("Maximum", {key: [max(c) for c in columns[key]] for key in keys})
    show()
    show(f"First period of the bare frame: {results[0]['periods'][0]:.4f} s")
    largest = max(abs(change) for result in results for change in differences(result))
    show(f"Largest difference in drift: {100 * largest:.2f}%")
