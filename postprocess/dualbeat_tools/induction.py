"""Programmed stimulation at one site: a train S1, and up to three extra stimuli.

Every run starts from the latest saved state that it shares with an earlier one. A run of the search for the refractory
period saves the state just before its last stimulus, which then serves all runs with a longer interval.
"""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generator, Optional, Sequence

import numpy as np

from .beats import Beats
from .capture import beats_at, has_added_wave, typical_apd, watched_points
from .command import UserError, note
from .pool import Task
from .results import Array, read_frame
from .run_warnings import Warnings
from .runner import Run, Runner, Settings, Summary
from .sites import Site

Intervals = tuple[float, ...]
OUTCOMES = ["none", "echo", "non-sustained", "sustained"]
QUIET_MS = 20
# In multiples of the reach: how long the first beat is followed, and how long a premature wave may take.
FIRST_BEAT_REACHES, PREMATURE_REACHES = 4, 10
# The refractory period usually lies between the first of these multiples of the APD and the sum of both.
FIRST_GUESS, GUESS_STRIDE = 0.8, 0.4


@dataclass
class Protocol:
    """Times are in ms."""
    count: int
    period: float
    explicit: list[Optional[list[float]]]  # for each extra stimulus, the intervals if they are given
    resolution: float
    increment: float
    span: float
    observation: float
    reach: float
    frame_interval: float
    keeps_states: bool

    @property
    def last_s1(self) -> float:
        return (self.count - 1) * self.period

    def starts(self, intervals: Intervals) -> list[float]:
        """Of the last S1 and the extra stimuli."""
        return [round(self.last_s1 + sum(intervals[:k]), 9) for k in range(len(intervals) + 1)]


@dataclass
class Trial:
    intervals: Intervals
    is_captured: bool
    summary: Summary

    @property
    def outcome(self) -> str:
        reentry = self.summary["reentry"]
        if not reentry["induced"]:
            return "none"
        return "sustained" if reentry["sustained"] else "echo" if reentry["cycles"] <= 1 else "non-sustained"


@dataclass
class Stage:
    """One extra stimulus, after those with the intervals `earlier`."""
    earlier: Intervals
    refractory_period: Optional[float]  # the longest interval that failed; None if none captured
    trials: list[Trial]

    @property
    def name(self) -> str:
        return f"S{len(self.earlier) + 2}"


