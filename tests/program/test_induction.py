"""Programmed stimulation of a ring, in which a stretch with a long action potential blocks one way."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import meshio
import numpy as np
import pytest

from conftest import ROOT, SLOWNESS, execute, succeed
from dualbeat_tools.beats import Beats
from dualbeat_tools.capture import has_added_wave
from dualbeat_tools.command import UserError
from dualbeat_tools.site_table import read_points

LENGTH, NODES = 6, 300
RADIUS = LENGTH / (2 * np.pi)
SITE = "=Left | $x_$"
RING = f"""
subsection Geometry
  set Type = file
  subsection File
    set Name = ring.vtu
  end
end
subsection Tissue
  set Model = monodomain
  set Ionic model = ten-tusscher-2006
  set Intracellular conductivities = 0.4, 0.4, 0.4
  set Extracellular conductivities = 0.4, 0.4, 0.4
  subsection ten-tusscher-2006
    subsection Factors
      set g_CaL = 0.2
      set g_Kr = 4
      set g_Ks = 4
    end
  end
end
subsection Region Long
  set Center = 0.66, 0.69, 0
  set Radius = 0.6
  subsection ten-tusscher-2006
    subsection Factors
      set g_Kr = 0.3
      set g_Ks = 0.3
    end
  end
end
subsection Stimulus {SITE}
  set Center = {RADIUS}, 0, 0
  set Start = 77
end
subsection Stimulus Other
  set Center = {-RADIUS}, 0, 0
end
subsection Probe Quarter
  set Position = 0, {-RADIUS}, 0
end
subsection Probe Half
  set Position = {-RADIUS}, 0, 0
end
subsection Probe Long
  set Position = 0.66, 0.69, 0
end
subsection Time
  set Scheme = split
  set Step = 0.1
