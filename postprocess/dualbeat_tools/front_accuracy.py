"""How well waves keep their speed on coarse meshes, with and without the front correction."""

import math
from itertools import product
from typing import Any, Optional, Sequence

import meshio
import numpy as np

from .paper_studies import Study
from .report import Row, write_table
from .results import Array, read_frame
from .runner import ROOT, Settings, Summary
from .study_meshes import gmsh_box, gmsh_sheet, grid, mean_edge, prisms_on, pyramids_in, saved

CORRECTION = "Discretization/Front correction"
NIEDERER = ROOT / "prm/niederer.prm"
NIEDERER_SLAB = (2, 0.7, 0.3)
POINTS = [f"P{k}" for k in range(2, 10)]
# Of that benchmark's tissue, in cm²/ms.
ALONG, ACROSS = 1.7 * 6.2 / (1.7 + 6.2) / 1400, 0.19 * 2.4 / (0.19 + 2.4) / 1400
FRONT_WIDTH = math.sqrt(0.25 * ACROSS)


def run_in_niederer_tissue(study: Study, settings: Settings) -> Summary:
    """Without that benchmark's probes and stimulus."""
    prm = study.path("tissue.prm")
    prm.write_text("")
    return study.runner.run(prm, {
        "Geometry/Fibres/Source": "uniform", "Tissue/Model": "monodomain", "Tissue/Ionic model": "ten-tusscher-2006",
        "Tissue/Gate scheme": "rush-larsen", "Tissue/Surface to volume ratio": 1400,
        "Tissue/Intracellular conductivities": (1.7, 0.19, 0.19),
        "Tissue/Extracellular conductivities": (6.2, 2.4, 2.4),
        "Stimulus S/Amplitude": 50000, "Stimulus S/Duration": 2, "Output/Interval": 0, **settings})


def niederer_times(study: Study, settings: Settings) -> tuple[Array, float]:
    """Of P2 to P9, infinite for never, and the run's seconds."""
    summary = study.runner.run(NIEDERER, {"Time/End": 48, "Output/Interval": 0, **settings})
    times = [summary["probes"][name]["activation_time"] or math.inf for name in POINTS]
    return np.array(times), summary["seconds"]["total"]


def niederer(study: Study) -> None:
    """The benchmark of Niederer et al. (2011), converged and on coarse meshes."""
    tetrahedra = [gmsh_box(study.runner.directory, NIEDERER_SLAB, size) for size in (0.04, 0.031)]
    meshes: dict[str, Settings] = {
        **{f"cubes of {h} cm": {"Geometry/Cells": [round(side / h) for side in NIEDERER_SLAB]} for h in (0.05, 0.025)},
        **{f"tetrahedra of {mean_edge(mesh):.3f} cm": saved(mesh, study.path(f"niederer-{number}.vtu"))
           for number, mesh in enumerate(tetrahedra)}}
    rows: list[Row] = []
    for model in ("monodomain", "bidomain"):
        # Cells of 1.5 and 2.2 front widths in each direction, on which little is left to correct.
        converged, coarser = (niederer_times(study, {"Tissue/Model": model, "Geometry/Cells": cells})[0]
                              for cells in ((96, 84, 36), (64, 56, 24)))

        def add_row(name: str, times: Array, correction: Optional[str] = None, seconds: Optional[float] = None) -> None:
            rows.append({"model": model, "mesh": name, "correction": correction, **dict(zip(POINTS, times.tolist())),
                         "largest error (%)": 100 * float(abs(times / converged - 1).max()), "seconds": seconds})

        add_row("converged", converged)
        add_row("1.5 times coarser", coarser)
        for name, correction in [("cubes of 0.05 cm", "none"), *product(meshes, ["auto"])]:
            times, seconds = niederer_times(study, {**meshes[name], "Tissue/Model": model, CORRECTION: correction,
                                                    "Time/End": 48 if correction == "auto" else 130})
            add_row(name, times, correction, seconds)
    write_table(study.path("niederer"), rows)


def plane_speed(study: Study, membrane: str, length: float, settings: Settings) -> float:
    """Across the fibres, along a bar in x."""
    summary = run_in_niederer_tissue(study, {
        "Tissue/Ionic model": membrane, "Geometry/Fibres/Direction": (0, 1, 0), "Stimulus S/Shape": "box",
        "Stimulus S/Upper corner": (length / 8, 9, 9), "Stimulus S/Amplitude": 80000,
        "Probe A/Position": (3 * length / 8, 0, 0), "Probe B/Position": (7 * length / 8, 0, 0),
        "Time/End": 3 + 0.9 * length / math.sqrt(ACROSS), **settings})
    first, second = (summary["probes"][name]["activation_time"] for name in "AB")
    return length / 2 / float(second - first) if second else 0


