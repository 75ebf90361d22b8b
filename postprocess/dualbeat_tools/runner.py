"""Runs DualBeat cases, and picks up those that were interrupted."""

import functools
import hashlib
import itertools
import json
import os
import re
import shlex
import shutil
import subprocess
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Mapping, Optional, Sequence

from .command import UserError, file_name

Summary = dict[str, Any]
Settings = Mapping[str, object]

# The checkout, or share/dualbeat in an installation.
ROOT = Path(__file__).resolve().parents[2]
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # Open MPI 5's name for the same
    "OPENBLAS_NUM_THREADS": "1",
}


def find_program() -> Path:
    if "DUALBEAT" in os.environ:
        return Path(os.environ["DUALBEAT"])
    for candidate in (ROOT / "build/dualbeat", ROOT / "../../bin/dualbeat", shutil.which("dualbeat")):
        if candidate and Path(candidate).is_file():
            return Path(candidate).resolve()
    raise UserError("dualbeat was not found. Build it with scripts/setup, or set DUALBEAT to its path.")


def file_digest(path: Path) -> str:
    """As DualBeat records it, and empty if there is no such file."""
    if not path.is_file():
        return ""
    size = checksum = 0
    with open(path, "rb") as file:
        while chunk := file.read(1 << 20):
            size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
    return f"{size}:{checksum}"


@functools.lru_cache(maxsize=None)
def program_files(program: Path) -> list[Path]:
    """The program and DualBeat's library, which holds nearly all of its code."""
    found = shutil.which(program)
    if found is None:
        raise UserError(f"{program} is not a program that can be run. Correct DUALBEAT, or unset it.")
    loaded = subprocess.run(["ldd", found], capture_output=True, text=True).stdout if shutil.which("ldd") else ""
    return [Path(file) for file in [found, *re.findall(r"libdualbeat\S* => (.+) \(0x", loaded)]]


def fingerprint(program: Path) -> str:
    return " ".join(map(file_digest, program_files(program)))


def has_other_inputs(output: Path) -> bool:
    """Whether a file that the run in `output` read, or looked for in vain, is different today."""
    record = output / ".dualbeat-inputs.json"
    return record.exists() and any(file_digest(Path(name)) != digest
                                   for name, digest in json.loads(record.read_bytes()).items())


def set_arguments(settings: Settings) -> list[str]:
    arguments = []
    for entry, value in settings.items():
        text = ", ".join(map(str, value)) if isinstance(value, (tuple, list)) else value
        arguments += ["--set", f"{entry}={text}"]
    return arguments


def failure(words: Sequence[str], status: int, printed: str, is_brief: bool) -> UserError:
    if is_brief and (message := re.search(r"^Error: (.*)", printed, re.MULTILINE)):
        return UserError(message[1])
    return UserError(f"{shlex.join(words)} ended with status {status}:\n{printed[-2000:]}")


def execute(command: Sequence[object], is_brief: bool = False, keeps_errors_apart: bool = False) -> str:
    """Returns what the command prints. If it fails and `is_brief`, the error is DualBeat's own message alone."""
    words = [str(word) for word in command]
    done = subprocess.run(words, env={**MPI_ENVIRONMENT, **os.environ}, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE if keeps_errors_apart else subprocess.STDOUT,
                          text=True, errors="replace")
    if done.returncode != 0:
        raise failure(words, done.returncode, done.stdout + (done.stderr or ""), is_brief)
    return done.stdout


def text_with_includes(prm: Path) -> str:
    text = prm.read_text(errors="replace")
    return text + "".join(text_with_includes(prm.parent / name.strip().strip('"'))
                          for name in re.findall(r"^\s*include\s+([^#\n]+)", text, re.MULTILINE))


