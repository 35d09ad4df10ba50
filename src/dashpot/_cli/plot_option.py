"""The --plot option that several commands share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dashpot._base.errors import InputError
from dashpot._base.files import check_output, write_atomically
from dashpot._cli.messages import show_note

if TYPE_CHECKING:
    from types import ModuleType

    from matplotlib.figure import Figure

Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Also draw the result, as .png, .svg or .pdf."),
]


def check_plot(path: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse a figure that could not be saved, before the work that it would show."""
    if path is None:
        return
    check_output(path, inputs)
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: --plot cannot write this. End the name in .png, .svg or .pdf.")


def save_plot(path: Path | None, draw: "Callable[[ModuleType], Figure]") -> None:
    """If a figure was asked for, save the one that `draw` takes from `dashpot.plot._sheets`.

    That module is handed over so that a command loads Matplotlib only when it draws.
    """
    if path is None:
        return
    from dashpot.plot import _sheets
    from dashpot.plot._render import rendered

    write_atomically(path, rendered(lambda: draw(_sheets), path.suffix.lower().removeprefix(".")))
    show_note(f"Wrote {path}")
