"""Draws the electrograms of electrode grids, stacked as on a mapping system."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional, Sequence

import numpy as np

from .command import file_name, note
from .report import for_figure, new_figure, save_figure
from .results import Array

Table = dict[str, Array]
# In mV. No tissue gives a larger potential than that across its membrane.
LARGEST_OWN_SIGNAL = 150


@dataclass
class Grid:
    name: str
    unipolar: list[str]  # its columns of ecg.csv, row by row
    bipolar: list[str]  # its columns of ecg-leads.csv


def unquoted(column: str) -> str:
    """Without the quote that keeps a spreadsheet from taking the name for a formula."""
    return re.sub(r"^'(?=[=+@-])", "", column)


def find_grids(electrodes: Table, leads: Table) -> list[Grid]:
    """A grid is a full rectangle of electrodes with the names NAME_ROW_COLUMN."""
    places: dict[str, dict[tuple[int, int], str]] = {}
    for column in electrodes:
        if match := re.fullmatch(r"(.*)_([1-9]\d*)_([1-9]\d*)", unquoted(column)):
            places.setdefault(match[1], {})[int(match[2]), int(match[3])] = column
    grids = []
    for name, columns in places.items():
        if len(columns) == max(row for row, _ in columns) * max(column for _, column in columns):
            pair = re.compile(rf"{re.escape(name)}_\d+_\d+-{re.escape(name)}_\d+_\d+")
            grids.append(Grid(name, [columns[place] for place in sorted(columns)],
                              [lead for lead in leads if pair.fullmatch(unquoted(lead))]))
    return grids


def draw_stack(axes: Any, kind: str, grid: Grid, columns: list[str], table: Table, shown: Array) -> None:
    """All traces have the same gain, so that a low voltage looks low."""
    traces = np.array([table[column][shown] for column in columns])
    is_shock = (abs(traces) > LARGEST_OWN_SIGNAL).any(axis=0)
    if is_shock.any() and not is_shock.all():
        note(f"{grid.name}'s {kind} traces have a gap where they pass {LARGEST_OWN_SIGNAL} mV, as in a shock.")
        traces[:, is_shock] = np.nan
    spacing = float(f"{np.nanmax(np.nanmax(traces, axis=1) - np.nanmin(traces, axis=1)):.2g}") or 1
    labels = [unquoted(column).replace(f"{grid.name}_", "").replace("_", ",").replace("-", " − ") for column in columns]
    for position, (trace, label) in enumerate(zip(traces, labels)):
        colour = "k" if int(label.partition(",")[0]) % 2 else "C0"
        axes.plot(table["time"][shown], trace / spacing - position, colour, linewidth=0.8)
    axes.set_yticks(-np.arange(len(columns)), labels, fontsize=8)
    axes.set(xlabel="time (ms)", ylabel="row, column")
    axes.margins(x=0, y=0.3 / len(columns))
    axes.grid(axis="x", linewidth=0.3)
    axes.set_title(f"{for_figure(grid.name)}, {kind}: {spacing:g} mV from one line to the next", fontsize=10)


def plot_electrograms(grids: list[Grid], electrodes: Table, leads: Table, window: Optional[Sequence[float]],
                      directory: Path) -> None:
    start, end = window or (-np.inf, np.inf)
    taken: set[str] = set()
    for grid in grids:
        stacks = [(kind, columns, table, (start <= table["time"]) & (table["time"] <= end))
                  for kind, columns, table in (("unipolar", grid.unipolar, electrodes),
                                               ("bipolar", grid.bipolar, leads)) if columns]
        if not all(shown.any() for *_, shown in stacks):
            note(f"the grid {grid.name} recorded nothing in this time, so its electrograms are not drawn.")
            continue
        figure, panels = new_figure(1, len(stacks), (6.5, min(1.5 + 0.35 * len(grid.unipolar), 200)))
        for axes, (kind, columns, table, shown) in zip(panels[0], stacks):
            draw_stack(axes, kind, grid, columns, table, shown)
        stems = (file_name(grid.name) + (f"_{k}" if k > 1 else "") for k in itertools.count(1))
        stem = next(stem for stem in stems if stem not in taken)
        taken.add(stem)
        save_figure(figure, directory / f"electrograms-{stem}.png")
