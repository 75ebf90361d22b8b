"""A resumed run keeps the record true."""

import fcntl
import os
import shutil

import numpy as np
import pytest

from conftest import BUILD, ROOT, execute, succeed
from dualbeat_tools.results import read_frame, read_table

POINTS = ["Probe P/Position=0,0,0", "Electrode E/Position=1,1,1"]
LATER = ["--resume", "Time/End=3"]


def test_moved_points_are_refused(program):
    program.run(*POINTS)
    before = program.files()
    program.fail(*POINTS, *LATER, "Electrode E/Position=1,1,2",
                 saying=["Electrode E/Position", "was 1, 1, 1", "ecg.csv"])
    moved = [*POINTS, *LATER, "Probe P/Position=0.18,0.15,0.12"]
    program.fail(*moved, saying=["Probe P/Position", "probes.csv"], ranks=2)
    assert program.files() == before
    (program.output / "probes.csv").unlink()
    assert program.run(*moved, ranks=2)["probes"]["P"]["activation_time"] is None and "afresh" in program.said


def test_changes_are_listed_and_each_parts_parameters_kept(program):
    program.run("Tissue/rogers-mcculloch/G=1.5", "Region Old/Conductivity factor=2")
    first = (program.output / "parameters.prm").read_text()
    summary = program.run(*LATER, "Stimulus S1/Shape=ball", "Stimulus New/Start=9", "Solver/Method=ml", ranks=3)
    changes = next(warning for warning in summary["warnings"] if "changes at t = 2 ms" in warning)
    assert all(words in changes for words in ("G was 1.5 and is now 1.2", "Region Old is gone", "Stimulus New is new"))
    assert "Solver/Method was bddc and is now ml" in program.said and "Solver" not in changes
    second = (program.output / "parameters.prm").read_text()
    assert "from t = 2 ms" in second

    summary = program.run("--resume", "Time/End=4", prm="output/parameters.prm")
    assert not any("changes" in warning for warning in summary["warnings"])
    assert [(program.output / f"parameters-{part}.prm").read_text() for part in (1, 2)] == [first, second]
    program.write("output/parameters-7.prm", "# mine")
    program.run()
    assert sorted(path.name for path in program.output.glob("*.prm")) == ["parameters-7.prm", "parameters.prm"]


def test_a_version_1_checkpoint_without_parameters_is_compared_with_the_file_beside_it(program):
    stored = ROOT / "tests/program/checkpoint-v1"
    shutil.copytree(stored, program.output)
    case = ["Output/Directory=output", "--resume", "Time/End=2"]
    program.fail(*case, "Probe Late/Position=0.01,0,0", prm=stored / "parameters.prm", saying=["Probe Late/Position"])
    program.run(*case, "Tissue/Surface to volume ratio=1400", prm=stored / "parameters.prm")
    assert "t = 1.5 ms: Tissue/Surface to volume ratio was 1000 and is now 1400. " in program.said


@pytest.mark.parametrize("model", ["bidomain", "monodomain"])
def test_a_new_scar_goes_to_rest_and_the_maps_stay(program, model):
    case = [f"Tissue/Model={model}", "Probe P/Position=0,0,0"]
    program.run(*case, ranks=3)
    assert read_table(program.output / "probes.csv")["P.v"][-1] > 90
    before = read_frame(program.output / "maps.pvtu").point_data["activation_time"]
    program.run(*case, *LATER, "Region S/Type=scar", "Region S/Radius=0.07", "Output/Interval=0", ranks=2)
    assert abs(read_table(program.output / "probes.csv")["P.v"][-1]) < 1e-3
    after = read_frame(program.output / "maps.pvtu").point_data["activation_time"]
    assert np.array_equal(after[before >= 0], before[before >= 0]) and after.max() > 2
    program.run(*case, "--resume", "Time/End=4", "Output/Maps=no")
    assert np.array_equal(read_frame(program.output / "maps.pvtu").point_data["activation_time"], after)


def test_the_lock_is_on_a_file(program):
    program.run()
    with open(program.output / ".dualbeat.lock", "r+") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        program.fail(*LATER, saying=["another run"])


def test_the_batch_script_takes_up_any_job_that_died(program):
    program.write("bin/srun", '#!/bin/sh\nexec "$@"\n').chmod(0o755)
    (program.directory / "build").symlink_to(BUILD)
    options = {"cwd": program.directory, "env": {**os.environ, "PATH": f"{program.directory}/bin:{os.environ['PATH']}"}}
    submit = ["bash", ROOT / "scripts/slurm.sh", "case.prm"]
    succeed(*submit, **options)
    assert "Resuming" in succeed(*submit, **options)
    shutil.rmtree(program.output / "case/checkpoints")
    assert "earlier run" in execute(*submit, **options).stderr, "a finished job's results are kept"
    (program.output / "case/summary.json").unlink()
    assert "Done" in succeed(*submit, **options)
