#!/usr/bin/python3
"""Runs protocols on a single cell, and writes their tables and plots. Times are in ms."""

import argparse
import math
import os
import re
from pathlib import Path
from typing import Callable

from dualbeat_tools.cell_protocols import Protocols
from dualbeat_tools.command import UserError, run_command
from dualbeat_tools.paced_cell import Cell
from dualbeat_tools.runner import text_with_includes

NAMES = ["steady", "s1s2", "dynamic", "block"]


def between(lowest: float, highest: float = 1e6) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not lowest <= float(text) <= highest:
            raise argparse.ArgumentTypeError(f"{text} is out of range. Give a value from {lowest:g} to {highest:g}")
        return float(text)
    return number


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:8} {getattr(Protocols, name).__doc__}" for name in NAMES)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
                                     epilog=f"protocols:\n{listing}")
    add, usual = parser.add_argument, " (default: %(default)s)"
    add("model", metavar="MODEL", help="a built-in name, or a CellML file")
    add("protocols", nargs="+", choices=NAMES, metavar="PROTOCOL")
    add("--directory", type=Path, default=Path("output/protocols"), help="for the results" + usual)
    add("--overwrite", action="store_true", help="replaces earlier results of these protocols")
    add("--case", type=Path, help="a parameter file without stimuli, such as one with constants, or steady.prm")
    add("--set", action="append", default=[], metavar='"Section/Entry=value"', help="as for dualbeat")
    add("--preset", help="one of the model's sets of constants, such as slope-1.8 or fibrillation")
    add("--period", type=between(1), default=1000.0, help="of the pacing" + usual)
    add("--beats", type=between(0), default=1000, help="the most on the way to a steady state" + usual)
    add("--tolerance", type=between(0), default=1e-6, help="of the states' relative change per beat" + usual)
    add("--amplitude", type=between(0), default=52.0, help="of the stimulus, in µA/µF" + usual)
    add("--duration", type=between(1e-3), default=1.0, help="of the stimulus" + usual)
    add("--step", type=between(1e-4, 1), default=0.02, help="of time" + usual)
    add("--adaptive", action="store_true", help="takes longer steps where v is smooth")
    add("--intervals", type=between(1), nargs="+", help="for s1s2 (default: 20, from the APD to the period)")
    add("--periods", type=between(1), nargs="+", help="for dynamic (default: 16, down to 0.7 of the APD)")
    add("--beats-each", type=between(1), default=30, help="for dynamic" + usual)
    add("--channel", action="append", metavar="CONSTANT", help="for block: a conductance; may be repeated")
    add("--percents", type=between(0, 100), nargs="+", default=[0.0, 25.0, 50.0, 75.0, 90.0], help="for block" + usual)
    add("--jobs", type=between(1), default=len(os.sched_getaffinity(0)), help="runs at a time" + usual)
    return parser.parse_args()


def make_cell(options: argparse.Namespace) -> Cell:
    for setting in options.set:
        if "=" not in setting:
            raise UserError(f'--set {setting!r} has no value. Write it as --set "Section/Entry=value".')
    settings = dict(setting.split("=", 1) for setting in options.set)
    if options.preset:
        settings[f"Tissue/{Path(options.model).stem}/Preset"] = options.preset
    if options.adaptive:
        settings["Time/Step control"] = "adaptive"
    cell = Cell(options.model, options.case, settings, options.amplitude, options.duration, options.step)
    if ("block" in options.protocols) != bool(options.channel):
        raise UserError("The protocol block and --channel need each other. Give both, or neither.")
    warnings = cell.scaled(options.channel or [], 1 - 1e-9).warnings()
    if options.case and re.search(r'^\s*(subsection\s+|")stimulus', text_with_includes(options.case), re.I | re.M):
        raise UserError(f"{options.case} has a stimulus, which would add to the protocol's. Name a file without.")
    for warning in warnings:
        print("Warning:", warning.removeprefix("Warning: "), flush=True)
    return cell


def main() -> None:
    options = parse_arguments()
    for name in options.protocols:
        for suffix in ("csv", "md", "png", "prm"):
            if (path := options.directory / f"{name}.{suffix}").exists() and not options.overwrite:
                raise UserError(f"{path} exists. Name another --directory, or give --overwrite.")
    protocols = Protocols(make_cell(options), options.directory, options.period, math.ceil(options.beats),
                          options.tolerance, math.ceil(options.jobs))
    options.directory.mkdir(parents=True, exist_ok=True)
    arguments = {"steady": [], "s1s2": [options.intervals], "dynamic": [options.periods, math.ceil(options.beats_each)],
                 "block": [options.channel, options.percents]}
    for name in options.protocols:
        getattr(protocols, name)(*arguments[name])


if __name__ == "__main__":
    run_command(main)
