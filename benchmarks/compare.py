#!/usr/bin/python3
"""Runs DualBeat in turn with the PETSc yardstick or a release, and prints ratios of times and of memory."""

import argparse
import json
import re
import resource
import shlex
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Sequence

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "postprocess"))
import beats  # noqa: E402
import schemes  # noqa: E402
from dualbeat_tools.command import run_command  # noqa: E402
from dualbeat_tools.report import Row, write_table  # noqa: E402
from dualbeat_tools.runner import ROOT, Runner, Settings, Summary, execute  # noqa: E402

STEP = 0.05
YARDSTICK = ROOT / "benchmarks/petsc/run"


@dataclass
class Measurement:
    seconds: float
    steps: int
    unknowns: int
    memory_mb: float
    state: dict[str, float]


Contestant = Callable[[], Measurement]


def timed(command: Sequence[object]) -> tuple[float, float, str]:
    """Seconds, the peak memory of the largest process in MB, and the output. Needs a process of its own."""
    start = time.perf_counter()
    output = execute(command)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024, output


@dataclass
class Case:
    directory: Path
    shape: str
    cells: Sequence[int]

    def petsc(self, solver: str, ranks: int, steps: int) -> Contestant:
        lengths = ",".join(str(n / 100) for n in self.cells)
        geometry = ["-ellipsoid"] if self.shape == "ellipsoid" else ["-size", lengths]
        command = [YARDSTICK, solver, ranks, "-cells", ",".join(map(str, self.cells)), *geometry, "-steps", steps]

        def measure() -> Measurement:
            with ProcessPoolExecutor(1) as fresh:
                seconds, memory, output = fresh.submit(timed, command).result()
            state = {key: float(value) for key, value in re.findall(r"(\w+)=(\S+)", output)}
            return Measurement(seconds, steps, 0, memory * ranks, state)  # its ranks are equal
        return measure

    def dualbeat(self, settings: Settings, ranks: int, steps: int) -> Contestant:
        output = self.directory / "run"
        case = {"Geometry/Type": self.shape, "Geometry/Cells": self.cells, "Time/End": steps * STEP,
                "Geometry/Slab/Size": [n / 100 for n in self.cells], **settings}
        command = [*Runner(self.directory).command(ROOT / "prm/benchmark.prm", case, output, ranks), "--overwrite"]

        def measure() -> Measurement:
            seconds = timed(command)[0]
            summary = json.loads((output / "summary.json").read_text())
            return Measurement(seconds, steps, summary["dofs"], summary["peak_memory_mb"], summary["final"])
        return measure


def race(contestants: dict[str, Contestant], rounds: int) -> dict[str, Measurement]:
    """Runs all in turn, `rounds` times, and gives each its median time."""
    results: dict[str, list[Measurement]] = {name: [] for name in contestants}
    for _ in range(rounds):
        for name, contestant in contestants.items():
            results[name].append(contestant())
            print(f"{name}: {results[name][-1].seconds:.1f} s", flush=True)
    for runs in results.values():
        runs[0].seconds = statistics.median(run.seconds for run in runs)
    return {name: runs[0] for name, runs in results.items()}


def beside(case: Case, results: dict[str, Measurement], ours: str, name: str) -> Row:
    own, other = results[ours], results[name]
    row = {"shape": case.shape, "run": name, "steps": other.steps, "seconds": other.seconds, "against": ours,
           "time per step, ratio": other.seconds / other.steps / (own.seconds / own.steps),
           "memory (MB)": other.memory_mb}
    differences = {f"Δ {key}": f"{abs(own.state[key] / other.state[key] - 1):.0e}" for key in ("v_mean", "ue_range")}
    return {**row, **differences} if other.steps == own.steps and name != ours else row


def fast(case: Case, options: argparse.Namespace) -> list[Row]:
    """The default against the yardstick's tuned, best and split, against our ML path, and on one rank."""
    results = race({"DualBeat": case.dualbeat({}, 2, options.steps),
                    "PETSc best": case.petsc("best", 2, options.steps),
                    "PETSc split": case.petsc("split", 2, options.steps),
                    "DualBeat, ml": case.dualbeat({"Solver/Method": "ml"}, 2, options.steps),
                    "DualBeat, 1 rank": case.dualbeat({}, 1, options.steps),
                    "PETSc tuned": case.petsc("tuned", 2, options.steps)}, options.rounds)
    return [beside(case, results, "DualBeat", name) for name in results]


