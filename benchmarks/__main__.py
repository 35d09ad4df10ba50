"""Run benchmarks: each workload here and in its peer, with a check that they agree.

A workload is a file in this folder whose name has no leading underscore. It has a docstring and a
function `main()`, which prints its figures and exits with a message if a check fails. If it can be
run small, it takes `quick`. A long one sets ONLY_WHEN_NAMED = True, and is left out of a full run.
Real records and cases are found through DASHPOT_TEST_DATA.
"""

import argparse
import ast
import os
import platform
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).parent
_LAUNCH = """
import inspect, sys
from benchmarks.{module} import main
small = {quick} and "quick" in inspect.signature(main).parameters
sys.exit(main(quick=True) if small else main())
"""


class Workload(NamedTuple):
    summary: str
    only_when_named: bool


def workloads():
    """Each workload by name, read without importing it."""
    found = {}
    for path in sorted(FOLDER.glob("[!_]*.py")):
        module = ast.parse(path.read_text("utf-8"))
        summary = (ast.get_docstring(module) or "").partition("\n")[0]
        long = "ONLY_WHEN_NAMED = True" in map(ast.unparse, module.body)
        found[path.stem.replace("_", "-")] = Workload(summary, long)
    return found


def run(name, quick):
    """Run one workload in a process of its own, so that none warms or burdens another."""
    code = _LAUNCH.format(module=name.replace("-", "_"), quick=quick)
    # "One core" must hold for the linear algebra of both programs as well.
    single = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment = os.environ | single | {"PYTHONUNBUFFERED": "1"}
    if folder := environment.get("DASHPOT_TEST_DATA"):
        environment["DASHPOT_TEST_DATA"] = str(Path(folder).resolve())
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=FOLDER.parent, env=environment, check=False).returncode == 0


def machine():
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        names = [line for line in cpuinfo.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    installed = {d.name.lower(): d.version for d in metadata.distributions() if d.name}
    versions = [f"{n} {installed.get(n, 'missing')}" for n in ("dashpot", "numba", "openseespy")]
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}, {', '.join(versions)}"
    )


def main(arguments=None):
    known = workloads()
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="workloads:\n" + "\n".join(f"  {name:18}{w.summary}" for name, w in known.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "workload", nargs="*", help="which to run; all but the long ones by default"
    )
    parser.add_argument("--quick", action="store_true", help="run small: checks, but no figures")
    options = parser.parse_args(arguments)
    chosen = [name.replace("_", "-") for name in options.workload]
    chosen = chosen or [name for name, workload in known.items() if not workload.only_when_named]
    for name in chosen:
        if name not in known:
            parser.error(f"there is no workload {name!r}. Choose from {', '.join(known)}.")

    print(machine())
    if options.quick:
        print("A quick run: its times are too short to mean anything.")
    failed = []
    for name in chosen:
        print(f"\n== {name}: {known[name].summary}", flush=True)
        start = time.perf_counter()
        if not run(name, options.quick):
            failed.append(name)
        print(f"({time.perf_counter() - start:.0f} s)")
    if failed:
        print(f"\nFailed: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
