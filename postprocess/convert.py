#!/usr/bin/python3
"""Converts a mesh that meshio reads (XDMF, Exodus, Abaqus, Medit, DOLFIN XML and others) into a .vtu for DualBeat.

Its arrays are kept. Its tags, element sets and node sets become the cell array "tag".
"""

import argparse
import contextlib
import io
from pathlib import Path
from typing import Any, Optional

import meshio
import numpy as np

from dualbeat_tools.command import UserError, run_command

Array = Any
TAG_NAMES = ("tag", "tags", "elemtag", "region", "material", "cell_tags", "gmsh:physical", "medit:ref")


def read(path: Path) -> Any:
    if not path.is_file():
        raise UserError(f"there is no file {path}. Name the mesh.")
    said = io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            return meshio.read(path)
    except ImportError as error:
        raise UserError(f"{path}: this format needs the Python package {error.name}. Install it.") from error
    except (Exception, SystemExit) as error:  # its readers raise whatever a damaged file leads to
        reason = " ".join((said.getvalue() or f"{type(error).__name__}: {error}").split())
        raise UserError(f"{path}: meshio cannot read it ({reason}). Export it again, or as .vtu.") from error


def choose_tag_array(mesh: Any, path: Path, given: Optional[str]) -> Optional[str]:
    whole = [name for name, blocks in mesh.cell_data.items()
             if all(np.issubdtype(np.asarray(block).dtype, np.integer) for block in blocks)]
    if given and given not in mesh.cell_data:
        raise UserError(f"{path} has no cell array {given!r}, but {sorted(mesh.cell_data)}. Name one of those.")
    usual = [name for name in mesh.cell_data if name.lower() in TAG_NAMES]
    return given or next(iter(usual or (whole if len(whole) == 1 else [])), None)


def tags_of(mesh: Any, path: Path, given: Optional[str]) -> list[Array]:
    """By block. Without an array they number the element sets, or else the blocks."""
    name = choose_tag_array(mesh, path, given)
    if name:
        print(f"The tags of {path} are its array {name!r}.")
        return [np.ravel(block).astype(np.int32) for block in mesh.cell_data.pop(name)]
    sets = {name: blocks for name, blocks in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    if not sets:
        print(f"The tags of {path} number its blocks, from 1 to {len(mesh.cells)}.")
        return [np.full(len(block.data), k, np.int32) for k, block in enumerate(mesh.cells, 1)]
    tags = [np.zeros(len(block.data), np.int32) for block in mesh.cells]
    numbers = {name: number for number, name in enumerate(sets, 1)}
    for name in sorted(sets, key=lambda name: -sum(len(members) for members in sets[name] if members is not None)):
        for block, members in zip(tags, sets[name]):
            if members is not None:
                block[np.asarray(members, int)] = numbers[name]
    print("".join(f"Tag {number} is the element set {name!r}.\n" for name, number in numbers.items()),
          "A cell in several sets has the tag of the smallest.", sep="")
    return tags


def convert(options: argparse.Namespace) -> Any:
    mesh = read(options.mesh)
    blocks = [(block.type, block.data) for block in mesh.cells]
    tags = tags_of(mesh, options.mesh, options.tags)
    if options.facets:
        facets = read(options.facets)
        if facets.points.shape != mesh.points.shape or not np.allclose(facets.points, mesh.points):
            raise UserError(f"{options.facets} has other points than {options.mesh}. Give files of one mesh.")
        blocks += [(block.type, block.data) for block in facets.cells]
        tags += tags_of(facets, options.facets, None)
    for name, nodes in mesh.point_sets.items():
        number = 1 + max(int(block.max(initial=0)) for block in tags)
        print(f"Surface {number} is the node set {name!r}.")
        blocks.append(("vertex", np.asarray(nodes, int).reshape(-1, 1)))
        tags.append(np.full(len(nodes), number, np.int32))

    def padded(arrays: list[Array]) -> list[Array]:
        first = np.asarray(arrays[0])
        return [*arrays, *(np.zeros((len(cells), *first.shape[1:]), first.dtype) for _, cells in blocks[len(arrays):])]

    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))
    return meshio.Mesh(points, blocks, mesh.point_data,
                       {**{name: padded(arrays) for name, arrays in mesh.cell_data.items()}, "tag": tags})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", type=Path)
    parser.add_argument("output", type=Path, help="a .vtu file that does not exist yet")
    parser.add_argument("--tags", metavar="ARRAY", help="the cell array that holds them")
    parser.add_argument("--facets", type=Path, help="a second file with the tagged surfaces, as for FEniCS")
    options = parser.parse_args()
    if options.output.suffix != ".vtu" or options.output.exists():
        raise UserError(f"{options.output} exists, or does not end in .vtu. Name a new .vtu file.")
    converted = convert(options)
    draft = options.output.with_name(options.output.name + ".partial")
    try:
        converted.write(draft, "vtu")
        draft.rename(options.output)
    except (KeyError, ValueError, meshio.WriteError) as error:
        raise UserError(f"{options.mesh} has cells or arrays that VTK lacks ({error}). Remove them.") from error
    finally:
        draft.unlink(missing_ok=True)
    print(f"Wrote {options.output}. `dualbeat --inspect` describes it.")


if __name__ == "__main__":
    run_command(main)
