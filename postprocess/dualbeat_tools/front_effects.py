"""What the front correction does to a ventricle's maps and ECG."""

import argparse

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from .front_accuracy import CORRECTION
from .paper_studies import Study
from .render import Surface
from .report import Row, new_figure, save_figure, write_table
from .results import Array, Frame, read_frame, read_series, read_table
from .runner import Settings

WALL: Settings = {
    "Geometry/Type": "ellipsoid", "Geometry/Ellipsoid/Longitude range": (-25, 25),
    "Geometry/Ellipsoid/Latitude range": (-12, 12), "Geometry/Ellipsoid/Endocardial semi-axes": (0.45, 0.45, 1.2),
    "Geometry/Ellipsoid/Epicardial semi-axes": (0.85, 0.85, 1.45), "Stimulus S/Center": (0.42, -0.17, -0.22),
    "Stimulus S/Radius": 0.15, "Electrode E/Position": (2, 0.5, 0.5), "Time/End": 36, "Output/Interval": 12,
    "Output/Fields": "potentials"}
SCAR: Settings = {"Region Scar/Type": "scar", "Region Scar/Center": (0.75, 0, 0), "Region Scar/Radius": 0.18}


def nearest_nodes(points: Array, among: Array) -> Array:
    """For points that are nodes of a finer mesh but for rounding, their indices there."""
    direction = np.sqrt([2, 3, 5])
    order = np.argsort(among @ direction)
    places = np.searchsorted(among[order] @ direction, points @ direction)
    candidates = order[np.clip(places[:, None] + np.arange(-20, 21), 0, len(order) - 1)]
    distances = np.linalg.norm(among[candidates] - points[:, None], axis=2)
    return candidates[np.arange(len(points)), distances.argmin(axis=1)]


class WallRun:
    def __init__(self, study: Study, settings: Settings) -> None:
        prm = study.path("tissue.prm")
        prm.write_text("")
        self.summary = study.runner.run(prm, settings)
        directory = self.summary["directory"]
        self.maps: Frame = read_frame(directory / "maps.pvtu")
        times = self.maps.point_data["activation_time"]
        self.times = np.where(times < 0, np.nan, times)
        self.u_e = read_frame(read_series(directory)[1][1]).point_data["u_e"]
        self.ecg = read_table(directory / "ecg.csv")

    def errors(self, fine: "WallRun") -> Row:
        same = nearest_nodes(self.maps.points, fine.maps.points)
        return {"activation, rms (ms)": float(np.sqrt(np.nanmean((self.times - fine.times[same]) ** 2))),
                "activated (%)": 100 * float(self.summary["final"]["activated_fraction"]),
                "u_e, rms (% of range)": 100 * float(np.std(self.u_e - fine.u_e[same]) / np.ptp(fine.u_e)),
                "ECG, rms (% of peak)": 100 * float(np.sqrt(np.mean((self.ecg["E"] - fine.ecg["E"]) ** 2))
                                                    / abs(fine.ecg["E"]).max())}


def draw_walls(study: Study, name: str, runs: dict[str, WallRun]) -> None:
    figure, axes = new_figure(2, 4, (3.2, 2.9))
    fine = runs["fine"]
    scales = [ScalarMappable(Normalize(0, np.nanmax(fine.times)), "turbo"),
              ScalarMappable(Normalize(fine.u_e.min(), fine.u_e.max()), "coolwarm")]
    for column, (label, run) in enumerate(runs.items()):
        surface = Surface(run.maps, argparse.Namespace(view=(-35, 25), cut=False, bath=False))
        surface.draw(axes[0, column], run.times, scales[0])
        surface.draw(axes[1, column], run.u_e, scales[1])
        axes[0, column].set_title(label)
    figure.colorbar(scales[0], ax=axes[0, :3], label="activation (ms)")
    figure.colorbar(scales[1], ax=axes[1, :3], label="u_e at 12 ms (mV)")
    for unused in axes[:, 3]:
        unused.remove()
    plot = figure.add_subplot(axes[0, 0].get_gridspec()[:, 3], xlabel="t (ms)", ylabel="pseudo-ECG (mV)")
    for (label, run), colour in zip(runs.items(), ("k", "C0", "C3")):
        plot.plot(run.ecg["time"], run.ecg["E"], colour, label=label)
    plot.legend()
    save_figure(figure, study.path(f"{name}.png"))


def wall(study: Study) -> None:
    """A piece of the ellipsoid with rotating fibres, with and without a scar, against a fine run."""
    rows: list[Row] = []
    regions: dict[str, Settings] = {"wall": {}, "wall-with-scar": SCAR}
    for name, region in regions.items():
        runs = {label: WallRun(study, {**WALL, **region, "Geometry/Cells": cells, CORRECTION: correction})
                for label, cells, correction in (("fine", (120, 120, 48), "auto"), ("corrected", (20, 20, 12), "auto"),
                                                 ("uncorrected", (20, 20, 12), "none"))}
        rows += [{"case": name, "run": label, **run.errors(runs["fine"]), "seconds": run.summary["seconds"]["total"]}
                 for label, run in runs.items()]
        draw_walls(study, name, runs)
    write_table(study.path("wall"), rows)
