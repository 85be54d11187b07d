"""The three images of each event (Monsoor et al. 2023), made in batches on demand."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.events import HFOEvents
from ..core.units import MICROVOLTS_PER_VOLT
from ..dsp.array_types import FloatArray, IntArray
from .windows import event_windows

#: Hz. Every window is resampled to this rate, so that a model does not depend on the recording's.
RATE = 1280
#: Hz. The frequencies of a scalogram's first and last row.
LOWEST = 10.0
HIGHEST = 500.0
#: What a saved network was trained on. A change to the images needs a new version here.
PREPROCESSING = {
    "version": 1,
    "rate": RATE,
    "scalogram": "Gabor, time SD 3 cycles, 10-500 Hz; log(1 + amplitude × Hz over its median) / 3",
    "trace": "the window's range fills the height",
    "amplitude": "asinh(column mean / 100 µV), about the window's median",
}

#: The images of each event, in the order of the array: scalogram, trace and amplitude.
N_IMAGES = 3
#: The limits of an image's side in pixels, and of the seconds that it shows.
_SMALLEST_SIZE = 16
_LARGEST_SIZE = 1024
_SHORTEST_WINDOW = 0.1
_LONGEST_WINDOW = 5

_EVENTS_IN_A_BATCH = 32

#: The SD in time of each Gabor wavelet, in cycles of its frequency.
_WAVELET_CYCLES = 3
#: Hz. Each row is computed from at least this much of the spectrum around its frequency. That is
#: 3.8 SDs on each side of the widest wavelet.
_WAVELET_SPAN = 0.4 * HIGHEST
#: A wavelet's gain below this is taken as zero.
_NEGLIGIBLE_GAIN = 1e-7
#: The share of a window that is tapered before the transform.
_TAPERED_SHARE = 0.1
#: A scalogram's median is taken from a grid of about so many pixels along each side.
_MEDIAN_GRID = 16
#: The logarithm of a scalogram is divided by this, which brings it to the order of 1.
_LOG_SCALE = 3
#: µV. The amplitude image is linear well below this, and logarithmic well above.
_AMPLITUDE_SCALE = 100
#: It keeps a flat window from dividing by zero.
_TINY = 1e-6


def check_image_size(name: str, size: int) -> None:
    """Check an argument that gives the pixels along each side of an image."""
    check_number(name, size, at_least=_SMALLEST_SIZE, at_most=_LARGEST_SIZE, whole=True)


def check_image_seconds(name: str, seconds: float) -> None:
    """Check an argument that gives the seconds that an image shows."""
    check_number(name, seconds, at_least=_SHORTEST_WINDOW, at_most=_LONGEST_WINDOW)


def window_samples(seconds: float) -> int:
    """Return the even number of samples in a window."""
    return 2 * round(seconds * RATE / 2)


def centred_windows(events: HFOEvents, seconds: float) -> Iterator[tuple[IntArray, FloatArray]]:
    """Yield batches of rows, with the µV of `seconds` around each event's middle at `RATE`."""
    n_samples = window_samples(seconds)
    half_window = n_samples / RATE / 2
    for batch in event_windows(events, half_window, centred=True):
        microvolts = MICROVOLTS_PER_VOLT * batch.samples.reshape(len(batch.rows), -1)
        from_zero = (microvolts - microvolts[:, :1]).astype(np.float32)
        # Resampling joins a window's two ends, and would ring at the step between them. So the
        # straight line from the first sample to the last is taken out, and put back afterwards.
        last = from_zero[:, -1:]
        line_before = last * np.linspace(0, 1, from_zero.shape[1], dtype=np.float32)
        line_after = last * np.linspace(0, 1, n_samples, dtype=np.float32)
        resampled = signal.resample(from_zero - line_before, n_samples, axis=1)
        yield batch.rows, resampled + line_after


def image_frequencies(size: int) -> FloatArray:
    """Return the frequency of each row of a scalogram, lowest first."""
    return np.linspace(LOWEST, HIGHEST, size)


class _Wavelets(NamedTuple):
    """The Gabor wavelets of a scalogram, each as gains on the bins near its own frequency."""

    #: The bins of a window's spectrum that each row uses, as (rows, bins).
    bins: IntArray
    #: The wavelet's gain at each of those bins.
    gains: FloatArray
    #: What a window is multiplied by before its transform.
    taper: FloatArray


@lru_cache(maxsize=8)
def _wavelets(n_samples: int, size: int) -> _Wavelets:
    """Design the wavelets for windows of `n_samples` and images of `size` pixels."""
    centres = image_frequencies(size)[:, None] * n_samples / RATE  # in bins
    # The inverse transform gives one time for each bin, so each pixel must have a whole number.
    bins_per_pixel = int(np.ceil(_WAVELET_SPAN * n_samples / RATE / size))
    n_bins = size * bins_per_pixel
    bins = np.rint(centres).astype(int) + np.arange(n_bins) - n_bins // 2
    last_bin = n_samples // 2
    in_spectrum = (bins > 0) & (bins <= last_bin)

    relative_offsets = bins / centres - 1
    gains = np.exp(-2 * (np.pi * _WAVELET_CYCLES * relative_offsets) ** 2) * in_spectrum
    # With this scale, a sine at a row's frequency gives its own amplitude.
    scaled_gains = gains * 2 * n_bins / n_samples
    return _Wavelets(
        bins=bins.clip(0, last_bin),
        gains=np.where(gains > _NEGLIGIBLE_GAIN, scaled_gains, 0).astype(np.float32),
        taper=signal.windows.tukey(n_samples, _TAPERED_SHARE).astype(np.float32),
    )


