"""What a run guesses, ignores or doubts, it says, and summary.json keeps the warnings."""

import meshio
import numpy as np
import pytest

from conftest import assert_same_state, succeed
from dualbeat_tools.results import read_frame, read_series, read_table
from mesh_files import Box, gmsh, settings

HUMAN = "Tissue/Ionic model=ten-tusscher-2006"
CABLE = ["Geometry/Cells=60,1,1", "Geometry/Slab/Size=0.6,0.01,0.01", "Geometry/Fibres/Source=uniform",
         "Output/Interval=0"]
CELL = ["Geometry/Type=cell", HUMAN, "Output/Interval=0", "Stimulus S/Amplitude=52000"]


def warned(program, *words):
    warnings = program.summary()["warnings"]
    assert warnings == [line for line in program.said.splitlines() if line.startswith("Warning: ")]
    return any(all(word in warning for word in words) for warning in warnings)


def last_line(program):
    return program.said.splitlines()[-1]


def test_a_sound_run_has_no_warning(program):
    summary = program.run(*CABLE, "Time/End=25")
    assert summary["warnings"] == [] and summary["final"]["activated_fraction"] == 1 and not summary["wave_died"]
    assert last_line(program).startswith("Done. 100% of the excitable tissue")
    program.run(*CABLE, "Time/End=4")
    assert not warned(program) and 0.3 < program.summary()["final"]["activated_fraction"] < 0.7


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_wave_that_dies_is_reported(program, ranks):
    summary = program.run(*CABLE, HUMAN, "Geometry/Cells=8,1,1", "Geometry/Slab/Size=2.4,0.01,0.01", "Time/End=30",
                          ranks=ranks)
    assert warned(program, "blocked along the fibres") and warned(program, "wave died") and summary["wave_died"]
    assert summary["final"]["activated_fraction"] == pytest.approx(1 / 16) and "wave died" in last_line(program)


def test_a_slow_wave_and_a_scar_are_no_death(program):
    program.run(*CABLE, HUMAN, "Geometry/Cells=8,1,1", "Geometry/Slab/Size=1.2,0.01,0.01", "Time/End=40")
    assert warned(program, "% slow") and not warned(program, "died")
    summary = program.run(*CABLE, "Time/End=30", "Region R/Type=scar", "Region R/Center=0.35,0,0")
    assert summary["final"]["activated_fraction"] == pytest.approx(0.25 / 0.4) and not warned(program)


def test_a_second_wave_that_dies_and_one_that_never_starts(program):
    program.run(*CABLE, "Stimulus S/Period=75", "Stimulus S/Count=2", "Region R/Center=0.6,0,0", "Region R/Radius=0.3",
                "Region R/rogers-mcculloch/eta_2=0.002", "Time/End=110")
    assert warned(program, "wave died at t = 7") and program.summary()["final"]["activated_fraction"] == 1
    program.run(*CABLE, "Stimulus S/Amplitude=1000", "Time/End=15")
    assert warned(program, "no wave started") and "no wave started" in last_line(program)


def test_a_long_step_is_told_with_its_error(program):
    def speed(step):
        probes = program.run(*CABLE, HUMAN, f"Time/Step={step}", "Time/End=15", "Probe A/Position=0.3,0,0",
                             "Probe B/Position=0.5,0,0")["probes"]
        return 1 / (probes["B"]["activation_time"] - probes["A"]["activation_time"])

    converged = speed(0.005)
    error = speed(0.25) / converged - 1
    estimate = program.summary()["wave_errors"][0]["from_step"]
    assert estimate == pytest.approx(error, abs=0.02) and warned(program, "time step", f"{-estimate:.0%} slow")


