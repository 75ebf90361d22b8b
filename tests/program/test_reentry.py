"""Every beat, the verdict on re-entry, and the stop of a quiet run."""

import numpy as np
import pytest

from cellml_files import one_component
from reentry_cases import FAST, RING_LENGTH, cable, last_state, logged_events, ring

NONE = {"induced": False, "sustained": False, "cycle_length": None, "cycles": 0, "began_at": None, "ended_at": None}


def test_a_rings_cycle_is_its_length_over_the_speed_at_that_rate(program):
    turning = program.run(*ring(program.directory), "Time/End=2000", ranks=2)
    verdict = turning["reentry"]
    assert verdict["induced"] and verdict["sustained"] and verdict["ended_at"] is None and not turning["wave_died"]
    assert "is sustained" in program.said.splitlines()[-1]
    cycle = verdict["cycle_length"]
    assert np.diff(turning["probes"]["Left"]["activation_times"])[-1] == pytest.approx(cycle, rel=2e-3)
    assert verdict["cycles"] == 2000 // cycle

    # Several waves are on this cable at once, long after the last pulse.
    paced = program.run(*cable(3 * RING_LENGTH, 1200), f"Stimulus S/Period={cycle}", "Stimulus S/Count=6",
                        "Probe A/Position=1,0,0", "Probe B/Position=5,0,0", "Time/End=1e5",
                        "Time/Stop when quiet for=20")
    assert paced["reentry"] == NONE and "No re-entry" in program.said
    speed = 4 / (paced["probes"]["B"]["activation_times"][5] - paced["probes"]["A"]["activation_times"][5])
    assert cycle == pytest.approx(RING_LENGTH / speed, rel=0.02)
    state = last_state(program.output)
    at_rest = np.max(state["map:last_activation_time"] + state["map:last_apd"])
    assert paced["complete"] and paced["stopped_when_quiet"] and 20 <= paced["final"]["time"] - at_rest < 27


@pytest.mark.parametrize("ranks, scheme", [(1, "implicit"), (3, "split")])
def test_a_lesion_across_a_ring_ends_its_reentry(program, ranks, scheme):
    summary = program.run(*ring(program.directory), "Region Lesion/Type=scar", "Region Lesion/Center=0,2,0",
                          "Region Lesion/Start=500", "Time/End=3000", "Time/Stop when quiet for=10",
                          f"Time/Scheme={scheme}", "Time/Step control=adaptive", ranks=ranks)
    verdict, times = summary["reentry"], summary["probes"]["Left"]["activation_times"]
    assert verdict["induced"] and not verdict["sustained"] and "and ended" in program.said.splitlines()[-1]
    # The lesion lies a quarter of a turn before the probe, which the wave does not reach again.
    cycle = times[-1] - times[-2]
    assert verdict["ended_at"] == pytest.approx(times[-1] + 0.75 * cycle, abs=0.03 * cycle)
    assert 500 < verdict["ended_at"] < 500 + cycle and summary["final"]["time"] < 1200


def test_pacing_that_hides_a_reentry_leaves_it_undecided(program):
    case = [*ring(program.directory), "Stimulus P/Center=0,2,0", "Stimulus P/Start=600", "Stimulus P/Period=190"]
    assert program.run(*case, "Time/End=1800")["reentry"]["sustained"] and "may be sustained" in program.said
    summary = program.run(*case, "Stimulus P/Count=7", "Time/End=2600", "--resume")
    assert summary["reentry"]["sustained"] and "is sustained" in program.said
    summary = program.run(*case, "Stimulus P/Count=7", "Time/End=2700", "--resume", "Region All/Type=scar",
                          "Region All/Shape=all", "Region All/Start=2600")
    assert summary["reentry"]["induced"] and not summary["reentry"]["sustained"] and "no wave" not in program.said


