"""Models from files: their steps against closed forms, and in tissue against the built-in cell."""

import numpy as np
import pytest

from cellml_files import luo_rudy, one_component, write_luo_rudy
from conftest import ROOT, assert_same_probe, assert_same_state
from dualbeat_tools.results import read_frame, read_series, read_table

BAR = ["Geometry/Cells=40,1,1", "Geometry/Slab/Size=0.6,0.015,0.015", "Geometry/Fibres/Source=uniform",
       "Stimulus S/Radius=0.1", "Probe P/Position=0.5,0,0", "Time/End=15"]
RIGHT = ["Region Right/Shape=box", "Region Right/Lower corner=0.3,0,0", "Region Right/Upper corner=1,1,1"]


def cell(program, variables, equations, *entries):
    program.write("m.cellml", one_component(variables, equations))
    program.run("Geometry/Type=cell", "Tissue/Ionic model=m.cellml", "Output/Interval=0", "Stimulus S/Amplitude=0",
                *entries)
    return read_table(program.output / "trace.csv")


def last_frame(program):
    return read_frame(read_series(program.output)[-1][1])


@pytest.mark.parametrize("seed", range(3))
def test_a_stiff_chain_takes_steps_of_backward_euler(program, seed):
    """Random rates from 0.01 to 10 000 per ms around a loop and across it."""
    generator, n, tau = np.random.default_rng(seed), 6, 0.5
    rates = np.zeros((n, n))
    for i, j in [(k, (k + 1) % n) for k in range(n)] + [(0, 2 + seed)]:
        rates[i, j], rates[j, i] = 10**generator.uniform(-2, 4, 2)
    rates -= np.diag(rates.sum(axis=0))
    rows = [f"d(x{i}) = " + " + ".join(f"{rates[i, j]} * x{j}" for j in np.flatnonzero(rates[i])) for i in range(n)]
    start = generator.dirichlet(np.ones(n))
    states = [f"x{i} ={start[i]}" for i in range(n)]
    if seed == 0:  # as many files have it
        rows[-1], states[-1] = "x5 = 1 - (x0 + x1 + x2 + x3 + x4)", "x5"
    ours = cell(program, ", ".join(states), "\n".join(["d(V) = 0", *rows]), f"Time/Step={tau}", "Time/End=5",
                "Tissue/m/Output variables=x5")
    assert f"Markov chains: {n - (seed == 0)}" in program.said
    expected = np.linalg.matrix_power(np.linalg.inv(np.eye(n) - tau * rates), 10) @ start
    assert [ours[f"x{i}"][-1] for i in range(n)] == pytest.approx(expected, rel=1e-7, abs=1e-12)


def test_a_stiff_buffer_conserves_its_calcium(program):
    ours = cell(program, "Ca mM =0.002, bound =0.1, slow mM =1",
                "d(V) = 0\nd(bound) = 1e5 * Ca * (1 - bound) - 100 * bound\nd(Ca) = 1e-4 - 0.05 * d(bound)\n"
                "d(slow) = -0.001 * slow**2", "Time/Step=1", "Time/End=100")
    assert "others: 3, of which stiff: 2" in program.said
    assert ours["Ca"] + 0.05 * ours["bound"] == pytest.approx(0.007 + 1e-4 * ours["time"], rel=1e-9)
    assert ours["bound"][5:] == pytest.approx((ours["Ca"] / (ours["Ca"] + 1e-3))[5:], rel=1e-3)
    assert ours["slow"] == pytest.approx(1 / (1 + 0.001 * ours["time"]), rel=1e-3)


def test_gates_are_exact_under_rush_larsen_in_any_form(program):
    ours = cell(program, "a =0, b =0, c =0, off =0",
                "d(V) = 0\nd(a) = 3 * (1 - a) - a\nd(b) = (0.75 - b) / 0.25 if V < 0 else 0\nd(c) = 2 - off * c",
                "Tissue/Gate scheme=rush-larsen", "Time/Step=0.5")
    for name in "ab":
        assert ours[name] == pytest.approx(0.75 * (1 - np.exp(-4 * ours["time"])), abs=1e-14)
    assert ours["c"] == pytest.approx(2 * ours["time"])


def test_zero_over_zero_has_its_limit(program):
    limits = {"(V + 80) / (1 - exp(-(V + 80) / 5))": 5, "(exp(0.1 * V + 8) - 1) / (2 * V + 160)": 0.05,
              "(V - E) * k / (3 * exp(k * (V - E)) - 3)": 1 / 3, "(V + 80) / sinh((V + 80) / 7)": 7,
              # These have no factor that cancels.
              "(V * exp(V / 50) + 80 * exp(V / 50)) / (exp(V / 10) - exp(-8))": 10 * np.exp(6.4),
              "ln(-V / 80) / (V + 80)": -1 / 80}
    ours = cell(program, "E =-80, k =0.2, " + ", ".join(f"z{k} =0" for k in range(len(limits))),
                "\n".join(["d(V) = 0", *(f"d(z{k}) = {text}" for k, text in enumerate(limits))]), "Time/End=1")
    for k, (text, limit) in enumerate(limits.items()):
        assert ours[f"z{k}"][-1] == pytest.approx(limit, rel=1e-4), text


def test_the_stimulus_is_booked_as_the_file_books_its_own(program):
    ours = cell(program, "K mM =140, C pF =50, i_stim pA",
                "i_stim = -900 if t < 1 else 0\nd(V) = -i_stim / C\nd(K) = -i_stim * 1e-3", "Stimulus S/Amplitude=4000")
    assert [ours["v"][-1], ours["K"][-1]] == pytest.approx([-76, 140.2])


