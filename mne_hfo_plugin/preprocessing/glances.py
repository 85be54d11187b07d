"""Short windows spread over a recording, by which it is judged without being read whole."""

from collections.abc import Iterator, Sequence

import mne
import numpy as np
from scipy import signal

from ..core import intervals
from ..dsp.array_types import FloatArray
from ..io.signals.selection import usable_samples

_MOST_WINDOWS = 30
_WINDOW_SECONDS = 2.0


def glances(
    raw: mne.io.BaseRaw, names: Sequence[str], most: int = _MOST_WINDOWS
) -> Iterator[tuple[FloatArray, np.ndarray]]:
    """Yield up to `most` windows of 2 s, spread evenly over the usable time of a recording.

    Each window has a row for each of `names`. With it comes a mask of the rows that have no
    ``BAD`` span of their own in it. Windows are shorter if no usable span lasts 2 s.
    """
    usable = usable_samples(raw)
    picks = [raw.ch_names.index(name) for name in names]
    if not len(usable.common) or not picks:
        return
    longest_span = int(np.diff(usable.common).max())
    length = min(round(_WINDOW_SECONDS * raw.info["sfreq"]), longest_span)
    starts = np.concatenate(
        [np.arange(first, stop - length + 1, length) for first, stop in usable.common]
    )
    chosen = np.linspace(0, len(starts) - 1, most).round().astype(int)
    for start in starts[np.unique(chosen)]:
        stop = start + length
        spoiled = {
            name for name, spans in usable.bad.items() if len(intervals.clip(spans, start, stop))
        }
        is_good = np.array([name not in spoiled for name in names])
        yield raw.get_data(picks, start, stop), is_good


def spectra(
    window: FloatArray, sfreq: float, size: int | None = None
) -> tuple[FloatArray, FloatArray]:
    """Return the frequencies, and each row's power density, from a transform of `size` samples."""
    finite = np.nan_to_num(window, posinf=0, neginf=0)
    return signal.periodogram(finite, sfreq, window="blackman", nfft=size)
