"""`dashpot init`, and the example projects."""

import os
import re
from importlib import resources
from pathlib import Path

from dashpot._base.errors import InputError
from dashpot._base.files import write_atomically
from dashpot._cli.messages import print_line

_EXAMPLES = resources.files("dashpot._cli")


def init(name: str, spatial: bool) -> None:
    path = Path(name)
    if path.name in ("", "..") or name.endswith(("/", os.sep)):
        path /= "project.toml"
    if path.suffix.lower() != ".toml":
        path = path.with_name(f"{path.name}.toml")
    if os.path.lexists(path):
        raise InputError(f"{path}: this file exists already. Give another name.")
    example = demo_project() if spatial else (_EXAMPLES / "plane_project.toml").read_bytes()
    write_atomically(path, example)
    print_line(f"Wrote {path}. Edit it, or try it as it is:")
    for verb in ("modes", "run", "design"):
        print_line(f"  dashpot {verb} {as_typed(path)}")


def demo_project() -> bytes:
    """The project file of the 3D example."""
    return (_EXAMPLES / "demo_project.toml").read_bytes()


def as_typed(path: Path) -> str:
    """A path as it must be typed in a command."""
    return str(path) if re.fullmatch(r"[\w./\\:-]+", str(path)) else f'"{path}"'
