import json
import re

import pytest

from conftest import BUILD, ROOT, assert_same_state, execute, succeed

DUALBEAT = BUILD / "dualbeat"


def test_an_empty_file_is_the_default_slab(program):
    summary = program.run(prm=program.write("empty.prm", ""), ranks=2)
    assert summary["final"]["v_mean"] == pytest.approx(1.2860524, rel=1e-4)
    assert (summary["ranks"], summary["dofs"], summary["steps"], summary["probes"]) == (2, 2 * 17**3, 40, {})
    assert {"version", "subdomains", "coarse_dofs", "newton_per_step", "krylov_per_newton", "condition_number",
            "peak_memory_mb"} <= summary.keys()
    seconds = summary["seconds"]
    phases = [time for name, time in seconds.items() if name not in ("total", "setup")]
    assert sum(phases) == pytest.approx(seconds["total"])
    assert "t = 2.00 of 2 ms" in program.said and "left" in program.said and "solution.pvd" in program.said


def test_help_and_version():
    assert re.fullmatch(r"DualBeat \d+\.\d+\.\d+\n", succeed("mpirun", "-n", 2, DUALBEAT, "--version"))
    text = succeed(DUALBEAT, "--help")
    assert all(flag in text for flag in ("--set", "--validate", "--resume", "--overwrite", "--print-parameters"))


@pytest.mark.parametrize("arguments", [[], ["--frobnicate"], ["a.prm", "b.prm"], ["a.prm", "--resume", "--overwrite"],
                                       ["--print-parameters=xml"], ["missing.prm"], ["."]])
def test_bad_command_lines(arguments, tmp_path):
    done = execute(DUALBEAT, *arguments, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.startswith("Error: ")


def test_the_parameter_reference_is_current():
    assert succeed(DUALBEAT, "--print-parameters=markdown") == (ROOT / "docs/parameters.md").read_text(), \
        "run: build/dualbeat --print-parameters=markdown > docs/parameters.md"


@pytest.mark.parametrize("form", ["prm", "json"])
def test_printed_parameters_run_as_they_are(program, form):
    settings = ["Stimulus A #1/Radius=0.07", "Region R/Radius=0.2", "Region R/rogers-mcculloch/v_th=10"]
    expected = program.run(*settings)
    text = succeed(*program.command(*settings, f"--print-parameters={form}"), cwd=program.directory)
    assert form == "prm" or json.loads(text)["Time"]["Step"]["value"] == "0.05"
    assert_same_state(program.run(prm=program.write("printed", text.replace("\r", ""))), expected, 0)
    assert_same_state(program.run(prm="output/parameters.prm"), expected, 0)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("settings, words", [
    (["Solver/Metod=bddc"], ["'Metod'", "Did you mean 'Method'"]),
    (["Time/Step=-1"], ["Time/Step", "out of range"]),
    (["Stimulus S/Center=5,5,5"], ["Stimulus S/Center", "touches no node", "(0.18, 0.15, 0.12)"]),
    (["Output/Directory=case.prm/results"], ["Output/Directory", "is a file"]),
    (["Output/Directory=/proc/results"], ["Output/Directory", "/proc/results"]),
])
def test_bad_input_on_any_rank_count(program, settings, words, ranks):
    program.fail(*settings, saying=words, ranks=ranks)
    assert not program.output.exists()


@pytest.mark.parametrize("settings, words", [
    (["Solver/Method=bdc"], ["Did you mean 'bddc'"]),
    (["Solver/Scaling=rho"], ["Move it into subsection Solver/Substructuring"]),
    (["Solver/Substructuring/Subdomains=7,1,1"], ["Subdomains", "6 cells"]),
    (["Solver/Substructuring/Primal space=edges"], ["need vertices"]),
    (["Solver/Substructuring/Adaptive threshold=5"], ["needs deluxe"]),
    (["Geometry/Cells=4,4"], ["Geometry/Cells", "3 numbers"]),
    (["Geometry/Cells=4,4,2.5"], ["whole number"]),
    (["Geometry/Cells=5000,5000,5000"], ["estimated", "MB"]),
    (["Resources/Memory limit=10"], ["estimated", "10 MB"]),
    (["Geometry/Type=ellipsoid", "Geometry/Ellipsoid/Longitude range=0,-90"], ["Longitude range", "smaller angle"]),
    (["Geometry/Type=file"], ["Geometry/File/Name", "case.prm"]),
    (["Stimulus S/Shape=surface", "Stimulus S/Surface=endocardum"], ["Did you mean 'endocardium'"]),
    (["Stimulus S/Upper corner=1,1,1"], ["Set Shape to box"]),
    (["Stimulus S/Period=0.5"], ["shorter than the Duration"]),
    (["Stimulus S/Type=extracellular"], ["net current", "Return electrode"]),
    (["Stimulus S/Type=extracellular", "Tissue/Model=monodomain"], ["no extracellular space"]),
    (["Region R/Center=9,9,9"], ["Region R/Center", "no cell"]),
    (["Region R/Type=scar", "Region R/Radius=9"], ["only scar"]),
    (["Tissue/luo-rudy-1991/gNa=1"], ["Did you mean 'g_Na'"]),
    (["Probe P/Position=1,1,1"], ["Probe P/Position", "not in the tissue"]),
    (["Electrode E/Position=0.1,0.1,0.1"], ["is in the tissue"]),
])
def test_validate_finds_what_a_run_would(program, settings, words):
    program.fail(*settings, "--validate", saying=words)


def test_validate_estimates_and_writes_nothing(program):
    program.run("--validate", "Geometry/Slab/Size=0.6,0.5,0.4", ranks=2)
    assert "Estimated memory" in program.said and "too coarse" in program.said and not program.output.exists()
    program.run("--validate", "Geometry/Slab/Size=0.03,0.025,0.02")
    assert "too coarse" not in program.said


def test_results_are_never_overwritten_unasked(program):
    program.run()
    program.write("output/notes.txt", "mine")
    before = program.files()
    program.fail(saying=["earlier run", "--overwrite"], ranks=2)
    program.fail("--overwrite", "Stimulus S/Center=5,5,5", saying=["touches no node"])
    assert program.files() == before
    program.run("Output/Interval=0")
    assert (program.output / "notes.txt").exists() and not list(program.output.rglob("*.*vtu"))


def test_a_users_own_parameters_prm_is_kept(program):
    own = program.write("parameters.prm", "# my notes\n")
    program.fail("Output/Directory=.", "--overwrite", prm=own, saying=["did not write"])
    assert own.read_text() == "# my notes\n"


@pytest.mark.parametrize("prm", sorted(set((ROOT / "prm").rglob("*.prm")) - {ROOT / "prm/paper/classical.prm"}),
                         ids=lambda path: path.stem)
def test_shipped_cases_are_valid(program, prm):
    # The full-size ones would not fit, so only their entries are checked.
    if prm.stem.endswith("-full") or prm.stem == "human":
        assert "classical" in succeed(DUALBEAT, prm, "--print-parameters")
    else:
        program.run("--validate", prm=prm)
        assert "The input is valid" in program.said


def test_a_job_on_one_machine_probes_no_network_unless_asked():
    if "(Open MPI) 4." not in succeed("mpirun", "--version"):
        pytest.skip("only Open MPI 4 is told to")
    verbose = ["mpirun", "-n", 2, "--mca", "pml_base_verbose", 10]
    assert "component cm" not in execute(*verbose, DUALBEAT, "--version").stderr
    assert "component cm" in execute(*verbose, "--mca", "pml", "ob1,cm", DUALBEAT, "--version").stderr
