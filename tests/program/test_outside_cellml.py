"""Published CellML files against Myokit's traces. Skipped where they are absent."""

import os
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT, assert_same_probe, succeed
from dualbeat_tools.results import read_table

DATA = Path(os.environ["DUALBEAT_OUTSIDE_DATA"])
OHARA_RUDY = DATA / "cellml/ohara_rudy_2011_epi.cellml"
UNPACED = ("noble_1962", "fabbri", "stewart")


def crossings(time, v, level, sign):
    k = np.flatnonzero((sign * (v[:-1] - level) < 0) & (sign * (v[1:] - level) >= 0))
    return time[k] + (time[k + 1] - time[k]) * (level - v[k]) / (v[k + 1] - v[k])


def apd90(time, v):
    level = v.max() - 0.9 * (v.max() - v[0])
    start = crossings(time, v, level, 1)[0]
    return next(end for end in crossings(time, v, level, -1) if end > start) - start


def run_cell(program, file, amplitude, end=1000):
    # The squid's spike lasts 4 ms, and with gates by backward Euler its fall is 1.7 mV off.
    scheme = "rush-larsen" if file.stem.startswith("hodgkin") else "backward-euler"
    program.run("Geometry/Type=cell", f"Tissue/Ionic model={file}", f"Stimulus S/Amplitude={amplitude}",
                "Stimulus S/Start=50", "Stimulus S/Duration=2", "Time/Step=0.01", f"Time/End={end}",
                "Output/Interval=0.05", f"Tissue/Gate scheme={scheme}")
    return read_table(program.output / "trace.csv")


@pytest.mark.parametrize("file", sorted(DATA.glob("cellml/*.cellml")), ids=lambda file: getattr(file, "stem", None))
def test_against_myokit(program, file):
    time, v = np.loadtxt(DATA / f"traces/myokit/{file.stem}.csv", delimiter=",", skiprows=1).T
    trace = run_cell(program, file, 0 if file.stem.startswith(UNPACED) else 40000)
    ours, middle = np.interp(time, trace["time"], trace["v"]), (v.min() + v.max()) / 2
    upstrokes, own = crossings(time, v, middle, 1), crossings(time, ours, middle, 1)
    # A cell that beats by itself has a slower upstroke.
    away = abs(time[:, None] - upstrokes).min(axis=1) > (5 if file.stem.startswith(UNPACED) else 3)
    print(file.stem, abs(ours - v)[away].max(), apd90(time, ours) / apd90(time, v) - 1, own / upstrokes - 1)
    assert ours[away] == pytest.approx(v[away], abs=1)
    assert apd90(time, ours) == pytest.approx(apd90(time, v), rel=0.01)
    assert np.diff(own, prepend=0) == pytest.approx(np.diff(upstrokes, prepend=0), rel=0.01)


def test_the_model_with_imports_beats(program):
    trace = run_cell(program, DATA / "cellml/noble_1962_imports/Noble_1962.cellml", 0)
    # These times are from tests/references/noble_upstrokes.py.
    assert crossings(trace["time"], trace["v"], -30, 1) == pytest.approx([104.74, 880.65], rel=0.002)


@pytest.mark.parametrize("name", ["ohara_rudy_2011_epi", "courtemanche_1998"])
def test_waves_with_tables(program, name):
    case = ["Geometry/Cells=60,1,1", "Geometry/Slab/Size=0.6,0.01,0.01", "Geometry/Fibres/Source=uniform",
            "Stimulus S/Radius=0.1", "Probe P/Position=0.5,0,0", "Time/End=15", "Time/Step=0.02", "Output/Interval=0",
            f"Tissue/Ionic model={DATA}/cellml/{name}.cellml"]
    summary, exact = program.run(*case), program.run(*case, "Tissue/Membrane evaluation=exact")
    assert summary["final"]["activated_fraction"] == 1 and summary["table_error"] < 1e-3
    assert_same_probe(summary["probes"]["P"], exact["probes"]["P"], 1e-3)


def test_block_gives_early_afterdepolarizations(program):
    succeed(ROOT / "postprocess/cell.py", OHARA_RUDY, "block", "--channel", "GKr", "--percents", 0, 95, "--adaptive",
            "--period", 4000, "--beats", 20, "--directory", "p", cwd=program.directory)
    rows = [line.split(",") for line in (program.directory / "p/block.csv").read_text().splitlines()]
    assert int(rows[1][-1]) == 0 < int(rows[2][-1])


def test_courtemanche_past_100_millivolts(program):
    """The sigmoids of its calcium release overflow there."""
    summary = program.run("Geometry/Type=cell", f"Tissue/Ionic model={DATA}/cellml/courtemanche_1998.cellml",
                          "Stimulus S/Duration=2", "Time/End=300")
    assert summary["probes"]["cell"]["peak"] > 100 and summary["probes"]["cell"]["apd"] == pytest.approx(238, rel=0.01)
