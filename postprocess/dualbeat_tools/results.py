"""Reads a run's output."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np

from .command import UserError

Array = Any
# The number of corners and the dimension of each kind of cell.
CELL_KINDS = {"line": (2, 1), "triangle": (3, 2), "quad": (4, 2), "tetra": (4, 3), "pyramid": (5, 3), "wedge": (6, 3),
              "hexahedron": (8, 3)}


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def read_table(path: Path) -> dict[str, Array]:
    """By column. Lines of text that a user has added, such as a title or the units, are passed over."""
    with open(path, newline="", encoding="utf-8-sig", errors="replace") as file:
        lines = [line for line in csv.reader(file, skipinitialspace=True) if line]
    header = next((line for line in lines if "time" in line and not is_number(line[0])), lines[0])
    rows = [line for line in lines if len(line) == len(header) and all(map(is_number, line))]
    table: dict[str, Array] = {}
    for name, values in zip(header, np.array(rows, dtype=float).reshape(-1, len(header)).T):
        table[f"{name}_2" if name in table else name] = values  # an earlier release may have repeated "time"
    return table


def read_summary(directory: Path) -> dict[str, Any]:
    """It is empty if the run has written none."""
    path = directory / "summary.json"
    try:
        return dict(json.loads(path.read_bytes())) if path.exists() else {}
    except ValueError as error:
        raise UserError(f"{path} is damaged: {error}.") from None


def read_series(directory: Path) -> list[tuple[float, Path]]:
    series = directory / "solution.pvd"
    if not series.exists():
        raise UserError(f"{directory} has no solution.pvd. Name the output directory of a run with frames.")
    return [(float(frame.attrib["timestep"]), directory / frame.attrib["file"])
            for frame in ElementTree.parse(series).iter("DataSet")]


@dataclass
class Frame:
    points: Array
    cells: Array  # a row with fewer corners than others repeats its last
    point_data: dict[str, Array]
    cell_data: dict[str, Array]
    kinds: Array  # of the cells, by meshio's names

    @property
    def scar(self) -> Array:
        """Whether each cell is scar."""
        return np.ravel(self.cell_data.get("scar", np.zeros(len(self.cells)))) > 0


def read_frame(index: Path) -> Frame:
    """Joins the pieces of a .pvtu, merging the nodes that they share."""
    pieces = [meshio.read(index.parent / piece.attrib["Source"]) for piece in ElementTree.parse(index).iter("Piece")]
    starts = np.cumsum([0] + [len(piece.points) for piece in pieces])
    points, first, merged = np.unique(np.vstack([piece.points for piece in pieces]), axis=0,
                                      return_index=True, return_inverse=True)
    blocks = [(block.type, merged.ravel()[block.data + start])
              for piece, start in zip(pieces, starts) for block in piece.cells]
    corners = max(nodes.shape[1] for _, nodes in blocks)
    cells = np.vstack([np.pad(nodes, ((0, 0), (0, corners - nodes.shape[1])), "edge") for _, nodes in blocks])
    return Frame(points, cells,
                 {name: np.concatenate([piece.point_data[name] for piece in pieces])[first].squeeze()
                  for name in pieces[0].point_data},
                 {name: np.concatenate([block for piece in pieces for block in piece.cell_data[name]]).squeeze()
                  for name in pieces[0].cell_data},
                 np.repeat([kind for kind, _ in blocks], [len(nodes) for _, nodes in blocks]))


def write_frame(path: Path, frame: Frame) -> None:
    """As a single .vtu file."""
    members = {str(kind): frame.kinds == kind for kind in np.unique(frame.kinds)}
    blocks = [(kind, frame.cells[chosen, :CELL_KINDS[kind][0]]) for kind, chosen in members.items()]
    cell_data = {name: [values[chosen] for chosen in members.values()] for name, values in frame.cell_data.items()}
    meshio.write(path, meshio.Mesh(frame.points, blocks, frame.point_data, cell_data))
    print(path, flush=True)