@dataclass(frozen=True, eq=False)
class Run:
    """A run that may be finished, interrupted or yet to start."""
    prm: Path
    settings: Settings
    directory: Path
    label: str = ""
    source: Optional["Run"] = None  # whose kept state it starts from
    kept_time: Optional[float] = None  # of the state that it keeps for others

    def is_finished(self) -> bool:
        try:
            return bool(json.loads((self.directory / "summary.json").read_bytes()).get("complete"))
        except (FileNotFoundError, ValueError):
            return False

    def checkpoints(self) -> list[Path]:
        return list(self.directory.glob("checkpoints/[0-9]*"))

    def flags(self) -> list[str]:
        """Those that continue the run if it has a checkpoint, and otherwise start it anew."""
        if self.checkpoints():
            return ["--resume"]
        if self.source:
            return ["--overwrite", "--start-from", f"{self.source.directory}@{self.source.kept_time}"]
        return ["--overwrite"]

    def summary(self) -> Summary:
        """With the run's "directory"."""
        path = self.directory / "summary.json"
        if not path.exists():
            raise UserError(f"{find_program()} wrote no {path}. Check that it is DualBeat.")
        return {**json.loads(path.read_bytes()), "directory": self.directory}

    def discard_checkpoints(self, but_at: Optional[float] = None) -> None:
        """Of a finished run. With `but_at`, the one nearest to that time stays."""
        doomed = self.checkpoints()
        if doomed and but_at is not None:
            doomed.remove(min((abs(checkpoint_time(checkpoint) - but_at), checkpoint) for checkpoint in doomed)[1])
        for checkpoint in doomed:
            # The new name comes first, so that an interruption leaves no half of a checkpoint under its own.
            checkpoint.rename(checkpoint.with_name(f"discarded-{checkpoint.name}"))
        for checkpoint in self.directory.glob("checkpoints/discarded-*"):
            shutil.rmtree(checkpoint)


def checkpoint_time(checkpoint: Path) -> float:
    return float(json.loads((checkpoint / "manifest").read_bytes().partition(b"\n")[2])["state"]["time"])


@dataclass
class Runner:
    directory: Path
    ranks: int = 2
    launcher: str = "mpirun -n {ranks}"

    def command(self, prm: Path, settings: Settings, output: Path, ranks: Optional[int] = None) -> list[object]:
        launcher = shlex.split(self.launcher.replace("{ranks}", str(ranks or self.ranks)))
        return [*launcher, find_program(), prm, *set_arguments({**settings, "Output/Directory": output})]

    def directory_of(self, prm: Path, settings: Settings, variant: object, name: str = "") -> Path:
        """Each state of the input files has its own, so that earlier results stay, and so has each `variant`."""
        # A path in the settings is tried from the working directory first.
        nearby = [os.path.abspath(str(value)) for value in settings.values() if os.path.exists(str(value))]
        identity = json.dumps([fingerprint(find_program()), str(prm.absolute()), file_digest(prm),
                               set_arguments(settings), nearby, variant])
        name = f"{name or prm.stem}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
        candidates = (self.directory / "runs" / (f"{name}-{k}" if k > 1 else name) for k in itertools.count(1))
        return next(itertools.dropwhile(has_other_inputs, candidates))

    def plan(self, prm: Path, settings: Settings, label: str, source: Optional[Run] = None,
             kept_time: Optional[float] = None) -> Run:
        """A run for a pool. Its directory is the same on any number of ranks, since that depends on the moment."""
        settings = {**settings, "Checkpoints/Keep at": "" if kept_time is None else kept_time}
        directory = self.directory_of(prm, settings, source and source.directory.name, file_name(label))
        return Run(prm, settings, directory, label, source, kept_time)

    def run(self, prm: Path, settings: Settings, ranks: Optional[int] = None) -> Summary:
        """The case's summary, with its "directory".

        A case that this very program completed, from the same input files, is not run again.
        """
        run = Run(prm, settings, self.directory_of(prm, settings, ranks or self.ranks))
        if not run.is_finished():
            print(prm.name, *set_arguments(settings)[1::2], sep=" | ", flush=True)
            execute([*self.command(prm, settings, run.directory, ranks), *run.flags()])
        return run.summary()


def seconds_per_step(summary: Summary) -> float:
    """From statistics.csv, which unlike the summary's times covers a resumed run whole."""
    rows = (summary["directory"] / "statistics.csv").read_text().splitlines()
    column = rows[0].split(",").index("seconds")
    return sum(float(row.split(",")[column]) for row in rows[1:]) / (len(rows) - 1)
