"""`dashpot demo`."""

import hashlib
import os
from collections.abc import Callable
from itertools import count
from pathlib import Path

from dashpot._base.errors import InputError
from dashpot._base.files import write_atomically
from dashpot._cli import output
from dashpot._cli.commands.design import print_assessment
from dashpot._cli.commands.init import as_typed, demo_project
from dashpot._cli.commands.report import report_json
from dashpot._cli.messages import held_warnings, print_line
from dashpot._cli.progress import progress
from dashpot._project.load import load_project
from dashpot._report.calculation import Calculation
from dashpot._report.page import page

_SEAL = "\n<!-- dashpot demo {} -->\n"
# In bytes. A larger file was not written by a demo, so it is not read.
_LARGEST_FILE = 10_000_000


def demo(folder: Path, json: bool) -> None:
    example = demo_project()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = f"this folder cannot be made ({error.strerror})"
        raise InputError(f"{folder}: {reason}. Give another.") from None
    path, out = _free_names(folder, example)
    if not path.exists():
        write_atomically(path, example)
    if not json:
        print_line(f"The example is {path}: a four-storey building whose floors twist.")
        print_line("Its records are artificial: made to fit a code spectrum, not recorded.")
        print_line()
    with progress("Designing (a first run also compiles the solver)"):
        project = load_project(path)
        assessment = project.assess()
    if not json:
        print_assessment(assessment)
    with progress("Report") as bar:
        warnings = held_warnings()
        calculation = Calculation(project, assessment, ["compare"], None, warnings, bar.describe)
        write_atomically(out, _sealed(page(calculation).encode()))
    if json:
        output.print_json({"project": path, **report_json(calculation, out)})
        return
    print_line()
    print_line(f"Wrote the report, {out}. Open it in a browser:")
    print_line(f"  {out.absolute().as_uri()}")
    print_line(f"Next, edit the example and run: dashpot design {as_typed(path)}")
    print_line(f"To set the other design methods beside it: dashpot compare {as_typed(path)}")


def _free_names(folder: Path, example: bytes) -> tuple[Path, Path]:
    """A project and a report that are each new, or just as an earlier demo left them."""
    for number in count(1):
        project = folder / ("office.toml" if number == 1 else f"office-{number}.toml")
        report = project.with_suffix(".html")
        if _is_free(project, example.__eq__) and _is_free(report, _is_sealed):
            break
    return project, report


def _is_free(path: Path, is_ours: Callable[[bytes], bool]) -> bool:
    if not os.path.lexists(path):
        return True
    try:
        plain = path.is_file() and not path.is_symlink()
        return plain and path.stat().st_size < _LARGEST_FILE and is_ours(path.read_bytes())
    except OSError:
        return False


def _sealed(html: bytes) -> bytes:
    """The page with its own hash at the end, by which a later demo knows it to be untouched."""
    return html + _SEAL.format(hashlib.sha256(html).hexdigest()).encode()


def _is_sealed(content: bytes) -> bool:
    return content == _sealed(content[: -len(_sealed(b""))])
