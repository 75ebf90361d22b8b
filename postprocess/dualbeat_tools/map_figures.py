"""Draws the maps of one beat, and writes them for ParaView."""

import argparse
from dataclasses import dataclass, replace
from typing import Any, Optional

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.ticker import MaxNLocator

from .beat_maps import Choice, History
from .command import UserError, note
from .render import Surface, add_grey_legend
from .report import new_figure, save_figure
from .results import Array, write_frame
from .velocity import conduction_velocity

USUAL_ISOCHRONES, MOST_ISOCHRONES = 14, 200
# The colours span at least this share of the values, so that rounding errors do not look like a pattern.
LEAST_RANGE = 0.02
# The apparent speed has no bound under a stimulus and where waves collide.
FASTEST_OVER_MEDIAN = 2


@dataclass
class Panel:
    title: str
    on_faces: Array
    outliers: float = 0  # the percentage at each end that may lie beyond the colours
    most_over_median: float = np.inf  # of the colours


def isochrone_levels(times: Array, spacing: Optional[float]) -> Array:
    first, last = np.nanmin(times), np.nanmax(times)
    if spacing is None:
        return MaxNLocator(USUAL_ISOCHRONES, steps=[1, 2, 5, 10]).tick_values(first, max(last, first + 0.1))
    if last - first > MOST_ISOCHRONES * spacing:
        raise UserError(f"--isochrones {spacing:g} would give over {MOST_ISOCHRONES} lines in the beat's "
                        f"{last - first:.4g} ms. Give a longer time.")
    return spacing * np.arange(np.floor(first / spacing), np.floor(last / spacing) + 2)


def times_on_faces(surface: Surface, times: Array, is_blocked: Array) -> Array:
    """A cell between two beats takes the earlier one's time, since the mean would belong to neither."""
    return np.where(is_blocked[surface.owners], times[surface.faces].min(axis=1), surface.on_faces(times))


def draw_activation(axes: Any, surface: Surface, times: Array, is_blocked: Array, spacing: Optional[float]) -> None:
    levels = isochrone_levels(times, spacing)
    scale = ScalarMappable(BoundaryNorm(levels, 256), colormaps["turbo"])
    surface.paint(axes, surface.colours(times_on_faces(surface, times, is_blocked), scale),
                  surface.contours(times, levels[1:-1]))
    axes.set_title(f"activation (ms), isochrones every {levels[1] - levels[0]:.4g} ms", fontsize=10)
    axes.figure.colorbar(scale, ax=axes, shrink=0.8, format="%g", ticks=levels[::1 + len(levels) // 8])


def draw_panel(axes: Any, surface: Surface, panel: Panel) -> None:
    known = panel.on_faces[~np.isnan(panel.on_faces) & ~surface.scar_in(surface.frame)]
    if not known.size:
        surface.draw_plain(axes)
        axes.set_title(f"{panel.title}: not reached", fontsize=10)
        return
    low, high = np.percentile(known, [panel.outliers, 100 - panel.outliers])
    high = min(high, panel.most_over_median * np.median(known))
    margin = max(0, LEAST_RANGE * high - (high - low)) / 2 if panel.outliers else 0
    scale = ScalarMappable(Normalize(low - margin, high + margin), "turbo")
    surface.paint(axes, surface.colours(panel.on_faces, scale))
    axes.set_title(panel.title, fontsize=10)
    bar = axes.figure.colorbar(scale, ax=axes, shrink=0.8, extend="both" if panel.outliers else "neither")
    bar.formatter.set_useOffset(False)


def plot_maps(history: History, choice: Choice, surface: Surface, options: argparse.Namespace, stem: str) -> None:
    """Writes stem.png and stem.vtu into the run's directory."""
    window = history.frequency_window(options.window)
    note(f"the maps show {choice.description}.")
    maps = history.maps(choice)
    velocity, is_blocked, limit = conduction_velocity(history.frame, maps["activation_time"], options.block)
    if is_blocked.any():
        note(f"{is_blocked.sum()} cells get no velocity, since their times differ by over {limit:.3g} ms. They lie on "
             "a line of block or between two beats; --block sets that limit.")
    speed = np.linalg.norm(velocity, axis=1)
    panels = [Panel("repolarization (ms)", times_on_faces(surface, maps["repolarization_time"], is_blocked)),
              Panel("APD (ms)", surface.on_faces(maps["apd"]), 0.5),
              Panel("conduction velocity (cm/ms)", speed[surface.owners], 2, FASTEST_OVER_MEDIAN)]
    if not np.isnan(maps["cycle_length"]).all():
        panels.append(Panel("cycle length (ms)", surface.on_faces(maps["cycle_length"]), 0.5))
    if window:
        maps["dominant_frequency"] = history.frequencies(*window)
        panels.append(Panel(f"dominant frequency (Hz), {window[0]:.0f} to {window[1]:.0f} ms",
                            surface.on_faces(maps["dominant_frequency"]), 0.5))

    figure, grid = new_figure(2, (len(panels) + 2) // 2, (4.8, 0.9 + 3.6 * surface.aspect()))
    first, *others = grid.ravel()
    if np.isnan(maps["activation_time"]).all():
        draw_panel(first, surface, Panel("activation (ms)", surface.on_faces(maps["activation_time"])))
    else:
        draw_activation(first, surface, maps["activation_time"], is_blocked, options.isochrones)
    for axes, panel in zip(others, panels):
        draw_panel(axes, surface, panel)
    for axes in others[len(panels):]:
        axes.remove()
    figure.suptitle(choice.description[0].upper() + choice.description[1:])
    add_grey_legend(figure, history.frame.scar.any(), "no value")
    save_figure(figure, history.directory / f"{stem}.png")

    on_cells = {"conduction_velocity": speed, "velocity": velocity, "blocked": is_blocked.astype(np.int32),
                "scar": history.frame.scar.astype(np.int32)}
    write_frame(history.directory / f"{stem}.vtu", replace(history.frame, point_data=maps, cell_data=on_cells))
