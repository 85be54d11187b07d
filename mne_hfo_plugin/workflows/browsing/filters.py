"""The filters through which a reader looks at a page. No detector sees them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import signal

from ...core.intervals import Intervals
from ...dsp.compiled import FloatArray

_ORDER = 2  # of each Butterworth filter, which is run forwards and backwards
_NOTCH_WIDTH = 2.0  # Hz
_HIGHEST_NOTCH = 600.0  # Hz; no pane shows more
#: The seconds in which a notch settles, and the cycles of its cut-off in which a high-pass does.
_NOTCH_SETTLING = 1.0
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
        return max(for_highpass, _NOTCH_SETTLING if self.notch else 0.0)

    def text(self, *, is_raw: bool) -> str:
        """Name the filters of the raw trace, or of a band's."""
        applied = {"high-pass": self.highpass, "low-pass": self.lowpass} if is_raw else {}
        applied["notch"] = self.notch
        return ", ".join(f"{name} {hz:g} Hz" for name, hz in applied.items() if hz)

    def notched(self, samples: FloatArray, live: list[Intervals], sfreq: float) -> FloatArray:
        """Return rows of samples without the mains and its harmonics."""
        if not self.notch:
            return samples
        harmonics = np.arange(self.notch, min(_HIGHEST_NOTCH, sfreq / 2 - _NOTCH_WIDTH), self.notch)
        sections = [np.r_[signal.iirnotch(hz, hz / _NOTCH_WIDTH, sfreq)] for hz in harmonics]
        return _filtered(samples, live, sections, round(self.margin * sfreq))

    def passed(self, samples: FloatArray, live: list[Intervals], sfreq: float) -> FloatArray:
        """Return rows of samples through the high-pass and the low-pass."""
        sections = []
        for kind, hz in {"highpass": self.highpass, "lowpass": self.lowpass}.items():
            if hz:
                sections += list(signal.butter(_ORDER, hz, kind, fs=sfreq, output="sos"))
        pad = round(max(self.margin, _NOTCH_SETTLING) * sfreq)
        return _filtered(samples, live, sections, pad, flat_at_zero=bool(self.highpass))


def _filtered(
    samples: FloatArray,
    live: list[Intervals],
    sections: list[FloatArray],
    pad: int,
    *,
    flat_at_zero: bool = False,
) -> FloatArray:
    """Filter each live stretch by itself, without a shift in time."""
    if not sections:
        return samples
    filtered = samples * 0 if flat_at_zero else samples.copy()  # a gap stays NaN
    for source, target, stretches in zip(samples, filtered, live, strict=True):
        for start, stop in stretches.tolist():
            padlen = min(pad, stop - start - 1)
            target[start:stop] = signal.sosfiltfilt(sections, source[start:stop], padlen=padlen)
    return filtered
