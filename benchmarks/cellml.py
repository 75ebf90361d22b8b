#!/usr/bin/python3
"""Times CellML files: their first and later loads, and in tissue beside the built-in model of the same equations."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "postprocess"))
from beats import percent, run  # noqa: E402
from dualbeat_tools.command import run_command  # noqa: E402
from dualbeat_tools.report import Row, write_table  # noqa: E402
from dualbeat_tools.runner import ROOT, execute, find_program, set_arguments  # noqa: E402


def load(file: Path, rounds: int) -> Row:
    """The whole process, which starts MPI, reads the model, and lets a cell rest for a second."""
    def seconds(model: object) -> float:
        start = time.perf_counter()
        execute([find_program(), ROOT / "prm/cell.prm", "--validate", "--overwrite",
                 *set_arguments({"Tissue/Ionic model": model})])
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as cache:
        os.environ["DUALBEAT_CACHE"] = cache
        first = seconds(file.absolute())
        later = [(seconds(file.absolute()), seconds("ten-tusscher-2006")) for _ in range(rounds)]
    return {"file": file.stem, "first (s)": first, "later (s)": statistics.median(own for own, _ in later),
            "more than a built-in model (s)": statistics.median(own - built_in for own, built_in in later)}


def race(name: str, file: Path, evaluation: str, directory: Path, rounds: int) -> Row:
    """The monodomain Niederer benchmark, in which the membrane has its largest share."""
    runs = [[run(find_program(), ROOT / "prm/niederer.prm",
                 {"Tissue/Ionic model": model, "Tissue/Membrane evaluation": evaluation, "Output/Interval": 0},
                 directory / label) for label, model in (("built-in", name), ("file", file.absolute()))]
            for _ in range(rounds)]
    built_in, own = runs[-1]
    return {"model": name, "evaluation": evaluation, "built in (s)": statistics.median(a.seconds for a, _ in runs),
            "ratio": statistics.median(b.seconds / a.seconds for a, b in runs),
            "activation times differ by": percent(own.probe_times() / built_in.probe_times() - 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="whose loads are timed")
    parser.add_argument("--beside", nargs=2, action="append", default=[], metavar=("NAME", "FILE"),
                        help="a built-in model and its file; may be repeated")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--directory", type=Path, default=Path("studies/benchmark"))
    options = parser.parse_args()

    options.directory.mkdir(parents=True, exist_ok=True)
    if options.beside:
        write_table(options.directory / "cellml-tissue",
                    [race(name, Path(file), evaluation, options.directory, options.rounds)
                     for name, file in options.beside for evaluation in ("tables", "exact")])
    if options.files:
        write_table(options.directory / "cellml-loads", [load(file, options.rounds) for file in options.files])


if __name__ == "__main__":
    run_command(main)
