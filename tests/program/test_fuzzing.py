import json
import os
import shutil

import pytest

from cellml_files import luo_rudy
from conftest import BUILD, ROOT, succeed
from mesh_files import COMPRESSORS, SURFACE_FORMS, Box, carp_files, gmsh, mixed_solids, sheet, table
from test_parameter_files import AS_JSON, CLEAN

MUTATIONS = int(os.environ.get("DUALBEAT_MUTATIONS", 300))


def fuzz(file, prm):
    refused = int(succeed(BUILD / "tests/fuzz_readers", MUTATIONS, file, prm, timeout=60 + MUTATIONS / 2).split()[0])
    assert 0 < refused < MUTATIONS


@pytest.mark.parametrize("content", [(ROOT / "prm/ischaemia.prm").read_bytes(), CLEAN.encode("utf-16"),
                                     json.dumps(AS_JSON, indent=1)], ids=["prm", "utf-16", "json"])
def test_parameter_files(program, content):
    path = program.write("fuzzed.prm", content)
    fuzz(path, path)


CHAIN = (ROOT / "tests/membrane/trial_cell.cellml").read_text()


@pytest.mark.parametrize("files, name", [
    *((luo_rudy("1.1"), name) for name in luo_rudy("1.1")), (luo_rudy("2.0"), "lr.cellml"),
    ({"lr.cellml": CHAIN}, "lr.cellml")], ids=["1.1", "imported", "units", "2.0", "chain"])
def test_cellml(program, files, name):
    paths = {key: program.write(key, text) for key, text in files.items()}
    fuzz(paths[name], program.write("cell.prm", "subsection Tissue\nset Ionic model = lr.cellml\nend\n"))


def fuzz_mesh(program, file, mesh, more=""):
    fuzz(file, program.write("mesh.prm", f"subsection Geometry\nset Type = file\nsubsection File\nset Name = {mesh}\n"
                             f"set Length unit = mm\n{more}end\nend\n"))


@pytest.mark.parametrize("form", ["msh22", "msh22 -bin", "msh41", "msh41 -bin", "ascii", "zlib", "raw",
                                  ".pts", ".elem", ".lon", ".node", ".ele", ".face", ".ortho"])
def test_meshes(program, form):
    box = Box(program.directory, hexahedra=form in ("msh41", "ascii", ".elem"))
    if form.startswith("msh"):
        mesh = file = gmsh(program.directory, "box.msh", box.hexahedra, "-format", *form.split())
    elif form.startswith("."):
        mesh = box.carp() if form in (".pts", ".elem", ".lon") else box.tetgen()
        table(program.directory / "tetgen.ortho", len(box.cells), [(1, 0, 0, 0, 1, 0, 0, 0, 1)] * len(box.cells))
        file = mesh.with_suffix(form)
    else:
        mesh = file = box.appended_vtu() if form == "raw" else box.vtu(binary=form == "zlib")
    fuzz_mesh(program, file, mesh)


def test_binary_tables(program):
    box = Box(program.directory, False)
    for write, extensions in ((box.carp_binary, "bpts belem blon"), (box.chaste_binary, "node ele face axi")):
        for extension in extensions.split():
            fuzz_mesh(program, write().with_suffix("." + extension), write())


def test_further_forms_of_vtk(program):
    box = Box(program.directory, False)
    for version, binary in (("4.2", False), ("4.2", True), ("5.1", True)):
        fuzz_mesh(program, *[box.legacy_vtk(version, binary)] * 2)
    for compressor in list(COMPRESSORS)[1:]:
        fuzz_mesh(program, *[box.appended_vtu(compressor=compressor)] * 2)
    fuzz_mesh(program, *[box.pvtu()] * 2)


def test_other_cells_and_values(program):
    fuzz_mesh(program, *[mixed_solids(program.directory, "-format", "msh22")] * 2)
    points, quads, triangles = sheet(3, 2)
    mesh = carp_files(program.directory / "thin", points, [("quad", quads[:3], 1), ("triangle", triangles[3:6], 1),
                                                           ("line", [(0, 1), (0, 11)], 2)])
    fuzz_mesh(program, mesh, mesh)
    mesh = carp_files(program.directory / "whole", points, [("quad", quads, 1)])
    values = table(program.directory / "values.dat", len(points), [[0.5]] * len(points))
    fuzz_mesh(program, values, mesh, f"end\nend\nsubsection Field F\nset File = {values}\nend\n"
              "subsection Geometry\nsubsection File\n")


def test_surface_files(program):
    box = Box(program.directory, False)
    for file in map(box.surface_file, SURFACE_FORMS):
        fuzz_mesh(program, file, box.carp(), f"subsection Surface S\nset File = {file}\nend\n")


@pytest.mark.parametrize("name", ["manifest", "part-0.bin"])
def test_checkpoints(program, name):
    shutil.copytree(ROOT / "tests/program/checkpoint-v1", program.output)
    fuzz(program.output / "checkpoints/000001" / name, program.output / "parameters.prm")
