"""Chooses a beat of a run, and finds its times at each node."""

from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterator, Optional

import numpy as np

from .beats import BeatLog, Beats, pick
from .command import UserError, note
from .frequency import dominant_frequency
from .results import Array, read_frame, read_summary

# A last beat that reached less of the activated nodes has only begun, or was a local response.
LEAST_SHARE = 0.1


@dataclass
class Choice:
    description: str
    columns: Callable[[Beats, Array], Array]  # of the beat at each node, given the nodes' numbers of beats


class History:
    """All that a run's output tells about its beats."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.frame = read_frame(directory / "maps.pvtu")
        self.summary = read_summary(directory)
        self.counts = np.nan_to_num(self.stored("activations")).astype(int)
        self.most = int(self.counts.max())
        self.log = BeatLog(directory, self.frame.points)
        self.end = float(self.summary.get("final", {}).get("time", np.nanmax(self.latest(), initial=0)))
        if self.log.known_from > 0:
            note(f"the log of beats begins at {self.log.known_from:g} ms. The run did not log before that, or its "
                 "source is gone or has been replaced. Of the earlier beats, only a node's first and last are known.")

    def stored(self, name: str) -> Array:
        """An array of maps.pvtu, with NaN for what never happened."""
        values = self.frame.point_data[name].astype(float)
        return np.where(values >= 0, values, np.nan)

    def latest(self) -> Array:
        return self.stored("last_activation_time")

    def blocks(self) -> Iterator[tuple[slice, Beats]]:
        """The maps fill in the first and the last beat where the log lacks them, as in an earlier release's output."""
        first, ended, last = self.stored("activation_time"), self.stored("repolarization_time"), self.latest()
        for rows, beats in self.log.blocks(max(1, self.most)):
            nodes, last_column = np.arange(len(beats.activation)), np.maximum(self.counts[rows] - 1, 0)
            for times, column, known in ((beats.activation, 0, first), (beats.repolarization, 0, ended),
                                         (beats.activation, last_column, last)):
                times[nodes, column] = np.where(np.isnan(times[nodes, column]), known[rows], times[nodes, column])
            yield rows, beats

    def need_log(self, purpose: str) -> None:
        if not self.log.parts:
            raise UserError(f"{self.directory} has no log in beats/, which {purpose} needs. Without it, only --beat 1 "
                            "and --beat -1 can be drawn. Run the case again with this release.")

    def numbered(self, number: int) -> Choice:
        if not 1 <= abs(number) <= self.most:
            raise UserError(f"There is no beat {number}: no node has more than {self.most}. Beats count from 1, or "
                            "from -1 at the end.")
        if number not in (1, -1, self.most, -self.most):
            self.need_log(f"beat {number}")
        if number > 0:
            return Choice(f"beat {number} of {self.most}", lambda _, counts: np.full(len(counts), number - 1))
        return Choice("each node's last beat" if number == -1 else f"each node's beat {-number} from the end",
                      lambda _, counts: counts + number)

    def after(self, time: float) -> Choice:
        if self.most > 1:
            self.need_log("--after")
        if not (self.latest() >= time).any():
            raise UserError(f"Nothing was activated after {time:g} ms. The run ended at {self.end:g} ms.")
        if time < self.log.known_from:
            raise UserError(f"The beats before {self.log.known_from:g} ms are not known. Give a later --after.")
        return Choice(f"the first activation after {time:g} ms", lambda beats, _: beats.first_after(time))

    def last(self) -> Choice:
        """The last cycle of a re-entry that no later beat follows, and otherwise the last beat that spread."""
        if self.most <= 1:
            return Choice("the only beat" if self.most else "no beat", lambda _, counts: counts - 1)
        if not self.log.parts:
            return self.numbered(-1)
        reentry = self.summary.get("reentry") or {}
        if length := reentry.get("cycle_length"):
            if reentry["sustained"]:
                # The cycle ends an APD before the run does, so that its repolarization is known.
                apd = float(np.percentile(np.nan_to_num(self.stored("last_apd")), 99))
                return self.last_cycle(reentry["began_at"], self.end - length, apd)
            if np.nanmax(self.latest()) < reentry["ended_at"] + 1:
                # The very last cycle is the one that was cut short.
                return self.last_cycle(reentry["began_at"], reentry["ended_at"] - length, length)
        number = int(np.sort(self.counts[self.counts > 0])[int((1 - LEAST_SHARE) * np.count_nonzero(self.counts))])
        start = min(np.nanmin(beats.activation[:, number - 1], initial=np.inf) for _, beats in self.blocks())

        def columns(beats: Beats, counts: Array) -> Array:
            # A node that missed an earlier beat has a lower number for this one.
            own = np.minimum(counts, number) - 1
            return np.where(pick(beats.activation, own) >= start, own, -1)

        which = "the last beat" if number == self.most else f"the last beat that reached {LEAST_SHARE:.0%} of the nodes"
        return Choice(f"{which}, number {number} of {self.most}", columns)

    def last_cycle(self, began: float, latest_start: float, margin: float) -> Choice:
        """It starts `margin` before `latest_start`, if the re-entry is that old."""
        start = float(np.floor(max(latest_start - margin, min(began, latest_start))))
        choice = self.after(max(start, self.log.known_from))
        return Choice(f"the last whole cycle of re-entry, which is {choice.description}", choice.columns)

    def maps(self, choice: Choice) -> dict[str, Array]:
        """The node arrays of a beat."""
        activation, repolarization, previous, number = np.full((4, len(self.counts)), np.nan)
        for rows, beats in self.blocks():
            columns = choice.columns(beats, self.counts[rows])
            activation[rows], previous[rows] = pick(beats.activation, columns), pick(beats.activation, columns - 1)
            repolarization[rows], number[rows] = pick(beats.repolarization, columns), columns + 1
        number[np.isnan(activation)] = np.nan
        apd = repolarization - activation
        if not self.log.parts and (number > 1).any():
            note("the run has no log in beats/, so the APD is that of each node's last beat that has ended, and "
                 "repolarization times are known only for the first beat.")
            apd = np.where((number > 1) & (number == self.counts), self.stored("last_apd"), apd)
        return {"beat": number, "activation_time": activation, "repolarization_time": repolarization, "apd": apd,
                "cycle_length": activation - previous}

    def frequency_window(self, asked: Optional[tuple[float, float]]) -> Optional[tuple[float, float]]:
        """By default it holds the re-entry, or else all the beats if there are three or more."""
        if asked:
            self.need_log("the dominant frequency in a --window")
            start, end = max(asked[0], self.log.known_from), min(asked[1], self.end)
            if start >= end:
                raise UserError(f"The --window lies outside the known beats, which are from {self.log.known_from:g} "
                                f"to {self.end:g} ms.")
            return start, end
        if not self.log.parts or self.most < 3:
            return None
        reentry = self.summary.get("reentry") or {}
        is_rhythm = (reentry.get("cycles") or 0) >= 3 and reentry.get("began_at") is not None
        start = max(reentry["began_at"] if is_rhythm else np.nanmin(self.stored("activation_time")),
                    self.log.known_from)
        end = min(self.end, np.nanmax(self.latest() + np.nan_to_num(self.stored("last_apd"))))
        return (float(np.floor(start)), float(end)) if start < end else None

    def frequencies(self, start: float, end: float) -> Array:
        return np.concatenate([dominant_frequency(beats, start, end) for _, beats in self.blocks()])
