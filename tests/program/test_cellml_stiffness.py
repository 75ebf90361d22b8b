"""Models from files that are stiff in v or leave the range of a double, and the check of their step."""

import numpy as np
import pytest

from cellml_files import one_component, write_luo_rudy
from conftest import assert_same_probe
from dualbeat_tools.results import read_table

CELL = ["Geometry/Type=cell", "Tissue/Ionic model=m.cellml", "Output/Interval=0"]
# A cubic current that a slow gate shuts off. It fires from 12 mV above rest.
EXCITABLE = """u = (V + 80) / 100
i_in = 400 * (h * u * (u - 0.12) * (1 - u) - 0.04 * u)
d(h) = (1 - h) / 50 if u < 0.1 else -h / 10
"""


def trace(program, variables, equations, *entries):
    program.write("m.cellml", one_component(variables, equations))
    program.run(*CELL, *entries)
    return read_table(program.output / "trace.csv")


def step_warnings(summary):
    return [warning for warning in summary["warnings"] if "too long for the cells" in warning]


@pytest.mark.parametrize("seed", range(2))
def test_potentials_in_a_row_take_steps_of_backward_euler_together(program, seed):
    """v, a second potential, and beyond it a charge, with conductances from 30 to 3000 per ms."""
    generator, tau = np.random.default_rng(seed), 0.1
    (g, k), (a, b) = 10**generator.uniform(1.5, 3.5, 2), generator.uniform(0.2, 5, 2)
    ours = trace(program, f"W mV =-60, Q =-100, g ={g}, k ={k}, a ={a}, b ={b}",
                 "i = g * (W - V)\nj = k * (Q / b - W)\nd(V) = i - 0.3 * V\nd(W) = (j - i) / a\nd(Q) = -j",
                 f"Time/Step={tau}", "Time/End=3", "Stimulus S/Amplitude=0", "Tissue/m/Output variables=i")
    assert "tightly coupled to W, Q" in program.said and "Markov chains: 0" in program.said
    rates = np.array([[-g - 0.3, g, 0], [g / a, -(g + k) / a, k / (a * b)], [0, k, -k / b]])
    step = np.linalg.inv(np.eye(3) - tau * rates)
    v, w, _ = np.array([np.linalg.matrix_power(step, n) @ [-80, -60, -100] for n in range(31)]).T
    assert ours["v"] == pytest.approx(v, rel=1e-9)
    assert ours["i"] == pytest.approx(g * (w - v), rel=1e-6)


@pytest.mark.parametrize("ranks, control", [(1, "fixed"), (3, "adaptive")])
def test_a_tubule_only_adds_its_capacitance_to_a_wave(program, ranks, control):
    """So a membrane with half the capacitance on a tubule, and half of c, is the plain one."""
    case = ["Geometry/Slab/Dimension=1", "Geometry/Cells=40,1,1", "Geometry/Slab/Size=0.4,0.01,0.01",
            "Tissue/Model=monodomain", "Stimulus S/Radius=0.15", "Probe P/Position=0.3,0,0", "Time/End=50",
            "Measurements/Activation threshold=-30", "Output/Interval=0", f"Time/Step control={control}"]
    program.write("plain.cellml", one_component("h =1", EXCITABLE + "d(V) = i_in"))
    program.write("tubule.cellml", one_component("h =1, W mV =-80",
                                                 EXCITABLE + "d(V) = 2 * i_in + 2000 * (W - V)\nd(W) = 2000 * (V - W)"))
    expected = program.run(*case, "Tissue/Ionic model=plain.cellml")["probes"]["P"]
    case += ["Tissue/Ionic model=tubule.cellml", "Tissue/Membrane capacitance=0.5"]
    program.run(*case, "Time/End=2", ranks=ranks)
    summary = program.run(*case, "--resume")
    assert expected["apd"] > 10
    assert_same_probe(summary["probes"]["P"], expected, 0.01)
    assert not step_warnings(summary)


def test_exponentials_past_the_range_of_a_double(program):
    """At v = -80, x is 4000."""
    limits = {"1 / (1 + exp(x))": 0, "3 * exp(x) / (1 + exp(x))": 3, "1 / (1 + exp(x))**3": 0, "1 / cosh(x)": 0,
              "1 / (1 + exp(x)) / (2 + exp(x + 1)) + 1": 1, "(exp(x) - exp(-x)) / (exp(x) + exp(-x))": 1,
              "x / (exp(x) - 1)": 0, "ln(1 + exp(x))": 4000, "exp(-x) / (exp(-x) + 3 * exp(-x))": 0.25}
    equations = ["x = -50 * V", *(f"y{k} = {text}\nd(z{k}) = y{k}" for k, text in enumerate(limits)),
                 # These need the derivatives, by v and by a state.
                 "d(V) = y0 + y2 + y3 + y4 - 1", "d(Ca) = 1 / (1 + exp(1e4 * Ca))**2 - Ca",
                 "d(gate) = exp(x) * (1 - gate) - 3 * exp(x) * gate"]
    ours = trace(program, "Ca mM =1, gate =0, " + ", ".join(f"z{k} =0" for k in range(len(limits))),
                 "\n".join(equations), "Time/End=1", "Stimulus S/Amplitude=0")
    for k, (text, limit) in enumerate(limits.items()):
        assert ours[f"z{k}"][-1] == pytest.approx(limit), text
    assert [ours[name][-1] for name in ("v", "Ca", "gate")] == pytest.approx([-80, 1.05**-20, 0.25])


