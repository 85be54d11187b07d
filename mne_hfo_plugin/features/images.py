"""The three images of each event (Monsoor et al. 2023), made in batches on demand."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from ..core.checks import check_number
from ..core.events import HFOEvents
from ..dsp.compiled import FloatArray, IntArray
from .windows import event_windows

#: Every window is resampled to this rate, so that a model does not depend on the recording's.
RATE = 1280
LOWEST, HIGHEST = 10.0, 500.0
#: What a saved network was trained on. A change to the images needs a new version here.
PREPROCESSING = {
    "version": 1,
    "rate": RATE,
    "scalogram": "Gabor, time SD 3 cycles, 10-500 Hz; log(1 + amplitude × Hz over its median) / 3",
    "trace": "the window's range fills the height",
    "amplitude": "asinh(column mean / 100 µV), about the window's median",
}
_BATCH = 32


def window_samples(seconds: float) -> int:
    """Return the even number of samples in a window."""
    return 2 * round(seconds * RATE / 2)


def centred_windows(events: HFOEvents, seconds: float) -> Iterator[tuple[IntArray, FloatArray]]:
    """Yield batches of rows, with the µV of `seconds` around each event's middle at `RATE`."""
    count = window_samples(seconds)
    for part in event_windows(events, count / RATE / 2, centred=True):
        x = 1e6 * part.samples.reshape(len(part.rows), -1)
        x = (x - x[:, :1]).astype(np.float32)
        # Less the line between the ends, which the transform would take for a step.
        rest = signal.resample(
            x - x[:, -1:] * np.linspace(0, 1, x.shape[1], dtype=np.float32), count, axis=1
        )
        yield part.rows, rest + x[:, -1:] * np.linspace(0, 1, count, dtype=np.float32)


def image_frequencies(size: int) -> FloatArray:
    """Return the frequency of each row of a scalogram, lowest first."""
    return np.linspace(LOWEST, HIGHEST, size)


@lru_cache(maxsize=8)
def _gabors(n: int, size: int) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return each row's bins, their gains, and a taper. A row needs only the bins near its own."""
    centres, width = (
        image_frequencies(size)[:, None] * n / RATE,
        size * int(np.ceil(0.4 * HIGHEST * n / RATE / size)),
    )
    bins = np.rint(centres).astype(int) + np.arange(width) - width // 2
    gains = np.exp(-2 * (np.pi * 3 * (bins / centres - 1)) ** 2) * ((bins > 0) & (bins <= n // 2))
    gains = np.where(gains > 1e-7, gains * 2 * width / n, 0).astype(np.float32)
    return bins.clip(0, n // 2), gains, signal.windows.tukey(n, 0.1).astype(np.float32)


def scalograms(windows: FloatArray, size: int) -> FloatArray:
    """Return the amplitude in µV of each window, as (windows, frequencies, times)."""
    bins, gains, taper = _gabors(windows.shape[1], size)
    line = np.linspace(windows[:, 0], windows[:, -1], windows.shape[1], axis=1, dtype=np.float32)
    out = np.empty((len(windows), size, size), np.float32)
    for spectrum, target in zip(fft.rfft((windows - line) * taper), out, strict=True):
        amplitude = np.abs(fft.ifft(spectrum[bins] * gains, overwrite_x=True))
        target[:] = (
            amplitude if bins.shape[1] == size else amplitude.reshape(size, size, -1).mean(axis=2)
        )
    return out


def images_of(windows: FloatArray, size: int) -> FloatArray:
    """Return each window's scalogram, trace and amplitude image, as (windows, 3, size, size)."""
    out = np.empty((len(windows), 3, size, size), np.float32)
    flat = scalograms(windows, size) * image_frequencies(size).astype(np.float32)[:, None]
    usual = np.median(flat[:, :: size // 16, :: size // 16], axis=(1, 2), keepdims=True)
    out[:, 0] = np.log1p(flat / (usual + 1e-6)) / 3
    x = windows - np.median(windows, axis=1, keepdims=True)
    starts = np.arange(size) * x.shape[1] // size
    height = (x - x.min(axis=1, keepdims=True)) / (np.ptp(x, axis=1, keepdims=True) + 1e-6)
    height = np.rint(height * (size - 1))
    following = height[:, np.r_[starts[1:], -1]]  # so that the line is unbroken
    low, high = (
        end(end.reduceat(height, starts, axis=1), following)[:, None]
        for end in (np.minimum, np.maximum)
    )
    rows = np.arange(size, dtype=np.float32)[:, None]
    out[:, 1] = (rows >= low) & (rows <= high)
    means = np.add.reduceat(x, starts, axis=1) / np.diff(starts, append=x.shape[1]).clip(1)
    out[:, 2] = np.arcsinh(means / 100)[:, None]
    return out


def event_images(
    events: HFOEvents, *, size: int = 224, seconds: float = 1.0
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Yield a few events' row numbers at a time, with their images.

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
    """
    check_number("size", size, at_least=16, at_most=1024, whole=True)
    check_number("seconds", seconds, at_least=0.1, at_most=5)
    for rows, windows in centred_windows(events, seconds):
        for first in range(0, len(rows), _BATCH):
            yield rows[first : first + _BATCH], images_of(windows[first : first + _BATCH], size)
