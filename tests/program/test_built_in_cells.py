"""The cells of Courtemanche and of Mitchell and Schaeffer, and the restitution of ten Tusscher's four sets."""

import math

import numpy as np
import pytest

from cell_cases import CABLE, PULSE, SCHEMES, speed_and_apd, trace_of
from conftest import ROOT, succeed
from dualbeat_tools.paced_cell import Cell
from dualbeat_tools.results import read_table

ATRIUM, TWO_CURRENTS = "Tissue/Ionic model=courtemanche-1998", "Tissue/Ionic model=mitchell-schaeffer"
TWO_CURRENTS_FILE = ROOT / "cells/mitchell_schaeffer.cellml"


def test_courtemanche_against_values_from_myokit(program):
    # Myokit 1.39.3 with CVODES gives these for the published CellML file.
    expected = {60: -3.21, 100: -9.26, 150: -8.20, 200: -17.17, 250: -36.15, 300: -56.64, 400: -76.05, 600: -79.47}
    trace = trace_of(program, ATRIUM, *PULSE, "Time/Step=0.005", "Time/End=600")
    assert np.interp(list(expected), trace["time"], trace["v"]) == pytest.approx(list(expected.values()), abs=0.1)


def test_courtemanche_conserves_charge(program):
    w = trace_of(program, ATRIUM, *PULSE, "Time/Step=0.005", "Time/End=600")
    cytosol = w["Ca_i"] * (1 + 0.07 / (w["Ca_i"] + 0.0005) + 0.05 / (w["Ca_i"] + 0.00238))
    reticulum = 0.0552 * w["Ca_up"] + 0.0048 * w["Ca_rel"] * (1 + 10 / (w["Ca_rel"] + 0.8))
    # The ions in 13 668 µm³ of cytosol charge a membrane of 100 pF.
    v = (w["Na_i"] + w["K_i"] + 2 * (cytosol + reticulum / 0.68)) * 96.4867 * 13668 / 100
    at_rest = (w["time"] < 50) | (w["time"] > 500)
    # A beat moves some 400 mV of charge each way, and the steps are of first order.
    assert (v - v[0])[at_rest] == pytest.approx((w["v"] - w["v"][0])[at_rest], abs=4)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("preset", ["none", "fibrillation"])
def test_courtemanche_with_tables_and_prepacing(program, scheme, preset):
    # With fixed steps, the two runs differ only by the tables.
    case = [*CABLE, ATRIUM, f"Tissue/courtemanche-1998/Preset={preset}", "Tissue/Pre-pacing/Beats=2",
            f"Time/Scheme={scheme}", "Time/Step=0.05", "Time/Step control=fixed"]
    exact = speed_and_apd(program.run(*case, "Tissue/Membrane evaluation=exact"))
    summary = program.run(*case, "Tissue/Membrane evaluation=tables")
    assert summary["table_error"] > 0 and not summary["warnings"]
    assert speed_and_apd(summary) == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_front_correction_restores_the_atrial_speed(program, scheme):
    def speed(*settings):
        return speed_and_apd(program.run(*CABLE, *SCHEMES[scheme], ATRIUM, "Time/End=60", *settings))[0]
    fine = speed("Geometry/Cells=800,1,1", "Time/Step=0.002")
    assert speed("Geometry/Cells=40,1,1") < 0.85 * fine
    assert speed("Geometry/Cells=40,1,1", "Discretization/Front correction=auto") == pytest.approx(fine, rel=0.03)


def test_mitchell_schaeffer_against_its_closed_form(program):
    # With fast currents, a beat lasts until the gate has closed to 4 τ_in / τ_out. The error is of the order
    # (τ_out / τ_close)^(2/3), which is 0.5% here, times a small number.
    succeed(ROOT / "postprocess/cell.py", "mitchell-schaeffer", "s1s2", "--directory", "p", "--beats", 0, "--jobs", 1,
            "--set", "Tissue/mitchell-schaeffer/tau_in=0.003", "--set", "Tissue/mitchell-schaeffer/tau_out=0.06",
            "--amplitude", 2000, "--duration", 0.02, "--step", 0.002, "--period", 300, "--intervals", 300, 400, 1200,
            cwd=program.directory)
    table = read_table(program.directory / "p/s1s2.csv")
    intervals = table["diastolic interval (ms)"]
    assert table["S1-S2 interval (ms)"] - intervals == pytest.approx(150 * math.log(5), rel=0.015)
    assert table["APD90 (ms)"] == pytest.approx(150 * np.log(5 - 4 * np.exp(-intervals / 120)), rel=0.015)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_mitchell_schaeffer_against_its_file(program, scheme):
    def final(model):
        return program.run(*CABLE, *SCHEMES[scheme], model, "Tissue/Gate scheme=rush-larsen",
                           "Tissue/Membrane evaluation=exact", "Time/End=280")["final"]
    assert final(TWO_CURRENTS) == pytest.approx(final(f"Tissue/Ionic model={TWO_CURRENTS_FILE}"), rel=1e-4)


@pytest.mark.parametrize("name", ["mitchell-schaeffer", "Courtemanche-1998"])
def test_a_file_keeps_a_name_that_is_built_in(program, name):
    program.write(f"{name}.cellml", TWO_CURRENTS_FILE.read_text())
    case = ["Geometry/Type=cell", "Stimulus S/Amplitude=0", f"Tissue/Ionic model={name}.cellml"]
    assert trace_of(program, *case, f"Tissue/{name}/V_rest=-70", f"Tissue/{name}/tau_in=0.2")["v"][-1] == -70
    assert not program.summary()["warnings"]
    printed = program.write("printed.prm", (program.output / "parameters.prm").read_text())
    assert trace_of(program, prm=printed)["v"][-1] == -70
    program.fail(*case, f"Tissue/{name}/tau_in=x", saying=[f"Tissue/{name}/tau_in: "])
    program.fail(f"Tissue/Ionic model={name}", f"Region R/Ionic model={name}.cellml", saying=["is taken", "Rename"])


def steepest_restitution(preset):
    """By S1-S2 after ten beats of 600 ms, near the shortest diastolic interval at which each set answers promptly."""
    cell = Cell("ten-tusscher-2006", None, {"Tissue/ten-tusscher-2006/Preset": preset}, 52, 1, 0.05)
    state = cell.pace({}, 600, 10, 0).state
    apd = cell.two_beats(state, 600, 1).first_apd
    early, late = (cell.two_beats(state, round(apd) + interval, 400) for interval in (30, 40))
    return (late.second_apd - early.second_apd) / (late.diastolic_interval - early.diastolic_interval)


def test_the_sets_of_ten_tusscher_are_in_order_of_their_slopes():
    slopes = [steepest_restitution(f"slope-{name}") for name in (0.7, 1.1, 1.4, 1.8)]
    assert all(np.diff(slopes) > 0) and slopes[0] < 1 < slopes[-1]
