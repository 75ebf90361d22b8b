"""Draws the paths of spiral tips and the filaments of scroll waves, and writes them for ParaView."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional, Sequence

import meshio
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .command import UserError, note
from .render import Surface, add_grey_legend
from .report import new_figure, save_figure
from .results import Array, read_table

COLUMNS = ["time", "id", "x", "y", "z", "charge"]
TURNS = {1: ("^", "counterclockwise (+1)"), -1: ("v", "clockwise (−1)")}


@dataclass
class Singularities:
    """The rows of singularities.csv, sorted by id and time. A filament's points keep their order."""
    time: Array
    id: Array
    points: Array
    charge: Array

    def only(self, rows: Array) -> "Singularities":
        return Singularities(self.time[rows], self.id[rows], self.points[rows], self.charge[rows])

    def during(self, start: float, end: float) -> "Singularities":
        return self.only((start <= self.time) & (self.time <= end))

    def lifetimes(self) -> tuple[Array, Array, Array]:
        """The ids, with the first and the last time of each."""
        ids, first, counts = np.unique(self.id, return_index=True, return_counts=True)
        return ids, self.time[first], self.time[first + counts - 1]

    def repeats(self) -> Array:
        """Whether each row but the last has the id and the time of the next."""
        return (np.diff(self.id) == 0) & (np.diff(self.time) == 0)

    def is_tip(self) -> Array:
        """Whether each row's id has only one point at a time."""
        return ~np.isin(self.id, self.id[:-1][self.repeats()])

    def lines(self) -> Array:
        """The pairs of rows that are joined, along a tip's path or along a filament."""
        first = np.flatnonzero(self.repeats() | ((np.diff(self.id) == 0) & self.is_tip()[:-1]))
        return np.c_[first, first + 1]


def read_singularities(directory: Path) -> Optional[Singularities]:
    path = directory / "singularities.csv"
    if not path.exists():
        return None
    table = read_table(path)
    if not set(COLUMNS) <= set(table):
        raise UserError(f"{path} needs the columns {', '.join(COLUMNS)}, with commas between them.")
    time, ids, x, y, z, charge = (table[name][np.lexsort((table["time"], table["id"]))] for name in COLUMNS)
    return Singularities(time, ids.astype(np.int32), np.c_[x, y, z], charge.astype(np.int32))


def turn_legend() -> list[Any]:
    return [Line2D([], [], linestyle="", marker=marker, color="w", markeredgecolor="k", label=label)
            for marker, label in TURNS.values()]


def mark_tips(axes: Any, found: Singularities, rows: Array, projection: Array) -> list[Any]:
    return [axes.plot(*(found.points[rows & (np.sign(found.charge) == charge)] @ projection).T, marker, color="w",
                      markeredgecolor="k", markersize=7)[0] for charge, (marker, _) in TURNS.items()]


def write_lines(found: Singularities, path: Path) -> None:
    """A point that is joined to no other is a line of no length."""
    lines = found.lines()
    alone = np.setdiff1d(np.arange(len(found.time)), lines)
    meshio.write(path, meshio.Mesh(found.points, [("line", np.vstack([lines, np.c_[alone, alone]]))],
                                   {"time": found.time, "id": found.id, "charge": found.charge}))
    print(path, flush=True)


def draw_lines(axes: Any, found: Singularities, projection: Array, scale: Any) -> None:
    places, lines = found.points @ projection, found.lines()
    axes.add_collection(LineCollection(places[lines], colors=scale.to_rgba(found.time[lines[:, 0]]), linewidths=1.3))
    axes.scatter(*places.T, s=2, c=scale.to_rgba(found.time), linewidths=0)
    mark_tips(axes, found, found.is_tip() & np.r_[np.diff(found.id) != 0, True], projection)


def draw_paths(whole: Any, close: Any, found: Singularities, surface: Optional[Surface]) -> None:
    """A stable tip stays within a speck of the mesh, so the one that lasts longest is also shown enlarged."""
    if surface:
        surface.draw_plain(whole)
    else:
        note("the run has neither maps nor frames, so the singularities are drawn along z and without the mesh.")
        whole.set(aspect="equal", xlabel="x (cm)", ylabel="y (cm)")
    projection = surface.projection if surface else np.eye(3, 2)
    scale = ScalarMappable(Normalize(found.time.min(), found.time.max()), "plasma")
    draw_lines(whole, found, projection, scale)
    whole.set_title("paths of the tips, marked where they end" if found.is_tip().all() else "filaments", fontsize=10)
    ids, first, last = found.lifetimes()
    longest = ids[(last - first).argmax()]
    draw_lines(close, found.only(found.id == longest), projection, scale)
    close.set(aspect="equal", adjustable="datalim", xlabel="cm", ylabel="cm")
    close.set_title(f"id {longest}, which lasts longest", fontsize=10)
    close.figure.colorbar(scale, ax=close, shrink=0.8, label="time (ms)")


def draw_lifetimes(axes: Any, found: Singularities) -> None:
    ids, first, last = found.lifetimes()
    axes.hlines(ids, first, last, "k", linewidth=1.2)
    axes.plot(first, ids, "k.", markersize=3)
    axes.set(xlabel="time (ms)", ylabel="id", ylim=(ids[0] - 0.7, ids[-1] + 0.7))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title("lifetimes", fontsize=10)


def plot_singularities(found: Singularities, surface: Optional[Surface], window: Optional[Sequence[float]],
                       directory: Path) -> None:
    found = found.during(*window) if window else found
    if not found.time.size:
        note(f"singularities.csv has no tip or filament{' in the --window' if window else ''}, so none is drawn.")
        return
    figure, grid = new_figure(1, 3, (4.6, 1.5 + 3.5 * (surface.aspect() if surface else 1)),
                              gridspec_kw={"width_ratios": [3, 2, 2]})
    draw_paths(grid[0, 0], grid[0, 1], found, surface)
    draw_lifetimes(grid[0, 2], found)
    add_grey_legend(figure, bool(surface and surface.frame.scar.any()),
                    others=turn_legend() if found.is_tip().any() else [])
    save_figure(figure, directory / "singularities.png")
    write_lines(found, directory / "singularities.vtu")
