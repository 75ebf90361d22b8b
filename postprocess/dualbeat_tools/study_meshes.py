"""Meshes that the studies make for themselves, in cm."""

from itertools import combinations
from pathlib import Path
from typing import Sequence

import meshio
import numpy as np

from .render import FACES
from .results import Array
from .runner import Settings, execute

VTK_CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def grid(x: Array, y: Array, z: Array) -> meshio.Mesh:
    """Hexahedra between the given coordinates."""
    numbers = np.arange(len(x) * len(y) * len(z)).reshape(len(x), len(y), len(z))
    corners = [numbers[i:len(x) - 1 + i, j:len(y) - 1 + j, k:len(z) - 1 + k].ravel() for i, j, k in VTK_CORNERS]
    points = np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1).reshape(-1, 3)
    return meshio.Mesh(points.astype(float), [("hexahedron", np.stack(corners, axis=1))])


def gmsh_box(directory: Path, sides: Sequence[float], size: float) -> meshio.Mesh:
    """`size` is gmsh's; inner edges come out about a third longer."""
    script = directory / "box.geo"
    script.write_text(f'SetFactory("OpenCASCADE");\nBox(1) = {{0, 0, 0, {", ".join(map(str, sides))}}};\n'
                      f"Physical Volume(1) = {{1}};\nMesh.MeshSizeMin = {size};\nMesh.MeshSizeMax = {size};\n")
    execute(["gmsh", "-3", "-bin", script, "-o", script.with_suffix(".msh")])
    mesh = meshio.read(script.with_suffix(".msh"), "gmsh")
    return meshio.Mesh(mesh.points, [("tetra", mesh.cells_dict["tetra"])])


def gmsh_sheet(directory: Path, sides: Sequence[float], size: float, recombined: bool = False) -> meshio.Mesh:
    """Triangles or quadrilaterals at z = 0."""
    script = directory / "sheet.geo"
    script.write_text(f'SetFactory("OpenCASCADE");\nRectangle(1) = {{0, 0, 0, {sides[0]}, {sides[1]}}};\n'
                      f"Physical Surface(1) = {{1}};\nMesh.MeshSizeMin = {size};\nMesh.MeshSizeMax = {size};\n"
                      f"Mesh.Algorithm = {6 if recombined else 5};\nMesh.RecombineAll = {int(recombined)};\n")
    execute(["gmsh", "-2", "-bin", script, "-o", script.with_suffix(".msh")])
    mesh = meshio.read(script.with_suffix(".msh"), "gmsh")
    return meshio.Mesh(mesh.points, mesh.cells)


def prisms_on(triangles: meshio.Mesh, heights: Array) -> meshio.Mesh:
    n, cells = len(triangles.points), triangles.cells[0].data
    return meshio.Mesh(np.vstack([triangles.points + (0, 0, z) for z in heights]),
                       [("wedge", np.vstack([np.c_[cells, cells + n] + k * n for k in range(len(heights) - 1)]))])


def pyramids_in(cubes: meshio.Mesh) -> meshio.Mesh:
    """Six around each centre."""
    cells = cubes.cells[0].data
    centres = len(cubes.points) + np.arange(len(cells))
    return meshio.Mesh(np.vstack([cubes.points, cubes.points[cells].mean(axis=1)]),
                       [("pyramid", np.vstack([np.c_[cells[:, face], centres] for face in FACES["hexahedron"]]))])


def mean_edge(simplices: meshio.Mesh) -> float:
    corners = simplices.points[simplices.cells[0].data]
    return float(np.mean([np.linalg.norm(corners[:, a] - corners[:, b], axis=1)
                          for a, b in combinations(range(corners.shape[1]), 2)]))


def saved(mesh: meshio.Mesh, path: Path) -> Settings:
    """Writes it as a .vtu, and returns the entries that read it."""
    mesh.write(path)
    return {"Geometry/Type": "file", "Geometry/File/Name": path.resolve()}