end
"""


@pytest.fixture
def induce(tmp_path):
    angles, nodes = 2 * np.pi * np.arange(NODES) / NODES, np.arange(NODES)
    meshio.write(tmp_path / "ring.vtu", meshio.Mesh(RADIUS * np.c_[np.cos(angles), np.sin(angles), 0 * angles],
                                                    [("line", np.c_[nodes, np.roll(nodes, -1)])]))
    (tmp_path / "ring.prm").write_text(RING)
    return [sys.executable, "-B", str(ROOT / "postprocess/induce.py"), str(tmp_path / "ring.prm"),
            "--directory", str(tmp_path / "out"), "--count", "2", "--period", "500", "--resolution", "10"]


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def finished_runs(directory):
    return {path: path.stat().st_mtime_ns for path in directory.glob("runs/*/summary.json")
            if json.loads(path.read_text())["complete"]}


def interrupt(command, once_exists, directory):
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    deadline = time.monotonic() + 60 * SLOWNESS
    while not any(directory.glob(once_exists)) and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.005)
    process.send_signal(signal.SIGINT)
    said, errors = process.communicate(timeout=60 * SLOWNESS)
    assert process.returncode == 130 and "Traceback" not in errors, said + errors
    assert str(directory) not in succeed("ps", "-eww", "-o", "args")
    return said


def test_a_ring_has_a_vulnerable_window(induce, tmp_path):
    out = tmp_path / "out"
    command = [*induce, "--site", SITE, "--observe", "1100", "--cores", "2"]
    scan = [*command, "--extras", "1", "--increment", "125", "--span", "125"]
    said = interrupt(scan, "runs/*search*/parameters.prm", out)
    assert "switched off: Other" in said
    before = finished_runs(out)
    said = succeed(*scan)
    assert len(before) >= 2 and before.items() <= finished_runs(out).items(), "finished runs are not repeated"
    assert said.count("too coarse for the wavefront in Region Long") == 1 and "wave died" not in said

    train, = out.glob("runs/*S1-train*")
    probes = json.loads((train / "summary.json").read_text())["probes"]
    speed = LENGTH / 4 / (probes["Half"]["activation_time"] - probes["Quarter"]["activation_time"])
    period = float(rows_of(out / "refractory-periods.csv")[0]["refractory period (ms)"])
    assert probes["Quarter"]["last_apd"] < period < probes["Long"]["last_apd"]
    early, late = rows_of(out / "induction.csv")
    assert [float(row["S2 (ms)"]) for row in (early, late)] == [period + 10, period + 135]
    assert (early["captured"], early["outcome"]) == ("yes", "sustained")
    assert float(early["cycle length (ms)"]) == pytest.approx(LENGTH / speed, rel=0.05)
    assert (late["captured"], late["outcome"], late["cycle length (ms)"]) == ("yes", "none", "")
    assert early["site"] == f"'{SITE}" and r"=Left \| \$x\_\$" in (out / "induction.md").read_text()
    assert (out / "induction.png").stat().st_size > 5000
    assert [path.parents[1] for path in out.glob("runs/*/checkpoints/*")] == [train]
    assert not list(out.glob("runs/*/solution.pvd"))
    assert "last whole cycle" in succeed(sys.executable, "-B", ROOT / "postprocess/plot.py", early["directory"])

    # These runs need states that were deleted, but not the train again.
    said = succeed(*command, "--s2", period - 10, period + 135, "--s3", 400)
    assert "S1 train" not in said
    assert [list(row.values())[1:5] for row in rows_of(out / "induction.csv")] == [
        [f"{period - 10:g}", "", "no", "none"], [late["S2 (ms)"], "", "yes", "none"],
        [late["S2 (ms)"], "400", "yes", "none"]]


@pytest.mark.parametrize("arguments, saying", [
    (["--site", "S9"], "no stimulus 'S9'"),
    (["--site", "9", "-9", "0"], "site (9, -9, 0)"),
    (["--site", "Other", "--amplitude", "100"], "S1 does not capture"),
    (["--site", "Other", "--period", "60"], "only 1 of 2"),
    (["--site", "0.66,0.69,0,0.1", "--set", "Region Long/Type=scar"], "scar"),
    (["--site", "Other", "--s2", "0.3"], "in ms")])
def test_bad_input_gets_one_message(induce, arguments, saying):
    done = execute(*induce, "--cores", 1, *arguments, env={**os.environ, "OMPI_MCA_odls_base_sigkill_timeout": "0"})
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and saying in done.stderr, done.stdout + done.stderr


def test_a_wave_in_flight_is_no_capture():
    def adds(*times):
        return has_added_wave(Beats(np.array([times]), None), Beats(np.array([[10, 230]]), None), 200, 300, 5)

    assert not adds(10, 230.1) and adds(10, 230, 290) and adds(10, 215) and not adds(10, 230, 310)


@pytest.mark.parametrize("content", [
    b"name,x,y,z,radius\nApex,1.5,-2,0,0.25\n",
    "sep=;\r\nPacing sites;;\r\n\r\nRadius (mm);Site;X (mm);Y (mm);Z (mm);Note\r\n2,5;Apex;15;−20;0;a\r\n;;;\r\n"
    .encode("utf-8-sig"),
    "Label\tx\ty\tr\n\tmm\tmm\tcm\nApex\t15\t-20\t0.25\n".encode("utf-16"),
    b'"Apex", "1,5", -2, 0, 2.5e-1',
    b"# sites\nApex  1.5 -2 0 0.25\n"])
def test_sites_are_read_as_people_save_them(tmp_path, content):
    (tmp_path / "sites.csv").write_bytes(content)
    point, = read_points(tmp_path / "sites.csv")
    assert (point.name, point.center, point.radius) == ("Apex", (1.5, -2, 0), 0.25)


@pytest.mark.parametrize("content, saying", [
    ("x,y,z\n1,2,3\n1,two,3\n", "line 3: y is 'two'"), ("x,y,z\n1,5,2,5,0\n", "decimal commas"),
    ("1,0.5,0.5,0\n2,0.7,0.5,0\n", "headings"), ("x,y,z\n", "no site"), ("", "headings")])
def test_doubtful_sites_are_refused(tmp_path, content, saying):
    (tmp_path / "sites.csv").write_text(content)
    with pytest.raises(UserError, match=saying):
        read_points(tmp_path / "sites.csv")
