#!/usr/bin/python3
"""Plots what a run measured: its maps, probes, electrodes, leads or single-cell trace, and its iterations."""

import argparse
from pathlib import Path
from typing import Callable

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from dualbeat_tools.command import UserError, run_command
from dualbeat_tools.ecg import STANDARD, plot_twelve_leads
from dualbeat_tools.render import Surface, add_view_options
from dualbeat_tools.report import new_figure, save_figure
from dualbeat_tools.results import read_frame, read_table

# For each table, its panels: the label, and which columns belong there.
PANELS: dict[str, list[tuple[str, Callable[[str], bool]]]] = {
    "probes": [("v (mV)", lambda name: name.endswith(".v")), ("u_e (mV)", lambda name: name.endswith(".u_e"))],
    "ecg": [("electrodes (mV)", lambda name: name != "time")],
    "ecg-leads": [("leads (mV)", lambda name: name != "time")],
    "trace": [("v (mV)", lambda name: name == "v")],
    "statistics": [("iterations per step", lambda name: name.endswith("_iterations"))],
}
MAPS = {"activation_time": "activation (ms)", "repolarization_time": "repolarization (ms)", "apd": "APD (ms)"}


def plot_table(path: Path) -> None:
    table = read_table(path)
    if path.stem == "ecg-leads" and set(STANDARD) < set(table):
        plot_twelve_leads(table, path.with_name("twelve-leads.png"))
    panels = [(label, list(filter(belongs, table))) for label, belongs in PANELS[path.stem] if any(map(belongs, table))]
    figure, grid = new_figure(1, len(panels))
    for axes, (label, names) in zip(grid[0], panels):
        lines = [axes.plot(table["time"], table[name], linewidth=1)[0] for name in names]
        axes.legend(lines, [name.replace("$", r"\$") for name in names], fontsize=8)
        axes.set(xlabel="time (ms)", ylabel=label)
    save_figure(figure, path.with_suffix(".png"))


def plot_maps(path: Path, options: argparse.Namespace) -> None:
    frame = read_frame(path)
    surface = Surface(frame, options)
    figure, grid = new_figure(1, len(MAPS), (3.6, 3))
    for axes, (name, label) in zip(grid[0], MAPS.items()):
        values = frame.point_data[name]
        reached = values[values >= 0]
        colours = ScalarMappable(Normalize(reached.min(), reached.max()) if reached.size else Normalize(0, 1), "turbo")
        surface.draw(axes, np.where(values >= 0, values, np.nan), colours)
        axes.set_title(label if reached.size else f"{label}: not reached", fontsize=10)
        if reached.size:
            figure.colorbar(colours, ax=axes, shrink=0.7)
    save_figure(figure, path.with_suffix(".png"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, help="a run's output directory, which also gets the pictures")
    add_view_options(parser)
    options = parser.parse_args()

    tables = [path for name in PANELS if (path := options.directory / f"{name}.csv").exists()]
    if not tables:
        raise UserError(f"{options.directory} holds no results. Name a run's output directory.")
    for table in tables:
        plot_table(table)
    if (options.directory / "maps.pvtu").exists():
        plot_maps(options.directory / "maps.pvtu", options)


if __name__ == "__main__":
    run_command(main)
