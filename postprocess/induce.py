#!/usr/bin/python3
"""Tries to induce re-entry by programmed stimulation. Run it again to pick up where it was interrupted.

At each site it paces a train S1, finds the refractory period, and scans the intervals of up to three extra stimuli.
Times are in ms and lengths in cm.
"""

import argparse
import os
import re
import shlex
import shutil
from pathlib import Path

from dualbeat_tools import sites
from dualbeat_tools.case import Case
from dualbeat_tools.command import UserError, count, finite, note, positive, run_command
from dualbeat_tools.induction import Induction, Protocol
from dualbeat_tools.induction_report import plot_induction, write_tables
from dualbeat_tools.pool import Pool
from dualbeat_tools.render import add_view_options
from dualbeat_tools.run_warnings import Warnings
from dualbeat_tools.runner import Runner, execute

# With fewer unknowns, a rank spends more time waiting for the others than it saves.
UNKNOWNS_PER_RANK = 20000
OWN_ENTRIES = ["Time/End", "Time/Stop when quiet for", "Output/Directory", "Output/Interval", "Output/Maps",
               "Output/Beats", "Checkpoints/Keep at"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, usage="%(prog)s CASE (--site SITE | --sites FILE) [options]")
    usual = " (default: %(default)s)"
    parser.add_argument("case", type=Path, metavar="CASE", help="a parameter file")
    parser.add_argument("--set", action="append", default=[], metavar='"Section/Entry=value"', help="as for dualbeat")
    parser.add_argument("--directory", type=Path, default=Path("output/induction"), help="for the results" + usual)

    add = parser.add_argument_group("sites").add_argument
    add("--site", nargs="+", action="append", default=[],
        help="the name of one of the case's stimuli, or X Y Z [RADIUS]; may be repeated")
    add("--sites", type=Path, action="append", default=[], metavar="FILE",
        help="a CSV file with the columns x, y, z, and optionally name and radius")
    add("--radius", type=positive, help=f"of the points that have none (default: {sites.RADIUS})")
    add("--amplitude", type=finite, help=f"in µA/cm³ (default: the stimulus's own, or {sites.AMPLITUDE:g})")
    add("--duration", type=positive, help=f"of a pulse (default: the stimulus's own, or {sites.DURATION:g})")

    add = parser.add_argument_group("protocol").add_argument
    add("--count", type=count, default=8, help="of the beats S1" + usual)
    add("--period", type=positive, default=600.0, help="of the beats S1" + usual)
    add("--extras", type=int, choices=[1, 2, 3], help="the number of extra stimuli (default: 3, or up to the last "
        "one whose intervals are given)")
    for number in (2, 3, 4):
        add(f"--s{number}", type=positive, nargs="+", metavar="T", help=f"the intervals from S{number - 1} to "
            f"S{number} (default: from the refractory period upward)")
    add("--increment", type=positive, default=10.0, help="between the default intervals" + usual)
    add("--span", type=finite, default=90.0, help="from the first default interval to the last" + usual)
    add("--resolution", type=positive, default=2.0, help="of the refractory period" + usual)
    add("--observe", type=positive, default=2000.0,
        help="a re-entry that lasts this long after the last stimulus is sustained" + usual)
    add("--reach", type=positive, default=10.0,
        help="a stimulus captures if its wave gets as far as the first S1 did in this time" + usual)

    add = parser.add_argument_group("runs").add_argument
    add("--cores", type=count, default=len(os.sched_getaffinity(0)), help="to use in all" + usual)
    add("--ranks", type=count, help="of each run (default: the runs that are ready share the free cores)")
    add("--launcher", default=Runner.launcher, help="default: %(default)s")
    add("--frames", type=positive, default=0, metavar="T", help="write a frame every T ms in the runs of the table")
    add("--keep-states", action="store_true", help="delete no checkpoints")
    add_view_options(parser)
    return parser.parse_args()


