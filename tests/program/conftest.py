import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DUALBEAT_BUILD", ROOT / "build"))
sys.path.insert(0, str(ROOT / "postprocess"))

from dualbeat_tools.runner import MPI_ENVIRONMENT  # noqa: E402

# Two mpiruns that share a session directory can remove it under each other.
SESSIONS = tempfile.TemporaryDirectory()
os.environ.update(MPI_ENVIRONMENT, DUALBEAT=str(BUILD / "dualbeat"), OMPI_MCA_orte_tmpdir_base=SESSIONS.name)
# After a non-zero exit, mpirun adds a note of its own, which only Open MPI 4 can be told to leave out.
os.environ["OMPI_MCA_orte_execute_quiet"] = "1"
LAUNCHERS_NOTE = re.compile(r"-{70,}\nprterun detected that one or more processes exited.*?-{70,}\n", re.S)
os.environ.setdefault("DUALBEAT_CACHE", str(BUILD / "cache"))
OUTSIDE_DATA = Path(os.environ.setdefault("DUALBEAT_OUTSIDE_DATA", str(ROOT.parent / "shared/data")))
SLOWNESS = float(os.environ.get("DUALBEAT_SLOWNESS", 1))  # of the build, by which the time limits are stretched
SMALL = "subsection Geometry\n  set Cells = 6, 5, 4\n  subsection Slab\n    set Size = 0.18, 0.15, 0.12\n  end\nend\n"


def pytest_runtest_setup(item):
    if item.path.name.startswith("test_outside_") and not (OUTSIDE_DATA / "cells").is_dir():
        pytest.skip(f"Other projects' files are not in {OUTSIDE_DATA}; DUALBEAT_OUTSIDE_DATA names their directory.")


def execute(*command, cwd=None, timeout=120, **options):
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True, errors="replace",
                          timeout=SLOWNESS * timeout, stdin=subprocess.DEVNULL, **options)
    done.stderr = LAUNCHERS_NOTE.sub("", done.stderr)
    return done


def succeed(*command, **options):
    done = execute(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_same_state(summary, expected, tolerance):
    assert summary["final"] == pytest.approx(expected["final"], rel=tolerance)


def assert_same_probe(probe, expected, tolerance):
    assert probe == {key: pytest.approx(value, rel=tolerance) for key, value in expected.items()}


class Program:
    """Runs dualbeat in a directory of its own. An argument with "=" is a --set."""

    def __init__(self, directory):
        self.directory = directory
        self.output = directory / "output"
        self.said = ""
        self.write("case.prm", SMALL)

    def write(self, name, content):
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def command(self, *arguments, prm="case.prm", ranks=1):
        words = [word for a in arguments for word in (["--set", a] if "=" in a and a[0] != "-" else [a])]
        return ["mpirun", "-n", str(ranks), str(BUILD / "dualbeat"), str(prm), *words]

    def run(self, *arguments, **options):
        """Returns the summary."""
        mode = [] if {"--resume", "--validate"} & set(arguments) else ["--overwrite"]
        self.said = succeed(*self.command(*arguments, "Output/Directory=output", *mode, **options), cwd=self.directory)
        return None if "--validate" in arguments else self.summary()

    def summary(self):
        return json.loads((self.output / "summary.json").read_text())

    def fail(self, *arguments, saying, status=2, **options):
        """Expects one message that holds all of `saying`."""
        # mpirun would otherwise wait two seconds for ranks that have already ended.
        impatient = {**os.environ, "OMPI_MCA_odls_base_sigkill_timeout": "0"}
        done = execute(*self.command(*arguments, **options), cwd=self.directory, env=impatient)
        assert done.returncode == status, done.stdout + done.stderr
        assert done.stderr.startswith("Error: ") and done.stderr.count("\n") == 1, done.stderr
        for words in saying:
            assert words in done.stderr

    def files(self):
        return {path: path.read_bytes() for path in self.output.rglob("*") if path.is_file()}


@pytest.fixture
def program(tmp_path):
    return Program(tmp_path)
