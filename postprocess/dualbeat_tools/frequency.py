"""The dominant frequency, from the spectrum of a signal that is on between activation and repolarization."""

import numpy as np

from .beats import BLOCK, Beats
from .results import Array

SAMPLES_PER_BEAT, PADDING = 32, 4
# A beat that the next one cuts short is on for this share of its cycle, so that the two do not merge.
UNFINISHED_SHARE = 0.75
# Slower changes than this many cycles in the window are a trend and not a rhythm.
FEWEST_CYCLES = 1.5


def sampled_signal(on: Array, off: Array, samples: int) -> Array:
    """The share of each sampling interval in which the signal is on. The times are in such intervals."""
    steps = np.zeros(len(on) * (samples + 2))
    rows, columns = np.nonzero(~np.isnan(on))
    for edges, sign in ((on, 1), (off, -1)):
        share, whole = np.modf(np.clip(edges[rows, columns], 0, samples))
        places = rows * (samples + 2) + whole.astype(int)
        steps += sign * (np.bincount(places, 1 - share, steps.size) + np.bincount(places + 1, share, steps.size))
    return steps.reshape(len(on), -1).cumsum(axis=1)[:, :samples]


def strongest_cycles(signal: Array) -> Array:
    """For each row, the number of cycles that the highest peak of its spectrum has in the window."""
    window = np.hanning(signal.shape[1])
    centred = signal - (signal @ window / window.sum())[:, None]
    spectrum = abs(np.fft.rfft(centred * window, PADDING * signal.shape[1]))
    lowest = int(FEWEST_CYCLES * PADDING)
    peak = lowest + spectrum[:, lowest:-1].argmax(axis=1)
    below, at, above = (spectrum[np.arange(len(signal)), peak + shift] for shift in (-1, 0, 1))
    # A parabola through the three values places the peak between the lines of the spectrum.
    bend = 2 * at - below - above
    shift = np.divide(above - below, 2 * bend, out=np.zeros_like(bend), where=bend > 0)
    return (peak + np.clip(shift, -0.5, 0.5)) / PADDING


def dominant_frequency(beats: Beats, start: float, end: float) -> Array:
    """In Hz, and NaN at the nodes with fewer than two activations from `start` to `end`."""
    on = beats.activation
    following = np.c_[on[:, 1:], np.full(len(on), np.nan)]
    guess = np.where(np.isnan(following), np.inf, on + UNFINISHED_SHARE * (following - on))
    off = np.where(np.isnan(beats.repolarization), guess, beats.repolarization)
    counts = ((start <= on) & (on <= end)).sum(axis=1)
    samples = SAMPLES_PER_BEAT * (int(counts.max()) + 1)
    scale = samples / (end - start)
    frequency = np.full(len(on), np.nan)
    beating = np.flatnonzero(counts >= 2)
    height = max(1, BLOCK // (PADDING * samples))
    for first in range(0, len(beating), height):
        rows = beating[first:first + height]
        signal = sampled_signal((on[rows] - start) * scale, (off[rows] - start) * scale, samples)
        frequency[rows] = 1000 * strongest_cycles(signal) / (end - start)
    return frequency
