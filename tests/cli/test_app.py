import re
import subprocess
import sys

import pytest

from dashpot import ConvergenceError, InputError, __version__
from dashpot._base.cautions import warn
from dashpot._cli.commands import init


def test_help_lists_the_commands_in_order(dashpot):
    listed = re.findall(r"^  ([a-z]+) ", dashpot("--help").out.split("Commands:")[1], re.MULTILINE)
    start = listed.index("init")
    assert listed[start : start + 5] == ["init", "record", "spectrum", "modes", "run"]
    for name in listed:
        outcome = dashpot(name, "--help")
        assert (outcome.status, outcome.err) == (0, "")
        assert f"dashpot {name}" in outcome.out


def test_help_loads_nothing_heavy():
    program = [sys.executable, "-X", "importtime", "-m", "dashpot", "--help"]
    imports = subprocess.run(program, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert not re.findall(r"\| +(numpy|scipy|numba|pint|pydantic|matplotlib|dask)\b", imports)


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
    def command():
        warn("Look again.")
        warn("Look again.")
        if error:
            raise error

    monkeypatch.setattr(init, "command", command)
    outcome = dashpot("init")
    assert outcome.status == status
    assert shown in outcome.err
    assert outcome.err.count("Look again") == (status != 2)
    assert "Traceback" not in outcome.err
