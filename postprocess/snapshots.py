#!/usr/bin/python3
"""Renders snapshots of v and u_e from a run's frames into snapshots.png."""

import argparse
import math
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from dualbeat_tools.command import run_command
from dualbeat_tools.render import Surface, add_grey_legend, add_view_options
from dualbeat_tools.report import new_figure, save_figure
from dualbeat_tools.results import read_frame, read_series


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, help="a run's output directory")
    parser.add_argument("--times", nargs="+", type=float, help="in ms; by default five, evenly spread")
    add_view_options(parser)
    options = parser.parse_args()

    series = read_series(options.directory)
    times = options.times or np.linspace(series[0][0], series[-1][0], 6)[1:].tolist()
    chosen = sorted({min(series, key=lambda frame: math.fabs(frame[0] - time)) for time in times})
    frames = [read_frame(path) for _, path in chosen]
    # A resumed run's frames may list their cells in another order, but the merged nodes are always sorted.
    surface = Surface(frames[0], options)
    fields = [(name, palette) for name, palette in (("v", "turbo"), ("u_e", "coolwarm"))
              if name in frames[0].point_data]
    figure, grid = new_figure(len(fields), len(frames), (2.4, 2.4))
    for (name, palette), row in zip(fields, grid):
        values = [frame.point_data[name] for frame in frames]
        colours = ScalarMappable(Normalize(np.nanmin(values), np.nanmax(values)), palette)
        for axes, (time, _), field, frame in zip(row, chosen, values, frames):
            surface.draw(axes, field, colours, frame)
            axes.set_title(f"{time:g} ms", fontsize=10)
        figure.colorbar(colours, ax=list(row), label=f"{name} (mV)", shrink=0.8)
    add_grey_legend(figure, any(frame.scar.any() for frame in frames))
    save_figure(figure, options.directory / "snapshots.png")


if __name__ == "__main__":
    run_command(main)
