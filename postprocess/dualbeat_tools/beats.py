"""Reads the logs of every activation and repolarization, which a run writes into beats/."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator

import numpy as np

from .command import UserError
from .results import Array

SIGNATURE = b"DualBeat beats 1"
NODE = np.dtype([("position", "<f4", 3), ("number", "<i4")])
EVENT = np.dtype([("node", "<i4"), ("beat", "<i4"), ("time", "<f8")])
# The most numbers in one array of work, which bounds the memory however long the run was.
BLOCK = 1 << 21


@dataclass
class Beats:
    """Times with a row for each node and a column for each of its beats. They are NaN where there is none."""
    activation: Array
    repolarization: Array

    def first_after(self, time: float) -> Array:
        """The column of each node's first activation at or after `time`, or -1."""
        is_later = self.activation >= time
        return np.where(is_later.any(axis=1), is_later.argmax(axis=1), -1)


def pick(times: Array, columns: Array) -> Array:
    """One time from each row, and NaN where the row has no such column."""
    exists = (0 <= columns) & (columns < times.shape[1])
    return np.where(exists, times[np.arange(len(times)), np.where(exists, columns, 0)], np.nan)


def position_keys(points: Array) -> Array:
    # Adding zero gives -0 the same bytes as 0.
    return np.ascontiguousarray(points.astype("<f4") + np.float32(0)).view("S12").ravel()


class Part:
    """One rank's file of one segment, up to the time `until`."""

    def __init__(self, path: Path, until: float, sorted_keys: Array, order: Array) -> None:
        self.path, self.until = path, until
        with open(path, "rb") as file:
            header = file.read(len(SIGNATURE) + 8)
            if not SIGNATURE.startswith(header[:len(SIGNATURE)]):
                raise UserError(f"{path} is not a log of beats that this release can read.")
            count = int.from_bytes(header[len(SIGNATURE):], "little")
            # A run that was killed may have left any part of the file unwritten.
            nodes = np.fromfile(file, NODE, min(count, path.stat().st_size // NODE.itemsize))
        self.offset = len(SIGNATURE) + 8 + count * NODE.itemsize
        keys = position_keys(nodes["position"])
        places = np.minimum(np.searchsorted(sorted_keys, keys), len(order) - 1)
        self.points = np.where(sorted_keys[places] == keys, order[places], -1).astype(np.int32)

    def events(self, first: int, end: int) -> Iterator[tuple[Array, Array, Array]]:
        """The points, beats and times of the events at the points from `first` up to `end`, a block at a time."""
        is_wanted = (first <= self.points) & (self.points < end)
        total = (self.path.stat().st_size - self.offset) // EVENT.itemsize if is_wanted.any() else 0
        for start in range(0, total, BLOCK):
            events = np.fromfile(self.path, EVENT, min(BLOCK, total - start),
                                 offset=self.offset + start * EVENT.itemsize)
            if events["node"].min() < 0 or events["node"].max() >= len(self.points):
                raise UserError(f"{self.path} is damaged: it has events at nodes that it does not list.")
            events = events[is_wanted[events["node"]] & (events["time"] <= self.until) & (events["beat"] != 0)]
            yield self.points[events["node"]], events["beat"], events["time"]


def segments_in(directory: Path) -> dict[str, dict[str, Any]]:
    """By id, in the order of their numbers, each with its "files"."""
    numbered = sorted((int(match[1]), path) for path in directory.glob("beats/segment-*.json")
                      if (match := re.fullmatch(r"segment-(\d+)\.json", path.name)))
    try:
        records: list[dict[str, Any]] = [
            {**json.loads(path.read_bytes()), "files": sorted(path.parent.glob(f"part-{number}-*.bin"))}
            for number, path in numbered]
    except ValueError as error:
        raise UserError(f"{directory / 'beats'} is damaged ({error}). Remove it to draw the other results.") from error
    return {record["id"]: record for record in records}


class BeatLog:
    """The events at the given points, of a run and of the runs that it branched from, as far back as they
    have no gap. That is the time `known_from`."""

    def __init__(self, directory: Path, points: Array) -> None:
        keys = position_keys(points)
        order = np.argsort(keys)
        sorted_keys = keys[order]
        self.size = len(points)
        self.parts: list[Part] = []
        self.known_from = 0.0
        segments, until = segments_in(directory), math.inf
        segment = segments.popitem()[1] if segments else None
        while segment:
            self.parts[:0] = [Part(path, until, sorted_keys, order) for path in segment["files"]]
            self.known_from = segment["start"]
            if segment["source"]:
                segments, until = segments_in(Path(segment["source"])), min(until, segment["start"])
            segment = segments.pop(segment["follows"], None)

    def most_beats(self) -> int:
        return max((int(abs(beats).max(initial=0)) for part in self.parts for _, beats, _ in part.events(0, self.size)),
                   default=0)

    def read(self, rows: slice, width: int) -> Beats:
        """The first `width` beats. A later segment's event replaces that of an earlier one, which was cut short."""
        times = np.full((2, rows.stop - rows.start, width), np.nan)
        for part in self.parts:
            for points, beats, time in part.events(rows.start, rows.stop):
                fits = abs(beats) <= width
                times[(beats[fits] < 0).astype(int), points[fits] - rows.start, abs(beats[fits]) - 1] = time[fits]
        return Beats(*times)

    def read_all(self) -> Beats:
        return self.read(slice(0, self.size), max(1, self.most_beats()))

    def blocks(self, width: int) -> Iterator[tuple[slice, Beats]]:
        height = max(1, BLOCK // width)
        for first in range(0, self.size, height):
            rows = slice(first, min(first + height, self.size))
            yield rows, self.read(rows, width)
