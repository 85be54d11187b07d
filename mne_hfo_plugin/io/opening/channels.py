"""Names, types, units, rate and filters of a file's channels, decided alike for every format."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.channels.types import BRAIN_TYPES
from ...core.errors import ParameterError, listing, warn
from ...core.events.kinds import BANDS, RIPPLE
from ...core.layout import Corrections, Layout
from ..parsing.faults import damaged
from ..parsing.header import Channel
from ..parsing.labels import unique_labels
from .units import VOLTS, in_volts, is_other_quantity

_RATES = (1e-6, 1e7)  # Hz; anything outside is a damaged field
_RATE_TOLERANCE = 1e-3  # so that sfreq=1000 chooses a rate such as 999.41 Hz


def with_unique_labels(path: Path | str, channels: Sequence[Channel]) -> list[Channel]:
    """Return the channels under their `unique_labels`, with a warning for repeats."""
    pairs = list(zip(channels, unique_labels([c.label for c in channels]), strict=True))
    if renamed := [label for channel, label in pairs if channel.label not in ("", label)]:
        warn(f"{path} gives several channels one label. The later ones are now {listing(renamed)}.")
    return [replace(channel, label=label) for channel, label in pairs]


def with_types(channels: Sequence[Channel], corrections: Corrections) -> list[Channel]:
    """Give every channel the user's type, else the file's, else what its unit or name implies."""
    voltages = any(in_volts(channel.unit) for channel in channels)
    layout = Layout.of([channel.label for channel in channels], corrections)
    typed = []
    for channel in channels:
        auxiliary = layout.auxiliary_type(channel.label)
        if layout.is_corrected(channel.label):
            brain = channel.kind if channel.kind in BRAIN_TYPES else "eeg"
            typed.append(replace(channel, kind=auxiliary or brain))
            continue
        kind = channel.kind or auxiliary or "eeg"
        unit_may_decide = kind in BRAIN_TYPES or (channel.kind is None and kind != "stim")
        if unit_may_decide and is_other_quantity(channel.unit, beside_voltages=voltages):
            kind = "misc"
        typed.append(replace(channel, kind=kind))
    return typed


def choose(
    path: Path | str, channels: Sequence[Channel], sfreq: float | None
) -> tuple[list[int], dict[str, str]]:
    """Return the indices of the channels to read, and why each of the others is left out."""
    left_out = {c.label: reason for c in channels if (reason := _fault(c))}
    sound = [channel for channel in channels if channel.label not in left_out]
    if not sound:
        reasons = listing((f"{name}: {reason}" for name, reason in left_out.items()), 3)
        raise damaged(path, f"no channel can be read ({reasons or 'it lists none'})")
    if left_out:
        reasons = listing(f"{name} ({reason})" for name, reason in left_out.items())
        warn(f"{path}: left out {reasons}.")
    rate = _chosen_rate(path, sound, sfreq)
    others = [channel for channel in sound if not math.isclose(channel.sfreq, rate, rel_tol=1e-9)]
    if others:
        names = listing(f"{channel.label} ({channel.sfreq:g} Hz)" for channel in others)
        warn(
            f"{path} mixes sampling rates. Reading the channels at {rate:g} Hz and leaving out "
            f"{names}. Choose another rate with sfreq= (--sfreq)."
        )
    left_out |= {c.label: f"sampled at {c.sfreq:g} Hz, not {rate:g} Hz" for c in others}
    return [n for n, channel in enumerate(channels) if channel.label not in left_out], left_out


def _chosen_rate(path: Path | str, channels: Sequence[Channel], sfreq: float | None) -> float:
    """Return the file's rate that `sfreq` means, or by default that of most brain channels."""
    if sfreq is None:
        brain = [channel for channel in channels if channel.kind in BRAIN_TYPES]
        votes = Counter(channel.sfreq for channel in brain or channels)
        return max(votes, key=lambda rate: (votes[rate], rate))
    rates = sorted({channel.sfreq for channel in channels})
    nearest = min(rates, key=lambda rate: abs(rate - sfreq))
    if not math.isclose(nearest, sfreq, rel_tol=_RATE_TOLERANCE):
        raise ParameterError(
            f"sfreq must be one of the rates in {path}, which are "
            f"{listing(f'{rate:g}' for rate in rates)} Hz; got {sfreq!r}. It chooses channels and "
            "does not resample."
        )
    return nearest


