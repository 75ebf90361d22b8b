"""The twelve leads in the clinical layout, and their intervals."""

from pathlib import Path

import numpy as np

from .report import new_figure, save_figure
from .results import Array

LAYOUT = [["I", "aVR", "V1", "V4"], ["II", "aVL", "V2", "V5"], ["III", "aVF", "V3", "V6"]]
STANDARD = [name for row in LAYOUT for name in row]
# A large square of the paper, at 25 mm/s and 10 mm/mV.
SQUARE_MS, SQUARE_MV = 200, 0.5


def draw_paper(axes: Array, width: float, height: float) -> None:
    for parts, colour in ((5, "#f9dcdc"), (1, "#eda3a3")):
        axes.vlines(np.arange(0, width + 1, SQUARE_MS / parts), -height, 0, colour, linewidth=0.6)
        axes.hlines(-np.arange(0, height + 0.01, SQUARE_MV / parts), 0, width, colour, linewidth=0.6)
    axes.set(xlim=(0, width), ylim=(-height, 0), aspect=SQUARE_MS / SQUARE_MV)
    axes.set_axis_off()


def plot_twelve_leads(table: dict[str, Array], path: Path) -> None:
    """Each column shows the first 2.4 s, after a calibration pulse of 1 mV."""
    shown = table["time"] <= table["time"][0] + 2400
    time = table["time"][shown] - table["time"][0]
    column = SQUARE_MS * max(6, np.ceil(time[-1] / SQUARE_MS + 0.25))
    peak = max(float(abs(table[name][shown]).max()) for name in STANDARD)
    gain = 1 / 2 ** max(0, np.ceil(np.log2(max(peak, 1e-9) / 3)))
    above, below = ([SQUARE_MV * np.ceil(max(least, *(gain * (sign * table[name][shown]).max() for name in row))
                                         / SQUARE_MV + 0.1) for row in LAYOUT] for sign, least in ((1, 1), (-1, 0.1)))
    width, height = 2 * SQUARE_MS + 4 * column, sum(above + below)
    figure, grid = new_figure(1, 1, (12, min(12, 0.4 + 12 * height / SQUARE_MV / (width / SQUARE_MS))))
    axes = grid[0][0]
    draw_paper(axes, width, height)
    for k, names in enumerate(LAYOUT):
        base = -sum(above[:k + 1] + below[:k])
        axes.plot([40, 100, 100, 300, 300, 360], base + gain * np.array([0, 0, 1, 1, 0, 0]), "k", linewidth=1)
        for left, name in zip(2 * SQUARE_MS + column * np.arange(4), names):
            axes.plot(left + time, base + gain * table[name][shown], "k", linewidth=1.2)
            axes.text(left + 150, base + 0.6, name, fontsize=13)
    axes.set_title(f"25 mm/s, {10 * gain:g} mm/mV", fontsize=10, loc="right")
    save_figure(figure, path)


def qrs_interval(table: dict[str, Array]) -> tuple[float, float]:
    """Of the first beat: while the twelve leads together move faster than 5% of their top speed."""
    speed = np.linalg.norm([np.gradient(table[name], table["time"]) for name in STANDARD], axis=0)
    fast = table["time"][speed > 0.05 * speed.max()]
    pause = np.flatnonzero(np.diff(fast) > 40)
    return float(fast[0]), float(fast[pause[0] if pause.size else -1])