def true_speed(study: Study, membrane: str) -> float:
    length = 80 * FRONT_WIDTH
    return plane_speed(study, membrane, length, {"Geometry/Cells": (800, 1, 1), "Time/Step": 0.001,
                                                 "Geometry/Slab/Size": (length, 0.01, 0.01)})


def plane_waves(study: Study) -> None:
    """The error in a plane wave's speed, for each membrane, on cells of 1 to 12 front widths."""
    unit_bar = gmsh_box(study.runner.directory, (48, 8, 8), 0.78)
    rows: list[Row] = []
    for membrane in ("rogers-mcculloch", "luo-rudy-1991", "ten-tusscher-2006"):
        true = true_speed(study, membrane)
        for widths in (1, 4, 8, 12):
            h = widths * FRONT_WIDTH
            meshes = {name: {"Geometry/Cells": (48, n, n), "Geometry/Slab/Size": (48 * h, n * h, n * h)}
                      for name, n in (("cable", 1), ("block", 4))}
            scaled = meshio.Mesh(h / mean_edge(unit_bar) * unit_bar.points, unit_bar.cells)
            cases: dict[str, tuple[float, Settings]] = {
                "uncorrected (%)": (48 * h, {**meshes["cable"], "Time/End": 3 + 5 * 48 * h / true}),
                "cable (%)": (48 * h, {**meshes["cable"], CORRECTION: "auto"}),
                "block (%)": (48 * h, {**meshes["block"], CORRECTION: "auto"}),
                "bidomain block (%)": (48 * h, {**meshes["block"], CORRECTION: "auto", "Tissue/Model": "bidomain"}),
                "tetrahedra (%)": (scaled.points.max(), {**saved(scaled, study.path(f"bar-{widths}.vtu")),
                                                         CORRECTION: "auto"})}
            rows.append({"membrane": membrane, "h/δ": widths, **{
                name: 100 * (plane_speed(study, membrane, *case) / true - 1) for name, case in cases.items()}})
    write_table(study.path("plane-waves"), rows)


def oblique_waves(study: Study) -> None:
    """The error in the speed of a flat front that runs at an angle to the fibres and to the cells."""
    h = 8 * FRONT_WIDTH
    unit_bar = gmsh_box(study.runner.directory, (48, 8, 8), 0.78)
    tetrahedra = saved(meshio.Mesh(h / mean_edge(unit_bar) * unit_bar.points, unit_bar.cells), study.path("bar.vtu"))
    across = true_speed(study, "ten-tusscher-2006")
    along, length = across * math.sqrt(ALONG / ACROSS), h / mean_edge(unit_bar) * 48
    speed = plane_speed(study, "ten-tusscher-2006", length, {
        **tetrahedra, CORRECTION: "auto", "Geometry/Fibres/Direction": (1, 0, 0), "Time/End": 5 + length / along})
    rows: list[Row] = [{"mesh": "tetrahedra", "front": "along the fibres", "error (%)": 100 * (speed / along - 1)}]
    # A wall would bend the front, so it is timed in the middle of a wide block, before the walls are felt there.
    block = grid(h * np.arange(-30, 31), h * np.arange(-30, 31), h * np.arange(3))
    for angle in (22.5, 45):
        cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        turned = meshio.Mesh(block.points @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]), block.cells)
        summary = run_in_niederer_tissue(study, {
            **saved(turned, study.path(f"block-{angle}.vtu")), CORRECTION: "auto", "Time/End": 5 + 20 * h / across,
            "Geometry/Fibres/Direction": (0, 0, 1), "Stimulus S/Shape": "box", "Stimulus S/Lower corner": (-9, -9, -9),
            "Stimulus S/Upper corner": (-10 * h, 9, 9), "Probe A/Position": (-5 * h, 0, 0),
            "Probe B/Position": (7 * h, 0, 0)})
        first, second = (summary["probes"][name]["activation_time"] for name in "AB")
        rows.append({"mesh": "cubes", "front": f"across the fibres, {angle}° to the faces",
                     "error (%)": 100 * (12 * h / (second - first) / across - 1)})
    write_table(study.path("oblique-waves"), rows)


def ball_wave(study: Study, name: str, mesh: meshio.Mesh, settings: Settings) -> tuple[Array, Array]:
    """Each node's distance from a stimulated ball's centre, and its activation time, in isotropic tissue."""
    summary = run_in_niederer_tissue(study, {
        **saved(mesh, study.path(f"source-{name}.vtu")), "Tissue/Intracellular conductivities": (0.19,) * 3,
        "Tissue/Extracellular conductivities": (2.4,) * 3, "Stimulus S/Radius": 0.1, "Output/Maps": "yes",
        "Time/End": 22, **settings})
    maps = read_frame(summary["directory"] / "maps.pvtu")
    return np.linalg.norm(maps.points, axis=1), maps.point_data["activation_time"]


