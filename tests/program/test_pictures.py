"""The maps of any beat, electrograms, tips and movies."""

import argparse
import shutil
import sys

import meshio
import numpy as np
import pytest
from PIL import Image

from conftest import ROOT, Program, execute, succeed
from dualbeat_tools import beats
from dualbeat_tools.beat_maps import History
from dualbeat_tools.electrograms import find_grids
from dualbeat_tools.frequency import dominant_frequency
from dualbeat_tools.render import SCAR_GREY, Surface
from dualbeat_tools.results import Frame, read_table
from dualbeat_tools.singularities import plot_singularities, read_singularities
from dualbeat_tools.velocity import conduction_velocity

PERIOD, SPEED = 400, 0.04
STRIP = ["Geometry/Slab/Dimension=2", "Geometry/Slab/Size=1,0.1,0.1", "Geometry/Cells=100,5,1",
         "Geometry/Fibres/Source=uniform", "Tissue/Model=monodomain",
         f"Tissue/Conduction velocities={SPEED},{SPEED},{SPEED}", "Time/Scheme=split", "Stimulus S/Shape=box",
         f"Stimulus S/Period={PERIOD}", "Region Scar/Type=scar", "Region Scar/Shape=box",
         "Region Scar/Lower corner=0.9,0,-1", "Region Scar/Upper corner=1,1,1", "Output/Interval=410",
         "Grid $G/Center=0.5,0.05,0.05", "Grid $G/Counts=2,2", "Grid $G/Spacing=0.1"]
CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]], float)


def command(name, *arguments):
    return [sys.executable, "-B", ROOT / f"postprocess/{name}.py", *arguments]


@pytest.fixture(scope="module")
def paced(tmp_path_factory):
    """Four beats on a strip, of which a branch on another number of ranks has the last two."""
    program = Program(tmp_path_factory.mktemp("paced"))
    program.run(*STRIP, "Time/End=900", "Checkpoints/Keep at=600", ranks=2)
    source = program.output.rename(program.directory / "source")
    program.run(*STRIP, f"Time/End={4 * PERIOD - 10}", "--start-from", f"{source}@600")
    return program.output


