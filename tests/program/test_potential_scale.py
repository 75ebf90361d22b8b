"""Cell models whose potential has another size, or whose threshold is far from rest."""

import pytest

from cellml_files import component, model
from conftest import ROOT, assert_same_probe, succeed

CABLE = ["Geometry/Slab/Dimension=1", "Geometry/Slab/Size=2.4,0.03,0.03", "Geometry/Cells=30,1,1",
         "Tissue/Model=monodomain", "Tissue/Intracellular conductivities=2,2,2",
         "Tissue/Extracellular conductivities=2,2,2", "Stimulus S/Radius=0.25", "Probe A/Position=0.8,0,0",
         "Probe B/Position=1.6,0,0", "Output/Interval=0"]
CORRECTED = "Discretization/Front correction=auto"
DIFFUSIVITY = 1e-3  # cm²/ms


def write_cubic(program, rest, height, threshold, rate, start=0, inflow=0):
    """A cubic current, whose gate closes during the beat. `threshold` and `start` are shares of the height."""
    program.write("cubic.cellml", model("2.0", component(
        "c", f"t ms, V mV ={rest + start * height}, h =1, rest ={rest}, height ={height}, a ={threshold}, k ={rate}, "
             f"inflow ={inflow}", """
        u = (V - rest) / height
        d(h) = (1 - h) / 60 if u < 0.2 else -h / 300
        d(V) = height * (inflow + k * u * (h * (u - a) * (1 - u) - 0.1 * (1 - h)))""")))
    return "Tissue/Ionic model=cubic.cellml"


def front_speed(threshold, rate):
    """Of the bistable equation, in closed form."""
    return (rate * DIFFUSIVITY / 2) ** 0.5 * (1 - 2 * threshold)


def speed(summary):
    return 0.8 / (summary["probes"]["B"]["activation_time"] - summary["probes"]["A"]["activation_time"])


@pytest.mark.parametrize("method", [[CORRECTED], ["Tissue/Model=reaction-eikonal"]], ids=["corrected", "eikonal"])
@pytest.mark.parametrize("rest, height, threshold", [(-90, 135, 0.33), (0, 1, 0.33)])
def test_a_far_threshold(program, method, rest, height, threshold):
    summary = program.run(*CABLE, write_cubic(program, rest, height, threshold, 16), *method, "Time/End=90",
                          "Time/Step=0.02", f"Stimulus S/Amplitude={1000 * height}")
    assert summary["warnings"] == [] and summary["final"]["activated_fraction"] == 1
    assert speed(summary) == pytest.approx(front_speed(threshold, 16), 0.04)


def test_a_bump_is_no_beat(program):
    cell = ["Geometry/Type=cell", write_cubic(program, -90, 135, 0.33, 16), "Time/End=20", "Stimulus S/Duration=0.05"]
    for jump, beats in ((35, 0), (60, 1)):
        assert program.run(*cell, f"Stimulus S/Amplitude={20000 * jump}")["probes"]["cell"]["activations"] == beats


def test_the_size_of_the_potential_changes_nothing(program):
    def run(height):
        summary = program.run(*CABLE, CORRECTED, write_cubic(program, 0, height, 0.1, 8), "Time/End=900",
                              "Time/Step control=adaptive", f"Stimulus S/Amplitude={700 * height}",
                              "Stimulus S/Period=550")
        assert summary["warnings"] == [] and (f"multiplied by {height / 100:g}." in program.said) == (height != 100)
        return summary

    usual = run(100)
    assert usual["probes"]["B"]["activations"] == 2 and usual["probes"]["B"]["last_apd"] > 50
    assert speed(usual) == pytest.approx(front_speed(0.1, 8), 0.04)
    for height in (1, 0.01, 1000):
        summary = run(height)
        assert_same_probe(summary["probes"]["B"], usual["probes"]["B"], 1e-4)
        assert summary["steps"] == pytest.approx(usual["steps"], 0.01)


@pytest.mark.parametrize("start, inflow", [(0.9, 0), (0.3, 0), (0, 0.03)], ids=["excited", "rising", "self-firing"])
def test_a_start_away_from_rest(program, start, inflow):
    program.run("Geometry/Type=cell", write_cubic(program, 0, 1, 0.1, 8, start, inflow), "--validate")
    assert "activated at 0.5 mV" in program.said and "multiplied by 0.01." in program.said


def test_what_it_guesses_and_doubts(program):
    program.run("Geometry/Type=cell", write_cubic(program, -80, 100, 0.1, 0), "--validate")
    assert "a guess, since no jump of v fires it" in program.said

    warnings = program.run(write_cubic(program, 0, 1, 0.1, 8), "Time/End=0", "Tissue/Pre-pacing/Beats=1",
                           "Stimulus S/Amplitude=100000", "Tissue/Membrane evaluation=tables")["warnings"]
    for words in ("Stimulus S alone would raise v by 100 mV", "Pre-pacing alone would raise v by 52 mV"):
        assert any(words in text for text in warnings)
    assert "Tables do not suit" in program.said


def test_the_protocols_follow_the_scale(program):
    write_cubic(program, 0, 1, 0.1, 8)
    succeed(ROOT / "postprocess/cell.py", "cubic.cellml", "steady", "--amplitude", 0.5, "--beats", 3, "--tolerance", 0,
            "--directory", "p", cwd=program.directory)
    assert 50 < float((program.directory / "p/steady.csv").read_text().split(",")[-1]) < 400


def test_a_charge_that_barely_fires_one_cell_is_raised_for_tissue(program):
    summary = program.run(*CABLE, write_cubic(program, -90, 135, 0.33, 4), "Tissue/Model=reaction-eikonal",
                          "Tissue/Eikonal velocities=0.06,0.06,0.06", "Time/End=45")
    assert summary["warnings"] == [] and summary["final"]["activated_fraction"] == 1
    assert speed(summary) == pytest.approx(0.06, 0.02)


def test_the_step_is_checked_on_a_beat_however_far_the_threshold(program):
    model_entry, file = write_cubic(program, -90, 135, 0.33, 16), program.directory / "cubic.cellml"
    # A gate that closes in 2 ms gives a beat that is too short for this step.
    file.write_text(file.read_text().replace("<cn>300</cn>", "<cn>2</cn>"))
    warnings = program.run("Geometry/Type=cell", model_entry, "Time/Step=0.6", "Time/End=30")["warnings"]
    assert any("too long for the cells" in text for text in warnings)
