#!/usr/bin/python3
"""Runs studies and writes their tables and plots. Run it again to pick up where it was interrupted."""

import argparse
import math
from pathlib import Path

from dualbeat_tools import front_accuracy, front_costs, front_effects, heart_studies, paper_studies, reference_states
from dualbeat_tools.command import run_command
from dualbeat_tools.runner import Runner

PAPER = [paper_studies.weak, paper_studies.strong, paper_studies.optimality, paper_studies.beat, paper_studies.surface]
OTHERS = [reference_states.states, heart_studies.jumps, heart_studies.ventricle, heart_studies.atrium,
          heart_studies.bath, heart_studies.ecg, heart_studies.shock, heart_studies.human,
          front_accuracy.niederer, front_accuracy.plane_waves, front_accuracy.oblique_waves,
          front_accuracy.point_source, front_accuracy.other_cells, front_effects.wall, front_costs.apd_gradient,
          front_costs.isthmus, front_costs.spiral]
STUDIES = {study.__name__.replace("_", "-"): study for study in [*PAPER, *OTHERS]}


def main() -> None:
    listing = "\n".join(f"  {name:13} {study.__doc__}" for name, study in STUDIES.items())
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
                                     epilog=f"studies:\n{listing}\n  paper         The first five.")
    parser.add_argument("studies", nargs="+", choices=[*STUDIES, "paper"], metavar="STUDY")
    parser.add_argument("--directory", type=Path, default=Path("studies"), help="for the runs, tables and plots")
    parser.add_argument("--shape", choices=["slab", "ellipsoid"], help="only this one")
    parser.add_argument("--limit", type=int, default=math.inf,
                        help="the most substructures, the largest H/h, or for states the most cells along a side")
    parser.add_argument("--full", action="store_true", help="the paper's sizes, with a rank per substructure")
    parser.add_argument("--ranks", type=int, default=Runner.ranks, help="without --full")
    parser.add_argument("--launcher", default=Runner.launcher, help="default: %(default)s")
    options = parser.parse_args()

    options.directory.mkdir(parents=True, exist_ok=True)
    study = paper_studies.Study(Runner(options.directory, options.ranks, options.launcher),
                                [options.shape] if options.shape else ["slab", "ellipsoid"], options.full,
                                options.limit)
    for name in options.studies:
        for function in PAPER if name == "paper" else [STUDIES[name]]:
            function(study)


if __name__ == "__main__":
    run_command(main)
