import meshio
import numpy as np
import pytest

from conftest import ROOT, assert_same_state
from dualbeat_tools.results import read_frame, read_series
from mesh_files import Box, gmsh, settings, table

ACCURATE = ["Solver/Newton/Tolerance=1e-9", "Time/End=0.5"]
UNIFORM = ["Geometry/Fibres/Source=uniform", "Geometry/Fibres/Direction=3,4,0"]


@pytest.mark.parametrize("hexahedra", [False, True])
def test_every_format_gives_one_answer(program, hexahedra):
    box = Box(program.directory, hexahedra)

    def run(mesh, *more, surface="2", tag="7", **options):
        return program.run(*settings(mesh), *ACCURATE, "Stimulus S/Shape=surface", f"Stimulus S/Surface={surface}",
                           "Region R/Shape=tag", f"Region R/Tag={tag}", "Region R/Conductivity factor=2", *more,
                           **options)

    expected = run(box.carp())
    assert expected["final"]["volume"] == pytest.approx(0.003) and expected["final"]["v_max"] > 10
    for options in (["msh22"], ["msh22", "-bin"], ["msh41"], ["msh41", "-bin"], ["msh41", "-save_parametric"],
                    ["msh41", "-order", "2"], ["msh22", "-order", "2", "-bin"]):
        mesh = gmsh(program.directory, "box.msh", hexahedra, "-format", *options)
        assert_same_state(run(mesh, *UNIFORM, surface="LEFT", tag="again"), expected, 1e-7)
        assert ("second-order" in program.said) == ("-order" in options)
    assert_same_state(run(mesh, *UNIFORM, ranks=3), expected, 1e-7)
    assert_same_state(run(box.carp("\r\n").with_suffix(""), "Solver/Substructuring/Subdomains=5"), expected, 1e-7)
    for options in ({"binary": False}, {"compression": None}, {"on_cells": False, "header_type": "UInt64"}):
        assert_same_state(run(box.vtu(**options)), expected, 1e-7)
    if not hexahedra:
        for number in (lambda node: node, lambda node: 3 * node + 1):
            assert_same_state(run(box.tetgen(number)), expected, 1e-7)
    ball = [*ACCURATE, *UNIFORM, "Stimulus S/Radius=0.1"]
    assert_same_state(program.run(*settings(box.appended_vtu()), *ball), program.run(*settings(mesh), *ball), 1e-7)


def test_a_slab_from_a_file_is_the_built_in_slab(program):
    expected = program.run(*ACCURATE)
    frame = read_frame(read_series(program.output)[0][1])
    mirrored = frame.cells[:, [4, 5, 6, 7, 0, 1, 2, 3]]
    meshio.Mesh(frame.points, [("hexahedron", mirrored)], frame.point_data).write(program.directory / "slab.vtu")
    from_file = ["Geometry/Type=file", "Geometry/File/Name=slab.vtu", "Stimulus S/Shape=ball"]
    assert_same_state(program.run(*ACCURATE, *from_file, ranks=2), expected, 1e-6)

    expected = program.run(*ACCURATE, *UNIFORM, "Geometry/Cells=12,10,8")
    assert_same_state(program.run(*ACCURATE, *UNIFORM, *from_file, "Geometry/File/Refinements=1"), expected, 1e-6)


def test_sheets_from_fibre_files(program):
    box = Box(program.directory, False)
    mesh, n = box.tetgen(), len(box.cells)
    case = [*settings(mesh), *ACCURATE, "Stimulus S/Radius=0.1"]
    # Sheets along z on the built-in conductivities equal sheets along y with two of them swapped.
    table(program.directory / "tetgen.ortho", n, [(2, 0, 0, 0.5, 0, 3, 0, 1, 0)] * n)
    expected = program.run(*case)
    lon = table(program.directory / "other.lon", 2, [(1, 0, 0, 0, 1, 0)] * n)
    swapped = ["Tissue/Intracellular conductivities=3,0.031525,0.31525",
               "Tissue/Extracellular conductivities=2,0.6757,1.3514"]
    assert_same_state(program.run(*case, f"Geometry/File/Fibre file={lon}", *swapped), expected, 1e-7)