def split(case: Case, options: argparse.Namespace) -> list[Row]:
    """Only the default against the yardstick's two strongest."""
    results = race({"DualBeat": case.dualbeat({}, 2, options.steps),
                    **{f"PETSc {name}": case.petsc(name, 2, options.steps) for name in ("best", "split")}},
                   options.rounds)
    return [beside(case, results, "DualBeat", name) for name in results]


def speedup(case: Case, options: argparse.Namespace) -> list[Row]:
    """Only one rank against two, which leaves time for more rounds."""
    results = race({"2 ranks": case.dualbeat({}, 2, options.steps), "1 rank": case.dualbeat({}, 1, options.steps)},
                   options.rounds)
    return [beside(case, results, "2 ranks", name) for name in results]


def classical(case: Case, options: argparse.Namespace) -> list[Row]:
    """The paper's algorithms on 32 substructures: the yardstick's on 32 ranks, ours on 2."""
    contestants = {}
    for method in ("bddc", "fetidp"):
        settings = {"Solver/Method": method, "Solver/Strategy": "classical",
                    "Solver/Substructuring/Subdomains": "4,4,2"}
        contestants[f"classical {method}"] = case.dualbeat(settings, 2, options.classical_steps)
        contestants[f"PETSc {method}"] = case.petsc(method, 32, options.classical_steps)
    results = race(contestants, options.rounds)
    pairs = [(f"classical {method}", f"{who} {method}")
             for method in ("bddc", "fetidp") for who in ("classical", "PETSc")]
    return [beside(case, results, ours, name) for ours, name in pairs]


def methods(case: Case, options: argparse.Namespace) -> list[Row]:
    """Our four methods under the fast strategy."""
    results = race({method: case.dualbeat({"Solver/Method": method}, 2, options.steps)
                    for method in ("bddc", "fetidp", "ml", "boomeramg")}, options.rounds)
    return [beside(case, results, "bddc", name) for name in results]


def size(case: Case, options: argparse.Namespace) -> list[Row]:
    """Cost per unknown at ten times the cells, with the same h along the wall."""
    large = Case(case.directory, case.shape, [round(n * factor) for n, factor in zip(case.cells, (2.5, 2, 2))])
    wider = {"Geometry/Ellipsoid/Longitude range": (-90, 135), "Geometry/Ellipsoid/Latitude range": (-67.5, 22.5),
             "Geometry/Ellipsoid/Epicardial semi-axes": (3.9, 3.9, 5.6)}
    results = race({"small": case.dualbeat({}, 2, options.steps), "large": large.dualbeat(wider, 2, options.steps)},
                   options.rounds)
    small = results["small"]
    return [{"shape": case.shape, "unknowns": run.unknowns, "seconds": run.seconds, "memory (MB)": run.memory_mb,
             "time per unknown, ratio": run.seconds / run.unknowns / (small.seconds / small.unknowns),
             "memory per unknown, ratio": run.memory_mb / run.unknowns / (small.memory_mb / small.unknowns)}
            for run in results.values()]


def ranks(case: Case, options: argparse.Namespace) -> list[Row]:
    """Memory and messages of the busiest rank on a bar of 16³ cells per rank, and the answer beside one rank's."""
    def run(count: int, length: int, steps: int) -> tuple[Summary, list[Counter[str]]]:
        log = case.directory / "messages"
        # Open MPI counts each rank's messages: its own (E), and those inside collective operations (I).
        counting = "--mca pml_monitoring_enable 2 --mca pml_monitoring_enable_output 3 --mca pml_monitoring_filename"
        runner = Runner(case.directory, count, f"mpirun {counting} {shlex.quote(str(log))} -n {{ranks}}")
        settings = {"Geometry/Type": case.shape, "Geometry/Cells": (16 * length, 16, 16), "Time/End": steps * STEP,
                    "Geometry/Slab/Size": (0.16 * length, 0.16, 0.16)}
        execute([*runner.command(ROOT / "prm/benchmark.prm", settings, case.directory / "run"), "--overwrite"])
        sent: list[Counter[str]] = [Counter() for _ in range(count)]
        for rank, counter in enumerate(sent):
            for kind, n in re.findall(r"^([EI])\t.*\t(\d+) msgs", Path(f"{log}.{rank}.prof").read_text(), re.MULTILINE):
                counter[kind] += int(n)
        return json.loads((case.directory / "run/summary.json").read_text()), sent

    rows: list[Row] = []
    for count in (4, 8, 16):
        (summary, sent), set_up, alone = run(count, count, 40), run(count, count, 0)[1], run(1, count, 40)[0]
        iterations = 40 * summary["newton_per_step"] * summary["krylov_per_newton"]
        rows.append({"shape": case.shape, "ranks": count, "memory (MB)": summary["largest_rank_memory_mb"],
                     **{f"{name} messages per iteration": max((a - b)[kind] for a, b in zip(sent, set_up)) / iterations
                        for kind, name in (("E", "neighbour"), ("I", "collective"))},
                     "Δ v_mean": f"{abs(summary['final']['v_mean'] / alone['final']['v_mean'] - 1):.0e}"})
    return rows


