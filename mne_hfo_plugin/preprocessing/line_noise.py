"""Finding and removing mains noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import mne
import numpy as np
from numpy.typing import NDArray

from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.intervals import Intervals
from ..dsp.array_types import FloatArray
from ..dsp.signal_quality import MAINS_FREQUENCIES
from ..io.signals.recordings import open_recording
from ..io.signals.selection import (
    UsableSamples,
    auxiliary_channels,
    non_brain_channels,
    usable_samples,
)
from .base import DerivedRaw, RawTransformer
from .glances import glances, spectra

#: Hz. Harmonics are removed up to here, which is beyond anything that a detector looks at.
_HIGHEST_HARMONIC = 760.0

# Finding the frequency.
#: The harmonics in which a peak is sought. The first is the mains frequency itself.
_SEARCHED_ORDERS = (1, 2, 3)
#: Hz. A peak may lie this far from its nominal place, and further with each order of harmonic.
_PEAK_TOLERANCE = 0.5
_PEAK_TOLERANCE_PER_ORDER = 0.25
#: Hz. A peak is compared with the median of the spectrum between these distances from it.
_BACKGROUND_FROM = 3
_BACKGROUND_TO = 8
#: Hz. A spectrum whose bins are this far apart, or further, is too coarse to show a peak.
_COARSEST_BINS = 1
#: A peak's height, in natural logarithms of power, must exceed the first of these plus the second
#: over the root of the number of windows: the mean of few windows has high peaks by chance.
_LEAST_HEIGHT = 1
_CHANCE_HEIGHT = 4
#: V²/Hz. It keeps the logarithm of a flat channel's power finite.
_TINY_POWER = 1e-40
#: It keeps the parabola through a flat peak from dividing by zero.
_LEAST_CURVATURE = 1e-9

# Removing it.
#: A usable span of fewer seconds than this is too short to fit, and is left as it is.
_SHORTEST_SPAN = 0.25
#: Hz. No harmonic is fitted this close to half the sampling rate.
_NYQUIST_MARGIN = 4
#: A cubic is fitted beside the sines, so that offsets and slow waves do not bias them.
_TREND_DEGREE = 3
#: It keeps samples that no window could fit from dividing by zero.
_TINY_WEIGHT = 1e-30


@dataclass(frozen=True)
class LineNoise:
    """The mains ``frequency`` of a recording in Hz, None if it shows none, and the ``reason``."""

    frequency: float | None
    reason: str


@fill_doc
class LineNoiseFilter(RawTransformer):
    r"""Subtract mains noise and its harmonics from the brain channels, lazily.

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

    See Also
    --------
    BadChannelFinder : Mark a channel whose mains noise is far above that of the others.

    Notes
    -----
    The exact mains frequency :math:`f_0` is taken from the highest peak near the first three
    harmonics, in any channel's mean log spectrum over up to 30 windows of 2 s.

    In each window, let :math:`u` run from -1 to 1. Least squares, weighted by a Hann window, fit

    .. math::

        x(t) \approx \sum_k \left[ (a_k + b_k u) \cos 2 \pi k f_0 t
        + (c_k + d_k u) \sin 2 \pi k f_0 t \right] + \sum_{j=0}^{3} p_j u^j,

    over the harmonics :math:`k f_0` below 760 Hz and more than 4 Hz below half the sampling rate.
    Only the first sum is subtracted. Windows overlap by half, and their fits are blended with the
    same Hann weights. A span shorter than 0.25 s is left as it is.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(
    ...     shafts={"HL": 2}, duration=6, line_freq=60, line_amplitude=50e-6, random_state=0
    ... )
    >>> clean = hfo.LineNoiseFilter().transform(patient.recordings[0])
    >>> round(clean.line_noise.frequency)
    60
    >>> hfo.LineNoiseFilter().find(clean).reason
    'no peak at 50 or 60 Hz, or at their harmonics'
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
        """Find the mains frequency of a recording, without removing it.

        Parameters
        ----------
        recording : Raw, path or BIDSPath
            The recording.
        %(verbose)s

        Returns
        -------
        LineNoise
            The ``frequency`` that would be removed, in Hz or None, and the ``reason``.
        """
        self._check_parameters()
        nominal_frequencies = [self.freq] if self.freq else MAINS_FREQUENCIES
        peak = _clearest_peak(open_recording(recording), nominal_frequencies)
        if peak is not None:
            decibels = 10 * peak.height / np.log(10)
            reason = f"{peak.fundamental:.2f} Hz, up to {decibels:.0f} dB above background"
            return LineNoise(peak.fundamental, reason)
        if self.freq:
            return LineNoise(float(self.freq), f"{self.freq:g} Hz, as given")
        return LineNoise(None, "no peak at 50 or 60 Hz, or at their harmonics")

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        found = self.find(raw)
        if found.frequency is not None:
            # Scalp channels are filtered too, since a later step may pick them.
            auxiliary = auxiliary_channels(raw)
            source = _MainsSubtracted(
                raw,
                is_filtered=np.array([name not in auxiliary for name in raw.ch_names]),
                usable=usable_samples(raw),
                frequency=found.frequency,
                window_length=round(self.window * raw.info["sfreq"]),
            )
            raw = DerivedRaw(raw, source, {name: (name,) for name in raw.ch_names}, left_out={})
            nearest_ten = round(found.frequency, -1)
            raw.info["line_freq"] = float(self.freq or nearest_ten)
        raw.line_noise = found
        return raw


