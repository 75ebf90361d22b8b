import json
import os
import shutil

import pytest

from conftest import BUILD, ROOT, succeed
from mesh_files import Box, gmsh, table
from test_parameter_files import AS_JSON, CLEAN

MUTATIONS = int(os.environ.get("DUALBEAT_MUTATIONS", 300))


def fuzz(file, prm):
    refused = int(succeed(BUILD / "tests/fuzz_readers", MUTATIONS, file, prm, timeout=60 + MUTATIONS / 10).split()[0])
    assert 0 < refused < MUTATIONS


@pytest.mark.parametrize("content", [(ROOT / "prm/ischaemia.prm").read_bytes(), CLEAN.encode("utf-16"),
                                     json.dumps(AS_JSON, indent=1)], ids=["prm", "utf-16", "json"])
def test_parameter_files(program, content):
    path = program.write("fuzzed.prm", content)
    fuzz(path, path)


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
    fuzz(file, program.write("mesh.prm", f"subsection Geometry\nset Type = file\nsubsection File\nset Name = {mesh}\n"
                             "set Length unit = mm\nend\nend\n"))


@pytest.mark.parametrize("name", ["manifest", "part-0.bin"])
def test_checkpoints(program, name):
    shutil.copytree(ROOT / "tests/program/checkpoint-v1", program.output)
    fuzz(program.output / "checkpoints/000001" / name, program.output / "parameters.prm")