def levels(case: Case, options: argparse.Namespace) -> list[Row]:
    """Three levels against two, on 32 768 substructures of 4³ cells."""
    rows: list[Row] = []
    for solver in ("auto", "mumps"):
        large = Case(case.directory, case.shape, (128, 128, 128))
        large.dualbeat({"Solver/Substructuring/Subdomains": "32,32,32", "Solver/Substructuring/Coarse solver": solver},
                       2, min(options.steps, 10))()
        summary = json.loads((case.directory / "run/summary.json").read_text())
        seconds = summary["seconds"]
        stepping = seconds["total"] - seconds["setup"] - seconds["checkpoint"]
        rows.append({"shape": case.shape, "levels": summary["levels"], "coarse unknowns": summary["coarse_dofs"],
                     "iterations per step": summary["newton_per_step"] * summary["krylov_per_newton"],
                     "s per step": stepping / summary["steps"], "coarse (%)": 100 * seconds["coarse_solve"] / stepping})
    return rows


def main() -> None:
    suites = {suite.__name__: suite for suite in (fast, split, speedup, classical, methods, size, ranks, levels)}
    races: dict[str, tuple[Callable[[argparse.Namespace], list[Row]], list[str]]] = {
        "beats": (beats.beats, [*beats.CASES]), "schemes": (schemes.schemes, [*schemes.CASES]),
        "errors": (schemes.errors, [*schemes.CASES]), "scaling": (schemes.scaling, []),
        "measurements": (schemes.measurements, [])}
    listing = "\n".join(f"{suite.__name__:10} {suite.__doc__}"
                        for suite in [*suites.values(), *(suite for suite, _ in races.values())])
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
                                     epilog=listing)
    parser.add_argument("suite", nargs="?", choices=[*suites, *races], default="fast")
    parser.add_argument("--cases", nargs="+", choices=sorted({*beats.CASES, *schemes.CASES}),
                        help="of beats, schemes or errors")
    parser.add_argument("--builds", nargs="+", choices=["native", "AVX2"], default=["native", "AVX2"],
                        help="of the same")
    parser.add_argument("--cellml", type=Path, help="of schemes: O'Hara and Rudy's epicardial cell of 2011")
    parser.add_argument("--mesh", type=Path, help="of schemes: two ventricles in mm, which are refined twice")
    parser.add_argument("--shape", choices=["slab", "ellipsoid"], help="only this one")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--cells", type=int, nargs=3, default=[64, 64, 32])
    parser.add_argument("--steps", type=int, default=200)
    parser.add_argument("--classical-steps", type=int, default=4)
    parser.add_argument("--directory", type=Path, default=Path("studies/benchmark"))
    options = parser.parse_args()

    options.directory.mkdir(parents=True, exist_ok=True)
    if options.suite in races:
        suite, cases = races[options.suite]
        if set(options.cases or ()) - set(cases):
            parser.error(f"the cases of {options.suite} are: {', '.join(cases) or 'none'}")
        return write_table(options.directory / options.suite, suite(options))
    execute([YARDSTICK, "gamg", 1, "-cells", "4,4,4", "-steps", 1])  # compiles it, outside the timing
    rows = [row for shape in ([options.shape] if options.shape else ["slab", "ellipsoid"])
            for row in suites[options.suite](Case(options.directory, shape, options.cells), options)]
    write_table(options.directory / options.suite, rows)


if __name__ == "__main__":
    run_command(main)
