"""The calculation as one HTML page that needs nothing else, with its tables and figures inline."""

import datetime
import platform
import re
from functools import partial
from itertools import count
from typing import NamedTuple
from xml.etree import ElementTree

import jinja2
import numba
import numpy as np
import scipy
from markupsafe import Markup, escape

from dashpot._base.tables import Table, column_groups
from dashpot._base.units import Units
from dashpot._base.version import __version__
from dashpot._project.steps import peaks_table
from dashpot._report import added_damping, results
from dashpot._report.blocks import PageSection, Picture
from dashpot._report.calculation import Calculation
from dashpot._report.inputs import inputs
from dashpot._report.sentences import apart, unsaid
from dashpot.plot._axes import readable
from dashpot.plot._sheets import rendered

_LONGEST_FOOTER = 60
# In characters of the tables' type: the page, the gap between columns, and a column that wraps.
_PAGE_WIDTH = 114
_GAP = 2
_PROSE = 26
# Parts of Matplotlib's SVG.
_REFERENCE = re.compile(r'(?:(?<=^#)|(?<=href="#)|(?<=url\(#))[\w-]+')
_SPARE_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_POWER = re.compile(r"(.*·\(s/\w+\))\^([\d.]+)(.*)")
_FONT_FAMILY = re.compile(r"font-family:[^;]*;?\s*")


def page(calculation: Calculation) -> str:
    project, outcome = calculation.project, calculation.verdict
    sections, left_out = _sections(calculation)
    findings: list[tuple[str, str]] = [*outcome.findings]
    if calculation.damping and not isinstance(calculation.damping, str):
        figures, shared = apart([part.headline for part in calculation.damping])
        elastic = ", while elastic" if calculation.building.estimated else ""
        findings.append((f"Added damping{elastic}", " ".join([*figures, shared]).strip()))
    # The verdict stands whole, and nothing below it says the same again.
    said: set[str] = set()
    for text in (outcome.text, *outcome.cautions, *outcome.notes, *(text for _, text in findings)):
        unsaid(text, said)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dashpot._report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
    )
    environment.filters.update(
        parts=partial(_table_parts, units=project.units),
        kind=lambda block: type(block).__name__,
        raised=_with_raised_powers,
        svg=_svg,
        commands=_with_commands,
        unsaid=partial(unsaid, said=said),
    )
    environment.tests["narrow"] = _is_narrow
    calculation.progress("Figures")
    return environment.get_template("page.html").render(
        project=project,
        footer=_css_string(project.name),
        version=__version__,
        libraries=f"NumPy {np.__version__}, SciPy {scipy.__version__}, Numba {numba.__version__}",
        python=platform.python_version(),
        date=datetime.date.today().isoformat(),
        verdict=outcome,
        findings=findings,
        files=calculation.files,
        main_figures=peaks_table(calculation.assessment),
        sections=sections,
        left_out=left_out,
        warning_count=len(calculation.warnings.keys() - outcome.cautions),
        next_figure=count(1).__next__,
        next_table=count(1).__next__,
    )


def _sections(calculation: Calculation) -> tuple[list[PageSection], list[tuple[str, str]]]:
    """Those that have content, and the title of each that has only a reason for having none."""
    # First, so that the folder of another study is refused before more is done.
    study = [*results.study(calculation)]
    energy = "Loops and energy" if calculation.has_devices else "Energy"
    columns = calculation.assessment.load_path.tables(calculation.project.units)
    found: list[PageSection] = [
        ("schedule", "Damper schedule", [*results.schedule(calculation)]),
        ("verification", "Verification in OpenSees", [*results.verification(calculation)]),
        ("columns", "Forces in the columns", [*columns]),
        ("inputs", "Inputs and assumptions", [*inputs(calculation)]),
        ("records", "Records", [*results.records(calculation)]),
        ("modes", "Modes", [*results.mode_shapes(calculation)]),
        ("response", "Response", [*results.peak_response(calculation)]),
        ("energy", energy, [*results.histories(calculation)]),
        ("damping", "Added damping", [*added_damping.figure_to_use(calculation)]),
        ("methods", "Design methods compared", [*results.methods(calculation)]),
        ("study", "Study of intensity and scatter", study),
        *added_damping.appendix(calculation),
    ]
    sections, left_out = [], []
    for key, title, blocks in found:
        if len(blocks) == 1 and isinstance(blocks[0], str):
            left_out.append((title, blocks[0]))
        elif blocks:
            sections.append((key, title, blocks))
    return [*sections, ("warnings", "Warnings", [*results.warnings(calculation)])], left_out