def radial_solution(study: Study, dimension: int = 3) -> tuple[Array, Array]:
    """On a thin cone or wedge of fine cells. The ball's surface lies midway between two nodes."""
    cone = grid(np.arange(0.0005, 0.5, 0.001), np.array([-0.01, 0.01]), np.array([-0.01, 0.01]))
    cone.points[:, 1:dimension] *= cone.points[:, :1]
    cone.points[:, dimension:] *= 1e-3
    radii, times = ball_wave(study, f"cone-{dimension}", cone, {"Time/Step": 0.002})
    return np.sort(radii), times[np.argsort(radii)]


def ball_errors(study: Study, name: str, mesh: meshio.Mesh, radial: tuple[Array, Array]) -> Array:
    """Of the corrected activation times between 0.15 and 0.4 cm, in %."""
    radii, times = ball_wave(study, name, mesh, {CORRECTION: "auto"})
    judged = (radii > 0.15) & (radii < 0.4)
    return 100 * (np.where(times < 0, math.inf, times)[judged] / np.interp(radii[judged], *radial) - 1)


def point_source(study: Study) -> None:
    """A wave from a point in uniform fibres, on cubes at several angles and on tetrahedra."""
    # In the coordinates D^(-1/2) x the wave is a sphere, and the discrete equations are the same. So the meshes are
    # turned and compressed along the fibres, and the source is a ball.
    compression, reach = math.sqrt(ACROSS / ALONG), 0.46
    radial = radial_solution(study)
    rows: list[Row] = []
    for h, angle in product((0.05, 1 / 30, 0.025), (0, 15, 30, 45, None)):
        cos, sin = math.cos(math.radians(angle or 0)), math.sin(math.radians(angle or 0))
        if angle is None:
            mesh = gmsh_box(study.runner.directory, (reach / compression, reach, reach), h / 1.3)
        else:
            x, y, z = (math.ceil(reach * extent / h) for extent in
                       (math.hypot(cos / compression, sin), math.hypot(sin / compression, cos), 1))
            mesh = grid(h * np.arange(-x, x + 1), h * np.arange(-y, y + 1), h * np.arange(z + 1))
        row: dict[str, Any] = {"h (cm)": h if angle is not None else mean_edge(mesh),
                               "mesh": "tetrahedra" if angle is None else f"cubes at {angle}°"}
        mesh.points = mesh.points @ np.array([[compression * cos, -sin, 0], [compression * sin, cos, 0], [0, 0, 1]])
        errors = ball_errors(study, f"{h:.3f}-{angle}", mesh, radial)
        rows.append({**row, "rms (%)": math.sqrt(np.mean(errors ** 2)), "earliest (%)": errors.min(),
                     "latest (%)": errors.max()})
    write_table(study.path("point-source"), rows)


def other_cells(study: Study) -> None:
    """Corrected plane waves and point sources on triangles, quadrilaterals, prisms and pyramids."""
    def mesh_of(kind: str, sides: Sequence[float], h: float) -> meshio.Mesh:
        x, y, z = (h * np.arange(math.ceil(side / h - 1e-9) + 1) for side in sides)
        if kind == "pyramids":
            return pyramids_in(grid(x, y, z))
        sheet = gmsh_sheet(study.runner.directory, sides, h, kind == "quadrilaterals")
        return prisms_on(sheet, z) if kind == "prisms" else sheet

    across = true_speed(study, "ten-tusscher-2006")
    compression, reach = math.sqrt(ACROSS / ALONG), 0.46
    rows: list[Row] = []
    for kind, widths in product(("triangles", "quadrilaterals", "prisms", "pyramids"), (4, 8, 12)):
        h = widths * FRONT_WIDTH
        bar = saved(mesh_of(kind, (48 * h, 8 * h, 3 * h), h), study.path(f"{kind}-{widths}.vtu"))
        speeds = [plane_speed(study, "ten-tusscher-2006", 48 * h,
                              {**bar, CORRECTION: "auto", "Geometry/Fibres/Direction": fibre})
                  for fibre in ((0, 1, 0), (1, 0, 0))]
        mesh = mesh_of(kind, (reach / compression, reach, reach), h)
        mesh.points[:, 0] *= compression
        errors = ball_errors(study, f"{kind}-{widths}", mesh, radial_solution(study, mesh.cells[0].dim))
        rows.append({"cells": kind, "h/δ": widths, "across (%)": 100 * (speeds[0] / across - 1),
                     "along (%)": 100 * (speeds[1] * compression / across - 1),
                     "point source, rms (%)": math.sqrt(np.mean(errors ** 2)), "its mean (%)": errors.mean()})
    write_table(study.path("other-cells"), rows)
