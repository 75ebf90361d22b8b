"""The split scheme beside release 6dbd0ee: the ratios of time and memory, and each one's error."""

import argparse
import os
import re
import statistics
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from beats import Run, run
from dualbeat_tools.front_effects import nearest_nodes
from dualbeat_tools.report import Row
from dualbeat_tools.results import read_frame, read_table
from dualbeat_tools.runner import ROOT, Settings, find_program
from release import build_pairs

# The more accurate gates, and no frames, which would cost both programs the same.
COMMON = {"Tissue/Gate scheme": "rush-larsen", "Output/Interval": 0, "Output/Maps": "yes"}
IMPLICIT = {"Time/Step": 0.05, "Time/Step control": "adaptive"}
SECOND_STIMULUS = 215  # ms, by which the last pulse on the sheet has ended
PROBES: Settings = {f"Probe At{i}{j}/Position": (1.2 * i, 1.2 * j, 0) for i in (1, 2, 3) for j in (1, 2, 3)}
SHEET: Settings = {"Time/End": 1000, **PROBES}
# The sheet's changes to its cell, and twice the sodium current, without which this cell carries no spiral.
OHARA_FACTORS = {"PCa": 0.4, "GKr": 2.5, "GKs": 2.5, "GNa": 2}
HEART = {"Geometry/Type": "file", "Geometry/File/Length unit": "mm", "Geometry/File/Refinements": 2,
         "Discretization/Front correction": "auto", "Tissue/Model": "monodomain",
         "Tissue/Ionic model": "ten-tusscher-2006", "Tissue/Intracellular conductivities": (3, 0.8, 0.8),
         "Tissue/ten-tusscher-2006/g_Kr": 0.3825, "Tissue/ten-tusscher-2006/g_Ks": 0.98,
         "Stimulus Apex/Center": (-4.3, -0.4, -5.1), "Stimulus Apex/Radius": 0.5, "Stimulus Apex/Period": 300,
         "Time/End": 320}


def split(step: float, longest: float, tolerance: float) -> Settings:
    return {"Time/Scheme": "split", "Time/Step": step, "Time/Longest step": longest, "Time/Tolerance": tolerance}


@dataclass
class Case:
    prm: str
    ranks: int
    of_both: Settings
    of_ours: Settings = field(default_factory=lambda: split(0.1, 3.2, 0.1))
    needs: str = ""  # the option that names its outside file
    same_answer_as: str = ""
    times_steps_alone: bool = False


CASES = {
    "sheet": Case("spiral.prm", 1, SHEET),
    "ohara": Case("spiral.prm", 1, {**SHEET, "Stimulus S2/Start": 170}, needs="cellml"),
    "bidomain": Case("spiral.prm", 1, {**SHEET, "Tissue/Model": "bidomain"}, same_answer_as="sheet"),
    "heart": Case("", 2, HEART, split(0.1, 6.4, 0.2), needs="mesh", times_steps_alone=True),
    "niederer": Case("niederer.prm", 2, {"Geometry/Cells": (100, 35, 15), "Discretization/Front correction": "none",
                                         "Time/End": 60}, split(0.08, 2.56, 0.3)),
    "implicit": Case("spiral.prm", 1, SHEET, IMPLICIT, same_answer_as="sheet"),
}


def prepare(name: str, options: argparse.Namespace) -> tuple[Path, Settings]:
    """A parameter file without its subsection Time, which the release could not read, and the case's settings."""
    case, prm = CASES[name], options.directory.resolve() / f"{name}.prm"
    text = (ROOT / "prm" / case.prm).read_text() if case.prm else ""
    prm.write_text(re.sub(r"(?ms)^subsection Time$.*?^end$", "", text))
    settings = {**COMMON, **case.of_both}
    if case.needs == "mesh":
        settings["Geometry/File/Name"] = options.mesh.resolve()
    if case.needs == "cellml":
        settings["Tissue/Ionic model"] = options.cellml.resolve()
        settings |= {f"Tissue/{options.cellml.stem}/Factors/{key}": value for key, value in OHARA_FACTORS.items()}
    return prm, settings


def chosen_cases(options: argparse.Namespace) -> list[str]:
    names = options.cases or list(CASES)
    lacking = [name for name in names if CASES[name].needs and not getattr(options, CASES[name].needs)]
    for name in lacking:
        print(f"The case {name} is left out, since --{CASES[name].needs} is not given.")
    return [name for name in names if name not in lacking]


def output_of(name: str, build: str, who: str, options: argparse.Namespace) -> Path:
    """The release's run of the sheet also serves the case implicit."""
    case = "sheet" if (name, who) == ("implicit", "release") else name
    return Path(options.directory.resolve(), f"{case}-{build}-{who}")


def stepping_seconds(result: Run) -> float:
    seconds = result.summary["seconds"]
    return float(seconds["total"] - seconds["setup"] - seconds["checkpoint"])


def schemes(options: argparse.Namespace) -> list[Row]:
    """The split scheme against release 6dbd0ee, natively and with AVX2."""
    rows: list[Row] = []
    for build, (release, ours) in build_pairs(options.directory.resolve(), options.builds).items():
        of_release: dict[Path, list[Run]] = {}
        for name in chosen_cases(options):
            case, (prm, settings) = CASES[name], prepare(name, options)
            theirs, own = (output_of(name, build, who, options) for who in ("release", "ours"))
            if case.prm:  # Neither is timed while it compiles the cell's code for the first time.
                for program, scheme in ((release, IMPLICIT), (ours, case.of_ours)):
                    run(program, prm, {**settings, **scheme, "Time/End": 30}, own, case.ranks)
            old, new = of_release.setdefault(theirs, []), []
            for number in range(options.rounds):
                if len(old) == number:
                    old.append(run(release, prm, {**settings, **IMPLICIT}, theirs, case.ranks))
                new.append(run(ours, prm, {**settings, **case.of_ours}, own, case.ranks))
            before, after = (statistics.median(stepping_seconds(one) if case.times_steps_alone else one.seconds
                                               for one in runs) for runs in (old, new))
            rows.append({"build": build, "case": name, "release (s)": before, "ours (s)": after,
                         "ratio": before / after,
                         "memory, ratio": new[0].summary["peak_memory_mb"] / old[0].summary["peak_memory_mb"]})
            print(rows[-1], flush=True)
    return rows


