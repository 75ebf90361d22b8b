"""A preset against the same constants set one by one, and beside what else a case says about them."""

import numpy as np
import pytest

from cell_cases import CABLE, PULSE, trace_of
from conftest import ROOT, execute, succeed
from dualbeat_tools.results import read_table

MODEL = "ten-tusscher-2006"
HUMAN = [f"Tissue/Ionic model={MODEL}", "Time/End=70"]
STEEP = {"g_Kr": 0.172, "g_Ks": 0.441, "g_pCa": 0.8666, "g_pK": 0.00219, "tau_f_factor": 2}
REGION = [*CABLE, *HUMAN, "Geometry/Cells=100,1,1", "Region R/Shape=box", "Region R/Upper corner=1,1,1"]


def given(section="Tissue", **values):
    return [f"{section}/{MODEL}/{name}={value}" for name, value in values.items()]


def final(program, *settings, **options):
    summary = program.run(*settings, **options)
    assert not [warning for warning in summary["warnings"] if "Preset" in warning]
    return summary["final"]


def printed(program):
    return program.write("printed.prm", (program.output / "parameters.prm").read_text())


def test_fibrillation_scales_three_currents(program):
    case, section = [*PULSE, "Tissue/Ionic model=courtemanche-1998", "Time/End=200"], "Tissue/courtemanche-1998"
    scaled = trace_of(program, *case, f"{section}/Factors/g_to=0.5", f"{section}/Factors/g_Kur=0.5",
                      f"{section}/Factors/g_CaL=0.3")
    assert trace_of(program, *case, f"{section}/Preset=fibrillation")["v"] == pytest.approx(scaled["v"], abs=1e-6)


@pytest.mark.parametrize("v, factor", [(-20, 1), (20, 2)])
def test_the_factor_on_tau_f_spares_the_recovery(program, v, factor):
    def change(preset):
        f = trace_of(program, "Geometry/Type=cell", *HUMAN, "Stimulus S/Amplitude=0", "Time/Step=0.001",
                     "Time/End=0.001", f"Tissue/{MODEL}/Initial states/v={v}", *given(Preset=preset))["f"]
        return f[-1] - f[0]
    assert change("none") / change("slope-1.8") == pytest.approx(factor, rel=1e-3)


def test_constants_and_factors_apply_on_top(program):
    case = [*PULSE, *HUMAN]
    assert final(program, *case, *given(Preset="slope-1.1")) == final(program, *case)
    expected = final(program, *case, *given(**{**STEEP, "g_Kr": 0.3, "g_Ks": 0.882}))
    assert final(program, *case, *given(Preset="slope-1.8", g_Kr=0.3), f"Tissue/{MODEL}/Factors/g_Ks=2") == expected
    assert final(program, prm=printed(program)) == expected
    # The printed file leaves the preset's constants empty, so another can be chosen in it.
    assert final(program, *given(Preset="none"), prm="printed.prm") == final(
        program, *case, *given(g_Kr=0.3, g_Ks=0.784))


@pytest.mark.parametrize("settings, same", [
    (given(Preset="slope-1.8"), given(**STEEP)),
    (given("Region R", Preset="slope-1.8"), given("Region R", **STEEP)),
    (given("Region R", Preset="slope-1.8") + given(g_Kr=0.3),
     given("Region R", **{**STEEP, "g_Kr": 0.3}) + given(g_Kr=0.3)),
    (given(Preset="slope-1.8") + given("Region R", Preset="none"),
     given(**STEEP) + given("Region R", g_Kr=0.153, g_Ks=0.392, g_pCa=0.1238, g_pK=0.0146, tau_f_factor=1))],
    ids=["inherited", "own", "under a constant", "none"])
def test_regions(program, settings, same):
    expected = final(program, *REGION, *same)
    assert final(program, *REGION, *settings) == expected
    assert final(program, prm=printed(program)) == expected


def test_a_file_that_lists_every_constant(program):
    old = (ROOT / "tests/program/checkpoint-v1/parameters.prm").read_text()
    start = old.index(f"  subsection {MODEL}")
    program.write("old.prm", f"subsection Tissue\n{old[start:old.index(chr(10) + '  end', start)]}\n  end\nend\n")
    case = [*PULSE, *HUMAN]
    assert final(program, *case, prm="old.prm") == final(program, *case)
    [warning] = program.run(*case, *given(Preset="slope-1.8"), prm="old.prm")["warnings"]
    assert "Preset: slope-1.8 is ignored for g_Kr, g_Ks, g_pK, g_pCa" in warning and "Remove" in warning


def test_mistakes(program):
    program.fail(*given(Preset="fibrillation"), saying=[f"Tissue/{MODEL}/Preset", "slope-1.8"])
    [warning] = program.run(*PULSE, *given(Preset="slope-1.8"))["warnings"]
    assert "Preset is ignored, since the ionic model in use is rogers-mcculloch" in warning


def test_the_protocols_take_a_preset(program):
    def apds(preset):
        succeed(*command, "block", "--channel", "g_CaL", "--percents", 0, 50, "--preset", preset, cwd=program.directory)
        return read_table(program.directory / "p/block.csv")["APD90 (ms)"]
    command = [ROOT / "postprocess/cell.py", "courtemanche-1998", "--directory", "p", "--overwrite", "--beats", 0,
               "--period", 500, "--step", 0.05, "--jobs", 1]
    healthy, remodelled = apds("none"), apds("fibrillation")
    assert np.all(remodelled < healthy) and remodelled[1] < remodelled[0]
    done = execute(*command, "steady", "--preset", "fibrilation", cwd=program.directory)
    assert done.returncode == 2 and "Did you mean 'fibrillation'" in done.stderr
