"""A copy of the user's text model with links for the dampers, and no other change."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._base.units import STIFFNESS, coefficient
from dashpot._base.words import listed
from dashpot._csi.model import DamperLink, Model
from dashpot._csi.nodes import Nodes
from dashpot._csi.read import MAX_MODEL_BYTES, read_entries
from dashpot._model.devices.damper import Device
from dashpot._model.devices.viscous import ViscousLaw
from dashpot._model.structures.imported import ImportedModel
from dashpot._read.text import read_bytes

# A link in the file is a project's damper if their values agree to this share.
_SAME = 1e-3
_BY_HAND = "Export a workbook (.xlsx), and enter the links from its table."

_Lines = dict[tuple[str, str], list[str]]
"""Lines to add, by the heading of their section and a pattern for the lines that it follows."""


def matched(
    model: Model, building: ImportedModel, devices: Iterable[Device]
) -> tuple[list[int], list[DamperLink]]:
    """How many dampers of each device are not links of the model, and the links that are left."""
    nodes, left, lacking = Nodes(model), list(model.dampers), []
    for device in devices:
        number = device.count
        if left and isinstance(device.law, ViscousLaw) and device.law.size:
            ends = set(nodes.at(_place(building, device)[0] / model.units.metres))
            ours = _of_one(model, device, device.law, device.law.brace_stiffness)
            for link in [link for link in left if {nodes.of[j] for j in link.joints} == ends]:
                share = max(round(link.c / ours[0]), 1)
                theirs = link.c / share, link.alpha, link.stiffness / share
                # A rigid brace is exported as a stiff one.
                same = np.isclose(theirs, ours, _SAME, 0) | np.isinf(ours)
                if same.all() and share <= number:
                    left.remove(link)
                    number -= share
        lacking.append(number)
    return lacking, left


def new_links(
    model: Model, building: ImportedModel, stiff_brace: Callable[[int], float]
) -> list[DamperLink]:
    """One link for each row of dampers that the model does not have yet.

    `stiff_brace` gives the stiffness that stands in for a device's rigid brace.
    """
    links, nodes = [], Nodes(model)
    lacking, left = matched(model, building, building.devices)
    if left:
        raise InputError(
            f"{model.file} has damper links that the project lacks, or has with other values: "
            f"{listed(link.name for link in left)}. Export only adds links. Change or delete "
            f"these in {model.program}, and import the model again."
        )
    for index, (device, number) in enumerate(zip(building.devices, lacking, strict=True)):
        if not ((law := device.law).size and number):
            continue
        if not isinstance(law, ViscousLaw):
            raise InputError(
                f"{device.location} has a {law.kind} damper, and only viscous ones can be written "
                f"into the model. {_BY_HAND}"
            )
        joints = _joints(model, nodes, building, device)
        brace = law.brace_stiffness if law.brace_stiffness < math.inf else stiff_brace(index)
        c, alpha, stiffness = _of_one(model, device, law, brace)
        links.append(DamperLink("", joints, number * c, alpha, number * stiffness))
        if number > 1 or device.factor != 1:
            text = "Each link stands for all the dampers of its place, with their magnification."
            warn(Caution("lumped-links", f"{text} Its force is not that of one damper."))
    if not links:
        raise InputError("the project has no dampers to add. Add [design] or [[dampers]] first.")
    return links


def _of_one(model: Model, device: Device, law: ViscousLaw, brace: float) -> list[float]:
    """The c, alpha and stiffness of a link for one magnified damper, in the file's units."""
    c = law.c * device.factor ** (1 + law.alpha) / model.units.size(coefficient(law.alpha))
    return [c, law.alpha, brace * device.factor**2 / model.units.size(STIFFNESS)]


def _place(building: ImportedModel, device: Device) -> tuple[Array, Array]:
    """The foot and the head of a device, and its axis."""
    reduced = building.reduced
    places = [*zip(reduced.places[:, 0], reduced.lines, strict=True)]
    place = places.index((device.storey, device.at or ""))
    return reduced.points[reduced.places[place, 1:]], reduced.axes[place]


def _joints(model: Model, nodes: Nodes, building: ImportedModel, device: Device) -> tuple[str, str]:
    """The joints at the foot and the head of a device."""
    ends, axis = _place(building, device)
    span = ends[1] - ends[0]
    if not np.allclose(axis * np.linalg.norm(span), span, 0, 1e-3):
        raise InputError(
            f"the damper in {device.location} does not point from one of its joints to the other, "
            f"as a link does. Remove direction from its bay. Or: {_BY_HAND}"
        )
    joint_at = {node: joint for joint, node in reversed(nodes.of.items())}
    foot, head = (joint_at.get(node) for node in nodes.at(ends / model.units.metres))
    if foot is None or head is None or foot == head:
        raise InputError(
            f"the damper in {device.location} does not lie between two joints of {model.file}. "
            f"Draw a joint at each end in {model.program}, and import the model again."
        )
    return foot, head