def make_protocol(options: argparse.Namespace) -> Protocol:
    explicit = [options.s2, options.s3, options.s4]
    given = max((k for k, intervals in enumerate(explicit, 1) if intervals), default=0)
    if options.extras and options.extras < given:
        raise UserError(f"--s{given + 1} needs --extras {given} or more.")
    if options.span < 0:
        raise UserError("--span must not be negative.")
    return Protocol(options.count, options.period, explicit[:options.extras or given or 3], options.resolution,
                    options.increment, options.span, options.observe, options.reach, options.frames,
                    options.keep_states)


def read_case(options: argparse.Namespace) -> Case:
    case = Case(options.case, options.set)
    if case.entries["Geometry/Type"] == "cell":
        raise UserError("A single cell has no re-entry. Give a case with a mesh, or use dualbeat-cell.")
    if case.entries["Tissue/Model"] == "reaction-eikonal":
        raise UserError("The reaction-eikonal model's front runs on through refractory tissue, so it has no re-entry. "
                        "Set Tissue/Model to monodomain or bidomain.")
    return case


def check_times(induction: Induction) -> None:
    protocol = induction.protocol
    intervals = [protocol.period, *(interval for given in protocol.explicit for interval in given or [])]
    if min(intervals) <= induction.shortest_interval:
        raise UserError(f"site {induction.site.name}: an interval of {min(intervals):g} ms leaves no room for the "
                        f"pulse. Give periods and intervals in ms, above {induction.shortest_interval}.")
    if protocol.observation < induction.capture_window():
        raise UserError(f"--observe must be at least {induction.capture_window():g} ms, to tell whether a stimulus "
                        "captures.")


def check_launcher(options: argparse.Namespace) -> None:
    try:
        words = shlex.split(options.launcher)
    except ValueError:
        raise UserError("The --launcher has a quote that is not closed.") from None
    if words and not shutil.which(words[0]):
        raise UserError(f"The launcher {words[0]} was not found. Install it, or give another --launcher.")
    if "{ranks}" not in options.launcher:
        options.ranks = options.ranks or 1
        note(f"the launcher has no {{ranks}}, so each run is taken to need {options.ranks} of the cores.")


def useful_ranks(induction: Induction, cores: int) -> int:
    """Asks DualBeat for the size of the problem."""
    if cores == 1:
        return 1
    runner = induction.runner
    command = runner.command(induction.prm, induction.first_beat_settings(), runner.directory / "runs/none", ranks=1)
    try:
        size = re.search(r"(\d+) unknowns", execute([*command, "--validate"], is_brief=True))
    except UserError:
        # The first run will give the same error with its site, unless the case merely needs more than one machine.
        return cores
    return max(1, int(size[1]) // UNKNOWNS_PER_RANK) if size else cores


def main() -> None:
    options = parse_arguments()
    protocol, case = make_protocol(options), read_case(options)
    runner, warnings = Runner(options.directory, launcher=options.launcher), Warnings()
    prm = options.directory / "case-without-stimuli.prm"
    inductions = [Induction(site, protocol, runner, prm, warnings) for site in sites.choose_sites(options, case)]
    for induction in inductions:
        check_times(induction)
    note(f"the protocol sets {', '.join(OWN_ENTRIES)} itself.")
    for entry, time in case.entries.items():
        if re.fullmatch(r"(Region|Field) [^/]*/Start", entry) and float(time) > 0:
            note(f"{entry} is {time} ms, counted from the first S1, in each run that lasts so long.")
    check_launcher(options)

    options.directory.mkdir(parents=True, exist_ok=True)
    prm.write_text(case.text_without_stimuli, encoding="utf-8")
    pool = Pool(runner, options.cores, options.ranks, options.ranks or useful_ranks(inductions[0], options.cores),
                options.keep_states)
    pool.complete([induction.check() for induction in inductions])
    pool.complete([induction.induce() for induction in inductions])
    write_tables(inductions, options.directory)
    plot_induction(inductions, options)


if __name__ == "__main__":
    run_command(main)
