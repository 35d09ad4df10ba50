"""Small projects, and a page read back as text."""

import json
import re
from collections import Counter
from html.parser import HTMLParser

import numpy as np

import dashpot as dp

AWKWARD = [
    "<b>A & B</b>",
    "=1+1",
    "$x^$",
    "_leading underscore",
    "地震 Σεισμός",
    'say "it\'s"\nso </style><script>alert(1)</script>',
]
EVERY_TYPE = """
[[dampers]]
type = "viscous"
storeys = [1, 2]
c = 100
alpha = [0.3, 0.5]
brace_stiffness = 900
angle = 60
[[dampers]]
type = "oil"
storeys = [2]
c = 10
relief_force = 500
post_relief_ratio = 0.05
anchor = "ground"
[[dampers]]
type = "friction"
storeys = [3]
slip_force = 300
brace_stiffness = 500
[[dampers]]
type = "yielding"
storeys = [4]
yield_force = 250
stiffness = 200
[[dampers]]
type = "viscoelastic"
storeys = [5]
c = 5
stiffness = 50
[[dampers]]
type = "active"
storeys = [5]
weight = 1e-6
[[dampers]]
type = "tuned-mass"
storeys = [6]
mass = 60
period = 1.0
damping_ratio = 0.1
"""
VISCOUS = '[[dampers]]\ntype = "viscous"\nc = 8\n'


def shaking(seed, name="record"):
    time = np.arange(300) * 0.02
    noise = np.convolve(np.random.default_rng(seed).normal(size=300), np.hanning(9), "same")
    return dp.Record(0.7 * noise * np.sin(np.pi * time / time[-1]), 0.02, name)


def write_project(folder, tables="", *, storeys=3, records=2, name="Test", building="", stem="r"):
    """In kN, mm and t, with record files that the project reads."""
    stiffness = np.round(np.linspace(1, 0.5, storeys) * (100 + 50 * storeys)).tolist()
    text = f"""name = {json.dumps(name)}
[units]
force = "kN"
length = "mm"
mass = "t"
[building]
mass = 500
stiffness = {stiffness}
height = 3500
damping = {{ model = "rayleigh", ratio = 0.02 }}
{building}
"""
    for seed in range(records):
        np.savetxt(folder / f"{stem}{seed:02}.txt", shaking(seed).acceleration)
    if records:
        text += '[[records]]\npath = "*.txt"\nunits = "m/s2"\ndt = 0.02\n'
    path = folder / "project.toml"
    path.write_text(text + tables, "utf-8")
    return path


class Page(HTMLParser):
    """`text` is what shows outside figures, and `figures` holds each one's labels."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text("utf-8")
        self.tags, self.figures, self._tables, self._open, self._text = [], [], [], [], []
        self.feed(self.source)
        self.text = " ".join("".join(self._text).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag != "meta":
            self._open.append(tag)
        if tag == "svg":
            self.figures.append([])
        elif tag == "text":
            self.figures[-1].append("")
        elif tag == "table":
            self._tables.append([])
        elif tag == "tr":
            self._tables[-1].append([])
        elif tag in ("td", "th"):
            self._tables[-1][-1].append("")
            self._text.append(" ")

    def handle_endtag(self, tag):
        assert self._open.pop() == tag

    def handle_data(self, data):
        if "text" in self._open:
            self.figures[-1][-1] += data
        elif "main" in self._open:
            self._text.append(data)
            if {"td", "th"} & set(self._open):
                self._tables[-1][-1][-1] += data

    @property
    def sections(self):
        return [attributes["id"] for tag, attributes in self.tags if tag == "section"]

    @property
    def repeated(self):
        """The sentences that stand more than once, outside figures."""
        prose = re.sub(
            r"<svg.*?</svg>|<style>.*?</style>|</?(code|sup)>", "", self.source, flags=re.S
        )
        parts = re.split(r"<[^>]*>|(?<=\.)\s+(?=[A-Z])", prose)
        sentences = Counter(" ".join(part.split()) for part in parts)
        return [text for text, count in sentences.items() if count > 1 and text.endswith(".")]

    def table(self, title):
        """The columns of the first table whose title has these words, by heading."""
        _, headings, *rows = next(table for table in self._tables if title in table[0][0])
        return {heading: [row[n] for row in rows] for n, heading in enumerate(headings)}

    def numbers(self, title, heading):
        return [float(cell.split()[0].replace("−", "-")) for cell in self.table(title)[heading]]
