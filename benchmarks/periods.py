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
N_BOUTS = 4  # bouts of deep sleep in a night
CHOSEN_SHARE = 1 / 12
#: Where a bout starts in its part of the night. It is off the detector's grid of epochs.
BOUT_PHASE = 0.37
NOISE_SD = 2e-5  # V


class RepeatedNoise:
    """A minute of noise over and over, which counts the samples that are asked of it."""

    def __init__(self):
        rng = np.random.default_rng(0)
        self.minute = NOISE_SD * rng.standard_normal((len(NAMES), 60 * SFREQ))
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

    seconds_taken = best_time(analyse, repeats=2)
    seconds_read = source.count / len(NAMES) / SFREQ
    return seconds_taken, seconds_read


def main(hours=24.0):
    seconds = hours * 3600
    chosen = seconds * CHOSEN_SHARE
    starts = (np.arange(N_BOUTS) + BOUT_PHASE) * seconds / N_BOUTS
    bouts = [(start, start + chosen / N_BOUTS) for start in starts]
    print(machine())
    results = {
        f"{chosen / 3600:g} h alone": measure(chosen),
        f"{chosen / 3600:g} h chosen from {hours:g} h": measure(seconds, bouts),
    }
    for name, (taken, read) in results.items():
        print(f"{name}: {taken:.1f} s, reading {read:.0f} s of signal")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