def test_what_the_membrane_ignores(program):
    program.run(*CABLE, "Tissue/luo-rudy-1991/K_o=8", "Region R/ten-tusscher-2006/g_Kr=0", "Region R/Cell type=mid")
    assert warned(program, "K_o", "ignored", "rogers-mcculloch") and warned(program, "Region R", "g_Kr", "ignored")
    assert warned(program, "Cell type", "ignored")
    program.run(*CABLE)
    program.run(prm="output/parameters.prm")
    assert not warned(program)


def test_a_start_away_from_rest(program):
    program.run(*CELL, "Tissue/Pre-pacing/Beats=1", "Tissue/Pre-pacing/Period=200")
    assert warned(program, "pre-pacing ends away from rest")
    program.run(*CELL, "Tissue/Pre-pacing/Beats=1", "Tissue/Pre-pacing/Amplitude=5")
    assert warned(program, "did not excite")
    program.run(*CELL, "Tissue/Pre-pacing/Beats=1")
    assert not warned(program)
    program.run(*CABLE, HUMAN, "Region R/ten-tusscher-2006/K_o=9", ranks=2)
    assert warned(program, "Region R", "rest at")


@pytest.mark.parametrize("potassium", [3.5, 5.4, 8.7])
def test_apd_starts_from_each_beats_own_potential(program, potassium):
    beat = program.run(*CELL, f"Tissue/ten-tusscher-2006/K_o={potassium}", "Stimulus S/Start=60",
                       "Stimulus S/Period=380", "Stimulus S/Count=2", "Time/End=900")["probes"]["cell"]
    trace = read_table(program.output / "trace.csv")
    for name, start in (("apd", 60), ("last_apd", 440)):
        during = (trace["time"] >= start) & (trace["time"] < start + 380)
        time, v = trace["time"][during], trace["v"][during]
        end = time[np.nonzero(v > v.max() - 0.9 * (v.max() - v[0]))[0][-1]]
        assert beat[name] == pytest.approx(end - time[np.argmax(v > 0)], abs=0.3)


def test_a_subthreshold_cell_has_its_true_peak(program):
    beat = program.run(*CELL, "Stimulus S/Amplitude=10000", "Time/End=20")["probes"]["cell"]
    assert beat["activations"] == 0 and beat["peak"] == read_table(program.output / "trace.csv")["v"].max() > -80


def test_the_change_to_the_coupled_preconditioner(program):
    program.run("Geometry/Cells=12,12,12", "Geometry/Slab/Size=0.12,0.12,0.12", "Stimulus S/Radius=0.04",
                "Tissue/Intracellular conductivities=30000,30000,30000", "Time/End=0.2")
    assert warned(program, "at t = ", "coupled")


def test_conductivities_beyond_double_precision(program):
    program.run("--validate", "Region A/Conductivity factor=1e-7", "Region B/Conductivity factor=1e7",
                "Region B/Center=0.18,0.15,0.12", "Solver/Method=ml")
    assert "differ by a factor of 1e+14" in program.said


def test_a_checkerboard_does_not_follow_the_ranks(program):
    case = ["Region R/Shape=checkerboard", "Region R/Conductivity factor=0.1", "Solver/Newton/Tolerance=1e-8"]
    assert_same_state(program.run(*case, ranks=3), program.run(*case), 1e-6)


def test_ignored_arrays_and_ambiguous_numbers(program):
    box = Box(program.directory, False)
    mesh = meshio.read(box.vtu())
    mesh.point_data["DIRECTION"] = mesh.points
    mesh.write(program.directory / "more.vtu")
    program.run(*settings("more.vtu"), "Time/End=0")
    assert warned(program, "ignoring the point array 'DIRECTION'.")
    uniform = ["Geometry/Fibres/Source=uniform", "Time/End=0"]
    program.run(*settings(box.carp()), *uniform)
    assert warned(program, "ignoring carp.lon")
    case = [*settings(gmsh(program.directory, "box.msh", False)), *uniform, "Stimulus S/Shape=surface"]
    program.run(*case, "Stimulus S/Surface=2", ranks=2)
    assert warned(program, "Stimulus S/Surface", "point 2 ('corner')", "Taking surface 2 ('left')")
    program.run(*case, "Stimulus S/Surface=left")
    assert not warned(program, "ambiguous")


