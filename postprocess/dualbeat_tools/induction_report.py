"""The tables and the picture of an induction."""

import argparse
from pathlib import Path
from typing import Any, Optional, Sequence

from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .induction import OUTCOMES, Induction, Stage, Trial
from .render import Surface, add_grey_legend
from .report import for_figure, for_markdown, new_figure, save_figure, write_table
from .results import read_frame

NO_CAPTURE = "no capture"
# The shapes differ as well as the colours, for readers who cannot tell those apart.
STYLES = {NO_CAPTURE: ("x", "0.4"), "none": ("o", "#9ecae1"), "echo": ("D", "#fee08b"),
          "non-sustained": ("^", "#fc8d3c"), "sustained": ("s", "#c1121f")}


def trials_of(induction: Induction) -> list[Trial]:
    """The train is among them if it induced re-entry by itself, or if nothing followed it."""
    trials = [trial for stage in induction.stages for trial in stage.trials]
    train = induction.train
    return [train, *trials] if train and (train.outcome != "none" or not trials) else trials


def exact(time: Optional[float]) -> Optional[str]:
    """As text, since a table would round an interval of 187.5 ms."""
    return None if time is None else f"{time:.10g}"


def interval_columns(intervals: Sequence[float], count: int) -> dict[str, Optional[str]]:
    return {f"S{k + 2} (ms)": exact(intervals[k]) if k < len(intervals) else None for k in range(count)}


def write_tables(inductions: Sequence[Induction], directory: Path) -> None:
    extras = len(inductions[0].protocol.explicit)
    periods = [{"site": induction.site.name, "stimulus": stage.name, **interval_columns(stage.earlier, extras - 1),
                "refractory period (ms)": exact(stage.refractory_period)}
               for induction in inductions for stage in induction.stages]
    if periods:
        write_table(directory / "refractory-periods", periods)
    write_table(directory / "induction", [
        {"site": induction.site.name, **interval_columns(trial.intervals, extras),
         "captured": "yes" if trial.is_captured else "no", "outcome": trial.outcome,
         "cycle length (ms)": trial.summary["reentry"]["cycle_length"], "cycles": trial.summary["reentry"]["cycles"],
         "directory": str(trial.summary["directory"])}
        for induction in inductions for trial in trials_of(induction)])
    if warnings := inductions[0].warnings.said:
        with open(directory / "induction.md", "a", encoding="utf-8") as file:
            file.writelines(f"\nWarning: {for_markdown(warning)}\n" for warning in warnings)


def style(outcome: str) -> dict[str, Any]:
    marker, colour = STYLES[outcome]
    return {"marker": marker, "color": colour, "markeredgecolor": colour if outcome == NO_CAPTURE else "k",
            "linestyle": "", "markersize": 8}


def row_label(site: str, stage: Stage) -> str:
    earlier = ", ".join(f"{interval:g}" for interval in stage.earlier)
    return f"site {for_figure(site)}: {stage.name}" + (f" after {earlier}" if earlier else "")


def draw_windows(axes: Any, rows: Sequence[tuple[str, Stage]]) -> None:
    for height, (_, stage) in enumerate(rows):
        for trial in stage.trials:
            outcome = trial.outcome if trial.is_captured or trial.outcome != "none" else NO_CAPTURE
            axes.plot(trial.intervals[-1], height, **style(outcome))
        if stage.refractory_period is not None:
            axes.plot([stage.refractory_period] * 2, [height - 0.35, height + 0.35], "k", linewidth=1.5)
    axes.set_yticks(range(len(rows)), [row_label(name, stage) for name, stage in rows], fontsize=9)
    axes.set(xlabel="coupling interval (ms)", ylim=(max(len(rows), 1) - 0.4, -0.6), axisbelow=True)
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    axes.grid(linewidth=0.3)
    axes.set_title("vulnerable windows", fontsize=10)


def draw_sites(axes: Any, inductions: Sequence[Induction], surface: Surface) -> None:
    surface.draw_plain(axes)
    for induction in inductions:
        place = induction.position @ surface.projection
        worst = max((trial.outcome for trial in trials_of(induction)), key=OUTCOMES.index)
        axes.plot(*place, **style(worst), clip_on=False)
        axes.annotate(for_figure(induction.site.name), place, (7, 7), textcoords="offset points", fontsize=9,
                      bbox={"facecolor": "w", "alpha": 0.7, "linewidth": 0, "pad": 1}, annotation_clip=False)
    axes.set_title("the sites, with their worst outcomes", fontsize=10)


def plot_induction(inductions: Sequence[Induction], options: argparse.Namespace) -> None:
    rows = [(induction.site.name, stage) for induction in inductions for stage in induction.stages]
    # Scar may appear in mid-run, so the mesh is that of a late run.
    surface = Surface(read_frame(trials_of(inductions[0])[-1].summary["directory"] / "maps.pvtu"), options)
    figure, grid = new_figure(1, 2, (6, min(max(1.4 + 0.32 * len(rows), 1.2 + 4 * surface.aspect()), 200)))
    draw_windows(grid[0, 0], rows)
    draw_sites(grid[0, 1], inductions, surface)
    keys = [Line2D([], [], color="k", marker="|", markersize=12, linestyle="", label="refractory period"),
            *(Line2D([], [], label=outcome, **style(outcome)) for outcome in STYLES)]
    add_grey_legend(figure, surface.frame.scar.any(), others=keys)
    save_figure(figure, options.directory / "induction.png")
