#!/usr/bin/python3
"""Plots what a run measured: a beat's maps, probes, electrodes, leads, tips, a single cell's trace, and iterations."""

import argparse
from pathlib import Path
from typing import Callable, Collection

from dualbeat_tools.beat_maps import History
from dualbeat_tools.command import UserError, finite, positive, run_command
from dualbeat_tools.ecg import STANDARD, plot_twelve_leads
from dualbeat_tools.electrograms import find_grids, plot_electrograms
from dualbeat_tools.map_figures import plot_maps
from dualbeat_tools.render import Surface, add_view_options
from dualbeat_tools.report import for_figure, new_figure, save_figure
from dualbeat_tools.results import Array, read_frame, read_series, read_table
from dualbeat_tools.singularities import plot_singularities, read_singularities

# For each table, its panels: the label, and which columns belong there.
PANELS: dict[str, list[tuple[str, Callable[[str], bool]]]] = {
    "probes": [("v (mV)", lambda name: name.endswith(".v")), ("u_e (mV)", lambda name: name.endswith(".u_e"))],
    "ecg": [("electrodes (mV)", lambda name: name != "time")],
    "ecg-leads": [("leads (mV)", lambda name: name != "time")],
    "trace": [("v (mV)", lambda name: name == "v")],
    "statistics": [("iterations per step", lambda name: name.endswith("_iterations"))],
}


def plot_table(path: Path, table: dict[str, Array], drawn_elsewhere: Collection[str]) -> None:
    if path.stem == "ecg-leads" and set(STANDARD) < set(table):
        plot_twelve_leads(table, path.with_name("twelve-leads.png"))
    columns = [name for name in table if name not in drawn_elsewhere]
    panels = [(label, names) for label, belongs in PANELS[path.stem] if (names := list(filter(belongs, columns)))]
    if not panels:
        return
    figure, grid = new_figure(1, len(panels))
    for axes, (label, names) in zip(grid[0], panels):
        lines = [axes.plot(table["time"], table[name], linewidth=1)[0] for name in names]
        axes.legend(lines, list(map(for_figure, names)), fontsize=8)
        axes.set(xlabel="time (ms)", ylabel=label)
    save_figure(figure, path.with_suffix(".png"))


def plot_tables(options: argparse.Namespace) -> None:
    tables = {name: read_table(path) for name in PANELS if (path := options.directory / f"{name}.csv").exists()}
    electrodes, leads = tables.get("ecg", {}), tables.get("ecg-leads", {})
    grids = find_grids(electrodes, leads)
    for name, table in tables.items():
        plot_table(options.directory / f"{name}.csv", table,
                   {column for grid in grids for column in grid.unipolar + grid.bipolar})
    plot_electrograms(grids, electrodes, leads, options.window, options.directory)


def plot_on_mesh(options: argparse.Namespace) -> None:
    directory, surface = options.directory, None
    if (directory / "maps.pvtu").exists():
        history = History(directory)
        if options.beat is not None:
            choice, stem = history.numbered(options.beat), f"maps-beat-{abs(options.beat)}"
            stem += "-from-end" if options.beat < 0 else ""
        elif options.after is not None:
            choice, stem = history.after(options.after), f"maps-after-{options.after:g}"
        else:
            choice, stem = history.last(), "maps"
        surface = Surface(history.frame, options)
        plot_maps(history, choice, surface, options, stem)
    elif any(option is not None for option in (options.beat, options.after, options.isochrones, options.block)):
        raise UserError(f"{directory} has no maps.pvtu. Run the case with Output/Maps = yes.")
    if singularities := read_singularities(directory):
        if not surface and (directory / "solution.pvd").exists():
            surface = Surface(read_frame(read_series(directory)[-1][1]), options)
        plot_singularities(singularities, surface, options.window, directory)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, help="a run's output directory, which also gets the pictures")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--beat", type=int, metavar="N",
                       help="map each node's beat N, from the end if negative (default: the last beat or cycle)")
    which.add_argument("--after", type=finite, metavar="T", help="map each node's first activation after T ms")
    parser.add_argument("--window", nargs=2, type=finite, metavar=("START", "END"),
                        help="in ms, of the dominant frequency, the electrograms and the tips")
    parser.add_argument("--isochrones", type=positive, metavar="T", help="the time between two isochrones, in ms")
    parser.add_argument("--block", type=positive, metavar="T",
                        help="a cell whose activation times differ by more than T ms gets no velocity")
    add_view_options(parser)
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    if options.window and options.window[0] >= options.window[1]:
        raise UserError("The --window must start before it ends.")
    if not any((options.directory / f"{name}.csv").exists() for name in PANELS):
        raise UserError(f"{options.directory} holds no results. Name a run's output directory.")
    plot_on_mesh(options)
    plot_tables(options)


if __name__ == "__main__":
    run_command(main)