def test_a_plain_plot_shows_the_last_beat(paced):
    assert "the last beat, number 4 of 4" in succeed(*command("plot", paced))
    maps = meshio.read(paced / "maps.vtu")
    inside = (0.3 < maps.points[:, 0]) & (maps.points[:, 0] < 0.7)
    values = {name: array[inside] for name, array in maps.point_data.items()}
    assert (values["beat"] == 4).all() and (values["activation_time"] // PERIOD == 3).all()
    assert values["cycle_length"] == pytest.approx(PERIOD, rel=1e-3)
    assert values["dominant_frequency"] == pytest.approx(1000 / PERIOD, rel=0.01)
    velocity, is_scar = maps.cell_data["velocity"][0], maps.cell_data["scar"][0] == 1
    slowness = np.polyfit(maps.points[inside, 0], values["activation_time"], 1)[0]
    assert np.median(velocity[inside[maps.cells[0].data[:, 0]], 0]) == pytest.approx(1 / slowness, rel=0.01)
    assert is_scar.sum() == 50 and np.isnan(velocity[is_scar]).all()
    pixels = np.asarray(Image.open(paced / "maps.png").convert("RGB"))
    assert (pixels == round(255 * SCAR_GREY)).all(axis=2).sum() > 2000

    grid, = find_grids(read_table(paced / "ecg.csv"), read_table(paced / "ecg-leads.csv"))
    assert (len(grid.unipolar), len(grid.bipolar)) == (4, 2)
    assert (paced / "electrograms-G.png").exists() and not (paced / "ecg.png").exists()


def test_any_beat_can_be_chosen_in_little_memory(paced, monkeypatch):
    monkeypatch.setattr(beats, "BLOCK", 500)
    history = History(paced)
    excitable = history.counts > 0
    # Only the first wave finds the tissue wholly at rest, and so has the speed that the case asks for.
    velocity = conduction_velocity(history.frame, history.maps(history.numbered(1))["activation_time"])[0]
    assert np.nanmedian(velocity, axis=0) == pytest.approx([SPEED, 0, 0], abs=SPEED / 50)
    second = history.maps(history.numbered(2))
    assert (second["activation_time"][excitable] // PERIOD == 1).all(), "that beat is in the source's log"
    assert second["apd"][excitable] == pytest.approx(history.stored("last_apd")[excitable], rel=0.02)
    for choice in (history.numbered(-3), history.after(PERIOD - 1)):
        np.testing.assert_array_equal(history.maps(choice)["activation_time"], second["activation_time"])


def test_output_without_a_log_is_still_drawn(paced, tmp_path):
    old = shutil.copytree(paced, tmp_path / "old", ignore=shutil.ignore_patterns("beats", "ecg*", "checkpoints"))
    assert "each node's last beat" in succeed(*command("plot", old))
    for arguments, saying in ((["--beat", 2], "no log"), (["--beat", 5], "no beat 5")):
        done = execute(*command("plot", old, *arguments))
        assert done.returncode == 2 and saying in done.stderr


def test_a_movie_has_a_picture_for_each_frame(paced):
    succeed(*command("movie", paced))
    assert Image.open(paced / "movie.gif").n_frames == (paced / "solution.pvd").read_text().count("<DataSet")


@pytest.mark.parametrize("kind, corners, direction", [
    ("line", [0, 1], [1, 0, 0]), ("triangle", [0, 1, 3], [0.6, 0.8, 0]), ("quad", [0, 1, 2, 3], [0.6, 0.8, 0]),
    ("tetra", [0, 1, 3, 4], [0.6, 0, 0.8]), ("pyramid", [0, 1, 2, 3, 4], [0.6, 0, 0.8]),
    ("wedge", [0, 1, 3, 4, 5, 7], [0.6, 0, 0.8]), ("hexahedron", range(8), [0.6, 0, 0.8])])
def test_a_plane_wave_has_its_velocity_in_each_kind_of_cell(kind, corners, direction):
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    points, direction = CUBE * [0.01, 0.02, 0.05] @ turn, direction @ turn
    frame = Frame(points, np.array([corners]), {}, {}, np.array([kind]))
    times = 1000 + points @ direction / SPEED
    assert conduction_velocity(frame, times)[0][0] == pytest.approx(SPEED * direction)


def test_cells_between_two_beats_get_no_velocity():
    x = np.arange(11) / 100
    cable = Frame(np.c_[x, 0 * x, 0 * x], np.c_[0:10, 1:11], {}, {}, np.array(["line"] * 10))
    velocity, is_blocked, _ = conduction_velocity(cable, x / SPEED + PERIOD * (x < 0.045))
    assert np.flatnonzero(is_blocked).tolist() == np.flatnonzero(np.isnan(velocity[:, 0])).tolist() == [4]


def test_the_dominant_frequency_is_that_of_the_window():
    on = np.array([np.r_[0:2000:400, 2000:4100:140], np.r_[0, [np.nan] * 19]])
    for off in (on + 20, on + 125, on * np.nan):
        assert dominant_frequency(beats.Beats(on, off), 2000, 4000) == pytest.approx([1000 / 140, np.nan], rel=0.005,
                                                                                     nan_ok=True)
    assert dominant_frequency(beats.Beats(on, on + 125), 0, 2000)[0] == pytest.approx(1000 / 400, rel=0.005)


def test_tips_are_joined_in_time_and_filaments_in_space(tmp_path):
    (tmp_path / "singularities.csv").write_text(
        "time,id,x,y,z,charge\n0,1,0,0,0,1\n0,2,1,1,0,-1\n0,2,1,1,1,-1\n5,1,0.5,0,0,1\n5,2,0,1,0,-1\n5,2,0,1,1,-1\n")
    cube = Frame(CUBE, np.array([range(8)]), {}, {}, np.array(["hexahedron"]))
    surface = Surface(cube, argparse.Namespace(view=None, cut=False, bath=True))
    plot_singularities(read_singularities(tmp_path), surface, None, tmp_path)
    mesh = meshio.read(tmp_path / "singularities.vtu")
    lines = mesh.cells[0].data
    assert mesh.point_data["time"][lines].tolist() == [[0, 5], [0, 0], [5, 5]]
    assert mesh.point_data["charge"][lines[:, 0]].tolist() == [1, -1, -1]