@pytest.mark.parametrize("name", ["ventricle", "ventricle-hex"])
def test_shipped_ventricles(program, name):
    case = [*settings(ROOT / f"meshes/{name}.msh"), *ACCURATE, "Stimulus Purkinje/Shape=surface", "Time/End=0.2",
            "Region Scar/Type=scar", "Region Scar/Center=0.85,0,-0.5", "Region Scar/Radius=0.4"]
    expected = program.run(*case, "Solver/Method=ml")
    for method in ("bddc", "fetidp"):
        summary = program.run(*case, f"Solver/Method={method}", "Solver/Substructuring/Subdomains=24",
                              prm=ROOT / "prm/substructures.prm", ranks=3)
        assert_same_state(summary, expected, 1e-6)
        assert summary["krylov_per_newton"] <= 40

    program.run(*case)
    frame = read_frame(read_series(program.output)[0][1])
    x, y, z = frame.points.T
    fibre = frame.point_data["fibre"]
    helix = np.degrees(np.arctan2(fibre[:, 2], (x * fibre[:, 1] - y * fibre[:, 0]) / (1e-9 + np.hypot(x, y))))
    for radius, length, angle in ((0.7, 1.7, 75), (1, 2, -45)):
        equator = (abs((x**2 + y**2) / radius**2 + (z / length)**2 - 1) < 1e-3) & (abs(z) < 0.3)
        assert np.median(helix[equator]) == pytest.approx(angle, abs=3)


def edit(path, change):
    path.write_bytes(change(path.read_bytes()))
    return path


def test_broken_meshes_are_named(program):
    box = Box(program.directory, False)
    directory = program.directory

    def refuse(mesh, *words, more=UNIFORM, ranks=1):
        program.fail(*settings(mesh), *more, saying=words, ranks=ranks)

    for options in (["msh22"], ["msh41", "-bin"]):
        cut = edit(gmsh(directory, "cut.msh", False, "-format", *options), lambda data: data[:-200])
        refuse(cut, "cut.msh", "truncated", ranks=2)
    refuse(edit(box.vtu(), lambda data: data[:-300]), "box.vtu", "truncated")
    refuse(gmsh(directory, "old.msh", False, "-format", "msh40"), "version 4 ", "4.1")
    refuse(box.carp(), "Length unit", "200 cm across", more=["Geometry/File/Length unit=m"])
    refuse(box.carp(), "Length unit", "wrong unit", more=["Geometry/File/Length unit=um"])
    refuse(box.carp(), "cannot be cut into boxes", more=["Solver/Substructuring/Subdomains=2,2,2"])
    refuse(box.carp(), "Refinements", "Size limit", more=["Geometry/File/Refinements=8"])
    refuse(directory / "source.msh", "endocardium", "left", "Fibre file", more=[])
    refuse(directory / "nowhere.msh", "no file", "nowhere.msh")
    refuse(directory / "box.geo", "format", ".msh")
    refuse(edit(box.carp(), lambda data: b"99999999999" + data[data.index(b"\n"):]), "carp.elem:1", "size limit")
    refuse(edit(box.carp(), lambda data: data.replace(b"Tt", b"Oc", 1)), "carp.elem:", "'Oc'", "not supported")
    refuse(edit(box.carp(), lambda data: data.replace(b"Tt ", b"Tt 9999", 1)), "carp.elem:", "not defined")

    mesh = box.carp()
    table(directory / "carp.lon", 1, [(1, 0, 0)] * 5)
    refuse(mesh, "carp.lon", "5 fibres", f"{len(box.cells)} cells", more=[])
    table(directory / "carp.lon", 1, [(0, 0, 0)] * len(box.cells))
    refuse(mesh, "carp.lon", "fibre 1 ", more=[])

    n = len(box.points)
    box.points = np.vstack([box.points, [(5, 0, 0), (6, 0, 0), (5, 1, 0), (5, 0, 1)]])
    box.cells = np.vstack([box.cells, np.arange(n, n + 4)])
    box.points[-1] = (6, 1, 0)
    refuse(box.tetgen(), "degenerate", f"element {len(box.cells) - 1} at")
    box.points, box.cells = box.points[box.cells[:-1]].reshape(-1, 3), np.arange(box.cells[:-1].size).reshape(-1, 4)
    refuse(box.tetgen(), f"{len(box.cells)} disconnected pieces", "Merge coincident nodes")
