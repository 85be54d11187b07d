"""Finding and removing mains noise."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..core.checks import check_number
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.compiled import FloatArray
from ..io.signals.samples import open_recording
from ..io.signals.selection import (
    UsableSamples,
    auxiliary_channels,
    non_brain_channels,
    usable_samples,
)
from .base import DerivedRaw, RawTransformer
from .glances import glances, spectra

_HIGHEST = 760.0  # Hz, beyond anything that a detector looks at
_SHORTEST = 0.25  # s that a fit needs


@dataclass(frozen=True)
class LineNoise:
    """The mains ``frequency`` of a recording in Hz, None if it shows none, and the ``reason``."""

    frequency: float | None
    reason: str


class LineNoiseFilter(RawTransformer):
    """Subtract mains noise and its harmonics from the brain channels, lazily.

    Sines with slowly changing amplitude and phase are fitted in overlapping windows, never across
    a gap or a ``BAD`` span. That takes out about 1 Hz around each harmonic, and hardly rings.
    `TimeFrequencyDetector` does not need it. The result's ``line_noise`` says what was found.

    Parameters
    ----------
    freq : float or None
        The mains frequency. By default 50 or 60 Hz, as the signal shows; with neither, nothing is
        removed.
    window : float
        The seconds in each fit. Shorter ones follow faster changes, and take out more.
    """

    def __init__(self, freq: float | None = None, *, window: float = 2.0) -> None:
        self.freq = freq
        self.window = window

    def _check_parameters(self) -> None:
        if self.freq is not None:
            check_number("freq", self.freq, at_least=15, at_most=500)
        check_number("window", self.window, at_least=0.5, at_most=20)

    @obeys_verbose
    def find(self, recording: Any, *, verbose: Verbose = None) -> LineNoise:
        """Return the frequency that would be removed from a recording, and why."""
        self._check_parameters()
        raw = open_recording(recording)
        sfreq, others = raw.info["sfreq"], non_brain_channels(raw)
        names = [name for name in raw.ch_names if name not in others]
        total: FloatArray = np.zeros(1)
        count, freqs = 0, total
        for window, _ in glances(raw, names):
            freqs, power = spectra(window, sfreq, 2 * window.shape[1])
            total, count = total + np.log(power[:, freqs < _HIGHEST] + 1e-40), count + 1
        peaks = [
            _peak(freqs, total / count, nominal * order, order)
            for nominal in ([self.freq] if self.freq else [50, 60])
            for order in (1, 2, 3)
            if count and nominal * order + 8 < sfreq / 2 and freqs[1] < 1
        ]
        height, frequency = max(peaks, default=(0.0, 0.0))
        if height > 1 + 4 / np.sqrt(count or 1):
            decibels = 10 * height / np.log(10)
            return LineNoise(
                frequency, f"{frequency:.2f} Hz, up to {decibels:.0f} dB above background"
            )
        if self.freq:
            return LineNoise(float(self.freq), f"{self.freq:g} Hz, as given")
        return LineNoise(None, "no peak at 50 or 60 Hz, or at their harmonics")

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        found = self.find(raw)
        if found.frequency is not None:
            others = auxiliary_channels(
                raw
            )  # scalp channels are filtered too, for those who pick them
            sfreq = raw.info["sfreq"]
            brain = np.array([name not in others for name in raw.ch_names])
            source = _LessMains(
                raw, brain, usable_samples(raw), found.frequency, round(self.window * sfreq)
            )
            raw = DerivedRaw(raw, source, {name: (name,) for name in raw.ch_names}, {})
            raw.info["line_freq"] = float(self.freq or round(found.frequency, -1))
        raw.line_noise = found
        return raw


def _peak(freqs: FloatArray, log_power: FloatArray, near: float, order: int) -> tuple[float, float]:
    """Return the log height of the worst channel's peak near a harmonic, and its fundamental."""
    distance = np.abs(freqs - near)
    close = np.flatnonzero(distance <= 0.5 + 0.25 * order)
    around = np.median(log_power[:, np.flatnonzero((distance > 3) & (distance < 8))], axis=1)
    heights = log_power[:, close] - around[:, None]
    row, column = np.unravel_index(heights.argmax(), heights.shape)
    left, top, right = log_power[row, close[column] - 1 : close[column] + 2]
    shift = np.clip((left - right) / min(2 * (left - 2 * top + right), -1e-9), -1, 1)
    return float(heights.max()), float(freqs[close[column]] + shift * freqs[1]) / order


@lru_cache(maxsize=4)
def _sines(
    frequency: float, sfreq: float, length: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the matrices from a window to the sines' sizes and back, and the window's taper."""
    ramp, taper = np.linspace(-1, 1, length)[:, None], np.hanning(length + 2)[1:-1]
    harmonics = np.arange(frequency, min(_HIGHEST, sfreq / 2 - 4), frequency)
    angles = 2 * np.pi * np.arange(length)[:, None] * harmonics / sfreq
    sines = np.hstack([np.cos(angles), np.sin(angles)])
    sines = np.hstack([sines, ramp * sines])
    design = np.hstack([sines, ramp ** np.arange(4)])  # so that offsets and slow waves stay out
    weighted = design.T * taper
    return np.linalg.solve(weighted @ design, weighted)[: sines.shape[1]].T, sines.T, taper


@dataclass(frozen=True)
class _LessMains:
    parent: mne.io.BaseRaw
    brain: NDArray[np.bool_]
    usable: UsableSamples
    frequency: float
    length: int

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        stop, sfreq = start + out.shape[1], self.parent.info["sfreq"]
        # A fit never leaves its stretch, so time that was not selected need not be read.
        common = self.usable.common
        touched = common[(common[:, 0] < stop) & (common[:, 1] > start)]
        first = max(start - self.length, int(touched[:, 0].min(initial=start)))
        last = min(stop + self.length, int(touched[:, 1].max(initial=stop)))
        data = self.parent.get_data(channels, first, last)
        out[:] = data[:, start - first : stop - first]
        groups: dict[str, list[int]] = {}
        for row in np.flatnonzero(self.brain[channels]):
            name = self.parent.ch_names[channels[row]]
            groups.setdefault(name if name in self.usable.bad else "", []).append(int(row))
        for name, rows in groups.items():
            spans = self.usable.of(name)
            for a, b in spans[(spans[:, 0] < stop) & (spans[:, 1] > start)].tolist():
                if b - a >= _SHORTEST * sfreq:
                    low, high = max(a, start), min(b, stop)
                    noise = self._mains(data[rows], a - first, b - first, low - first, high - first)
                    out[rows, low - start : high - start] -= noise

    def _mains(self, data: FloatArray, a: int, b: int, low: int, high: int) -> FloatArray:
        """Return the noise from `low` to `high`, by windows that only the stretch (a, b) places."""
        length = min(self.length, b - a)
        analyse, compose, taper = _sines(self.frequency, self.parent.info["sfreq"], length)
        starts = np.r_[np.arange(a, b - length, length // 2), b - length]
        noise, weight = np.zeros((2, len(data), high - low))
        for at in starts[(starts < high) & (starts + length > low)]:
            sizes = data[:, at : at + length] @ analyse
            known = np.isfinite(sizes).all(axis=1, keepdims=True)
            part = slice(max(low - at, 0), min(high - at, length))
            target = slice(at + part.start - low, at + part.stop - low)
            noise[:, target] += np.where(known, sizes, 0) @ compose[:, part] * taper[part]
            weight[:, target] += known * taper[part]
        return noise / np.maximum(weight, 1e-30)