def period(output: Path) -> float:
    """The median over the probes of the mean time in which the spiral takes its first two turns, or NaN."""
    table = read_table(output / "probes.csv") if (output / "probes.csv").exists() else {}
    periods = []
    for v in (values for name, values in table.items() if re.fullmatch(r"At\d+\.v", name)):
        time = table["time"]
        rising = np.flatnonzero((v[:-1] < 0) & (v[1:] >= 0) & (time[:-1] > SECOND_STIMULUS))
        times = time[rising] - v[rising] * np.diff(time)[rising] / np.diff(v)[rising]
        periods += [(times[2] - times[0]) / 2] if len(times) > 2 else []
    return float(statistics.median(periods) if periods else np.nan)


def errors_against(reference: Path, output: Path) -> dict[str, float]:
    """In ms: the root mean square errors in the first beat's maps, and the error in the period."""
    right, found = (read_frame(one / "maps.pvtu") for one in (reference, output))
    same = nearest_nodes(right.points, found.points)

    columns: dict[str, float] = {}
    for title, name in (("activation", "activation_time"), ("APD", "apd")):
        expected, values = right.point_data[name], found.point_data[name][same]
        known = (expected >= 0) & (values >= 0)
        if (expected >= 0).any():
            columns[title] = float(np.sqrt(np.mean((values - expected)[known] ** 2)))
            columns[f"nodes with {title} in one run only"] = int(np.sum((expected >= 0) != (values >= 0)))
    if np.isfinite(period(reference)):
        columns["period"] = abs(period(output) - period(reference))
    return columns


def errors(options: argparse.Namespace) -> list[Row]:
    """The errors of the results that schemes has left, against split steps of a tenth the length."""
    rows: list[Row] = []
    references: dict[str, Path] = {}
    for name in chosen_cases(options):
        of = CASES[name].same_answer_as or name
        if of not in references:
            step, longest, tolerance = (float(str(CASES[of].of_ours[f"Time/{entry}"]))
                                        for entry in ("Step", "Longest step", "Tolerance"))
            prm, settings = prepare(of, options)
            references[of] = run(find_program(), prm, {**settings, **split(step / 10, longest / 10, tolerance / 100)},
                                 options.directory.resolve() / f"{of}-reference").output
        rows += [{"case": name, "build": build, "program": who, **errors_against(references[of], output)}
                 for build in options.builds for who in ("release", "ours")
                 if (output := output_of(name, build, who, options)).exists()]
    return rows


def scaling(options: argparse.Namespace) -> list[Row]:
    """The split scheme's sheet on a second rank, and at ten times the size."""
    prm, settings = prepare("sheet", options)
    settings = {**settings, **CASES["sheet"].of_ours}
    # The sheet grows along the first front, so that each node has as much to do until the second pulse.
    early: Settings = {**settings, "Time/End": 200}
    tall: Settings = {**early, "Geometry/Cells": (320, 3200, 1), "Geometry/Slab/Size": (4.8, 48, 0.1),
                      "Stimulus S1/Upper corner": (0.48, 48, 0.1)}

    def seconds(case: Settings, ranks: int) -> float:
        return stepping_seconds(run(find_program(), prm, case, options.directory.resolve() / "scaling", ranks))

    rounds = [(seconds(settings, 1) / seconds(settings, 2), seconds(tall, 1) / 10 / seconds(early, 1))
              for _ in range(options.rounds)]
    speedup, per_node = map(statistics.median, zip(*rounds))
    return [{"gain from the second rank": speedup, "time per node at ten times the size, ratio": per_node}]


def measurements(options: argparse.Namespace) -> list[Row]:
    """What the measurements for arrhythmia add to the split scheme's sheet, which is the cheapest run for a node."""
    grid = {"Grid G/Center": (2.4, 2.4, 0.1), "Grid G/Radius": 0.05, "Output/Trace interval": 0.5}
    plain = {"Output/Interval": 0, "Output/Maps": "yes", "Output/Beats": "no"}
    beats = {"Output/Beats": "yes", "Measurements/Phase singularities": "yes"}
    choices: dict[str, Settings] = {"every beat, and singularities": beats,
                                    "those, and 16 electrodes": {**beats, **grid}}

    def seconds(name: str, settings: Settings) -> float:
        return run(find_program(), ROOT / "prm/spiral.prm", {**plain, **settings},
                   options.directory.resolve() / f"measurements-{name}", 1).seconds

    # The two runs of a pair go side by side, so that a change in the machine's speed slows both.
    os.environ.update(OMPI_MCA_hwloc_base_binding_policy="none", PRTE_MCA_hwloc_default_binding_policy="none")
    rows: list[Row] = []
    with ThreadPoolExecutor(2) as pool:
        for name, settings in choices.items():
            pairs = [list(pool.map(seconds, ("without", "with"), ({}, settings))) for _ in range(options.rounds)]
            added = [100 * (longer / shorter - 1) for shorter, longer in pairs]
            rows.append({"measurements": name, "added (%)": statistics.median(added), "least": min(added),
                         "most": max(added)})
    return rows
