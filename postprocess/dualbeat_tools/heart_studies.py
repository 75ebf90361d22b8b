"""Studies beyond the paper: coefficient jumps and unstructured meshes."""

from itertools import product

from .paper_studies import SUBDOMAINS, Study
from .report import Row, write_table
from .runner import ROOT, Settings, execute, seconds_per_step

SCALING = "Solver/Substructuring/Scaling"


def jumps(study: Study) -> None:
    """A checkerboard of substructures whose conductivities are 1e4 times larger or smaller."""
    rows: list[Row] = []
    for shape, method, scaling in product(study.shapes, ("bddc", "fetidp"), ("rho", "deluxe")):
        row: dict[str, object] = {"shape": shape, "method": method, "scaling": scaling}
        for factor in (1, 1e-4, 1e4):
            settings = {"Solver/Method": method, SCALING: scaling, "Region Odd/Shape": "checkerboard",
                        "Region Odd/Conductivity factor": factor, "Geometry/Cells": (24, 24, 24), "Time/End": 0.1}
            row[f"Krylov, × {factor:g}"] = study.run("optimality", shape, settings, 64)["krylov_per_newton"]
        rows.append(row)
    write_table(study.path("jumps"), rows)


def ventricle(study: Study) -> None:
    """METIS substructures of a tetrahedral ventricle, with and without a scar."""
    mesh = study.path("ventricle-fine.msh").resolve()
    if not mesh.exists():
        draft = mesh.with_name("draft.msh")
        execute(["gmsh", "-3", "-bin", "-setnumber", "size", 0.29, ROOT / "meshes/ventricle.geo", "-o", draft])
        draft.rename(mesh)
    prm = ROOT / "prm/substructures.prm"
    iterations: list[Row] = []
    times: list[Row] = []
    scar = {"Region Infarct/Type": "scar", "Region Infarct/Center": (0.85, 0, -0.5), "Region Infarct/Radius": 0.45}
    regions: dict[str, Settings] = {"no": {}, "yes": scar}
    for name, region in regions.items():
        common: Settings = {"Geometry/File/Name": mesh, **region}
        for count in (n for n in (16, 64, 512) if n <= max(study.limit, 16)):
            summary = study.runner.run(prm, {**common, SUBDOMAINS: count})
            iterations.append({"scar": name, "unknowns": summary["dofs"], "substructures": summary["subdomains"],
                               "coarse unknowns": summary["coarse_dofs"], "Krylov": summary["krylov_per_newton"],
                               "condition": summary["condition_number"], "set-up (s)": summary["seconds"]["setup"]})
        for method in ("bddc", "ml"):
            summary = study.runner.run(prm, {
                **common, "Solver/Method": method, "Solver/Strategy": "fast", "Time/End": 5,
                "Solver/Newton/Tolerance": 1e-4})
            times.append({"scar": name, "method": method, "Krylov": summary["krylov_per_newton"],
                          "s/step": seconds_per_step(summary), "set-up (s)": summary["seconds"]["setup"]})
    write_table(study.path("ventricle-iterations"), iterations)
    write_table(study.path("ventricle-times"), times)
