"""The pacing sites that a command line names."""

import argparse
import math
import re
from dataclasses import dataclass
from typing import Optional

from .case import Case
from .command import UserError, note
from .runner import Settings
from .site_table import Point, number_in, read_points

TIMING = ("Start", "Period", "Count")
# For a point: the radius in cm, the amplitude in µA/cm³ and the duration in ms.
RADIUS, AMPLITUDE, DURATION = 0.2, 100000.0, 1.0


@dataclass
class Site:
    name: str
    entries: dict[str, object]  # of a subsection Stimulus, without its timing
    center: Optional[tuple[float, ...]] = None

    def pulse_length(self) -> int:
        """In whole ms."""
        first, gap, second = (float(str(self.entries.get(name, 0))) for name in ("Duration", "Gap", "Second duration"))
        return math.ceil(first + (gap + second if second else 0))

    def stimulus(self, name: str, start: float, period: float = 0, count: int = 0) -> Settings:
        entries = {**self.entries, **dict(zip(TIMING, (start, period, count)))}
        return {f"Stimulus {name}/{entry}": value for entry, value in entries.items()}


def site_at(point: Point, radius: Optional[float]) -> Site:
    return Site(point.name or f"({', '.join(f'{x:g}' for x in point.center)})",
                {"Shape": "ball", "Center": point.center, "Radius": point.radius or radius or RADIUS,
                 "Amplitude": AMPLITUDE, "Duration": DURATION}, point.center)


def named_site(words: list[str], case: Case, radius: Optional[float]) -> Site:
    """One of the case's stimuli, or else a point."""
    text = " ".join(words)
    for name, entries in case.stimuli.items():
        if name == text or (name.lower() == text.lower() and text not in case.stimuli):
            return Site(name, {entry: value for entry, value in entries.items() if entry not in TIMING})
    parts = re.split(r"\s*[,;]\s*|\s+", text.strip("() "))
    numbers = [number for part in parts if (number := number_in(part)) is not None]
    if len(numbers) < len(parts):
        raise UserError(f"The case has no stimulus {text!r}. " + (
            f"Choose from: {', '.join(case.stimuli)}." if case.stimuli else "Give a point, as --site X Y Z."))
    if len(numbers) not in (3, 4) or min(numbers[3:], default=1) <= 0:
        raise UserError(f"--site {text}: a point needs X Y Z in cm, and may have a radius above 0 after them.")
    return site_at(Point("", tuple(numbers[:3]), numbers[3] if numbers[3:] else None), radius)


def choose_sites(options: argparse.Namespace, case: Case) -> list[Site]:
    sites = [named_site(words, case, options.radius) for words in options.site]
    sites += [site_at(point, options.radius) for path in options.sites for point in read_points(path)]
    if not sites:
        raise UserError("No site is given. Give --site X Y Z, --sites FILE" + (
            f", or --site with one of the case's stimuli: {', '.join(case.stimuli)}." if case.stimuli else "."))
    names = [site.name for site in sites]
    for site in sites:
        if names.count(site.name) > 1:
            raise UserError(f"The site {site.name} is given twice. Remove one, or give it another name.")
        if options.amplitude and site.entries.get("Type") in ("current", "voltage"):
            raise UserError(f"Stimulus {site.name} has a {site.entries['Type']}, so --amplitude does not apply to it.")
        for entry, value in (("Amplitude", options.amplitude), ("Duration", options.duration)):
            if value:
                site.entries[entry] = value
    for site in sites:
        if site.center:
            note(f"site {site.name} is a ball of {site.entries['Radius']:g} cm around "
                 f"({', '.join(f'{x:g}' for x in site.center)}) cm, with {site.entries['Amplitude']:g} µA/cm³ for "
                 f"{site.entries['Duration']:g} ms.")
    if own := [site.name for site in sites if not site.center]:
        note(f"the protocol replaces the Start, Period and Count of the case's stimuli {', '.join(own)}, and paces "
             "with one at a time.")
    if options.radius and not any(site.center for site in sites):
        note("--radius is ignored, since no site is a point.")
    if unused := [name for name in case.stimuli if name not in own]:
        note(f"these stimuli of the case are switched off: {', '.join(unused)}.")
    return sites
