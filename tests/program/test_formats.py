"""One mesh, as each tool writes it, gives one answer. test_meshes.py has the plainest forms."""

import shlex
import sys

import meshio
import numpy as np
import pytest

from conftest import BUILD, ROOT, assert_same_state, execute, succeed
from dualbeat_tools.results import read_series
from mesh_files import COMPRESSORS, FIBRE, SURFACE_FORMS, Box, appended_vtk, gmsh, settings, table

SHORT = ["Solver/Newton/Tolerance=1e-9", "Time/End=0.2"]
UNIFORM = ["Geometry/Fibres/Source=uniform", "Geometry/Fibres/Direction=3,4,0"]
TAGGED = ["Stimulus S/Shape=surface", "Stimulus S/Surface=2", "Region R/Shape=tag", "Region R/Tag=7",
          "Region R/Conductivity factor=2"]
CONVERT = [sys.executable, "-B", ROOT / "postprocess/convert.py"]


def run(program, mesh, *more, **options):
    return program.run(*settings(mesh), *SHORT, *more, **options)


@pytest.mark.parametrize("hexahedra", [False, True])
def test_binary_tables_and_legacy_vtk(program, hexahedra):
    box = Box(program.directory, hexahedra)
    expected = run(program, box.carp(), *TAGGED)
    assert expected["final"]["volume"] == pytest.approx(0.003)
    assert_same_state(run(program, box.carp_binary(">" if hexahedra else "<"), *TAGGED), expected, 1e-6)
    assert_same_state(run(program, box.chaste_binary(), *TAGGED), expected, 1e-7)
    for version in ("4.2", "5.1"):
        mesh = box.legacy_vtk(version, binary=(version == "4.2") == hexahedra)
        assert_same_state(run(program, mesh, *TAGGED), expected, 1e-7)
    if hexahedra:
        mesh = box.tetgen()
        table(mesh, f"{len(box.cells)} 8 1 HEX", [(i, *nodes + 1, 7) for i, nodes in enumerate(box.cells)])
        assert_same_state(run(program, mesh, *TAGGED), expected, 1e-7)


def test_every_form_of_vtk_xml(program):
    box = Box(program.directory, False)
    ball = "Stimulus S/Radius=0.105"
    expected = run(program, box.carp(), ball)
    for compressor, order in zip(COMPRESSORS, "><<"):
        assert_same_state(run(program, box.appended_vtu(compressor=compressor, order=order), ball), expected, 1e-7)
    assert_same_state(run(program, box.vtu(compression="lzma"), ball), expected, 1e-7)
    assert_same_state(run(program, box.pvtu(), ball, ranks=2), expected, 1e-7)

    # A frame is a mesh too, and knows its time.
    frame = read_series(program.output)[-1][1]
    assert meshio.read(next(frame.parent.glob(frame.stem + ".*.vtu"))).field_data["TimeValue"] == [0.2]
    kept = program.output.rename(program.directory / "kept") / "frames" / frame.name
    assert_same_state(run(program, kept, ball, "Geometry/File/Length unit=cm"), expected, 1e-5)


def test_vtk_that_contradicts_itself(program):
    box = Box(program.directory, False)
    mesh = box.legacy_vtk("4.2", binary=False)
    mesh.write_text(mesh.read_text().replace("CELL_TYPES", "POINTS 1 float\n0 0 0\nCELL_TYPES"))
    program.fail(*settings(mesh), saying=["box.vtk", "second section POINTS"])
    mesh = appended_vtk(program.directory / "huge.vtu", "UnstructuredGrid", {"Points": 1, "Cells": 1}, [
        ("Points", "Points", "Float32", [0, 0, 0]), ("Cells", "Offsets", "Int64", [2e9])])
    program.fail(*settings(mesh), saying=["huge.vtu", "2000000000 nodes"])


def test_gmsh_with_comments_and_parametric_nodes(program):
    mesh = gmsh(program.directory, "box.msh", False, "-format", "msh22", "-save_parametric")
    assert "$ParametricNodes" in mesh.read_text()
    mesh.write_text("$Comments\n$Nodes follow\n$EndComments\n" + mesh.read_text())
    assert run(program, mesh, *UNIFORM)["final"]["volume"] == pytest.approx(0.003)


def test_arrays_by_name(program):
    box = Box(program.directory, False)
    mesh = program.directory / "named.vtu"
    box.for_meshio(fibres="FIB DIR", tags="DOMAIN_ID").write(mesh)
    named = ["Geometry/File/Fibre array=fib dir", "Geometry/File/Tag array=DOMAIN_ID"]
    program.fail(*settings(mesh), "Geometry/File/Fibre array=FIB_DIR", saying=["Fibre array", "named.vtu", "FIB DIR"])
    program.fail(*settings(box.carp()), named[1], saying=["Tag array", "only VTK"])
    assert_same_state(run(program, mesh, *TAGGED, *named), run(program, box.carp(), *TAGGED), 1e-7)


