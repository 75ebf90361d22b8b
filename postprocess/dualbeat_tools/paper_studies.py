"""The paper's four tests, and its surface of the Jacobian's diagonal."""

import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Optional, Sequence

import numpy as np

from . import published
from .report import Row, new_figure, save_figure, write_table
from .results import read_table
from .runner import ROOT, Runner, Settings, Summary, seconds_per_step

SUBDOMAINS = "Solver/Substructuring/Subdomains"
COLOURS = {"bddc": "C0", "fetidp": "C1", "boomeramg": "C2"}
PRIMAL_SPACES = {"V": "vertices", "V+E": "vertices, edges", "V+E+F": "vertices, edges, faces"}
WEAK_GRIDS = {"slab": [(4, 4, 2), (8, 4, 2), (8, 8, 2), (16, 8, 2), (16, 16, 2), (32, 16, 2), (32, 32, 2)],
              "ellipsoid": [(4, 2, 4), (4, 4, 4), (4, 8, 4), (4, 16, 4), (8, 16, 4), (16, 16, 4), (32, 16, 4)]}
STRONG_GRIDS = {"slab": [(4, 4, 2), (8, 4, 2), (8, 8, 2), (16, 8, 2)],
                "ellipsoid": [(4, 4, 2), (4, 4, 4), (8, 4, 4), (8, 8, 4)]}


@dataclass
class Study:
    runner: Runner
    shapes: Sequence[str]
    # The paper's sizes, with a rank per substructure.
    full: bool
    # The most substructures, the largest H/h, or the most cells along a side.
    limit: float

    def run(self, test: str, shape: str, settings: Settings, substructures: int) -> Summary:
        prm = ROOT / "prm/paper" / f"{test}-{shape}{'-full' if self.full else ''}.prm"
        return self.runner.run(prm, settings, substructures if self.full else None)

    def path(self, name: str) -> Path:
        return self.runner.directory / name


def effort_columns(summary: Summary, paper: published.Effort) -> dict[str, Any]:
    newton, krylov, seconds = paper or (None, None, None)
    return {"unknowns": summary["dofs"], "Newton": summary["newton_per_step"], "paper's Newton": newton,
            "Krylov": summary["krylov_per_newton"], "paper's Krylov": krylov,
            "s/step": seconds_per_step(summary), "paper's s/step": seconds}


def plot_beside_paper(axes: Any, rows: Sequence[Row], x: str, y: str, colour: str, label: str) -> None:
    axes.plot([row[x] for row in rows], [row[y] for row in rows], "o-", color=colour, label=label, markersize=4)
    axes.plot([row[x] for row in rows], [row[f"paper's {y}"] or np.nan for row in rows], "x--", color=colour,
              linewidth=0.8)


