"""Whether a chosen twelfth of a long recording takes the time of that twelfth alone.

Run as ``python -m benchmarks.periods [HOURS]``; the default is 24.
"""

import sys

import numpy as np

import mne_hfo_plugin as hfo
from mne_hfo_plugin.io.signals.lazy import LazyRaw, make_info

from .timing import best_time, machine

SFREQ = 2000
NAMES = ["A1", "A2", "A3", "A4"]
PIECES = 4  # bouts of deep sleep in a night
CHOSEN_SHARE = 1 / 12


class RepeatedNoise:
    """A minute of noise over and over, which counts the samples that are asked of it."""

    def __init__(self):
        self.minute = 2e-5 * np.random.default_rng(0).standard_normal((len(NAMES), 60 * SFREQ))
        self.count = 0

    def read(self, channels, start, out):
        self.count += out.size
        samples = np.arange(start, start + out.shape[1])
        # Not mode="wrap", whose time grows with the index.
        out[:] = self.minute.take(samples % self.minute.shape[1], axis=1)[channels]


def measure(seconds, include=None):
    """Return the seconds that the analysis takes, and the seconds of signal that it reads."""
    source = RepeatedNoise()
    info = make_info(NAMES, SFREQ, ["seeg"] * len(NAMES))
    whole = LazyRaw(info, source, round(seconds * SFREQ))

    def analyse():
        source.count = 0
        raw = whole
        for step in (hfo.PeriodSelector(include), hfo.BadChannelFinder(), hfo.BipolarMontage()):
            raw = step.transform(raw)
        hfo.TimeFrequencyDetector(n_jobs=1).predict(raw)

    return best_time(analyse, repeats=2), source.count / len(NAMES) / SFREQ


def main(hours=24.0):
    seconds = hours * 3600
    chosen = seconds * CHOSEN_SHARE
    starts = (np.arange(PIECES) + 0.37) * seconds / PIECES  # off the detector's grid of epochs
    bouts = [(start, start + chosen / PIECES) for start in starts]
    print(machine())
    for name, (taken, read) in {
        f"{chosen / 3600:g} h alone": measure(chosen),
        f"{chosen / 3600:g} h chosen from {hours:g} h": measure(seconds, bouts),
    }.items():
        print(f"{name}: {taken:.1f} s, reading {read:.0f} s of signal")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
