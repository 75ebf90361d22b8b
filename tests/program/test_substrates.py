"""Shapes by formula, borders, fibrosis, regions that start in mid-run, and electrodes with a size."""

import numpy as np
import pytest

from dualbeat_tools.results import read_frame, read_table
from reentry_cases import FAST, cable, last_state

ELLIPSE = ["Region Core/Shape=formula", "Region Core/Formula=(x - 2)^2 + 4 * (y - 2)^2 < 1"]
FIBROSIS = ["Region F/Shape=all", "Region F/Type=scar", "Region F/Density=0.3", "Region F/Correlation length=0.06",
            "Region F/Elongation=3", "Stimulus S/Radius=0.5"]


def sheet(cells, size=4):
    return [*FAST, "Geometry/Slab/Dimension=2", f"Geometry/Slab/Size={size},{size},0.1",
            f"Geometry/Cells={cells},{cells},1", "Geometry/Fibres/Source=uniform", "Output/Maps=yes"]


def regions(program, cells, *arguments, **options):
    """The cells' region numbers, by x and y."""
    program.run(*sheet(cells), "Time/End=0", *arguments, **options)
    frame = read_frame(program.output / "maps.pvtu")
    i, j, _ = (frame.points[frame.cells].mean(axis=1) * cells / 4).astype(int).T
    numbers = np.zeros((cells, cells))
    numbers[i, j] = frame.cell_data["region"]
    return numbers


def test_a_formula_and_its_border_have_their_areas(program):
    case = [*ELLIPSE, "Region Rim/Shape=border", "Region Rim/Around=core", "Region Rim/Width=0.4"]
    numbers = regions(program, 200, *case)
    assert 16 * np.mean(numbers == 1) == pytest.approx(np.pi / 2, rel=0.01)
    # Steiner's formula, with the perimeter of the ellipse. The rim's nodes lie up to half a cell outside it.
    assert 16 * np.mean(numbers == 2) == pytest.approx(4.8442 * 0.4 + np.pi * 0.4**2, rel=0.03)
    assert np.array_equal(regions(program, 200, *case, ranks=3), numbers)


def test_fibrosis_has_its_density_and_correlation_on_any_mesh(program):
    fine = regions(program, 240, *FIBROSIS, "Region F/Direction=0,1,0")
    assert fine.mean() == pytest.approx(0.3, abs=0.03)
    # Each coarse cell's centre is that of a fine one.
    assert np.array_equal(regions(program, 80, *FIBROSIS, "Geometry/Fibres/Direction=0,1,0", ranks=3), fine[1::3, 1::3])
    assert np.mean(regions(program, 80, *FIBROSIS, "Region F/Seed=2") != fine[1::3, 1::3]) > 0.3
    # At the median, two Gaussian values of correlation r lie on different sides with the chance arccos(r) / π.
    half = regions(program, 240, *FIBROSIS, "Region F/Density=0.5")
    for shift in (1, 2, 4):
        expected = np.arccos(np.exp(-(shift / 60 / 0.06)**2)) / np.pi
        assert np.mean(half[:, shift:] != half[:, :-shift]) == pytest.approx(expected, rel=0.08)
        assert np.mean(half[3 * shift:] != half[:-3 * shift]) == pytest.approx(expected, rel=0.08)
    regions(program, 20, *FIBROSIS)
    assert "the mesh shapes the patches" in program.said


@pytest.mark.parametrize("correction", ["none", "auto"])
def test_stimuli_and_probes_take_the_same_shapes(program, correction):
    case = [*sheet(20, 0.5), "Time/End=20", f"Discretization/Front correction={correction}"]
    expected = program.run(*case, "Stimulus S/Shape=box", "Stimulus S/Upper corner=0.10625,1,1",
                           "Probe P/Position=0.3,0.2,0")["probes"]["P"]
    found = program.run(*case, "Stimulus S/Shape=formula", "Stimulus S/Formula=x < 0.10625", "Probe P/Shape=formula",
                        "Probe P/Formula=abs(x - 0.3) < 0.01", "Probe All/Shape=all", ranks=2)
    assert found["probes"]["P"]["activation_time"] == pytest.approx(expected["activation_time"], abs=0.03)
    assert found["probes"]["P"]["position"] == pytest.approx([0.3, 0.25, 0])
    assert read_table(program.output / "probes.csv")["All.v"][-1] == pytest.approx(found["final"]["v_mean"])


@pytest.mark.parametrize("model, scheme, ranks", [("bidomain", "implicit", 2), ("bidomain", "split", 1),
                                                  ("monodomain", "split", 3)])
