import re
import subprocess
import sys
import threading
import warnings

import pytest

from dashpot import ConvergenceError, InputError, __version__
from dashpot._base.cautions import Caution, warn
from dashpot._cli import messages
from dashpot._cli.commands import init
from dashpot._cli.usage import COMMANDS
from tests.report.projects import write_project


def test_help_lists_the_commands_in_order(dashpot):
    listed = re.findall(r"^  ([a-z]+) ", dashpot("--help").out.split("Commands:")[1], re.MULTILINE)
    start = listed.index("init")
    assert listed[start : start + 5] == ["init", "record", "spectrum", "modes", "run"]
    for name in listed:
        outcome = dashpot(name, "--help")
        assert (outcome.status, outcome.err) == (0, "")
        assert f"dashpot {name}" in outcome.out


def imported_by(folder, *commands):
    """The libraries that a new process has loaded after these commands, which must succeed."""
    script = """
import sys
from dashpot._cli.app import main
for command in sys.argv[1:]:
    try:
        main(command.split())
    except SystemExit as done:
        assert not done.code, command
print(*sys.modules)
"""
    program = [sys.executable, "-c", script, *commands]
    out = subprocess.run(program, cwd=folder, capture_output=True, text=True, check=True).stdout
    return set(out.splitlines()[-1].split())


def test_help_and_init_load_nothing_heavy(tmp_path):
    heavy = {"numpy", "scipy", "numba", "pint", "matplotlib", "dask"}
    imports = imported_by(tmp_path, "--help")
    assert "typer" in imports
    assert not imports & {*heavy, "pydantic"}
    # Typer itself loads pydantic for a command's help.
    assert not imported_by(tmp_path, *(f"{name} --help" for name in COMMANDS), "init") & heavy


def test_a_command_that_does_not_draw_does_not_load_matplotlib(tmp_path):
    write_project(tmp_path)
    imports = imported_by(tmp_path, "record project.toml", "modes project.toml")
    assert "numpy" in imports
    assert "matplotlib" not in imports


def test_version(dashpot):
    assert dashpot("--version") == (0, f"dashpot {__version__}\n", "")


@pytest.mark.parametrize(
    "arguments", [["rnu"], ["run"], ["run", "a", "--jsno"], ["run", "no.toml"]]
)
def test_bad_usage(dashpot, arguments):
    status, out, err = dashpot(*arguments)
    assert (status, out) == (2, "")
    assert err.count("Error: ") == 1


@pytest.mark.parametrize(
    ("error", "status", "shown"),
    [
        (None, 0, "Warning: Look again.\n"),
        (InputError("Bad\x1b[2J."), 2, "Error: Bad\\x1b[2J.\n"),
        (ConvergenceError("Stuck."), 1, "Warning: Look again.\nError: Stuck.\n"),
        (ZeroDivisionError("oops"), 1, "This is a bug"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_exit_statuses_and_warnings(dashpot, monkeypatch, error, status, shown):
    def command(*_):
        warn("Look again.")
        warn("Look again.")
        if error:
            raise error

    monkeypatch.setattr(init, "init", command)
    outcome = dashpot("init")
    assert outcome.status == status
    assert shown in outcome.err
    assert outcome.err.count("Look again") == (status != 2)
    assert "Traceback" not in outcome.err


def test_cautions_of_other_threads_are_shown_and_foreign_warnings_are_not(dashpot, monkeypatch):
    first, second = Caution("one", "First."), Caution("two", "Second.")
    codes = []

    def command(*_):
        warn(first)
        messages.show_warnings()
        thread = threading.Thread(target=warn, args=(first, second))
        thread.start()
        thread.join()
        warnings.warn("Of another library.", stacklevel=1)
        codes.extend(caution.code for caution in messages.held_warnings())

    monkeypatch.setattr(init, "init", command)
    assert dashpot("init") == (0, "", "Warning: First.\nWarning: Second.\n")
    assert codes == ["one", "two"]
