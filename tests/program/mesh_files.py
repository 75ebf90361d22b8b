"""Writes one small mesh in every format: gmsh and meshio write theirs, so that the readers meet real files."""

import meshio
import numpy as np

from conftest import succeed

BOX = """
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 1.5, 1};
Physical Point("corner", 2) = {1};
Physical Curve("edge", 2) = {1};
Physical Surface("left", 2) = {1};
Physical Surface("ends", 3) = {1, 2};
Physical Volume("wall", 7) = {1};
Physical Volume("again", 8) = {1};
Mesh.MeshSizeMin = 0.7;
Mesh.MeshSizeMax = 0.7;
"""
HEXAHEDRA = "Transfinite Curve{:} = 4; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{:};\n"
FIBRE = (3, 4, 0)


def gmsh(directory, name, hexahedra, *options):
    script = directory / "box.geo"
    script.write_text(BOX + HEXAHEDRA * hexahedra)
    succeed("gmsh", "-3", *options, script, "-o", directory / name)
    return directory / name


def table(path, header, rows, newline="\n"):
    path.write_bytes((newline.join([str(header), *(" ".join(map(str, row)) for row in rows)]) + newline).encode())
    return path


class Box:
    """Cells with the tag 7, and the faces at x = 0 with the tag 2. In mm."""

    def __init__(self, directory, hexahedra):
        self.directory, self.hexahedra = directory, hexahedra
        mesh = meshio.read(gmsh(directory, "source.msh", hexahedra, "-format", "msh22"))
        self.cell_type, self.face_type = ("hexahedron", "quad") if hexahedra else ("tetra", "triangle")
        tags = mesh.cell_data_dict["gmsh:physical"]
        self.points = mesh.points
        self.cells = mesh.cells_dict[self.cell_type][tags[self.cell_type] == 7]
        self.faces = mesh.cells_dict[self.face_type][tags[self.face_type] == 2]

    def carp(self, newline="\n"):
        cell, face = ("Hx", "Qd") if self.hexahedra else ("Tt", "Tr")
        elements = [(face, *nodes, 2) for nodes in self.faces] + [(cell, *nodes, 7) for nodes in self.cells]
        table(self.directory / "carp.pts", len(self.points), self.points, newline)
        table(self.directory / "carp.lon", 1, [FIBRE] * len(elements), newline)
        return table(self.directory / "carp.elem", len(elements), elements, newline)

    def tetgen(self, number=lambda node: node + 1):
        """With an unused node, and every other cell inside out."""
        points = [*self.points, (99, 99, 99)]
        table(self.directory / "tetgen.node", f"# a comment\n{len(points)} 3 0 0",
              [(number(i), *point) for i, point in enumerate(points)])
        table(self.directory / "tetgen.face", f"{len(self.faces)} 1",
              [(i, *number(nodes), 2) for i, nodes in enumerate(self.faces)])
        table(self.directory / "tetgen.axi", len(self.cells), [FIBRE] * len(self.cells))
        return table(self.directory / "tetgen.ele", f"{len(self.cells)} 4 1",
                     [(i, *number(nodes[[1, 0, 2, 3]] if i % 2 else nodes), 7) for i, nodes in enumerate(self.cells)])

    def vtu(self, on_cells=True, **options):
        blocks = [(self.face_type, self.faces), (self.cell_type, self.cells)]
        mesh = meshio.Mesh(self.points, blocks, cell_data={"tag": [[2] * len(self.faces), [7] * len(self.cells)]})
        if on_cells:
            mesh.cell_data["fibre"] = [np.tile(FIBRE, (len(nodes), 1)).astype(float) for _, nodes in blocks]
        else:
            mesh.point_data["Fibers"] = np.tile(FIBRE, (len(self.points), 1)).astype(np.float32)
        mesh.write(self.directory / "box.vtu", **options)
        return self.directory / "box.vtu"

    def appended_vtu(self):
        """As ParaView saves by default."""
        arrays = [("Points", "Points", "Float64", self.points), ("Cells", "connectivity", "Int64", self.cells),
                  ("Cells", "offsets", "Int64", self.cells.shape[1] * np.arange(1, len(self.cells) + 1)),
                  ("Cells", "types", "UInt8", [12 if self.hexahedra else 10] * len(self.cells))]
        parents, data = {"Points": "", "Cells": ""}, b""
        for parent, name, kind, values in arrays:
            parents[parent] += f'<DataArray type="{kind}" Name="{name}" format="appended" offset="{len(data)}"/>'
            raw = np.asarray(values, kind.lower()).tobytes()
            data += len(raw).to_bytes(4, "little") + raw
        text = (f'<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="{len(self.points)}" '
                f'NumberOfCells="{len(self.cells)}">' + "".join(f"<{p}>{a}</{p}>" for p, a in parents.items())
                + '</Piece></UnstructuredGrid><AppendedData encoding="raw">\n _')
        (self.directory / "raw.vtu").write_bytes(text.encode() + data + b"\n</AppendedData></VTKFile>")
        return self.directory / "raw.vtu"


def settings(mesh):
    return ["Geometry/Type=file", f"Geometry/File/Name={mesh}", "Geometry/File/Length unit=mm"]