def scalograms(windows: FloatArray, size: int) -> FloatArray:
    """Return the amplitude in µV of each window, as (windows, frequencies, times)."""
    n_samples = windows.shape[1]
    wavelets = _wavelets(n_samples, size)
    end_to_end = np.linspace(windows[:, 0], windows[:, -1], n_samples, axis=1, dtype=np.float32)
    spectra = fft.rfft((windows - end_to_end) * wavelets.taper)
    out = np.empty((len(windows), size, size), np.float32)
    for number, spectrum in enumerate(spectra):
        filtered = spectrum[wavelets.bins] * wavelets.gains
        amplitude = np.abs(fft.ifft(filtered, overwrite_x=True))
        if amplitude.shape[1] > size:  # several times fall in each pixel
            amplitude = amplitude.reshape(size, size, -1).mean(axis=2)
        out[number] = amplitude
    return out


def images_of(windows: FloatArray, size: int) -> FloatArray:
    """Return each window's scalogram, trace and amplitude image, as (windows, 3, size, size)."""
    centred = windows - np.median(windows, axis=1, keepdims=True)
    column_starts = np.arange(size) * windows.shape[1] // size
    out = np.empty((len(windows), N_IMAGES, size, size), np.float32)
    out[:, 0] = _scalogram_images(windows, size)
    out[:, 1] = _trace_images(centred, column_starts)
    out[:, 2] = _column_amplitudes(centred, column_starts)[:, None]  # the same in every row
    return out


def _scalogram_images(windows: FloatArray, size: int) -> FloatArray:
    """Return each window's scalogram on a logarithmic scale, relative to its own median."""
    # The background falls with frequency, so weighting by frequency evens out the rows.
    frequencies = image_frequencies(size).astype(np.float32)
    weighted = scalograms(windows, size) * frequencies[:, None]
    stride = size // _MEDIAN_GRID
    median = np.median(weighted[:, ::stride, ::stride], axis=(1, 2), keepdims=True)
    return np.log1p(weighted / (median + _TINY)) / _LOG_SCALE


def _trace_images(windows: FloatArray, column_starts: IntArray) -> np.ndarray:
    """Draw each window as a line whose range fills the height of a square image."""
    size = len(column_starts)
    above_lowest = windows - windows.min(axis=1, keepdims=True)
    whole_range = np.ptp(windows, axis=1, keepdims=True)
    heights = np.rint(above_lowest / (whole_range + _TINY) * (size - 1))

    # A column is filled from its lowest sample to its highest. It also reaches the first sample
    # of the next column, so that the line has no gaps.
    next_starts = np.append(column_starts[1:], -1)
    next_heights = heights[:, next_starts]
    bottoms = np.minimum(np.minimum.reduceat(heights, column_starts, axis=1), next_heights)
    tops = np.maximum(np.maximum.reduceat(heights, column_starts, axis=1), next_heights)
    rows = np.arange(size, dtype=np.float32)[:, None]
    return (rows >= bottoms[:, None]) & (rows <= tops[:, None])


def _column_amplitudes(windows: FloatArray, column_starts: IntArray) -> FloatArray:
    """Return the mean voltage in each column of each window, on a compressed scale."""
    sums = np.add.reduceat(windows, column_starts, axis=1)
    # With more columns than samples, some columns start on the same sample, and hold that one.
    counts = np.diff(column_starts, append=windows.shape[1]).clip(min=1)
    return np.arcsinh(sums / counts / _AMPLITUDE_SCALE)


@fill_doc
def event_images(
    events: HFOEvents, *, size: int = 224, seconds: float = 1.0
) -> Iterator[tuple[IntArray, FloatArray]]:
    r"""Yield the three images of each event, a few events at a time.

    They are the kinds of image that Monsoor et al. [1]_ give to their network.

    Parameters
    ----------
    events : HFOEvents
        The events, whose signal must be at hand.
    size : int
        The pixels along each side. Row 0 is the lowest frequency or voltage.
    seconds : float
        The width, around each event's middle.

    Yields
    ------
    rows : array
        Positions in `HFOEvents.to_data_frame`.
    images : array, shape (rows, 3, size, size)
        The scalogram from 10 to 500 Hz, the drawn trace, and the amplitude in each column.

    See Also
    --------
    mne_hfo_plugin.DeepEventClassifier : Label events by a network on these images.

    Notes
    -----
    Each window is resampled to 1280 Hz, so that images do not depend on the recording's rate.
    :math:`A(f, t)` is its amplitude through a Gabor wavelet whose SD in time is three cycles. That
    wavelet's gain at the frequency :math:`\nu` is :math:`\exp(-2 \pi^2 3^2 (\nu / f - 1)^2)`. The
    first image is

    .. math:: \frac{1}{3} \ln \left( 1 + \frac{f A(f, t)}{\operatorname{median}(f A)} \right),

    with the median over an even grid of the image's own pixels. The second is 1 on the trace and 0
    elsewhere, and the window's range fills its height. Each column of the third holds
    :math:`\operatorname{asinh}(v / 100)`, where :math:`v` is that column's mean voltage in µV, less
    the window's median. These scalings are this package's own.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> rows, images = next(hfo.features.event_images(patient.true_events, size=32))
    >>> images.shape == (len(rows), 3, 32, 32)
    True
    """
    check_image_size("size", size)
    check_image_seconds("seconds", seconds)
    for rows, windows in centred_windows(events, seconds):
        for first in range(0, len(rows), _EVENTS_IN_A_BATCH):
            batch = slice(first, first + _EVENTS_IN_A_BATCH)
            yield rows[batch], images_of(windows[batch], size)