@pytest.mark.parametrize("version, ranks, entries", [
    ("1.0", 1, ["Tissue/Membrane evaluation=exact"]),
    ("1.1", 2, ["Discretization/Front correction=auto", "Tissue/Gate scheme=rush-larsen"]),
    ("2.0", 3, ["Time/Step control=adaptive", "Time/End=400", "Output/Interval=0", "Tissue/Model=monodomain"])])
def test_luo_rudy_from_a_file_is_the_built_in_one(program, version, ranks, entries):
    expected = program.run(*BAR, *entries, "Tissue/Ionic model=luo-rudy-1991", "Tissue/luo-rudy-1991/g_K=0.564")
    summary = program.run(*BAR, *entries, write_luo_rudy(program, version), "Tissue/lr/Factors/g_K_now=2", ranks=ranks)
    assert_same_probe(summary["probes"]["P"], expected["probes"]["P"], 3e-3)
    assert (summary["table_error"] is None) == (version == "1.0")
    assert summary["wave_errors"] == [pytest.approx(error, rel=0.05, abs=0.005) for error in expected["wave_errors"]]


def test_variables_follow_the_constants_of_regions_and_fields(program):
    entries = [*BAR, *RIGHT, write_luo_rudy(program, "2.0"), "Tissue/lr/Output variables=i_Na,i_K,m,h,j,X,Xi",
               "Output/Fields=potentials", "Tissue/lr/Factors/sodium.g_Na=0.9", "Region Right/lr/g_Na=20",
               "Region Right/lr/Factors/g_Na=0.5", "Field F/Quantity=g_K_now", "Field F/Use=factor",
               "Field F/Formula=y > 0.01 ? 3 : 1", "Time/End=3"]
    program.run(*entries, ranks=2)
    frame = last_frame(program)
    f, (x, y, _) = frame.point_data, frame.points.T
    thermal = 8314 * 310 / 96484.6
    assert f["i_Na"] == pytest.approx(np.where(x > 0.299, 9, 20.7) * f["m"]**3 * f["h"] * f["j"]
                                      * (f["v"] - thermal * np.log(140 / 18)), rel=1e-4, abs=1e-5)
    assert f["i_K"] == pytest.approx(np.where(y > 0.01, 3, 1) * 0.282 * f["X"] * f["Xi"]
                                     * (f["v"] - thermal * np.log(7.9662 / 145.32994)), rel=1e-4, abs=1e-5)
    assert f["i_Na"].min() < -10 and "Ca" not in f


def test_initial_states_of_a_built_in_model_by_region(program):
    section = "ten-tusscher-2006"
    program.run(*BAR, *RIGHT, f"Tissue/Ionic model={section}", f"Tissue/{section}/Initial states/Na_i=10", "Time/End=0",
                f"Region Right/{section}/Factors/Na_i=1.2", f"Region Right/{section}/Initial states/v=-84")
    frame = last_frame(program)
    right = frame.points[:, 0] > 0.299
    assert frame.point_data["Na_i"] == pytest.approx(np.where(right, 12, 10))
    assert frame.point_data["v"] == pytest.approx(np.where(right, -84, -85.23))
    program.fail(f"Tissue/Ionic model={section}", f"Tissue/{section}/Factors/K_o=0", saying=["Factors/K_o", "range"])


@pytest.mark.parametrize("evaluation", ["exact", "tables"])
def test_three_models_resume_on_other_ranks(program, evaluation):
    case = [*BAR, *RIGHT, "Tissue/Ionic model=ten-tusscher-2006", f"Tissue/Membrane evaluation={evaluation}",
            write_luo_rudy(program, "1.1").replace("Tissue", "Region Right"), "Region Start/Radius=0.15",
            f"Region Start/Ionic model={ROOT}/cells/mitchell_schaeffer.cellml", "Solver/Substructuring/Subdomains=2",
            "Probe Q/Position=0,0,0"]
    expected = program.run(*case)
    whole = last_frame(program)
    assert expected["final"]["activated_fraction"] == 1
    assert list(np.isnan(whole.point_data["lr.Ca"])) == list(whole.points[:, 0] < 0.299)
    program.run(*case, "Time/End=8", ranks=3)

    before = program.files()
    imported = "some parts/sodium.cellml"
    program.write(imported, luo_rudy("1.1")[imported].replace('"23"', '"22"'))
    program.fail(*case, "--resume", saying=["Region Right/Ionic model", "has changed"], ranks=2)
    program.write(imported, luo_rudy("1.1")[imported].replace("\n", "\r\n"))
    program.fail(*case, "--resume", "Region Start/Radius=0.2", saying=["Region Start/Ionic model", "another model"])
    program.fail(*case, "--resume", "Region Right/Ionic model=luo-rudy-1991", saying=["luo-rudy-1991", "lr"])
    assert program.files() == before

    summary = program.run(*case, "--resume", ranks=2)
    assert_same_state(summary, expected, 1e-3)
    for name in "PQ":
        assert_same_probe(summary["probes"][name], expected["probes"][name], 1e-3)
    for name, values in last_frame(program).point_data.items():
        right = whole.point_data[name]
        assert values == pytest.approx(right, abs=2e-3 * np.nanmax(abs(right)), nan_ok=True), name


def test_models_that_rest_far_apart_get_a_warning(program):
    summary = program.run(*BAR, *RIGHT, "Region Right/Ionic model=luo-rudy-1991", "Time/End=0")
    assert "rogers-mcculloch at 0 mV" in str(summary["warnings"])
