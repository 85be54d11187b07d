"""Short windows spread over a recording, by which it is judged without being read whole."""

from collections.abc import Iterator, Sequence

import mne
import numpy as np
from scipy import signal

from ..core import intervals
from ..dsp.compiled import FloatArray
from ..io.signals.selection import usable_samples

_COUNT, _SECONDS = 30, 2.0


def glances(raw: mne.io.BaseRaw, names: Sequence[str]) -> Iterator[tuple[FloatArray, np.ndarray]]:
    """Yield up to 30 windows of 2 s, each with the channels that have no ``BAD`` span in it."""
    usable, picks = usable_samples(raw), [raw.ch_names.index(name) for name in names]
    if not len(usable.common) or not picks:
        return
    length = min(round(_SECONDS * raw.info["sfreq"]), int(np.diff(usable.common).max()))
    starts = np.concatenate([np.arange(a, b - length + 1, length) for a, b in usable.common])
    for start in starts[np.unique(np.linspace(0, len(starts) - 1, _COUNT).round().astype(int))]:
        bad = (usable.bad.get(name, usable.common[:0]) for name in names)
        good = np.array([not len(intervals.clip(spans, start, start + length)) for spans in bad])
        yield raw.get_data(picks, start, start + length), good


def spectra(
    window: FloatArray, sfreq: float, size: int | None = None
) -> tuple[FloatArray, FloatArray]:
    """Return the frequencies, and each row's power density."""
    return signal.periodogram(np.nan_to_num(window, posinf=0, neginf=0), sfreq, "blackman", size)
