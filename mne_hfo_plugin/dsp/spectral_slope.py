"""The slope of a spectrum on logarithmic axes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .array_types import FloatArray
from .spans import Spans

#: Seconds. Bins of 2 Hz keep each line of the mains to a few of the band's points.
_WINDOW = 0.5
#: A line through fewer frequencies says nothing of the spectrum.
_LEAST_BINS = 3


def spectral_slope(x: FloatArray, within: Spans, low: float, high: float) -> float:
    """Return the slope of log magnitude against log frequency in a band.

    Power is averaged over all the spans before its logarithm is taken, so spikes and HFOs count
    as they do in one transform of the whole signal. A mean of logarithms would describe the
    background alone, whose spectrum is flatter.
    """
    length = min(within.samples(_WINDOW), int(within.lengths.max()))
    freqs = fft.rfftfreq(length, 1 / within.sfreq)
    spacing = within.sfreq / length
    inside = (freqs >= low + spacing) & (freqs <= high - spacing)
    if inside.sum() < _LEAST_BINS:
        return 0.0
    windows = sliding_window_view(x, length)[within.pieces(length).start]
    spectra = fft.rfft(windows * np.hanning(length).astype(x.dtype))
    power = np.square(np.abs(spectra[:, inside]), dtype=float).mean(axis=0)
    log_magnitude = np.log(np.maximum(power, np.finfo(float).tiny)) / 2
    slope, _ = np.polyfit(np.log(freqs[inside]), log_magnitude, deg=1)
    return float(slope)
