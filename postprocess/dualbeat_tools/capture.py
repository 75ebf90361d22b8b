"""Tells a propagated response from a local one, by watching the tissue at some distance from the site."""

from pathlib import Path
from typing import Optional

import numpy as np

from .beats import BeatLog, Beats, pick
from .results import Array, Frame

# In tissue that a wave crosses in less than the reach, this share of it must be activated instead.
SMALL_TISSUE_SHARE = 0.5


def watched_points(first_beat: Frame, pulse_length: float, activated_share: float, reach: float) -> Optional[Array]:
    """The nodes that the first wave took `reach` ms to get to, or up to twice that. None if it did not spread."""
    times = first_beat.point_data["activation_time"]
    is_activated = times >= 0
    if not is_activated.any():
        return None
    delays = np.maximum(times[is_activated] - max(times[is_activated].min(), pulse_length), 0)
    if delays.max() < reach and activated_share < SMALL_TISSUE_SHARE:
        return None
    nearest = delays[delays >= (reach if delays.max() >= reach else delays.max() / 2)].min()
    return first_beat.points[is_activated][(nearest <= delays) & (delays <= nearest + reach)]


def beats_at(points: Array, directory: Path) -> Beats:
    return BeatLog(directory, points).read_all()


def has_added_wave(beats: Beats, without: Beats, start: float, end: float, margin: float) -> bool:
    """Whether a beat from `start` to `end` is missing `without` the stimulus, or comes over `margin` ms later there.

    The comparison keeps a wave that is still on its way from an earlier stimulus from passing for capture.
    """
    expected = np.full(beats.activation.shape, np.inf)
    width = min(expected.shape[1], without.activation.shape[1])
    expected[:, :width] = np.nan_to_num(without.activation[:, :width], nan=np.inf)
    return bool(((start <= beats.activation) & (beats.activation <= np.minimum(end, expected - margin))).any())


def typical_apd(beats: Beats, after: float) -> Optional[float]:
    durations = pick(beats.repolarization - beats.activation, beats.first_after(after))
    return None if np.isnan(durations).all() else float(np.nanmedian(durations))