def label_log_axes(axes: Any, title: str, x: str, y: str, ticks: Sequence[object]) -> None:
    axes.set(xscale="log", yscale="log", xlabel=x, ylabel=y, title=f"{title} (dashed: the paper)")
    axes.set_xticks(ticks, [str(tick) for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.legend(fontsize=8)


def weak(study: Study) -> None:
    """Iterations against the substructure count, at a fixed H/h."""
    rows: list[Row] = []
    figure, grid = new_figure(1, len(study.shapes))
    for shape, axes in zip(study.shapes, grid[0]):
        boxes = [counts for counts in WEAK_GRIDS[shape] if math.prod(counts) <= max(study.limit, 32)]
        for method, colour in COLOURS.items():
            for counts, paper in zip(boxes, published.WEAK[shape, method]):
                cells = [(16 if study.full else 4) * n for n in counts]
                settings = {"Solver/Method": method, SUBDOMAINS: counts, "Geometry/Cells": cells,
                            "Geometry/Slab/Size": [n / 100 for n in cells],
                            "Geometry/Ellipsoid/Longitude range": (-90, -90 + 11.25 * counts[0]),
                            "Geometry/Ellipsoid/Latitude range": (-67.5, -67.5 + 90 * counts[1] / 16)}
                if shape == "slab":
                    del settings["Geometry/Ellipsoid/Latitude range"]
                summary = study.run("weak", shape, settings, math.prod(counts))
                rows.append({"shape": shape, "method": method, "substructures": math.prod(counts),
                             **effort_columns(summary, paper)})
            plot_beside_paper(axes, rows[-len(boxes):], "substructures", "Krylov", colour, method)
        label_log_axes(axes, shape, "substructures", "Krylov iterations", [math.prod(counts) for counts in boxes])
    write_table(study.path("weak"), rows)
    save_figure(figure, study.path("weak.png"))


def strong(study: Study) -> None:
    """A fixed mesh in more and more substructures, with both ionic models."""
    rows: list[Row] = []
    figure, grid = new_figure(1, len(study.shapes))
    for shape, axes in zip(study.shapes, grid[0]):
        boxes = [counts for counts in STRONG_GRIDS[shape] if math.prod(counts) <= max(study.limit, 32)]
        variants = [key for key in published.STRONG if key[0] == shape]
        for number, (_, method, krylov, model) in enumerate(variants):
            times = []
            for counts, paper in zip(boxes, published.STRONG[shape, method, krylov, model]):
                settings: dict[str, object] = {"Solver/Method": method, "Solver/Krylov/Method": krylov,
                                               "Tissue/Ionic model": model}
                if method != "boomeramg" or study.full:  # on a fixed number of ranks, it has no use for them
                    settings[SUBDOMAINS] = counts
                summary = study.run("strong", shape, settings, math.prod(counts))
                times.append(seconds_per_step(summary))
                rows.append({"shape": shape, "method": method, "iteration": krylov, "model": model,
                             "substructures": math.prod(counts), **effort_columns(summary, paper),
                             "speed-up": times[0] / times[-1] if study.full else None})
            plot_beside_paper(axes, rows[-len(boxes):], "substructures", "Krylov", f"C{number}",
                              f"{method}, {krylov}, {model}")
        label_log_axes(axes, shape, "substructures", "Krylov iterations", [math.prod(counts) for counts in boxes])
    write_table(study.path("strong"), rows)
    save_figure(figure, study.path("strong.png"))


def optimality_row(study: Study, shape: str, scaling: str, space: str, ratio: int,
                   paper: Optional[tuple[int, float]]) -> Row:
    settings: dict[str, object] = {"Geometry/Cells": [4 * ratio] * 3, "Solver/Substructuring/Scaling": scaling,
                                   "Solver/Substructuring/Primal space": PRIMAL_SPACES[space]}
    if ratio > 8 and not study.full:  # one linear solve
        settings.update({"Time/End": 0.05, "Solver/Newton/Tolerance": 0.1})
    summary = study.run("optimality", shape, settings, 64)
    krylov, condition = paper or (None, None)
    return {"shape": shape, "scaling": scaling, "primal space": space, "H/h": ratio,
            "Krylov": summary["krylov_per_newton"], "paper's Krylov": krylov,
            "condition": summary["condition_number"], "paper's condition": condition,
            "difference (%)": 100 * (summary["condition_number"] / condition - 1) if condition else None}


def optimality(study: Study) -> None:
    """BDDC's condition number against H/h, on 4 × 4 × 4 substructures."""
    rows: list[Row] = []
    figure, grid = new_figure(2, len(study.shapes))
    largest = max(8, min(study.limit, 24 if study.full else 16))
    for (column, shape), (line, scaling) in product(enumerate(study.shapes), enumerate(("rho", "deluxe"))):
        axes = grid[line][column]
        table = {ratio: paper for ratio, paper in published.OPTIMALITY[shape, scaling].items() if ratio <= largest}
        for k, space in enumerate(PRIMAL_SPACES):
            series = [optimality_row(study, shape, scaling, space, ratio, paper[k]) for ratio, paper in table.items()]
            plot_beside_paper(axes, series, "H/h", "condition", f"C{k}", space)
            rows += series
            if space == "V+E":
                bound = (1 + np.log(list(table)))**3
                axes.plot(list(table), bound / bound[0] * series[0]["condition"], ":k", label="C (1 + log H/h)³")
        label_log_axes(axes, f"{shape}, {scaling}", "H/h", "condition number", list(table))
    write_table(study.path("optimality"), rows)
    save_figure(figure, study.path("optimality.png"))


def beat(study: Study) -> None:
    """Iterations over activation and recovery."""
    rows: list[Row] = []
    figure, grid = new_figure(1, len(study.shapes))
    variants = [(method, "classical", colour) for method, colour in COLOURS.items()] + [("bddc", "fast", "C3")]
    for shape, axes in zip(study.shapes, grid[0]):
        for method, strategy, colour in variants:
            summary = study.run("beat", shape, {"Solver/Method": method, "Solver/Strategy": strategy}, 128)
            paper = published.BEAT[shape, method] if strategy == "classical" else None
            steps = read_table(summary["directory"] / "statistics.csv")
            solved = steps["newton_iterations"] > 0
            iterations = steps["krylov_iterations"][solved] / steps["newton_iterations"][solved]
            rows.append({"shape": shape, "method": method, "strategy": strategy, **effort_columns(summary, paper),
                         "most Krylov": iterations.max(), "final v_max": summary["final"]["v_max"],
                         "memory (MB)": summary["peak_memory_mb"]})
            axes.plot(steps["time"][solved], iterations, color=colour, linewidth=0.7, label=f"{method}, {strategy}")
            if paper:
                axes.axhline(paper[1], color=colour, linestyle="--", linewidth=0.8)
        axes.set(yscale="log", xlabel="time (ms)", ylabel="Krylov iterations per Newton iteration",
                 title=f"{shape} (dashed: the paper's mean)")
        axes.legend(fontsize=8, loc="upper right")
    write_table(study.path("beat"), rows)
    save_figure(figure, study.path("beat.png"))


def surface(study: Study) -> None:
    """χ C_m + τ ∂I_ion/∂v of Rogers-McCulloch, which must be positive for the theory to hold."""
    rate, recovery, threshold, peak, step = 1.2, 4.4, 13, 100, 0.05
    v, w = np.meshgrid(np.linspace(0, peak, 201), np.linspace(0, 1, 41))
    slope = rate * (1 - 2 * v / threshold - 2 * v / peak + 3 * v**2 / (threshold * peak)) + recovery * w
    figure, grid = new_figure(1, 1, (5.5, 4.2), subplot_kw={"projection": "3d"})
    grid[0][0].plot_surface(v, w, 1 + step * slope, cmap="viridis")
    grid[0][0].set(xlabel="v (mV)", ylabel="w", title=f"χ C_m + τ ∂I_ion/∂v (mF/cm³), τ = {step} ms")
    write_table(study.path("surface"), [{"minimum": 1 + step * slope.min(),
                                         "positive up to τ (ms)": -1 / slope.min(), "paper's τ": 0.37}])
    save_figure(figure, study.path("surface.png"))
