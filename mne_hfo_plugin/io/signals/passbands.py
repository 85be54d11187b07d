"""Each channel's own filters, for which MNE's header has no place."""

import math
import warnings
from pathlib import Path

from ...core.errors import HFOWarning
from ..opening.bids import apply_channels_table
from ..opening.channels import with_unique_labels
from ..parsing.header import Header


def channel_passbands(
    header: Header, path: Path, lowpass: float | None
) -> dict[str, tuple[float, float]]:
    """Return the high-pass and low-pass in Hz of each channel that has a stated filter.

    The user's `lowpass` replaces that of every channel.
    """
    with warnings.catch_warnings(action="ignore", category=HFOWarning):  # `assemble` gives them
        channels = apply_channels_table(path, with_unique_labels(path, header.channels))
    passbands = {}
    for channel in channels:
        nyquist = channel.sfreq / 2
        bottom = _cutoff(channel.highpass, nyquist)
        top = lowpass or _cutoff(channel.lowpass, nyquist)
        if bottom or top:
            passbands[channel.label] = (bottom or 0.0, top or math.inf)
    return passbands


def _cutoff(stated: float | None, nyquist: float) -> float | None:
    return float(stated) if stated and 0 < stated < nyquist else None
