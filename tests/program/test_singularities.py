"""The tips and filaments of rotors, against topology and symmetry."""

import meshio
import numpy as np
import pytest

from cellml_files import one_component
from dualbeat_tools.results import read_table
from mesh_files import carp_files, settings, sheet
from reentry_cases import FAST

ROTOR = [*FAST, "Measurements/Phase singularities=yes", "Tissue/Intracellular conductivities=0.6,0.6,0.6",
         "Tissue/Extracellular conductivities=0.6,0.6,0.6", "Geometry/Fibres/Source=uniform"]
# S1 runs along x, and S2 fires the quarter behind it at low y. Its wave goes up y, and turns to the right.
CROSS_FIELD = [*ROTOR, "Stimulus S1/Shape=formula", "Stimulus S1/Formula=x < 0.1", "Stimulus S2/Shape=formula",
               "Stimulus S2/Formula=x < 2 && y < 1.5", "Stimulus S2/Start=130"]


def tips(program):
    return read_table(program.output / "singularities.csv")


def test_a_rigid_spiral_has_one_tip_on_a_circle(program):
    # Barkley's model, so weakly excitable that its spiral turns rigidly about a wide core.
    program.write("barkley.cellml", one_component("w =0", """u = (V + 80) / 100
        d(w) = (u - w) / 20
        d(V) = 250 * u * (1 - u) * (u - (w + 0.125) / 0.8)"""))
    case = [*CROSS_FIELD, "Geometry/Slab/Dimension=2", "Geometry/Slab/Size=3,3,0.1", "Geometry/Cells=120,120,1",
            "Tissue/Intracellular conductivities=1,1,1", "Tissue/Extracellular conductivities=1,1,1",
            "Tissue/Ionic model=barkley.cellml", "Stimulus S1/Amplitude=60000", "Stimulus S2/Amplitude=60000",
            "Stimulus S2/Start=135", "Output/Interval=350", "Checkpoints/Keep at=602"]
    summary = program.run(*case, "Time/End=700")
    table = tips(program)
    late = table["time"] > 450
    assert table["time"][late].tolist() == list(range(455, 705, 5)) and len(set(table["id"][late])) == 1
    assert set(table["charge"][late]) == {-1} and summary["singularities"]["final"] == 1
    x, y = table["x"][late], table["y"][late]
    a, b, _ = np.linalg.lstsq(np.c_[2 * x, 2 * y, np.ones_like(x)], x**2 + y**2, rcond=None)[0]
    radii = np.hypot(x - a, y - b)
    assert radii.mean() > 0.1 and np.ptp(radii) < 0.03 * radii.mean()
    turning = np.polyfit(table["time"][late], np.unwrap(np.arctan2(y - b, x - a)), 1)[0]
    assert -2 * np.pi / turning == pytest.approx(summary["reentry"]["cycle_length"], rel=0.02)
    drawn = meshio.read(program.output / "frames/singularities-00002.vtu")
    assert drawn.points[0] == pytest.approx([x[-1], y[-1], 0]) and drawn.cell_data["charge"][0] == -1

    program.output.rename(program.directory / "source")
    program.run(*case, "Time/End=700", "--start-from", "source@602", ranks=3)
    for name, values in tips(program).items():
        assert values == pytest.approx(table[name][-20:], abs=2e-3), name


def sphere(directory, n=40):
    """A cube's sides, blown up. Half of them face inward, and two are of quadrilaterals."""
    u, w = (grid.ravel() for grid in np.meshgrid(*2 * [np.tan(np.linspace(-np.pi / 4, np.pi / 4, n + 1))]))
    sides = [np.roll(np.c_[u, w, 0 * u + sign], axis, axis=1) for axis in range(3) for sign in (-1, 1)]
    points, numbers = np.unique(np.round(np.vstack(sides), 9), axis=0, return_inverse=True)
    _, quads, triangles = sheet(n, n)
    blocks = [("quad", own[quads], 1) if k < 2 else ("triangle", own[triangles], 1)
              for k, own in enumerate(numbers.reshape(6, -1))]
    return carp_files(directory / "sphere", 10 * points / np.linalg.norm(points, axis=1)[:, None], blocks)


def test_the_charges_on_a_closed_surface_sum_to_zero(program):
    mesh = sphere(program.directory)
    case = [*settings(mesh), *ROTOR, "Stimulus S1/Center=-1,0,0", "Stimulus S1/Radius=0.3", "Stimulus S2/Shape=formula",
            "Stimulus S2/Formula=z > 0", "Stimulus S2/Start=150", "Time/End=320", "Time/Step control=fixed"]
    program.run(*case)
    table = tips(program)
    times = sorted(set(table["time"]))
    assert times[-1] == 320 and len(times) > 25
    assert all(table["charge"][table["time"] == time].sum() == 0 for time in times)
    # Seen from outside at y > 0, x points left. The wave goes down, and then towards +x, which is clockwise.
    assert table["charge"][-2:] == pytest.approx(-np.sign(table["y"][-2:]))
    program.run(*case, ranks=3)
    for name, values in tips(program).items():
        assert values == pytest.approx(table[name], abs=1e-3), name


def test_a_straight_scroll_has_one_filament(program):
    program.run(*CROSS_FIELD, "Geometry/Slab/Size=3,3,0.3", "Geometry/Cells=80,80,3", "Time/End=260", ranks=2)
    table = tips(program)
    late = table["time"] > 200
    assert len(set(table["id"][late])) == 1 and set(table["charge"][late]) == {-1}
    assert table["z"][late] == pytest.approx([0.3, 0.2, 0.1, 0] * 12)
    assert np.ptp(table["x"][late].reshape(12, 4), axis=1).max() < 1e-3