def test_surfaces_from_files(program):
    box = Box(program.directory, True)
    case = ["Geometry/File/Refinements=1", "Stimulus S/Shape=surface"]
    expected = run(program, box.carp(), *case, "Stimulus S/Surface=2")
    entry = "Geometry/File/Surface left wall/File="
    for form in SURFACE_FORMS:
        summary = run(program, box.carp(), *case, "Stimulus S/Surface=left wall", f"{entry}{box.surface_file(form)}")
        assert_same_state(summary, expected, 1e-7)
    assert_same_state(program.run(prm="output/parameters.prm", ranks=3), expected, 1e-7)

    shifted = table(program.directory / "shifted.tri", "", [(0, 1, 6)])
    program.fail(*settings(box.carp()), f"{entry}{shifted}", "--overwrite",
                 saying=["shifted.tri", "face 1", "Number the nodes"])
    mesh = box.carp()
    box.points = 1.1 * box.points
    program.fail(*settings(mesh), f"{entry}{box.surface_file('stl')}", "--overwrite",
                 saying=["left.stl", "no node of the mesh"])


def two_pieces(box):
    """Tags 1 and 2 cut the box at a third of its length. Tag 60 is a copy beside it, without fibres."""
    n = len(box.points)
    tags = 1 + (box.points[box.cells].mean(axis=1)[:, 0] > 0.7)
    table(box.directory / "two.pts", 2 * n, [*box.points, *(box.points + (0, 3, 0))])
    table(box.directory / "two.lon", 1, [FIBRE] * len(tags) + [(0, 0, 0)] * (len(tags) - 9))
    return table(box.directory / "two.elem", 2 * len(tags) - 9,
                 [*(("Hx", *nodes, tag) for nodes, tag in zip(box.cells, tags)),
                  *(("Hx", *nodes + n, 60) for nodes in box.cells[9:])])


def test_tags_choose_cells_and_stimuli(program):
    mesh = two_pieces(Box(program.directory, True))
    program.fail(*settings(mesh), "Geometry/File/Keep tags=1, 3", saying=["Keep tags", "no cell tag '3'"])
    passive = ["Geometry/File/Keep tags=2, 1", "Tissue/rogers-mcculloch/G=0", "Tissue/rogers-mcculloch/eta_1=0",
               "Stimulus S/Shape=tag", "Stimulus S/Amplitude=3000"]
    for tags, share, ranks in (("1", 1 / 3, 3), ("1, 2", 1, 1)):
        final = run(program, mesh, *passive, f"Stimulus S/Tag={tags}", ranks=ranks)["final"]
        # The charge of 0.2 ms over χ C_m = 1000 µF/cm³.
        assert final["volume"] == pytest.approx(0.003) and final["v_mean"] == pytest.approx(0.6 * share)


@pytest.mark.parametrize("form", ["xdmf", "mesh", "inp", "e", "xml"])
def test_the_refusal_gives_the_command_that_converts(program, form):
    box = Box(program.directory, False)
    mesh = box.for_meshio()
    if form in ("e", "xml"):
        mesh = meshio.Mesh(box.points, [(box.cell_type, box.cells)])
    elif form == "inp":
        mesh.cell_data, mesh.cell_sets = {}, {"wall": [np.arange(0), np.arange(len(box.cells))]}
        mesh.point_sets = {"left": np.unique(box.faces)}
    path = program.directory / f"it's a box.{form}"
    mesh.write(path)
    refusal = execute(*program.command(*settings(path)), cwd=program.directory).stderr
    said = succeed(*CONVERT, *shlex.split(refusal.split("dualbeat-convert")[1]))

    case = (["Stimulus S/Radius=0.105"] if form in ("e", "xml") else TAGGED) + UNIFORM * (form != "xdmf")
    expected = run(program, box.carp(), *case)
    assert form != "inp" or ("Tag 1 is the element set 'wall'" in said and "Surface 2 is the node set 'left'" in said)
    case += ["Region R/Tag=1"] * (form == "inp")
    assert_same_state(run(program, path.with_suffix(".vtu"), *case), expected, 1e-6)


def test_convert_loses_nothing(program):
    broken, kept = program.write("broken.xdmf", "<Xdmf"), program.write("kept.vtu", "mine")
    for output, words in (("new.vtu", "broken.xdmf"), (kept, "exists")):
        done = execute(*CONVERT, broken, output, cwd=program.directory)
        assert done.returncode == 2 and done.stderr.count("\n") == 1 and words in done.stderr
    assert kept.read_text() == "mine" and not list(program.directory.glob("new*"))


def test_inspect_writes_a_file_that_runs(program):
    def inspect(mesh):
        return succeed("mpirun", "-n", 2, BUILD / "dualbeat", "--inspect", mesh, cwd=program.directory)

    mesh = two_pieces(Box(program.directory, True))
    table(program.directory / "two.lon", 1, [FIBRE] * 45)
    said = " ".join(inspect(mesh).split())
    for words in ("45 hexahedra", "Unit: mm, guessed", "volume 60 with 18 cells", "Pieces: 2", "on the cells"):
        assert words in said
    assert "Surfaces: none" in said
    final = program.run("Time/End=8", prm="two.prm")["final"]
    assert final["volume"] == pytest.approx(0.003) and final["activated_fraction"] > 0.9
    program.write("two.prm", "mine")
    assert "two.prm exists" in inspect(mesh) and (program.directory / "two.prm").read_text() == "mine"

    said = inspect(ROOT / "meshes/ventricle.msh")
    assert "the rule for one ventricle" in said and "'epicardium'" in said
    assert program.run("Time/End=3", prm="ventricle.prm")["final"]["v_max"] > 0
