"""What the scripts share: their arguments, Markdown tables and figure files."""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import dashpot as dp


class Page:
    """Reads the command line. `record` is a real record's place under DASHPOT_TEST_DATA."""

    def __init__(self, description, record=None, units=None):
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("folder", type=Path, help="where to write the figures")
        if record:
            parser.add_argument("--record", type=Path, help=f"your copy of {Path(record).name}")
            parser.add_argument("--units", default=units, help="its units (default: %(default)s)")
        arguments = parser.parse_args()
        self.folder, self.record = arguments.folder, None
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if record and (path := arguments.record or _in_test_data(record)):
                self.record = dp.read_records(path, units=arguments.units)[0]
        except (OSError, dp.DashpotError) as error:
            parser.error(str(error))
        # The papers take their methods far outside the ranges that Dashpot warns of.
        warnings.simplefilter("ignore", dp.DashpotWarning)

    def save(self, figure, name):
        for axes in figure.axes:
            axes.grid(alpha=0.3)
            if axes.get_legend_handles_labels()[1]:
                axes.legend(fontsize="x-small")
        figure.savefig(self.folder / f"{name}.png", dpi=100)


def _in_test_data(record):
    folder = os.environ.get("DASHPOT_TEST_DATA")
    return Path(folder, "records", record) if folder else None


def panels(rows, columns):
    """A figure and a flat list of its axes."""
    height = 3.6 * rows
    figure = Figure(figsize=(4.4 * columns, height))
    margins = {"left": 0.18 / columns, "right": 1 - 0.03 / columns}
    margins |= {"bottom": 0.55 / height, "top": 1 - 0.4 / height, "wspace": 0.27, "hspace": 0.36}
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins).ravel()


def numbers(values, decimals):
    """One number or several, for a table cell."""
    return ", ".join(f"{round(value, decimals) + 0:.{decimals}f}" for value in np.ravel(values))


def table(title, rows, headings=("", "Printed", "Computed")):
    print(f"\n{title}\n")
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |")
