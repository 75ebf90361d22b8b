"""Baths, electrodes, leads and the reaction-eikonal model, as a user meets them."""

import sys

import numpy as np
import pytest

from conftest import BUILD, ROOT, assert_same_state, succeed
from dualbeat_tools.ecg import STANDARD, qrs_interval
from dualbeat_tools.results import read_frame, read_series, read_table
from mesh_files import Box, carp_files, settings, table

BATH = ["Region Bath/Type=bath", "Region Bath/Shape=box", "Region Bath/Lower corner=0.12,0,0",
        "Region Bath/Upper corner=1,1,1", "Solver/Newton/Tolerance=1e-9"]
ELECTRODES = ["Electrode A/Position=0.18,0,0", "Electrode B/Position=0.13,0.1,0.1", "Electrode C/Position=0,0.1,0",
              "Lead Bipolar/Positive=A", "Lead Bipolar/Negative=b, C"]


def last_frame(program):
    return read_frame(read_series(program.output)[-1][1])


@pytest.mark.parametrize("model", ["bidomain", "monodomain", "reaction-eikonal"])
def test_output_and_resuming(program, model):
    case = [*BATH, *ELECTRODES, f"Tissue/Model={model}", "Output/Extracellular potential=yes", "Field F/Formula=1 + y",
            *["Probe P/Position=0.18,0,0"] * (model == "bidomain")]
    expected = program.run(*case)
    assert expected["final"]["volume"] == pytest.approx(0.12 * 0.15 * 0.12)
    leads = read_table(program.output / "ecg-leads.csv")
    program.run(*case, "Time/End=1", "Solver/Substructuring/Subdomains=5", ranks=3)
    assert_same_state(program.run(*case, "--resume", ranks=2), expected, 1e-6)
    ecg, frame = read_table(program.output / "ecg.csv"), last_frame(program)
    assert leads["Bipolar"] == pytest.approx(ecg["A"] - (ecg["B"] + ecg["C"]) / 2, abs=1e-5)
    for name in ("v", "w"):
        assert list(np.isnan(frame.point_data[name])) == list(frame.points[:, 0] > 0.121)
    corner = np.linalg.norm(frame.points - (0.18, 0, 0), axis=1).argmin()
    assert frame.point_data["u_e"][corner] == pytest.approx(ecg["A"][-1], rel=1e-6) and abs(ecg["A"][-1]) > 0.01
    assert list(frame.cell_data["region"] == 1) == list(np.isnan(frame.cell_data["field_F"]))
    if model == "bidomain":
        probes = read_table(program.output / "probes.csv")
        assert list(probes) == ["time", "P.u_e"] and probes["P.u_e"] == pytest.approx(ecg["A"])
    for script in ("plot.py", "snapshots.py"):
        succeed(sys.executable, "-B", ROOT / "postprocess" / script, program.output)
    program.fail(*case, "Region Bath/Lower corner=0.09,0,0", "Time/End=3", "--resume", saying=["bath has other nodes"])


def test_a_tagged_bath_needs_no_fibres(program):
    box = Box(program.directory, True)
    in_bath = box.points[box.cells].mean(axis=1)[:, 0] > 1.4
    mesh = carp_files(program.directory / "m", box.points,
                      [("hexahedron", box.cells[~in_bath], 1), ("hexahedron", box.cells[in_bath], 0)])
    case = [*settings(mesh), "Stimulus S/Radius=0.08", "Region Bath/Shape=tag", "Region Bath/Tag=0"]
    expected = program.run(*case, "Region Bath/Type=bath")
    table(mesh.with_suffix(".lon"), 1, [(3, 4, 0)] * 18 + [(0, 0, 0)] * 9)
    # A later ball does not take a tagged bath's cells.
    assert_same_state(program.run(*case, "Region Bath/Type=bath", "Region All/Radius=9", ranks=2), expected, 1e-3)
    program.fail(*case, "--overwrite", saying=["m.lon", "fibre 19", "Type bath"])
    program.fail(*case, "Region Bath/Type=bath", "Region Bath/Shape=ball", "Region Bath/Radius=9", "--overwrite",
                 "Region All/Radius=9", saying=["m.lon", "fibre 19"])


def test_inspect_finds_a_bath_by_its_name(program):
    said = succeed(BUILD / "dualbeat", "--inspect", ROOT / "meshes/torso.msh", cwd=program.directory)
    assert "blood, torso, by name" in said and "two ventricles" in said
    # Two half ellipsoids less their cavities, with the right wall's crescent of about 35 ml.
    assert 113 < program.run("Time/End=0", prm="torso.prm")["final"]["volume"] < 160
    summary = program.run(*settings(ROOT / "meshes/torso.msh"), "Geometry/Fibres/Source=uniform", "Time/End=0",
                          "Tissue/Model=monodomain")
    assert "('blood') run as excitable tissue" in str(summary["warnings"])


