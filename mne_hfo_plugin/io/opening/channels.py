"""Names, types, units, rate and filters of a file's channels, decided alike for every format."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.channels.types import BRAIN_TYPES
from ...core.errors import ParameterError, listing, warn
from ...core.events.kinds import BANDS, RIPPLE
from ...core.layout import Corrections, Layout
from ..parsing.cutoffs import Passband, narrowest, of_text
from ..parsing.faults import damaged
from ..parsing.header import Channel, Doubt, unique_labels

_RATES = (1e-6, 1e7)  # Hz; anything outside is a damaged field
RATE_TOLERANCE = 1e-3  # so that sfreq=1000 chooses a rate such as 999.41 Hz

FILTER_REMEDY = "a band that it removed would show too few HFOs, so give lowpass= (--lowpass)"
_LONGEST_QUOTE = 80  # characters; all of EDF's field
_FILTER_WORDS = ("filt", "pass", "band", "hz", "cut")

#: The values of `read_raw`'s ``unit``, in volts.
VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6, "nV": 1e-9}

_VOLT_PREFIXES = {
    "": 1.0,
    **dict.fromkeys(["m", "milli"], 1e-3),
    # The last four are µ or μ from UTF-8, Shift JIS and DOS, decoded as Windows-1252.
    **dict.fromkeys(["u", "μ", "micro", "âμ", "î¼", "ƒê", "æ"], 1e-6),
    **dict.fromkeys(["n", "nano"], 1e-9),
}
_VOLTAGE = re.compile(r"\[?(.*?)\s*v(?:olts?)?\]?")
# Units of quantities other than voltage, in lower case.
_OTHER_UNIT = re.compile(
    r"%|percent|bpm|/min|mm ?hg|cm ?h2o|k?pa|mbar|(?:deg|°) ?[cf]?|[cfkgn]|celsius|hz|[mk]?ohms?"
    r"|[muμnp]?[as]|m?l(?:/s|/min)?|boolean|bool|adim\.?|dimensionless|aru|lux|db|t|t/m"
)
# What a header holds in the place of a unit, or what a wrong encoding leaves of a voltage.
_NO_UNIT = re.compile(r"|n/?a|none|unknown|unspecified|a\.?u\.?|.*v|.*[^\w /.^°%*-].*|\W+")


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
    readable = [channel for channel in channels if channel.label not in left_out]
    if not readable:
        reasons = listing((f"{name}: {reason}" for name, reason in left_out.items()), 3)
        raise damaged(path, f"no channel can be read ({reasons or 'it lists none'})")
    if left_out:
        reasons = listing(f"{name} ({reason})" for name, reason in left_out.items())
        warn(f"{path}: left out {reasons}.")
    rate = _chosen_rate(path, readable, sfreq)
    others = [
        channel for channel in readable if not math.isclose(channel.sfreq, rate, rel_tol=1e-9)
    ]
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
    if not math.isclose(nearest, sfreq, rel_tol=RATE_TOLERANCE):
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


def with_described_filters(channels: Sequence[Channel]) -> list[Channel]:
    """Return the channels with the cutoffs that their `filters` describe."""
    bands = {text: of_text(text).band for text in _filter_texts(channels)}
    return [filtered(channel, *map(bands.__getitem__, channel.filters)) for channel in channels]


def filtered(channel: Channel, *bands: Passband) -> Channel:
    """Return a channel that has passed through further filters."""
    highpass, lowpass = narrowest([Passband(channel.highpass, channel.lowpass), *bands])
    return replace(channel, highpass=highpass, lowpass=lowpass)


def filter_doubts(channels: Sequence[Channel]) -> list[Doubt]:
    """Return a doubt for each description of a brain channel's filters that is not understood."""
    brain = [channel for channel in channels if channel.kind in BRAIN_TYPES]
    return [
        Doubt("A description of a filter", (_quoted(text),), FILTER_REMEDY)
        for text in _filter_texts(brain)
        if not of_text(text).is_understood
    ]


def _filter_texts(channels: Sequence[Channel]) -> list[str]:
    return list(dict.fromkeys(text for channel in channels for text in channel.filters))


def _quoted(text: str) -> str:
    """Quote a text only if it is about filters, since a free field may hold a patient's name."""
    is_about_filters = any(word in text.casefold() for word in _FILTER_WORDS)
    return repr(text[:_LONGEST_QUOTE]) if is_about_filters else "in the header"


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


def in_volts(unit: str) -> float | None:
    """Return the size of a unit in volts, or None if it is no known spelling of a voltage."""
    match = _VOLTAGE.fullmatch(unit.strip().casefold())
    return _VOLT_PREFIXES.get(match[1]) if match else None


def is_known(unit: str) -> bool:
    """Say whether a unit is a voltage or another known quantity, rather than blank or garbled."""
    return in_volts(unit) is not None or is_other_quantity(unit, beside_voltages=False)


def is_other_quantity(unit: str, *, beside_voltages: bool) -> bool:
    """Tell a unit such as ``bpm`` from a voltage, be that garbled or missing.

    An unknown word is another quantity only if other channels of the file do state a voltage.
    """
    text = unit.strip().casefold()
    return bool(_OTHER_UNIT.fullmatch(text)) or (
        beside_voltages and in_volts(unit) is None and not _NO_UNIT.fullmatch(text)
    )
