"""Runs DualBeat cases, and picks up those that were interrupted."""

import functools
import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Mapping, Optional, Sequence

from .command import UserError

Summary = dict[str, Any]
Settings = Mapping[str, object]

# The checkout, or share/dualbeat in an installation.
ROOT = Path(__file__).resolve().parents[2]
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


def find_program() -> Path:
    if "DUALBEAT" in os.environ:
        return Path(os.environ["DUALBEAT"])
    for candidate in (ROOT / "build/dualbeat", ROOT / "../../bin/dualbeat", shutil.which("dualbeat")):
        if candidate and Path(candidate).is_file():
            return Path(candidate).resolve()
    raise UserError("dualbeat was not found. Build it with scripts/setup, or set DUALBEAT to its path.")


@functools.lru_cache(maxsize=None)
def fingerprint(program: Path) -> str:
    """Of the program and of DualBeat's library, which holds nearly all of its code."""
    found = shutil.which(program)
    if found is None:
        raise UserError(f"{program} is not a program that can be run. Correct DUALBEAT, or unset it.")
    loaded = subprocess.run(["ldd", found], capture_output=True, text=True).stdout if shutil.which("ldd") else ""
    digest = hashlib.sha256()
    for file in [found, *re.findall(r"libdualbeat\S* => (.+) \(0x", loaded)]:
        digest.update(Path(file).read_bytes())
    return digest.hexdigest()


def set_arguments(settings: Settings) -> list[str]:
    arguments = []
    for entry, value in settings.items():
        text = ", ".join(map(str, value)) if isinstance(value, (tuple, list)) else value
        arguments += ["--set", f"{entry}={text}"]
    return arguments


def execute(command: Sequence[object], is_brief: bool = False) -> str:
    """Returns what the command prints. If it fails and `is_brief`, the error is DualBeat's own message alone."""
    words = [str(word) for word in command]
    done = subprocess.run(words, env={**MPI_ENVIRONMENT, **os.environ}, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    if done.returncode != 0:
        if is_brief and (message := re.search(r"^Error: (.*)", done.stdout, re.MULTILINE)):
            raise UserError(message[1])
        raise UserError(f"{shlex.join(words)} ended with status {done.returncode}:\n{done.stdout[-2000:]}")
    return done.stdout


def text_with_includes(prm: Path) -> str:
    text = prm.read_text(errors="replace")
    return text + "".join(text_with_includes(prm.parent / name.strip())
                          for name in re.findall(r"^\s*include\s+([^#\n]+)", text, re.MULTILINE))


@dataclass
class Runner:
    directory: Path
    ranks: int = 2
    launcher: str = "mpirun -n {ranks}"

    def command(self, prm: Path, settings: Settings, output: Path, ranks: Optional[int] = None) -> list[object]:
        launcher = shlex.split(self.launcher.replace("{ranks}", str(ranks or self.ranks)))
        return [*launcher, find_program(), prm, *set_arguments({**settings, "Output/Directory": output})]

    def run(self, prm: Path, settings: Settings, ranks: Optional[int] = None) -> Summary:
        """The case's summary, with its "directory". A case that this very program completed is not run again."""
        identity = json.dumps([fingerprint(find_program()), text_with_includes(prm), set_arguments(settings),
                               ranks or self.ranks])
        output = self.directory / "runs" / f"{prm.stem}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
        summary = output / "summary.json"
        if not (summary.exists() and json.loads(summary.read_text()).get("complete")):
            print(prm.name, *set_arguments(settings)[1::2], sep=" | ", flush=True)
            mode = "--resume" if any(output.glob("checkpoints/[0-9]*")) else "--overwrite"
            execute([*self.command(prm, settings, output, ranks), mode])
            if not summary.exists():
                raise UserError(f"{find_program()} wrote no {summary}. Check that it is DualBeat.")
        return {**json.loads(summary.read_text()), "directory": output}


def seconds_per_step(summary: Summary) -> float:
    """From statistics.csv, which unlike the summary's times covers a resumed run whole."""
    rows = (summary["directory"] / "statistics.csv").read_text().splitlines()
    column = rows[0].split(",").index("seconds")
    return sum(float(row.split(",")[column]) for row in rows[1:]) / (len(rows) - 1)