def test_a_start_equals_a_change_on_resuming(program, model, scheme, ranks):
    case = [*cable(2, 80), f"Tissue/Model={model}", f"Time/Scheme={scheme}", "Stimulus S/Period=250",
            "Electrode E/Position=1,0.3,0", "Probe P/Position=1,0,0", "Region Old/Type=scar", "Region Old/Center=2,0,0",
            "Probe Patch/Shape=formula", "Probe Patch/Formula=abs(x - 1.48) < 0.11"]
    drug = ["Field Drug/Quantity=eta_2", "Field Drug/Use=factor", "Field Drug/Formula=1.5",
            "Region Lesion/Type=scar", "Region Lesion/Center=1.5,0,0"]
    starts = ["Field Drug/Start=60", "Region Lesion/Start=60", "Region Wash/Shape=all", "Region Wash/Start=100"]
    program.run(*case, "Time/End=60")
    program.run(*case, *drug, "Time/End=400", "--resume")
    expected, ecg = last_state(program.output), read_table(program.output / "ecg.csv")
    assert expected["map:activations"][[40, 60, 70, 80]].tolist() == [2, 1, 1, 0] and abs(expected["v"][60]) < 0.1
    for ends in ([400], [80, 400]):
        for k, end in enumerate(ends):
            summary = program.run(*case, *drug, *starts, f"Time/End={end}", *["--resume"] * k, ranks=ranks)
        assert summary["probes"]["Patch"]["activations"] == 2
        state, own = last_state(program.output), read_table(program.output / "ecg.csv")
        for name in ("map:activations", "map:last_activation_time", "v"):
            assert state[name] == pytest.approx(expected[name], abs=0.1), name
        assert np.interp(300, own["time"], own["E"]) == pytest.approx(np.interp(300, ecg["time"], ecg["E"]), rel=0.02)


@pytest.mark.parametrize("scheme", ["implicit", "split"])
def test_a_grids_discs_average_the_potential(program, scheme):
    # Gauss's rule in the square of the radius, which is another than the program's.
    squares, weights = np.polynomial.legendre.leggauss(3)
    points = [(0.65 + 0.1 * np.sqrt((1 + s) / 2) * np.cos(a), 0.5 + 0.1 * np.sqrt((1 + s) / 2) * np.sin(a), w / 16)
              for s, w in zip(squares, weights) for a in np.arange(8) * np.pi / 4]
    program.run(*sheet(32, 1), "Time/End=30", f"Time/Scheme={scheme}", "Grid G/Center=0.5,0.5,0.1", "Grid G/Radius=0.1",
                "Grid G/Counts=1,2", "Electrode Point/Position=0.65,0.5,0.1",
                *[f"Electrode E{k}/Position={x},{y},0.1" for k, (x, y, _) in enumerate(points)], ranks=2)
    ecg, leads = (read_table(program.output / name) for name in ("ecg.csv", "ecg-leads.csv"))
    mean = sum(w * ecg[f"E{k}"] for k, (_, _, w) in enumerate(points))
    assert ecg["G_1_2"] == pytest.approx(mean, abs=0.003 * np.ptp(mean))
    assert np.ptp(ecg["Point"]) > 1.05 * np.ptp(mean)
    assert leads["G_1_1-G_1_2"] == pytest.approx(ecg["G_1_1"] - ecg["G_1_2"], abs=1e-9)


def test_regions_that_cannot_do_what_is_meant_are_warned_of(program):
    scar = ["Region Scar/Type=scar", "Region Scar/Center=0.18,0,0"]
    program.run(*scar, "Region Drug/Shape=all", "Field Late/Formula=0.5", "Field Late/Start=3")
    assert "turn all of this scar back" in program.said and "Field Late/Start: is not before Time/End" in program.said
    program.run(*scar, "Region L/Type=scar", "Region L/Center=0.18,0,0", "Region L/Start=1", "Time/End=3", "--resume")
    assert "changes no excitable cell" in program.said and "acts only from then on" in program.said


@pytest.mark.parametrize("entries, saying", [
    ([*ELLIPSE, "Region Core/Start=50"], ["Region Core/Formula", "holds no cell"]),
    (["Region R/Shape=formula", "Region R/Formula=x - 1"], ["Formula", "true or false"]),
    (["Region R/Shape=formula", "Region R/Formula=(y < 1) && 0 <= x < 1"], ["two comparisons in a row"]),
    (["Region R/Formula=x < 1"], ["Set Shape to formula"]),
    (["Region R/Shape=border", "Region R/Around=R"], ["Around", "earlier region"]),
    (["Region Scar/Radius=0.05", "Probe P/Shape=border", "Probe P/Around=Scat"], ["Around", "Did you mean"]),
    (["Region R/Elongation=3"], ["Elongation", "Set Density"]),
    (["Region R/Start=1", "Region R/Ionic model=luo-rudy-1991"], ["Start", "cannot change their Ionic model"]),
    (["Region R/Type=scar", "Region R/Radius=0.15"], ["Stimulus S1", "touches only scar"]),
    (["Grid G/Center=0,0,1", "Grid G/Direction=0,0,2"], ["Grid G/Direction", "plane"]),
])
def test_bad_substrates_are_refused_before_the_run(program, entries, saying):
    program.fail(*entries, saying=saying)
    assert not program.output.exists()