def _fault(channel: Channel) -> str | None:
    if channel.unreadable:
        return channel.unreadable
    if not _RATES[0] < channel.sfreq < _RATES[1]:
        return "its sampling rate is impossible"
    if not (channel.gain and math.isfinite(channel.gain) and math.isfinite(channel.offset)):
        return "its calibration is missing or impossible"
    return None


def volt_scales(path: Path | str, channels: Sequence[Channel], unit: str | None) -> list[float]:
    """Return what takes each channel's physical values to volts; 1 for other quantities."""
    scales = []
    unstated = []
    for channel in channels:
        scale = in_volts(channel.unit)
        if channel.kind in BRAIN_TYPES and unit:
            scale = VOLTS[unit]
        elif channel.kind in BRAIN_TYPES and scale is None:
            scale = VOLTS["uV"]
            unstated.append(channel.label)
        scales.append(scale or 1.0)
    if unstated:
        warn(
            f"{path}: the unit of {listing(unstated)} is missing or garbled, and is taken to be "
            "µV. State it with unit='uV', 'mV' or 'V' (--unit)."
        )
    return scales


def file_units(channels: Sequence[Channel], unit: str | None) -> dict[str, str]:
    """Return the unit of each channel's values in the file, for MNE-BIDS to put in its table."""
    spellings = {VOLTS[name]: name for name in ("V", "mV", "µV", "nV")}
    units = {}
    for channel in channels:
        stated = unit if unit and channel.kind in BRAIN_TYPES else channel.unit
        units[channel.label] = spellings.get(in_volts(stated) or 0, stated or "n/a")
    return units


def hardware_band(
    path: Path | str, channels: Sequence[Channel], lowpass: float | None
) -> tuple[float | None, float | None]:
    """Return the high-pass and low-pass that most brain channels have, in Hz."""
    brain = [channel for channel in channels if channel.kind in BRAIN_TYPES]
    if not brain:
        return None, lowpass
    if lowpass is None:
        lowpass = _common_lowpass(path, brain)
    return _common_highpass(path, brain), lowpass


def channel_passbands(
    channels: Sequence[Channel], lowpass: float | None
) -> dict[str, tuple[float, float]]:
    """Return the high-pass and low-pass in Hz of each channel that has a stated filter.

    The user's `lowpass` replaces that of every channel.
    """
    passbands = {}
    for channel in channels:
        bottom = _highpass(channel)
        top = lowpass or _lowpass(channel)
        if bottom > 0 or top < math.inf:
            passbands[channel.label] = (bottom, top)
    return passbands


def _highpass(channel: Channel) -> float:
    """Return the stated high-pass, or 0 if none lies below the Nyquist frequency."""
    stated = channel.highpass
    return float(stated) if stated and 0 < stated < channel.sfreq / 2 else 0.0


def _lowpass(channel: Channel) -> float:
    """Return the stated low-pass, or infinity if none lies below the Nyquist frequency."""
    stated = channel.lowpass
    return float(stated) if stated and 0 < stated < channel.sfreq / 2 else math.inf


def _common_lowpass(path: Path | str, brain: Sequence[Channel]) -> float | None:
    cutoffs = {channel.label: _lowpass(channel) for channel in brain}
    votes = Counter(cutoffs.values())
    common = max(votes, key=lambda cutoff: (votes[cutoff], cutoff))
    if narrower := [f"{name} ({hz:g} Hz)" for name, hz in cutoffs.items() if hz < common]:
        warn(
            f"{path}: the hardware low-pass of {listing(narrower)} is below that of the other "
            "brain channels. They cannot show HFOs above it. One that loses a band is skipped."
        )
    return common if common < math.inf else None


def _common_highpass(path: Path | str, brain: Sequence[Channel]) -> float:
    cutoffs = {channel.label: _highpass(channel) for channel in brain}
    votes = Counter(cutoffs.values())
    common = max(votes, key=lambda cutoff: (votes[cutoff], -cutoff))
    harmless = max(common, BANDS[RIPPLE][0])
    if narrower := [f"{name} ({hz:g} Hz)" for name, hz in cutoffs.items() if hz > harmless]:
        warn(
            f"{path}: the hardware high-pass of {listing(narrower)} is above that of the other "
            "brain channels. They cannot show HFOs below it. One that loses a band is skipped."
        )
    return common