@dataclass
class Induction:
    site: Site
    protocol: Protocol
    runner: Runner
    prm: Path
    warnings: Warnings
    stages: list[Stage] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    states: list[Run] = field(default_factory=list)  # whose kept states later runs may start from, earliest first
    train: Optional[Trial] = None
    watched: Array = None
    position: Array = None

    @property
    def shortest_interval(self) -> int:
        return self.site.pulse_length() + 1

    def settings(self, intervals: Intervals, count: int, length: float, frame_interval: float = 0) -> Settings:
        """Of a run that ends at most `length` ms after its last stimulus begins."""
        starts = self.protocol.starts(intervals) if count == self.protocol.count else [0.0]
        settings = {**self.site.stimulus("S1", 0, self.protocol.period, count), "Time/End": starts[-1] + length,
                    "Time/Stop when quiet for": QUIET_MS, "Output/Interval": frame_interval, "Output/Maps": "yes",
                    "Output/Beats": "yes"}
        for number, start in enumerate(starts[1:], 2):
            settings.update(self.site.stimulus(f"S{number}", start))
        return settings

    def first_beat_settings(self) -> Settings:
        return self.settings((), 1, self.site.pulse_length() + FIRST_BEAT_REACHES * self.protocol.reach)

    def plan(self, what: str, settings: Settings, source: Optional[Run], kept_time: Optional[float] = None) -> Run:
        self.runs.append(self.runner.plan(self.prm, settings, f"site {self.site.name}, {what}", source, kept_time))
        return self.runs[-1]

    def plan_extra(self, intervals: Intervals, is_search: bool) -> Run:
        protocol, start = self.protocol, self.protocol.starts(intervals)[-1]
        what = ", ".join(f"S{number} {interval:g}" for number, interval in enumerate(intervals, 2))
        source = self.states_until(start)[-1]
        if is_search:
            settings = self.settings(intervals, protocol.count, self.capture_window())
            return self.plan(f"{what} (search)", settings, source, start)
        return self.plan(what, self.settings(intervals, protocol.count, protocol.observation, protocol.frame_interval),
                         source)

    def states_until(self, time: float) -> list[Run]:
        return [run for run in self.states if run.kept_time is not None and run.kept_time <= time]

    def capture_window(self) -> float:
        return self.site.pulse_length() + PREMATURE_REACHES * self.protocol.reach

    def is_captured(self, run: Run, intervals: Intervals, without: Beats) -> bool:
        self.warnings.pass_on(run, expects_block=True)
        start = self.protocol.starts(intervals)[-1]
        return has_added_wave(beats_at(self.watched, run.directory), without, start, start + self.capture_window(),
                              self.protocol.reach / 2)

    def discard_states(self, but: Sequence[Run]) -> None:
        for run in self.runs:
            if run not in but and not self.protocol.keeps_states and run.is_finished():
                run.discard_checkpoints()

    def check(self) -> Task:
        """Follows the first beat for a short while, so that a bad site is found before any long run."""
        run = self.plan("first beat", self.first_beat_settings(), None, self.site.pulse_length())
        yield [run]
        maps = read_frame(run.directory / "maps.pvtu")
        self.watched = watched_points(maps, self.site.pulse_length(), run.summary()["final"]["activated_fraction"],
                                      self.protocol.reach)
        if self.watched is None:
            raise UserError(f"site {self.site.name}: S1 does not capture, since no wave spreads from it. Enlarge the "
                            "site, raise --amplitude or --duration, or check that the mesh is fine enough to conduct. "
                            f"The run is in {run.directory}.")
        self.warnings.pass_on(run, expects_block=True)
        times = np.where(maps.point_data["activation_time"] >= 0, maps.point_data["activation_time"], np.inf)
        earliest = maps.points[times <= max(times.min(), self.site.pulse_length())]
        self.position = self.site.center or earliest[np.linalg.norm(earliest - earliest.mean(axis=0), axis=1).argmin()]

    def pace(self) -> Generator[Sequence[Run], None, Trial]:
        protocol = self.protocol
        run = self.plan("S1 train", self.settings((), protocol.count, protocol.observation), self.runs[0],
                        protocol.last_s1 + self.shortest_interval)
        yield [run]
        self.states = [run]
        self.discard_states(but=self.states)
        waves = int((~np.isnan(beats_at(self.watched, run.directory).activation)).sum(axis=1).max())
        if waves < protocol.count:
            raise UserError(f"site {self.site.name}: S1 does not capture every time, but only {waves} of "
                            f"{protocol.count} times. Lengthen --period, or strengthen the stimulus.")
        self.warnings.pass_on(run, expects_block=False)
        return Trial((), True, run.summary())

    def search(self, earlier: Intervals, without: Beats) -> Generator[Sequence[Run], None, Optional[float]]:
        """The refractory period, as the longest multiple of the resolution that does not capture."""
        step = self.protocol.resolution
        apd = typical_apd(without, self.protocol.starts(earlier)[-1]) or self.protocol.period / 2
        longest = max(self.protocol.period, 3 * apd)
        # The bounds and the guess count steps. A stimulus within the last one's pulse is taken to fail.
        failed, captured = math.floor(self.shortest_interval / step), None
        guess, stride = max(failed + 1, round(FIRST_GUESS * apd / step)), math.ceil(GUESS_STRIDE * apd / step)
        while captured is None or captured - failed > 1:
            intervals = (*earlier, round(guess * step, 9))
            run = self.plan_extra(intervals, is_search=True)
            yield [run]
            if self.is_captured(run, intervals, without):
                captured = guess
            else:
                failed = guess
                self.states.append(run)
            self.discard_states(but=self.states)
            if captured is None and failed * step >= longest:
                return None
            guess = failed + stride if captured is None else (failed + captured) // 2
        return round(failed * step, 9)

    def scan(self, before: Trial) -> Generator[Sequence[Run], None, Stage]:
        protocol, earlier = self.protocol, before.intervals
        without = beats_at(self.watched, before.summary["directory"])
        stage = Stage(earlier, (yield from self.search(earlier, without)), [])
        intervals = protocol.explicit[len(earlier)] or []
        if stage.refractory_period is None:
            note(f"site {self.site.name}: the search found no interval at which {stage.name} captures.")
        else:
            print(f"Site {self.site.name}: {stage.name} fails at {stage.refractory_period:g} ms, and captures at "
                  f"{stage.refractory_period + protocol.resolution:g} ms.", flush=True)
            intervals = intervals or [round(stage.refractory_period + protocol.resolution + k * protocol.increment, 9)
                                      for k in range(math.floor(protocol.span / protocol.increment + 1e-9) + 1)]
        runs = {(*earlier, interval): self.plan_extra((*earlier, interval), is_search=False)
                for interval in sorted(set(intervals))}
        self.discard_states(but=[self.states[0], *(run.source for run in runs.values() if run.source)])
        yield list(runs.values())
        stage.trials = [Trial(intervals, self.is_captured(run, intervals, without), run.summary())
                        for intervals, run in runs.items()]
        if any(trial.outcome != "sustained" and not trial.summary["stopped_when_quiet"] for trial in stage.trials):
            self.warnings.say_once("some runs ended before the tissue had come to rest, so they may have missed a late "
                                   "re-entry. Lengthen --observe.")
        return stage

    def induce(self) -> Task:
        self.train = yield from self.pace()
        trials = [self.train]
        for number in range(2, len(self.protocol.explicit) + 2):
            before = next((trial for trial in trials if trial.is_captured), None)
            if not before:
                note(f"site {self.site.name}: S{number} is not tried, since no S{number - 1} captured.")
                break
            if before.outcome == "sustained":
                note(f"site {self.site.name}: S{number} is not tried, since the S{number - 1} that it would follow "
                     "induces a sustained re-entry by itself.")
                break
            if before.outcome != "none":
                note(f"site {self.site.name}: S{number} follows an S{number - 1} that induces re-entry by itself, "
                     "which its outcomes include.")
            self.states = self.states_until(self.protocol.starts(before.intervals)[-1]) or self.states[:1]
            self.stages.append((yield from self.scan(before)))
            trials = self.stages[-1].trials
        # The train's state stays, so that a later scan does not have to pace again.
        self.discard_states(but=self.states[:1])
