"""What is measured of a model from a file holds for the constants in use."""

import numpy as np
import pytest

from cellml_files import component, model, one_component
from conftest import ROOT, assert_same_probe
from dualbeat_tools.results import read_table

CABLE = ["Geometry/Slab/Dimension=1", "Geometry/Cells=50,1,1", "Geometry/Slab/Size=0.5,0.01,0.01",
         "Tissue/Model=monodomain", "Stimulus S/Radius=0.1", "Probe P/Position=0.4,0,0", "Output/Interval=0"]
SHIPPED = f"{ROOT}/cells/mitchell_schaeffer.cellml"
EVERYWHERE = ["Region R/Shape=ball", "Region R/Radius=10"]


def write_loaded(program):
    """A cell with a passive neighbour of a fifth of its capacitance, which the file leaves uncoupled."""
    program.write("m.cellml", model("2.0", component("c", "t ms, V mV =-85, W mV =-85, h =1, G =0", """
        u = (V + 85) / 115
        u_i = u
        i = G * (V - W)
        d(h) = (1 - h) / 120 if u < 0.13 else -h / 150
        d(V) = 115 * (h * u * u * (1 - u) / 0.3 - u / 6) - i
        d(W) = 5 * i""")))
    return [*CABLE, "Tissue/Ionic model=m.cellml", "Stimulus S/Amplitude=60000", "Time/End=20"]


def test_a_coupling_that_is_switched_on_is_solved_with_v(program):
    case = write_loaded(program)
    expected = program.run(*case, "Tissue/m/G=10", "Time/Step=0.005")["probes"]["P"]["activation_time"]
    for entries in (["Tissue/m/G=10"], [*EVERYWHERE, "Region R/m/G=10"],
                    ["Tissue/m/G=0.001", "Tissue/m/Factors/i=1e4"]):
        summary = program.run(*case, *entries)
        assert "tightly coupled to W" in program.said and summary["warnings"] == []
        assert summary["probes"]["P"]["activation_time"] == pytest.approx(expected, rel=0.03)
    program.run(*case, "Tissue/m/G=10", "Time/End=5", ranks=2)
    resumed = program.run(*case, "Tissue/m/G=10", "--resume")
    assert_same_probe(resumed["probes"]["P"], summary["probes"]["P"], 1e-3)


def test_the_error_of_a_lagging_state_is_estimated(program):
    """A field's values are not known when the file is read, so W lags."""
    case = [*write_loaded(program), "Field F/Quantity=G", "Field F/Formula=5", "Probe Q/Position=0.25,0,0"]

    def delay(summary):
        return summary["probes"]["P"]["activation_time"] - summary["probes"]["Q"]["activation_time"]

    summary = program.run(*case)
    assert any("too long for the wavefront" in text for text in summary["warnings"])
    true = delay(program.run(*case, "Tissue/m/G=5", "Time/Step=0.005"))
    assert summary["wave_errors"][0]["from_step"] == pytest.approx(true / delay(summary) - 1, abs=0.03)


def test_the_extremes_of_a_field_are_tried(program):
    case = [*write_loaded(program), "Field F/Quantity=G", "Field F/Formula=x > 0.35 ? 20 : 0"]
    warnings = program.run(*case)["warnings"]
    for words in ("too long for the wavefront where G is 20", "too long for the cells of m where G is 20"):
        assert any(words in text for text in warnings)
    assert program.run(*case, "Tissue/m/G=20")["warnings"] == []


@pytest.mark.parametrize("section", ["Tissue", "Region R"])
def test_the_scale_follows_the_constants(program, section):
    def run(rest, span):
        return program.run(*CABLE, *EVERYWHERE, f"{section}/Ionic model={SHIPPED}", "Time/End=20",
                           f"{section}/mitchell_schaeffer/V_rest={rest}", f"{section}/mitchell_schaeffer/V_span={span}",
                           f"Stimulus S/Amplitude={500 * span}")

    expected = run(-85, 115)["probes"]["P"]["activation_time"]
    for rest, span in ((0, 1), (0, 100)):
        summary = run(rest, span)
        assert summary["warnings"] == [] and "carries no wave" not in program.said
        assert summary["probes"]["P"]["activation_time"] == pytest.approx(expected, rel=0.02)


def test_a_threshold_that_still_suits_is_kept(program):
    program.run("Geometry/Type=cell", f"Tissue/Ionic model={SHIPPED}", "Tissue/mitchell_schaeffer/V_span=90",
                "--validate")
    assert "activated at -30 mV" in program.said


def test_a_threshold_is_lowered_only_to_where_the_cell_fires(program):
    cell = ["Geometry/Type=cell", f"Tissue/Ionic model={SHIPPED}", "Tissue/mitchell_schaeffer/V_span=50", "Time/End=20"]
    summary = program.run(*cell, "Stimulus S/Amplitude=20000")
    assert summary["probes"]["cell"]["activations"] == 1 and "-60 mV in place of -30 mV" in summary["warnings"][0]
    # This one fires from -55 mV on, and peaks near -35 mV.
    program.write("m.cellml", one_component("span =100, h =1", """u = (V + 80) / span
        d(h) = (1 - h) / 100 if u < 0.1 else -h / 100
        d(V) = span * (20 * h * u * (u - 0.6) * (1.1 - u) - 0.1 * u)"""))
    summary = program.run("Geometry/Type=cell", "Tissue/Ionic model=m.cellml", "Tissue/m/span=50", "Time/End=20",
                          "Stimulus S/Amplitude=40000", "Stimulus S/Duration=0.1")
    assert summary["probes"]["cell"]["activations"] == 0 and "in place of" not in program.said


def test_a_name_that_needs_its_component(program):
    program.fail(*write_loaded(program), "Tissue/m/Output variables=u_i", saying=["Did you mean 'c.u_i'?"])


@pytest.mark.parametrize("geometry", [["Geometry/Type=cell"], CABLE], ids=["cell", "cable"])
def test_a_current_that_jumps_in_v(program, geometry):
    """v falls by 0.5 mV/ms to -81.01 mV, and then by 0.01 mV/ms."""
    program.write("m.cellml", one_component("w =0", "d(V) = -0.01 if V < -81.01 else -0.5\nd(w) = -w"))
    summary = program.run(*geometry, "Tissue/Ionic model=m.cellml", "Stimulus S/Amplitude=0", "Time/End=5")
    v = summary["final"]["v_mean"] if geometry is CABLE else read_table(program.output / "trace.csv")["v"][-1]
    assert np.isclose(v, -81.01 - 0.01 * (5 - 2.02), rtol=0, atol=2e-3)