SHELL = """
Sphere(1) = {0, 0, 0, 1}; Sphere(2) = {0, 0, 0, 0.7}; Box(3) = {-2, -2, 0.2, 4, 4, 2}; Box(4) = {-2, -2, %g, 4, 4, -2};
BooleanDifference(5) = {Volume{1}; Delete;}{Volume{2, 3, 4}; Delete;};
base() = Surface In BoundingBox{-2, -2, 0.19, 2, 2, 0.21};
cut() = Surface In BoundingBox{-2, -2, -2, 2, 2, -0.4};
endo() = Surface In BoundingBox{-0.8, -0.8, -0.8, 0.8, 0.8, 0.8};
epi() = Surface{:}; epi() -= {base(), cut(), endo()};
"""
WEDGE = "Box(5) = {0, 0, 0, 0.3, 1.5, 0.6}; endo() = {1}; epi() = {2}; base() = {6};"
TAGS = """
Physical Surface("endo", 1) = endo(); Physical Surface("epi", 2) = epi(); Physical Surface("base", 3) = base();
Physical Volume("wall", 1) = {5}; MeshSize{:} = 0.1; Mesh.MeshSizeMax = 0.1;
"""
TILT = np.linalg.qr(np.random.default_rng(3).normal(size=(3, 3)))[0]


@pytest.mark.parametrize("shape, words, ranks", [(WEDGE, "cut open", 1), (SHELL % -0.5, "cut open", 3),
                                                 (SHELL % -1.5, "apex is taken at", 2)], ids=["wedge", "open", "round"])
def test_fibres_without_a_tagged_apex(program, shape, words, ranks):
    program.write("wall.geo", 'SetFactory("OpenCASCADE");' + shape + TAGS)
    succeed("gmsh", "-3", "-format", "msh22", "wall.geo", cwd=program.directory)
    mesh = meshio.read(program.directory / "wall.msh")
    mesh.points = mesh.points @ TILT
    mesh.write(program.directory / "wall.msh", "gmsh22")
    program.run("Geometry/Type=file", "Geometry/File/Name=wall.msh", "Geometry/Fibres/Endocardial angle=0",
                "Geometry/Fibres/Epicardial angle=0", "Time/End=0", ranks=ranks)
    assert "No apex is tagged" in program.said and words in program.said and not warned(program, "flat")
    frame = read_frame(read_series(program.output)[0][1])
    x, y, _ = (frame.points @ TILT.T).T
    around = [0, 1, 0] if shape == WEDGE else np.c_[-y, x, 0 * x] / (1e-9 + np.hypot(x, y))[:, None]
    angles = np.degrees(np.arccos(np.minimum(1, abs((frame.point_data["fibre"] @ TILT.T * around).sum(axis=1)))))
    assert np.median(angles) < 1.5 and np.percentile(angles, 95) < 6


def test_an_apex_given_by_number_is_the_point(program):
    program.write("wall.geo", 'SetFactory("OpenCASCADE");' + SHELL % -1.5 + TAGS
                  + 'Physical Point("tip", 1) = Point In BoundingBox{-1, -1, -2, 1, 1, -0.9};')
    succeed("gmsh", "-3", "wall.geo", cwd=program.directory)
    case = ["Geometry/Type=file", "Geometry/File/Name=wall.msh", "Stimulus S/Shape=surface", "Time/End=0.2"]
    named = program.run(*case, "Geometry/Fibres/Apex=tip")
    assert_same_state(program.run(*case, "Geometry/Fibres/Apex=1"), named, 0)
    assert warned(program, "Apex", "Taking point 1")
    program.fail(*case, "Geometry/Fibres/Apex=endo", "--overwrite", saying=["same surface as Endocardium"])