@pytest.mark.parametrize("evaluation", ["exact", "tables"])
def test_a_shock_takes_steep_sigmoids_out_of_range(program, evaluation):
    """These channels stay closed, so v follows the stimulus and the leak."""
    closed = " + ".join(f"1 / (1 + exp({k} * (V + 90))) / (1 + exp(Ca * (V + {90 + k})))" for k in range(5, 9))
    program.write("m.cellml", one_component("Ca mM =5", f"i = {closed}\nd(V) = i - V - 80\nd(Ca) = i + 0.1"))
    summary = program.run("Tissue/Ionic model=m.cellml", "Tissue/Model=monodomain", "Stimulus S/Radius=10",
                          "Stimulus S/Amplitude=500000", "Time/End=1", f"Tissue/Membrane evaluation={evaluation}")
    assert summary["final"]["v_mean"] == pytest.approx(420 - 500 * 1.05**-20, rel=1e-3)
    assert (summary["table_error"] is None) == (evaluation == "exact")


def test_a_step_that_the_scheme_cannot_mend_gets_a_warning(program):
    """The coupling is off at rest, so W is not known to follow v."""
    program.write("m.cellml", one_component("h =1, W mV =-80, g =0",
                                            EXCITABLE + "i = g * (W - V) * u * u / (u * u + 0.0001)\n"
                                            "d(V) = i_in + i\nd(W) = -i"))
    case = [*CELL, "Time/End=50"]
    assert not step_warnings(program.run(*case))
    warning, = step_warnings(program.run(*case, "Tissue/m/g=100"))
    assert "0.05 ms" in warning and "Shorten Time/Step" in warning
    assert not step_warnings(program.run(*case, "Tissue/m/g=100", "Time/Step=0.0005", "Output/Interval=1"))
    warning, = step_warnings(program.run("Tissue/Ionic model=m.cellml", "Region R/Radius=0.1", "Region R/m/g=100",
                                         "Time/End=10", ranks=2))
    assert "m in Region R" in warning


def test_the_step_of_a_usual_model_passes(program):
    assert not program.run("Geometry/Type=cell", write_luo_rudy(program, "1.0"), "Time/End=500")["warnings"]


def test_the_cycle_of_a_cell_that_beats_by_itself_is_checked(program):
    """Van der Pol's oscillator, which a step of 2 ms slows."""
    program.write("m.cellml", one_component("w =0", "u = (V + 30) / 25\nd(V) = 10 * (u - u**3 / 3 - w)\nd(w) = u / 20"))
    case = [*CELL, "Time/End=300", "Stimulus S/Amplitude=0", "Measurements/Activation threshold=-30"]
    assert not step_warnings(program.run(*case))
    assert step_warnings(program.run(*case, "Time/Step=2"))


def test_adaptive_steps_that_pass_over_an_event_get_a_warning(program):
    """On the plateau, a timer opens a channel during a fifth of a millisecond."""
    timer = "d(clock) = 1 if u > 0.5 else 0\nd(k) = 100 * (1 - k) if 9.3 < clock < 9.5 else 0\n"
    program.write("m.cellml", one_component("h =1, clock =0, k =0, g =0.2", EXCITABLE.replace("-h / 10", "-h / 50")
                                            + timer + "d(V) = i_in - g * k * (V + 80)"))
    case = [*CELL, "Time/End=150", "Time/Step control=adaptive"]
    warning, = step_warnings(program.run(*case))
    assert "adaptive steps" in warning and "APD" in warning
    assert not step_warnings(program.run(*case, "Time/Longest step=0.1"))
    assert not step_warnings(program.run(*case, "Tissue/m/g=0"))


def test_a_single_cell_is_also_checked_with_its_own_pulse(program):
    """Only an overshoot of 25 mV opens w, which then ends the beat."""
    program.write("m.cellml", one_component("h =1, w =0", """u = (V + 80) / 100
        d(h) = (1 - h) / 50 if u < 0.1 else -h / 100
        d(w) = 40 * (u - 1.05) * (1 - w) if u > 1.05 else 0
        d(V) = 400 * (h * u * (u - 0.12) * (1 - u) - (0.04 + 0.3 * w) * u)"""))

    def run(amplitude, step):
        summary = program.run(*CELL, f"Stimulus S/Amplitude={amplitude}", "Stimulus S/Duration=0.3",
                              f"Time/Step={step}", "Time/End=300")
        return summary["probes"]["cell"]["apd"], step_warnings(summary)

    for amplitude, is_wrong in ((80000, False), (400000, True)):
        (apd, warnings), (true, none) = run(amplitude, 0.05), run(amplitude, 0.002)
        assert (abs(apd / true - 1) > 0.03) == is_wrong and bool(warnings) == is_wrong and not none, (apd, true)
