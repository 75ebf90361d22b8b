"""Kept states, and runs that start from them."""

import shutil

import numpy as np
import pytest

from conftest import ROOT, succeed
from dualbeat_tools.beats import BeatLog
from reentry_cases import cable, last_state, logged_events

TRAIN = [*cable(2, 80), "Stimulus S1/Period=200", "Stimulus S1/Count=2", "Probe End/Position=2,0,0", "Output/Maps=yes"]
EXTRA = ["Stimulus S2/Start=390", "Time/End=560"]


def source(program, *arguments, **options):
    program.run(*arguments, **options)
    return program.output.rename(program.directory / "s1")


def content(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


@pytest.mark.parametrize("scheme, tolerance, ranks", [("implicit", 1e-3, 3), ("split", 0.05, 2)])
def test_a_branch_equals_the_unbroken_run(program, scheme, tolerance, ranks):
    case = [*TRAIN, f"Time/Scheme={scheme}", "Checkpoints/Keep at=210.03, 380"]
    whole = program.run(*case, *EXTRA)
    expected, events = last_state(program.output), logged_events(program.output)
    assert len(whole["probes"]["End"]["activation_times"]) == 3 and whole["started_from"] is None
    s1 = source(program, *case, "Time/End=450", "Checkpoints/Interval=50")
    before = content(s1)
    branch = program.run(*case, *EXTRA, "--start-from", "s1@210.03", ranks=ranks)
    assert content(s1) == before and not branch["warnings"] and "Stimulus S2 is new" in program.said
    assert branch["started_from"]["time"] == 210.03 and branch["started_from"]["directory"] == str(s1.resolve())
    for name in ("v", "map:last_activation_time", "map:cycle_length", "map:activations"):
        assert last_state(program.output)[name] == pytest.approx(expected[name], abs=tolerance), name
    for key in ("activation_times", "repolarization_times"):
        assert branch["probes"]["End"][key] == pytest.approx(whole["probes"]["End"][key], abs=tolerance)
    assert logged_events(program.output) == pytest.approx(events[events[:, 2] > 210.03], abs=tolerance)
    assert (program.output / "probes.csv").read_text().splitlines()[1].startswith("210.03,")


def test_a_resumed_branch_knows_its_source_and_logs_each_beat_once(program):
    source(program, *TRAIN, "Time/End=100")
    first = program.run(*TRAIN, *EXTRA, "--start-from", "s1", "Checkpoints/Keep at=215", ranks=2)
    events = logged_events(program.output)
    shutil.rmtree(max((program.output / "checkpoints").iterdir()))
    again = program.run(*TRAIN, *EXTRA, "--resume", ranks=3)
    assert "at t = 215 ms" in program.said and again["started_from"] == first["started_from"]
    assert logged_events(program.output) == pytest.approx(events, abs=0.05)
    assert "is a branch of" in (program.output / "parameters.prm").read_text()


@pytest.mark.parametrize("stored, prm", [("checkpoint-v1", "parameters.prm"), ("checkpoint-v1-optional", "case.prm")])
def test_an_earlier_release_can_be_the_source(program, stored, prm):
    old = shutil.copytree(ROOT / "tests/program" / stored, program.directory / "old")
    before = content(old)
    branch = program.run("--start-from", "old", "Time/End=8", prm=old / prm, ranks=2)
    assert content(old) == before
    succeed(*program.command("--resume", "Time/End=8", "Output/Directory=old", prm=old / prm), cwd=program.directory)
    assert last_state(program.output)["map:activation_time"] == pytest.approx(
        last_state(old)["map:activation_time"], abs=1e-3)
    assert 0 < branch["started_from"]["time"] < 8


def test_a_gap_in_the_log_of_beats_is_known(program):
    def known_from():
        return BeatLog(program.output, np.zeros((1, 3))).known_from

    source(program, *TRAIN, "Time/End=100")
    program.run(*TRAIN, "Time/End=300", "--start-from", "s1")
    assert known_from() == 0
    succeed(*program.command(*TRAIN, "Time/End=100", "Output/Directory=s1", "--overwrite"), cwd=program.directory)
    assert known_from() == 100
    program.run(*TRAIN, "Time/End=50", "Output/Beats=no")
    program.run(*TRAIN, "Time/End=80", "Checkpoints/Interval=5", "Checkpoints/Keep at=20, 50", "--resume")
    assert known_from() == 50 and "20 ms lies before the checkpoint" in program.said
    succeed(*program.command(*TRAIN, "Time/End=60", "Output/Directory=b", "--start-from", "output@50"),
            cwd=program.directory)


def test_bad_branches_are_refused_and_change_nothing(program):
    s1 = source(program, *TRAIN, "Time/End=20", "Checkpoints/Keep at=0, 5, 30")
    assert "30 ms lies after Time/End" in program.said
    before = content(s1)
    (program.directory / "link").symlink_to(s1)
    for arguments, saying in [(["s1@7"], ["no state of t = 7 ms", "0 ms, 5 ms, 20 ms", "Keep at"]),
                              (["s1@five"], ["--start-from", "output@1280"]),
                              (["nowhere"], ["no checkpoint in nowhere"]),
                              (["s1", "Geometry/Cells=40,1,1"], ["different mesh"]),
                              (["s1", "Time/End=10"], ["Time/End", "before the checkpoint"]),
                              (["s1", "--resume"], ["excludes"]),
                              (["s1/", "Output/Directory=link", "--overwrite"], ["directory of its own"]),
                              (["s1", "Output/Directory=s1/checkpoints/b"], ["directory of its own"])]:
        program.fail(*TRAIN, "Time/End=30", "--start-from", *arguments, saying=saying)
    assert content(s1) == before and not program.output.exists()
