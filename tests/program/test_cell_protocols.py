"""The single-cell protocols, against the map that Mitchell and Schaeffer's cell follows if its currents are fast."""

import math

import numpy as np
import pytest

from conftest import ROOT, execute, succeed
from dualbeat_tools.paced_cell import count_afterdepolarizations
from dualbeat_tools.results import read_table

MODEL = ROOT / "cells/mitchell_schaeffer.cellml"
SECTION = "Tissue/mitchell_schaeffer"
COMMAND = [ROOT / "postprocess/cell.py", MODEL, "--directory", "p", "--set", f"{SECTION}/tau_in=0.03",
           "--set", f"{SECTION}/tau_out=0.6", "--amplitude", 100, "--period", 500, "--beats", 20]
APD, INTERVAL = "APD90 (ms)", "diastolic interval (ms)"


def apd_after(interval, least=0.2):
    return 150 * np.log((1 - (1 - least) * np.exp(-interval / 120)) / least)


def test_protocols(program):
    said = succeed(*COMMAND, "steady", "s1s2", "dynamic", "block", "--intervals", 350, 450, 900, "--periods", 450, 380,
                   "--beats-each", 9, "--channel", "tau_out", "--percents", 0, 40, cwd=program.directory)
    assert "Warning" not in said
    tables = {name: read_table(program.directory / f"p/{name}.csv") for name in ("steady", "s1s2", "dynamic", "block")}
    assert all((program.directory / f"p/{name}.png").stat().st_size > 5000 for name in tables)
    steady = tables["steady"][APD][0]
    assert steady == pytest.approx(apd_after(500 - steady), rel=0.05)
    assert tables["s1s2"][INTERVAL] == pytest.approx(np.array([350, 450, 900]) - steady, abs=0.5)
    assert tables["dynamic"][INTERVAL] + tables["dynamic"]["previous " + APD] == pytest.approx([450, 380], abs=0.5)
    for name in ("s1s2", "dynamic"):
        assert tables[name][APD] == pytest.approx(apd_after(tables[name][INTERVAL]), rel=0.05)
    blocked = tables["block"][APD][1]
    assert blocked == pytest.approx(apd_after(500 - blocked, 0.2 / 0.6), rel=0.05)

    program.write("tissue.prm", "include case.prm\ninclude p/steady.prm\n")
    summary = program.run(f"Tissue/Ionic model={MODEL}", f"{SECTION}/tau_in=0.03", f"{SECTION}/tau_out=0.6",
                          "Stimulus S/Radius=1", "Probe P/Position=0,0,0", "Time/End=300", "Time/Step=0.02",
                          "Output/Interval=0", "Tissue/Model=monodomain", prm="tissue.prm")
    assert summary["probes"]["P"]["apd"] == pytest.approx(steady, rel=2e-3)


def test_refusals(program):
    program.write("p/s1s2.csv", "mine")
    for arguments, words in ((["s1s2"], "--overwrite"), (["block"], "--channel"),
                             (["block", "--channel", "tau_ou"], "Did you mean 'tau_out'"),
                             (["steady", "--case", ROOT / "prm/cell.prm"], "has a stimulus")):
        done = execute(*COMMAND, *arguments, cwd=program.directory)
        assert done.returncode == 2 and words in done.stderr and done.stderr.count("\n") == 1, done.stderr
    assert [path.read_text() for path in (program.directory / "p").iterdir()] == ["mine"]
    said = succeed(*COMMAND, "steady", "--amplitude", 0.01, "--beats", 1, cwd=program.directory)
    assert "does not answer each stimulus" in said


@pytest.mark.parametrize("count", range(4))
def test_afterdepolarizations_are_counted_without_dome_or_late_ones(count):
    time = np.arange(2000.0)
    v = np.interp(time, [0, 1, 10, 40, 300, 1200, 1300, 1500, 1600], [-85, 40, 5, 25, -20, -20, -85, -75, -85])
    v += np.where((time > 300) & (time < 300 + 200 * count), 5 - 5 * np.cos(math.pi * (time - 300) / 100), 0)
    assert count_afterdepolarizations(time, v) == count