class _Peak(NamedTuple):
    """A peak of a spectrum, at some harmonic of the mains."""

    #: The natural logarithm of its power over that of the background.
    height: float
    #: Hz. The mains frequency of which it would be the harmonic.
    fundamental: float


def _clearest_peak(raw: mne.io.BaseRaw, nominal_frequencies: Sequence[float]) -> _Peak | None:
    """Return the highest mains peak of any brain channel, or None if chance could explain it."""
    sfreq = raw.info["sfreq"]
    non_brain = non_brain_channels(raw)
    names = [name for name in raw.ch_names if name not in non_brain]
    summed_log_power: Any = 0.0
    n_windows = 0
    for window, _ in glances(raw, names):
        # Padding to twice the length halves the spacing of the bins.
        freqs, power = spectra(window, sfreq, size=2 * window.shape[1])
        summed_log_power += np.log(power[:, freqs < _HIGHEST_HARMONIC] + _TINY_POWER)
        n_windows += 1
    if n_windows == 0:
        return None

    log_power = summed_log_power / n_windows
    highest = min(sfreq / 2, _HIGHEST_HARMONIC)
    peaks = []
    for nominal, order in product(nominal_frequencies, _SEARCHED_ORDERS):
        harmonic = nominal * order
        if harmonic + _BACKGROUND_TO < highest and freqs[1] < _COARSEST_BINS:
            peaks.append(_peak_near(harmonic, order, freqs, log_power))
    least_height = _LEAST_HEIGHT + _CHANCE_HEIGHT / np.sqrt(n_windows)
    return max((peak for peak in peaks if peak.height > least_height), default=None)


def _peak_near(harmonic: float, order: int, freqs: FloatArray, log_power: FloatArray) -> _Peak:
    """Return the peak near one harmonic, in the channel where it is highest."""
    distance = np.abs(freqs - harmonic)
    peak_bins = np.flatnonzero(distance <= _PEAK_TOLERANCE + _PEAK_TOLERANCE_PER_ORDER * order)
    background_bins = np.flatnonzero((distance > _BACKGROUND_FROM) & (distance < _BACKGROUND_TO))
    background = np.median(log_power[:, background_bins], axis=1)
    heights = log_power[:, peak_bins] - background[:, None]
    channel, column = np.unravel_index(heights.argmax(), heights.shape)
    top_bin = peak_bins[column]

    # The vertex of a parabola through three bins places the peak between them.
    left, top, right = log_power[channel, top_bin - 1 : top_bin + 2]
    curvature = min(2 * (left - 2 * top + right), -_LEAST_CURVATURE)
    shift_in_bins = np.clip((left - right) / curvature, -1, 1)
    frequency = float(freqs[top_bin] + shift_in_bins * freqs[1])
    return _Peak(float(heights.max()), frequency / order)


class _SineFit(NamedTuple):
    """The weighted least-squares fit of the mains' harmonics to a window of one length."""

    #: A window's samples times this matrix give the coefficient of each sine.
    to_coefficients: FloatArray
    #: Those coefficients times this matrix give the samples of the mains noise.
    to_samples: FloatArray
    #: The weight of each sample.
    taper: FloatArray