def test_a_biphasic_shock_that_fires_tissue_twice_is_no_reentry(program):
    # Each patch of scar has a virtual anode and a virtual cathode, which change places in the second phase.
    summary = program.run(*FAST, "Tissue/Model=bidomain", "Tissue/Ionic model=mitchell-schaeffer",
                          "Geometry/Slab/Dimension=2", "Geometry/Slab/Size=1.5,1,0.1", "Geometry/Cells=45,30,1",
                          "Region F/Type=scar", "Region F/Shape=all", "Region F/Density=0.15",
                          "Region F/Correlation length=0.1", "Stimulus S/Shape=all", "Stimulus S/Amplitude=50000",
                          "Stimulus K/Type=voltage", "Stimulus K/Shape=surface", "Stimulus K/Surface=left",
                          "Stimulus K/Voltage=20000", "Stimulus K/Start=600", "Stimulus K/Duration=5",
                          "Stimulus K/Second duration=5", "Ground G/Shape=surface", "Ground G/Surface=right",
                          "Time/End=640")
    assert np.mean(last_state(program.output)["map:activations"] > 2) > 0.05 and summary["reentry"] == NONE


def test_cells_that_fire_by_themselves_are_no_reentry(program):
    program.write("node.cellml", one_component("w =0", """u = (V + 80) / 100
        d(w) = 0.01 * (u - 0.3)
        d(V) = 200 * (u * (u - 0.1) * (1 - u) - 0.2 * w)"""))
    summary = program.run(*cable(1, 40), "Tissue/Ionic model=node.cellml", "Time/End=2500",
                          "Time/Stop when quiet for=5", "Probe P/Position=1,0,0", ranks=2)
    assert summary["probes"]["P"]["activations"] > 4 and summary["reentry"] == NONE
    assert summary["final"]["time"] == 2500 and "fire by themselves" in program.said


def test_two_sites_at_different_rates_are_no_reentry(program):
    summary = program.run(*cable(20, 640), "Stimulus A/Period=190", "Stimulus B/Center=20,0,0", "Stimulus B/Period=233",
                          "Stimulus C/Center=9,0,0", "Stimulus C/Period=71", "Time/End=2500", ranks=3)
    assert summary["reentry"] == NONE


def test_a_front_that_peaks_below_the_threshold_is_a_beat(program):
    case = [*cable(0.6, 120), "Tissue/Ionic model=ten-tusscher-2006", "Time/Step=0.05", "Time/End=300",
            "Tissue/ten-tusscher-2006/Factors/g_Na=0.2", "Tissue/ten-tusscher-2006/Factors/g_CaL=0.05",
            "Probe P/Position=0.4,0,0", "Stimulus S/Amplitude=50000", "Output/Maps=yes"]
    summary = program.run(*case, ranks=2)
    times, v = np.loadtxt(program.output / "probes.csv", delimiter=",", skiprows=1).T
    assert -30 < v.max() < 0 and not summary["wave_died"] and summary["final"]["activated_fraction"] == 1
    assert summary["probes"]["P"]["activation_times"] == pytest.approx([times[np.argmax(v > -30)]], abs=0.2)
    assert sorted(logged_events(program.output)[:, 1]) == [-1] * 121 + [1] * 121
    assert program.run(*case, "Measurements/Activation threshold=0")["probes"]["P"]["activations"] == 0


def test_the_log_has_every_beat_of_every_node(program):
    summary = program.run(*cable(1, 40), "Stimulus S/Period=250", "Time/End=990", "Probe P/Position=0.5,0,0",
                          "Output/Beats=yes", "Solver/Substructuring/Subdomains=2", ranks=3)
    events = logged_events(program.output).reshape(41, 8, 3)
    assert events[:, :, 1].tolist() == [[-4, -3, -2, -1, 1, 2, 3, 4]] * 41
    assert events[20, 4:, 2] == pytest.approx(summary["probes"]["P"]["activation_times"], abs=1e-3)
    assert events[20, 3::-1, 2] == pytest.approx(summary["probes"]["P"]["repolarization_times"], abs=1e-3)
    assert last_state(program.output)["map:cycle_length"] == pytest.approx(250, abs=0.05)
