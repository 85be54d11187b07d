"""Which bands a recording, and each of its channels, can carry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import mne
import numpy as np

from ...core.errors import HFOError
from ...core.events.kinds import BANDS, FAST_RIPPLE, LABELS, RIPPLE
from ...dsp.signal_end import signal_end
from ...preprocessing.glances import glances

#: The lower and upper edge, in Hz, of each kind of event's band.
Bands = Mapping[str, tuple[float, float]]

#: Hz. The border between ripples and fast ripples.
FAST_RIPPLES_FROM = BANDS[FAST_RIPPLE][0]

#: A band of which less than this share is left is not analysed: its rate would mislead.
_LEAST_SHARE = 1 / 3
#: An end that was only measured refuses no recording that has this share of the ripple band left.
_LEAST_RIPPLE_SHARE = 0.05

#: The signal's end is judged on so many channels and glances, whatever the recording's size.
_JUDGED_CHANNELS = 8
_JUDGED_GLANCES = 10
#: An end above this share of the header's ceiling is the slope of the filter that it states.
_STATED_SHARE = 0.85

#: Hz. Most of a spike's power is below this, so a higher high-pass leaves too little to count it.
_HIGHEST_HIGHPASS_FOR_SPIKES = 20.0

#: A band ends at this share of the Nyquist frequency at most, which leaves room for a stopband.
_NYQUIST_SHARE = 0.99

#: Hz. A wide band is searched for both kinds only if it has this much of each kind's band. One
#: such as 80-260 Hz is meant for ripples, and says nothing of fast ripples.
_NARROWEST_PART = 40

_OVERRIDE = "If that is wrong, state the true low-pass with lowpass= (--lowpass)."


@dataclass(frozen=True)
class Bandwidth:
    """The lowest and highest frequency that a recording holds, and what sets them."""

    sfreq: float
    lowpass: float
    highpass: float = 0.0
    #: Whether `lowpass` is where the signal was found to end, and not what the header states.
    is_measured: bool = False

    @classmethod
    def of(cls, info: mne.Info) -> Self:
        """Read the limits from a recording's header."""
        sfreq = float(info["sfreq"])
        lowpass = float(info["lowpass"] or sfreq)
        highpass = float(info["highpass"] or 0)
        return cls(sfreq, lowpass, highpass)

    @classmethod
    def measured(cls, raw: mne.io.BaseRaw, channels: Sequence[str]) -> Self:
        """Read the limits from the header, and lower them to where the channels' signal ends.

        A low-pass that the user gave to `read_raw` is taken as it is.
        """
        stated = cls.of(raw.info)
        provenance = getattr(raw, "provenance", None) or {}
        if "lowpass" in provenance.get("options", {}):
            return stated
        stride = max(-(-len(channels) // _JUDGED_CHANNELS), 1)
        windows = [
            np.where(is_good[:, None], window, np.nan)
            for window, is_good in glances(raw, sorted(channels)[::stride], _JUDGED_GLANCES)
        ]
        if not windows:
            return stated
        end = signal_end(np.stack(windows, axis=1), stated.sfreq)
        if end >= _STATED_SHARE * stated.ceiling:
            return stated
        return replace(stated, lowpass=end, is_measured=True)

    @property
    def ceiling(self) -> float:
        """The highest frequency that a band may reach."""
        return min(_NYQUIST_SHARE * self.sfreq / 2, self.lowpass)

    @property
    def cause(self) -> str:
        """What sets the ceiling, as the subject of a sentence."""
        if self.is_measured:
            return "The signal, which seems to have been upsampled or low-pass filtered,"
        if self.ceiling == self.lowpass:
            return f"The recording's low-pass filter at {self.lowpass:g} Hz"
        return f"A sampling rate of {self.sfreq:g} Hz"

    @property
    def carries_spikes(self) -> bool:
        """Whether the high-pass leaves the frequencies of spikes."""
        return self.highpass <= _HIGHEST_HIGHPASS_FOR_SPIKES

    def channel_loss(
        self, highpass: float, lowpass: float, wanted: Bands, *, spikes: bool
    ) -> str | None:
        """Say what a channel's own filters remove of that which the recording carries."""
        own = replace(
            self, highpass=max(highpass, self.highpass), lowpass=min(lowpass, self.lowpass)
        )
        kinds = [kind for kind in self.carried(wanted) if kind not in own.carried(wanted)]
        lost = [f"the {LABELS[kind]} band" for kind in kinds]
        if spikes and self.carries_spikes and not own.carries_spikes:
            lost.append("spikes")
        if not lost:
            return None
        passed = f"{own.highpass:g}-{own.ceiling:.4g} Hz"
        return f"its filters pass only {passed}, which removes {' and '.join(lost)}"

    def carried(self, wanted: Bands) -> dict[str, tuple[float, float]]:
        """Return what is left of the bands: each whole, narrowed, or absent."""
        carried = {}
        for kind, (low, high) in wanted.items():
            bottom = float(max(low, self.highpass))
            top = float(min(high, self.ceiling))
            is_lenient = self.is_measured and kind == RIPPLE
            least_share = _LEAST_RIPPLE_SHARE if is_lenient else _LEAST_SHARE
            if top >= bottom + least_share * (high - low):
                carried[kind] = (bottom, top)
        return carried

    def shortfall(self, wanted: Bands) -> str | None:
        """Say what of the bands is lost, if anything."""
        carried = self.carried(wanted)
        losses = []
        for kind, (low, high) in wanted.items():
            band = f"the {LABELS[kind]} band ({low:g}-{high:g} Hz)"
            if kind not in carried:
                losses.append(f"{band} is not analysed")
            elif carried[kind] != (low, high):
                bottom, top = carried[kind]
                losses.append(f"{band} is narrowed to {bottom:g}-{top:.4g} Hz")
        if not losses:
            return None
        remedy = f" {_OVERRIDE}" if self.is_measured else ""
        return f"{self._limits(wanted)}, so {' and '.join(losses)}.{remedy}"

    def _limits(self, wanted: Bands) -> str:
        """Say which limits cut into the bands."""
        limits = []
        if any(low < self.highpass for low, _ in wanted.values()):
            limits.append(f"The recording has a high-pass filter at {self.highpass:g} Hz")
        if any(high > self.ceiling for _, high in wanted.values()):
            cause = self.cause
            if limits:  # it does not begin the sentence
                cause = cause[0].lower() + cause[1:]
            limits.append(f"{cause} carries up to {self.ceiling:.4g} Hz")
        return " and ".join(limits)

    def require(self, wanted: Bands) -> dict[str, tuple[float, float]]:
        """Return the carried bands, or raise `HFOError` if there is none."""
        carried = self.carried(wanted)
        if carried:
            return carried
        without_highpass = replace(self, highpass=0.0)
        if without_highpass.carried(wanted):
            raise HFOError(
                f"{self.shortfall(wanted)} Give the recording without that high-pass, or correct "
                "the header or the BIDS file that states it."
            )
        if self.is_measured:
            raise HFOError(f"{self.shortfall(wanted)}")
        low, high = min(wanted.values())
        if self.ceiling == self.lowpass:
            remedy = "If the header is wrong, state the true one with lowpass= (--lowpass)."
        else:
            remedy = f"Export the recording at {2 * high:g} Hz or more."
        raise HFOError(f"{self.cause} is too low for the band {low:g}-{high:g} Hz. {remedy}")


def split_band(low: float, high: float) -> Bands:
    """Return the parts of one wide band that belong to each kind."""
    parts = {
        RIPPLE: (low, min(high, FAST_RIPPLES_FROM)),
        FAST_RIPPLE: (max(low, FAST_RIPPLES_FROM), high),
    }
    if all(top - bottom >= _NARROWEST_PART for bottom, top in parts.values()):
        return parts
    middle = (low + high) / 2
    kind = RIPPLE if middle < FAST_RIPPLES_FROM else FAST_RIPPLE
    return {kind: (low, high)}


def outer_edges(bands: Bands) -> tuple[float, float]:
    """Return the lowest and the highest frequency of all the bands."""
    lowest = min(low for low, _ in bands.values())
    highest = max(high for _, high in bands.values())
    return lowest, highest


def filtered_out_channels(
    raw: mne.io.BaseRaw, bandwidth: Bandwidth, searches: Sequence[tuple[Bands, bool]]
) -> dict[str, str]:
    """Return why each channel is skipped whose own filters would give it a false rate of 0.

    Each of the `searches` is a method's bands, and whether it also looks for spikes.
    """
    losses: dict[str, str] = {}
    for name, (highpass, lowpass) in getattr(raw, "passbands", {}).items():
        for bands, finds_spikes in searches:
            loss = bandwidth.channel_loss(highpass, lowpass, bands, spikes=finds_spikes)
            if loss:
                losses.setdefault(name, loss)
    return losses
