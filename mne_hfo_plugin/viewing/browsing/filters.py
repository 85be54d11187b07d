"""The filters through which a reader looks at a page. No detector sees them.

Each runs forwards and backwards over one live span at a time, so it shifts nothing.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import signal

from ...core.intervals import Intervals
from ...dsp.array_types import FloatArray

_ORDER = 2  # of each Butterworth filter, which is run forwards and backwards
_NOTCH_WIDTH = 2.0  # Hz
_HIGHEST_NOTCH = 600.0  # Hz; no pane shows more
#: The seconds in which a notch settles, and the cycles of its cut-off in which a high-pass does.
_SETTLING = 1.0
_HIGHPASS_CYCLES = 2.0


@dataclass(frozen=True)
class Filters:
    """A `highpass` and a `lowpass` for the raw trace, and a `notch` for all. In Hz, or None."""

    highpass: float | None = None
    lowpass: float | None = None
    notch: float | None = None

    def possible_at(self, sfreq: float) -> Self:
        """Return those of the filters that lie below the Nyquist frequency."""
        too_high = {name: None for name, hz in vars(self).items() if hz and hz >= sfreq / 2}
        return replace(self, **too_high)

    @property
    def margin(self) -> float:
        """The seconds to read beyond a page, so that the filters have settled on it."""
        for_highpass = _HIGHPASS_CYCLES / self.highpass if self.highpass else 0.0
        return max(for_highpass, _SETTLING if self.notch else 0.0)

    def text(self, *, is_raw: bool) -> str:
        """Name the filters of the raw trace, or of a band's."""
        applied = {"high-pass": self.highpass, "low-pass": self.lowpass} if is_raw else {}
        applied["notch"] = self.notch
        return ", ".join(f"{name} {hz:g} Hz" for name, hz in applied.items() if hz)

    def notched(self, samples: FloatArray, live: list[Intervals], sfreq: float) -> FloatArray:
        """Return rows of samples without the mains and its harmonics."""
        if not self.notch or self.notch >= sfreq / 2 - _NOTCH_WIDTH:
            return samples
        harmonics = np.arange(self.notch, min(_HIGHEST_NOTCH, sfreq / 2 - _NOTCH_WIDTH), self.notch)
        sections = [np.r_[signal.iirnotch(hz, hz / _NOTCH_WIDTH, sfreq)] for hz in harmonics]
        notched = samples.copy()
        second = round(sfreq)
        for source, target, spans in zip(samples, notched, live, strict=True):
            for start, stop in spans.tolist():
                padded = _with_mains_continued(source[start:stop], second)
                pad = (len(padded) - (stop - start)) // 2
                filtered = signal.sosfiltfilt(sections, padded, padlen=0)
                target[start:stop] = filtered[pad : pad + stop - start]
        return notched

    def passed(self, samples: FloatArray, live: list[Intervals], sfreq: float) -> FloatArray:
        """Return rows of samples through the high-pass and the low-pass."""
        sections = []
        for kind, hz in {"highpass": self.highpass, "lowpass": self.lowpass}.items():
            if hz:
                sections += list(signal.butter(_ORDER, hz, kind, fs=sfreq, output="sos"))
        if not sections:
            return samples
        passed = samples * 0 if self.highpass else samples.copy()  # a gap stays NaN
        pad = round(max(self.margin, _SETTLING) * sfreq)
        for source, target, spans in zip(samples, passed, live, strict=True):
            for start, stop in spans.tolist():
                padlen = min(pad, stop - start - 1)
                target[start:stop] = signal.sosfiltfilt(sections, source[start:stop], padlen=padlen)
        return passed


def _with_mains_continued(span: FloatArray, second: int) -> FloatArray:
    """Repeat a span's first and last second, which hold whole cycles of the mains, beyond it.

    A mirror would break the mains' phase, and the notch would ring there like an HFO.
    """
    if len(span) <= second:
        return span
    before = span[:second] - span[second] + span[0]
    after = span[-second:] - span[-second - 1] + span[-1]
    return np.concatenate([before, span, after])