def with_links(model: Model, links: list[DamperLink]) -> bytes:
    """The bytes of the model's file, with lines added for the links."""
    decoded, _, entries = read_entries(model.file)
    text = read_bytes(model.file, MAX_MODEL_BYTES).decode(decoded.encoding)
    lines = re.findall(r"[^\r\n]*(?:\r*\n|\r|\Z)", text)
    line_end = lines[0][len(lines[0].rstrip("\r\n")) :]
    taken = {name[0].upper() for names in entries.groups.values() for name in names if name}

    def names(start: str) -> Iterator[str]:
        return (name for n in count(1) if (name := f"{start}{n}") not in taken)

    # The programs read and write the decimal mark of their computer.
    marks = re.findall(r"[ =]-?\d+([.,])\d+(?:E[-+]?\d+)?(?=\s)", text)
    mark = max(".,", key=marks.count)
    laws = [
        tuple(f"{value:.9G}".replace(".", mark) for value in (link.stiffness, link.c, link.alpha))
        for link in links
    ]
    properties = dict(zip(dict.fromkeys(laws), names("VD"), strict=False))
    # Version 9 of ETABS has no link objects, but lines with a link property.
    is_old = "MASSOPTIONS" in entries.groups
    rows: _Lines = {}
    lines_of = partial(_etabs, model, is_old) if model.program == "ETABS" else _sap
    for link, law, name in zip(links, laws, names("L" if is_old else "K"), strict=False):
        for section, added in lines_of(replace(link, name=name), properties[law], law).items():
            rows.setdefault(section, []).extend(added)
    for (heading, after), added in rows.items():
        # The end of the section, which is new if the file lacks it.
        last = [n for n, line in enumerate(lines) if line.split() == heading.split()]
        start = [] if last else ["", heading]
        end = (last or [n for n, line in enumerate(lines) if re.match(after, line, re.I)])[-1] + 1
        while not re.match(r"(?i)\s*($|\$|TABLE:|END\b)", lines[end]):
            end += 1
        lines[end:end] = [row + line_end for row in (*start, *dict.fromkeys(added))]
    return "".join(lines).encode(decoded.encoding)


def _etabs(model: Model, is_old: bool, link: DamperLink, kind: str, law: tuple[str, ...]) -> _Lines:
    foot, head = (model.joints[joint] for joint in link.joints)
    storeys = list(model.storeys)
    s1, p1, s2, p2 = (
        '"' + name.replace('"', '""') + '"'
        for name in (foot.storey, foot.label, head.storey, head.label)
    )
    if is_old:
        down = storeys.index(head.storey) - storeys.index(foot.storey)
        word, family = "LINE", "DAMPER"
        ends, assigned = f"LINE  {p1}  {p2}  {down}", f"{s2}  LINKPROP"
    else:
        word, family = "LINK", "DAMPER - EXPONENTIAL"
        ends, assigned = f"POINT1  {s1}  {p1}  POINT2  {s2}  {p2}", "PROPERTY"
    return {
        ("$ LINK PROPERTIES", r"\s*(MATERIAL|\w+SECTION|SHELLPROP)\s"): [
            f'  LINKPROP  "{kind}"  TYPE "{family}"',
            '  LINKPROP  "{}"  DOF "U1"  NONLIN "Yes"  K {} C {} EXP {}'.format(kind, *law),
        ],
        (f"$ {word} CONNECTIVITIES", r"\s*(LINE|AREA)\s"): [f'  {word}  "{link.name}"  {ends}'],
        (f"$ {word} ASSIGNS", r"\s*(LINE|AREA)ASSIGN\s"): [
            f'  {word}ASSIGN  "{link.name}"  {assigned}  "{kind}"'
        ],
    }


def _sap(link: DamperLink, kind: str, values: tuple[str, ...]) -> _Lines:
    i, j = (name if re.fullmatch(r"[\w.-]+", name) else f'"{name}"' for name in link.joints)
    law = "TransK={}   TransC={}   CExp={}".format(*values)
    tables = {
        "CONNECTIVITY - LINK": f"Link={link.name}   JointI={i}   JointJ={j}",
        "LINK PROPERTY ASSIGNMENTS": f"Link={link.name}   LinkProp={kind}   LinkFDProp=None",
        "LINK PROPERTY DEFINITIONS 01 - GENERAL": (
            f'Link={kind}   LinkType="Damper - Exponential"   Mass=0   Weight=0'
        ),
        "LINK PROPERTY DEFINITIONS 04 - DAMPER": (
            f"Link={kind}   DOF=U1   Fixed=No   NonLinear=Yes   TransKE=0   TransCE=0   {law}"
        ),
    }
    return {(f'TABLE:  "{table}"', r"\s*TABLE:"): [f"   {row}"] for table, row in tables.items()}
