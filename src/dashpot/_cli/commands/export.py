"""`dashpot export`."""

from pathlib import Path

from dashpot._cli import output
from dashpot._cli.messages import print_line
from dashpot._cli.progress import project_progress
from dashpot._export import write
from dashpot._project.load import load_project


def export(path: Path, out: Path, to: str | None, json: bool) -> None:
    chosen = write.chosen_format(out, to)
    project = load_project(path)
    with project_progress(project):
        write.export(project, out, to=chosen)
    if json:
        output.print_json({"to": chosen, "out": out})
    else:
        print_line(f"Wrote {out}")