def test_lead_fields_come_near_the_bidomain(program):
    """A wave across the fibres and along them, in a sheet on its bath, with Clerc's conductivities."""
    case = ["Geometry/Slab/Dimension=2", "Geometry/Cells=100,100,1", "Geometry/Slab/Size=0.6,0.6,0.1", "Time/End=25",
            "Region Bath/Type=bath", "Region Bath/Shape=box", "Region Bath/Lower corner=0,0.3,0", "Output/Interval=0",
            "Region Bath/Upper corner=1,1,1", "Electrode A/Position=0.6,0.6,0", "Electrode B/Position=0,0.6,0",
            "Lead AB/Positive=A", "Lead AB/Negative=B", "Tissue/Intracellular conductivities=1.7,0.19,0.19",
            "Tissue/Extracellular conductivities=6.2,2.4,2.4"]
    traces = []
    for model in ("bidomain", "monodomain"):
        program.run(*case, f"Tissue/Model={model}", ranks=2)
        traces.append({**read_table(program.output / "ecg.csv"), **read_table(program.output / "ecg-leads.csv")})
    for name in ("A", "B", "AB"):
        error = np.linalg.norm(traces[1][name] - traces[0][name]) / np.linalg.norm(traces[0][name])
        print(name, error)
        assert error < 0.1


def test_a_cathode_makes_a_dog_bone_and_two_virtual_anodes(program):
    program.run("Geometry/Cells=80,80,1", prm=ROOT / "prm/shock.prm", ranks=2)
    frame = last_frame(program)

    def v(x, y):
        return frame.point_data["v"][np.linalg.norm(frame.points - (0.8 + x, 0.8 + y, 0), axis=1).argmin()]

    assert v(0, 0) > v(0, 0.24) > 0 > v(0.24, 0) and v(-0.24, 0) == pytest.approx(v(0.24, 0), rel=1e-3)
    assert v(0.18, 0.14) > 0 > v(0.18, 0)  # wider than its waist


def test_the_twelve_leads_of_a_beat(program):
    program.run("Geometry/File/Refinements=0", "Output/Interval=0", "Time/Step=0.1", prm=ROOT / "prm/ecg.prm", ranks=2)
    assert "cannot re-enter" in program.said
    leads = read_table(program.output / "ecg-leads.csv")
    assert set(leads) == {"time", *STANDARD}
    assert leads["I"] + leads["III"] == pytest.approx(leads["II"], abs=1e-8)
    assert leads["aVR"] + leads["aVL"] + leads["aVF"] == pytest.approx(0, abs=1e-8)
    end = qrs_interval(leads)[1]
    for part in (leads["time"] < end, leads["time"] > end + 40):
        assert leads["II"][part].max() > max(0.1, -leads["II"][part].min())
    succeed(sys.executable, "-B", ROOT / "postprocess/plot.py", program.output)
    assert (program.output / "twelve-leads.png").exists()


def test_bad_baths_and_electrodes_are_named(program):
    voltage = ["Stimulus V/Type=voltage", "Stimulus V/Voltage=5"]
    for entries, words in (
            (["Region Bath/Lower corner=0,0,0"], ["leave no tissue"]),
            (["Region Bath/Lower corner=0.5,0,0"], ["Region Bath", "holds no cell"]),
            (["Region Bath/Shape=layer"], ["Region Bath/Shape", "ball, box or tag"]),
            (["Region Bath/Intracellular conductivities=1,1,1"], ["only Extracellular"]),
            (["Electrode E/Position=1,0,0"], ["Electrode E/Position", "pseudo"]),
            (["Probe P/Position=0.18,0,0", "Tissue/Model=monodomain"], ["Probe P/Position", "not in the tissue"]),
            (["Lead L/Positive=X"], ["Lead L/Positive", "no Electrode 'X'"]),
            (["Stimulus S/Type=current"], ["Stimulus S/Current", "missing"]),
            (["Stimulus S/Voltage=1"], ["Stimulus S/Voltage", "Type to voltage"]),
            (["Stimulus S/Type=current", "Stimulus S/Current=1"], ["net current", "Ground"]),
            (["Stimulus S/Gap=1"], ["Stimulus S/Gap", "Second duration"]),
            ([*voltage, "Ground G/Radius=0.01"], ["Stimulus V", "Move them apart"]),
            ([*voltage, "Tissue/Model=reaction-eikonal"], ["Stimulus V/Type", "bidomain"]),
            (["Tissue/Model=reaction-eikonal", "Discretization/Front correction=auto"], ["no front to correct"])):
        program.fail(*BATH, *entries, saying=words, ranks=2)
    assert "is negative" in str(program.run("Tissue/Model=reaction-eikonal", "Stimulus S/Amplitude=-1")["warnings"])
    assert "no effect" in str(program.run(*BATH, "Tissue/Model=monodomain")["warnings"])
    assert "reaction-eikonal" in str(program.run("Geometry/Slab/Size=1.2,1,0.8", "Time/End=0")["warnings"])
