"""A copy of the user's text model with links for the dampers, and no other change."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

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


def new_links(
    model: Model, building: ImportedModel, stiff_brace: Callable[[int], float]
) -> list[DamperLink]:
    """One link for each row of dampers that the model does not have yet.

    `stiff_brace` gives the stiffness that stands in for a device's rigid brace.
    """
    links, existing, nodes = [], list(model.dampers), Nodes(model)
    for index, device in enumerate(building.devices):
        if not (law := device.law).size:
            continue
        if not isinstance(law, ViscousLaw):
            raise InputError(
                f"{device.location} has a {law.kind} damper, and only viscous ones can be written "
                f"into the model. {_BY_HAND}"
            )
        joints, number = _joints(model, nodes, building, device), device.count
        c = law.c * device.factor ** (1 + law.alpha) / model.units.size(coefficient(law.alpha))
        for link in list(existing):
            share = round(link.c / c)
            there = {nodes.of[end] for end in link.joints} == {nodes.of[end] for end in joints}
            same = np.allclose([link.c, link.alpha], [share * c, law.alpha], _SAME, 0)
            if there and same and share <= number:
                existing.remove(link)
                number -= share
        if number:
            brace = law.brace_stiffness if law.brace_stiffness < math.inf else stiff_brace(index)
            brace *= number * device.factor**2 / model.units.size(STIFFNESS)
            links.append(DamperLink("", joints, number * c, law.alpha, brace))
            if number > 1 or device.factor != 1:
                text = (
                    "Each link stands for all the dampers of its place, with their magnification."
                )
                warn(Caution("lumped-links", f"{text} Its force is not that of one damper."))
    if existing:
        raise InputError(
            f"{model.file} has damper links that the project lacks, or has with other values: "
            f"{listed(link.name for link in existing)}. Export only adds links. Change or delete "
            f"these in {model.program}, and import the model again."
        )
    if not links:
        raise InputError("the project has no dampers to add. Add [design] or [[dampers]] first.")
    return links


def _joints(model: Model, nodes: Nodes, building: ImportedModel, device: Device) -> tuple[str, str]:
    """The joints at the foot and the head of a device."""
    reduced = building.reduced
    places = [*zip(reduced.places[:, 0], reduced.lines, strict=True)]
    place = places.index((device.storey, device.at or ""))
    ends = reduced.points[reduced.places[place, 1:]]
    span = ends[1] - ends[0]
    if not np.allclose(reduced.axes[place] * np.linalg.norm(span), span, 0, 1e-3):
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

    laws = dict.fromkeys((link.stiffness, link.c, link.alpha) for link in links)
    properties = dict(zip(laws, names("VD"), strict=False))
    # Version 9 of ETABS has no link objects, but lines with a link property.
    is_old = "MASSOPTIONS" in entries.groups
    rows: dict[tuple[str, str], list[str]] = {}
    for link, name in zip(links, names("L" if is_old else "K"), strict=False):
        link = replace(link, name=name)
        kind = properties[link.stiffness, link.c, link.alpha]
        found = _etabs(model, link, kind, is_old) if model.program == "ETABS" else _sap(link, kind)
        for heading, after, row in found:
            rows.setdefault((heading, after), []).append(row)
    for (heading, after), added in rows.items():
        # The end of the section, which is new if the file lacks it.
        last = [n for n, line in enumerate(lines) if line.split() == heading.split()]
        start = [] if last else ["", heading]
        end = (last or [n for n, line in enumerate(lines) if re.match(after, line, re.I)])[-1] + 1
        while not re.match(r"(?i)\s*($|\$|TABLE:|END\b)", lines[end]):
            end += 1
        lines[end:end] = [row + line_end for row in (*start, *dict.fromkeys(added))]
    return "".join(lines).encode(decoded.encoding)


def _etabs(model: Model, link: DamperLink, kind: str, is_old: bool) -> list[tuple[str, str, str]]:
    """Each is a section's heading, a pattern for the lines that it follows, and a line of it."""
    foot, head = (model.joints[joint] for joint in link.joints)
    storeys = list(model.storeys)
    s1, p1, s2, p2 = (
        '"' + name.replace('"', '""') + '"'
        for name in (foot.storey, foot.label, head.storey, head.label)
    )
    law = f'DOF "U1"  NONLIN "Yes"  K {link.stiffness:.9g} C {link.c:.9g} EXP {link.alpha:.9g}'
    properties = (
        "$ LINK PROPERTIES",
        r"\s*(MATERIAL|\w+SECTION|SHELLPROP)\s",
        f'  LINKPROP  "{kind}"',
    )
    if is_old:
        down = storeys.index(head.storey) - storeys.index(foot.storey)
        word, family = "LINE", "DAMPER"
        ends, assigned = f"LINE  {p1}  {p2}  {down}", f"{s2}  LINKPROP"
    else:
        word, family = "LINK", "DAMPER - EXPONENTIAL"
        ends, assigned = f"POINT1  {s1}  {p1}  POINT2  {s2}  {p2}", "PROPERTY"
    return [
        (*properties[:2], f'{properties[2]}  TYPE "{family}"'),
        (*properties[:2], f"{properties[2]}  {law}"),
        (f"$ {word} CONNECTIVITIES", r"\s*(LINE|AREA)\s", f'  {word}  "{link.name}"  {ends}'),
        (
            f"$ {word} ASSIGNS",
            r"\s*(LINE|AREA)ASSIGN\s",
            f'  {word}ASSIGN  "{link.name}"  {assigned}  "{kind}"',
        ),
    ]


def _sap(link: DamperLink, kind: str) -> list[tuple[str, str, str]]:
    """As `_etabs`."""
    i, j = (name if re.fullmatch(r"[\w.-]+", name) else f'"{name}"' for name in link.joints)
    law = f"TransK={link.stiffness:.9g}   TransC={link.c:.9g}   CExp={link.alpha:.9g}"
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
    return [(f'TABLE:  "{table}"', r"\s*TABLE:", f"   {row}") for table, row in tables.items()]