def _visible(value: object) -> object:
    """Markup is made from readable text already."""
    return readable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _with_raised_powers(text: str) -> Markup:
    """For units. Users' names never pass through it."""
    escaped = str(escape(readable(text)))
    return Markup(re.sub(r"\^(\d+(?:\.\d+)?)", r"<sup>\1</sup>", escaped))


def _with_commands(text: str) -> Markup:
    """A command that a message puts in backticks is set as code."""
    return Markup(re.sub(r"`(dashpot [\w -]+)`", r"<code>\1</code>", str(escape(readable(text)))))


def _css_string(text: str) -> Markup:
    """Every character but plain letters and digits is escaped, so none can end the string."""
    short = text if len(text) <= _LONGEST_FOOTER else f"{text[:_LONGEST_FOOTER]}…"
    codes = (c if c.isascii() and c.isalnum() else f"\\{ord(c):06x}" for c in readable(short))
    return Markup(f'"{"".join(codes)}"')


class _Heading(NamedTuple):
    """`kind` is "number", "word" or "prose". Only prose wraps."""

    title: str
    unit: str
    kind: str


def _is_narrow(headings: list[_Heading]) -> bool:
    """A few short columns are hard to read if they are spread over a page."""
    return len(headings) <= 3 and all(each.kind in ("number", "word") for each in headings)


def _table_parts(table: Table, units: Units) -> list[tuple[list[_Heading], list[list[str]]]]:
    """The headings and rows of as many parts as fit the page. Each repeats the rows' names."""
    rows = table.text_rows(units)
    headings, widths = [], []
    for n, column in enumerate(table.columns):
        widest = max((len(row[n]) for row in rows), default=0)
        kind = "number"
        unit = units.label(column.dimension)
        cells = [row[n] for row in table.rows if row[n] is not None]
        if not unit and cells and all(isinstance(cell, str) for cell in cells):
            kind = "prose" if widest > _PROSE else "word"
        words = [*column.title.replace("-", "- ").split(), unit]
        longest_word = min(max(map(len, words)), _PROSE)
        if longest_word == _PROSE:
            kind = f"{kind} long"
        headings.append(_Heading(column.title, unit, kind))
        widths.append(_GAP + max(longest_word, min(widest, _PROSE) if "prose" in kind else widest))
        if "number" in kind:
            for row in rows:
                row[n] = "–" if row[n] == "-" else row[n].replace("-", "−")
    return [
        ([headings[n] for n in part], [[row[n] for n in part] for row in rows])
        for part in column_groups(table, widths, _PAGE_WIDTH)
    ]


def _svg(picture: Picture, number: int) -> Markup:
    """Matplotlib's SVG with ids that no other figure has, in the page's font and at its width."""
    drawing = rendered(picture.draw, "svg")
    root, used = ElementTree.fromstring(drawing), set(_REFERENCE.findall(drawing.decode()))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.items()}
        # Matplotlib's style sheet would apply to the whole page.
        element[:] = [child for child in element if not child.tag.endswith(("metadata", "style"))]
        element.tail = None
        if element.tag not in ("text", "tspan"):
            element.text = None
        for name, value in element.items():
            if name == "d":
                element.set(name, " ".join(_SPARE_DIGITS.sub("", value).split()))
            elif name in ("href", "clip-path", "style"):
                element.set(name, _REFERENCE.sub(rf"f{number}-\g<0>", _FONT_FAMILY.sub("", value)))
        if (name := element.attrib.pop("id", "")) in used:
            element.set("id", f"f{number}-{name}")
    # The exponent in a damping coefficient's unit is set as a superscript.
    for text in list(root.iter("text")):
        if match := _POWER.fullmatch(text.text or ""):
            text.text, raised = match[1], {"dy": "-2.6", "font-size": "78%"}
            ElementTree.SubElement(text, "tspan", raised).text = match[2]
            ElementTree.SubElement(text, "tspan", dy="2.6").text = match[3]
    description = readable(picture.caption)
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return Markup(ElementTree.tostring(root, encoding="unicode"))
