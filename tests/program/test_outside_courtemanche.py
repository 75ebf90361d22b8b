"""The built-in atrial cell against other programs' traces, and against its published CellML file."""

import numpy as np
import pytest

from cell_cases import CABLE, PULSE, SCHEMES, speed_and_apd, trace_of
from conftest import OUTSIDE_DATA

BUILT_IN = "Tissue/Ionic model=courtemanche-1998"
FILE = f"Tissue/Ionic model={OUTSIDE_DATA}/cellml/courtemanche_1998.cellml"
CHASTES_ORDER = "v m h j oa oi ua ui xr xs d f f_Ca u_rel v_rel w_rel Na_i Ca_i K_i Ca_rel Ca_up".split()


def test_against_myokit_and_chaste(program):
    ours = trace_of(program, BUILT_IN, *PULSE, "Time/Step=0.002", "Time/End=1000")
    time, v = np.loadtxt(OUTSIDE_DATA / "traces/myokit/courtemanche_1998.csv", delimiter=",", skiprows=1).T
    compared = (abs(time - 51) > 3) & (time == np.round(time))
    assert np.interp(time, ours["time"], ours["v"])[compared] == pytest.approx(v[compared], abs=0.1)

    time, *states = np.loadtxt(OUTSIDE_DATA / "traces/chaste/courtemanche_1998.dat", skiprows=1).T
    # Only we count the stimulus as potassium.
    ours["K_i"] = ours["K_i"] - (ours["time"] > 50) * 80 * 100 / (96.4867 * 13668)
    for name, theirs in zip(CHASTES_ORDER, states):
        assert np.interp(time, ours["time"], ours[name]) == pytest.approx(theirs, abs=0.005 * np.ptp(theirs)), name


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_wave_against_the_file(program, scheme):
    ours, theirs = (speed_and_apd(program.run(*CABLE, *SCHEMES[scheme], model)) for model in (BUILT_IN, FILE))
    assert ours == pytest.approx(theirs, rel=0.005)


def test_fast_pacing_of_the_remodelled_cell_against_the_file(program):
    case = [*PULSE, "Stimulus S/Period=250", "Time/End=2550", "Time/Step=0.01"]
    ours = program.run(*case, BUILT_IN, "Tissue/courtemanche-1998/Preset=fibrillation")["probes"]["cell"]
    factors = [f"Tissue/courtemanche_1998/Factors/{factor}" for factor in ("g_to=0.5", "g_Kur=0.5", "g_Ca_L=0.3")]
    theirs = program.run(*case, FILE, *factors)["probes"]["cell"]
    assert ours["activations"] == 10
    assert [ours["apd"], ours["last_apd"]] == pytest.approx([theirs["apd"], theirs["last_apd"]], rel=0.005)