@lru_cache(maxsize=4)
def _sine_fit(frequency: float, sfreq: float, length: int) -> _SineFit:
    """Solve the fit once, for all windows of `length` samples."""
    highest = min(_HIGHEST_HARMONIC, sfreq / 2 - _NYQUIST_MARGIN)
    harmonics = np.arange(frequency, highest, frequency)
    angles = 2 * np.pi * np.arange(length)[:, None] * harmonics / sfreq
    steady = np.hstack([np.cos(angles), np.sin(angles)])
    # Each sine also comes multiplied by a ramp, which lets its amplitude and phase change.
    ramp = np.linspace(-1, 1, length)[:, None]
    sines = np.hstack([steady, ramp * steady])
    trend = ramp ** np.arange(_TREND_DEGREE + 1)

    design = np.hstack([sines, trend])
    taper = np.hanning(length + 2)[1:-1]  # without the zeros at its ends
    weighted = design.T * taper
    solution = np.linalg.solve(weighted @ design, weighted)
    n_sines = sines.shape[1]
    return _SineFit(to_coefficients=solution[:n_sines].T, to_samples=sines.T, taper=taper)


def _overlapping(spans: Intervals, start: int, stop: int) -> Intervals:
    """Return, whole, the spans that hold any sample from `start` to `stop`."""
    return spans[(spans[:, 0] < stop) & (spans[:, 1] > start)]


@dataclass(frozen=True)
class _MainsSubtracted:
    """The samples of a recording without its mains noise."""

    parent: mne.io.BaseRaw
    #: Whether each channel is filtered, or passes unchanged.
    is_filtered: NDArray[np.bool_]
    usable: UsableSamples
    frequency: float  # Hz
    window_length: int  # samples

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        stop = start + out.shape[1]
        # A window may reach beyond the wanted samples, but never beyond its usable span.
        spans = _overlapping(self.usable.common, start, stop)
        data_start = max(start - self.window_length, int(spans[:, 0].min(initial=start)))
        data_stop = min(stop + self.window_length, int(spans[:, 1].max(initial=stop)))
        data = self.parent.get_data(channels, data_start, data_stop)
        out[:] = data[:, start - data_start : stop - data_start]

        shortest = _SHORTEST_SPAN * self.parent.info["sfreq"]
        for rows, spans in self._rows_by_spans(channels):
            for span_start, span_stop in _overlapping(spans, start, stop).tolist():
                if span_stop - span_start < shortest:
                    continue
                wanted_start = max(span_start, start)
                wanted_stop = min(span_stop, stop)
                noise = self._mains(
                    data[rows],
                    span=range(span_start - data_start, span_stop - data_start),
                    wanted=range(wanted_start - data_start, wanted_stop - data_start),
                )
                out[rows, wanted_start - start : wanted_stop - start] -= noise

    def _rows_by_spans(self, channels: NDArray[np.intp]) -> list[tuple[list[int], Intervals]]:
        """Group the places in `channels` that are filtered, with each group's usable spans.

        The channels that have no ``BAD`` span of their own form one group, and are fitted at once.
        """
        groups: dict[str, list[int]] = {}
        for row in np.flatnonzero(self.is_filtered[channels]).tolist():
            name = self.parent.ch_names[channels[row]]
            group = name if name in self.usable.bad else ""
            groups.setdefault(group, []).append(row)
        return [(rows, self.usable.of(group)) for group, rows in groups.items()]

    def _mains(self, data: FloatArray, span: range, wanted: range) -> FloatArray:
        """Return the mains noise in the `wanted` columns of `data`, which lie in one `span`.

        The windows are placed by the span alone, so a sample's result is the same whichever
        other samples are read with it.
        """
        length = min(self.window_length, len(span))
        fit = _sine_fit(self.frequency, self.parent.info["sfreq"], length)
        last_start = span.stop - length
        starts = np.append(np.arange(span.start, last_start, length // 2), last_start)
        is_needed = (starts < wanted.stop) & (starts + length > wanted.start)

        noise = np.zeros((len(data), len(wanted)))
        weight = np.zeros((len(data), len(wanted)))
        for start in starts[is_needed]:
            coefficients = data[:, start : start + length] @ fit.to_coefficients
            # A window that holds NaN gives no fit, and has no weight.
            is_fitted = np.isfinite(coefficients).all(axis=1, keepdims=True)
            coefficients = np.where(is_fitted, coefficients, 0)
            first = max(start, wanted.start)
            stop = min(start + length, wanted.stop)
            in_window = slice(first - start, stop - start)
            in_result = slice(first - wanted.start, stop - wanted.start)
            taper = fit.taper[in_window]
            noise[:, in_result] += coefficients @ fit.to_samples[:, in_window] * taper
            weight[:, in_result] += is_fitted * taper
        return noise / np.maximum(weight, _TINY_WEIGHT)
