"""Every option that a message names exists."""

import ast
import re
from pathlib import Path

import dashpot as dp
from dashpot._cli.usage import COMMANDS

SOURCE = Path(dp.__file__).parent
# It becomes the exported script, which has options of its own.
PROGRAM = SOURCE / "_opensees" / "worker" / "storey_program.py"
# In CSS, two dashes start a variable: `var(--name)` and `--name:`.
OPTION = re.compile(r"(?<![\w-])(?<!var\()--[a-z][a-z-]*(?![\w:-])")


def options_named(path):
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    texts = [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]
    return set(OPTION.findall(" ".join(texts)))


def test_messages_name_only_options_of_the_command_line(dashpot):
    pages = [dashpot(*words, "--help").out for words in [(), *zip(COMMANDS)]]
    # An option's own entry starts its line, and mentions of it in the help of others do not.
    entries = re.findall(r"^  (-\S.*?)(?:  |$)", "\n".join(pages), re.M)
    offered = set(OPTION.findall(" ".join(entries)))
    named = {path: options_named(path) for path in SOURCE.rglob("*.py") if path != PROGRAM}
    assert {"--refine", "--python"} <= named[SOURCE / "_opensees" / "session.py"]
    assert {path.name: found - offered for path, found in named.items() if found - offered} == {}


def test_the_exported_script_names_only_its_own_options():
    offered = re.findall(r'add_argument\(\s*"(--[a-z-]+)"', PROGRAM.read_text("utf-8"))
    assert options_named(PROGRAM) == set(offered)
