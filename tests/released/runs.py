"""Quick runs of every command that prints JSON, chosen so that each optional key appears."""

import shutil
from pathlib import Path

import numpy as np

RUNS = {
    "demo": [""],
    "record": ["shake0.txt --units g", "linear.toml"],
    "spectrum": ["shake0.txt --units g --periods 0.5,1", "linear.toml --periods 0.5,1"],
    "modes": ["linear.toml", "nonlinear.toml"],
    "run": ["linear.toml --histories histories", "nonlinear.toml"],
    "damping": ["linear.toml --details", "nonlinear.toml --details --spectra"],
    "sweep": ["linear.toml", "nonlinear.toml --factors 0,1,2"],
    "identify": ["decay.txt", "decay.txt --method log-decrement"],
    "design": [
        "design.toml --out designed.toml",
        "catalogue.toml",
        "budget.toml",
        "design.toml --verify",
    ],
    "compare": ["design.toml --method uniform --method fully-stressed --method lqr"],
    "report": ["design.toml --out report.html --skip damping --skip compare"],
    "export": ["linear.toml --out results.csv"],
    "study": ["nonlinear.toml", "design.toml"],
    "import": ["frame.py --units kN,m,t"],
    "verify": ["design.toml"],
}
NEED_OPENSEES = {"design", "import", "verify"}

_FRAME = """
units = { force = "kN", length = "mm", mass = "t" }
spectrum = { code = "asce7", sds = "0.3 g", sd1 = "0.1 g", tl = 8 }
records = [{ path = "shake*.txt", units = "g" }]
[building]
mass = [400, 300]
stiffness = [300, 200]
height = 3500
damping = { model = "rayleigh", ratio = 0.02 }
"""
_STUDY = """
[study]
scales = [0.5, 0.75, 1, 1.5]
drift_limits = [0.0012, 0.3]
samples = 2
variation = { size = 0.1 }
remove_each = true
"""
_DESIGN = '[design]\ndrift_limit = "0.1%"\nmethod = "uniform"\n'
_PROJECTS = {
    "linear": '[[dampers]]\ntype = "viscous"\nc = 3\n',
    "nonlinear": '[[dampers]]\ntype = "viscous"\nc = 10\nalpha = 0.5\nbrace_stiffness = 900\n'
    + _STUDY,
    "design": _DESIGN + 'property_bounds = [0.9, 1.1]\nacceleration_limit = "1 g"\n' + _STUDY,
    "budget": _DESIGN + "total = 8\n",
    "catalogue": '[design]\ndrift_limit = "0.1%"\n'
    'catalogue = [{ name = "A", size = 3, price = 1, max_force = 900, max_stroke = 50 }]\n',
}


def write_inputs():
    """Write the projects and records into the current folder."""
    time = np.arange(300) * 0.02
    for seed in range(3):
        shake = np.random.default_rng(seed).normal(size=300) * 0.1 * np.sin(np.pi * time / 6)
        np.savetxt(f"shake{seed}.txt", np.c_[time, shake], "%.6f")
    np.savetxt("decay.txt", np.c_[time, np.exp(-0.3 * time) * np.cos(12 * time)], "%.8f")
    shutil.copy(Path(__file__).parents[2] / "examples" / "imported" / "frame.py", "frame.py")
    for name, text in _PROJECTS.items():
        Path(f"{name}.toml").write_text(_FRAME + text, "utf-8")
