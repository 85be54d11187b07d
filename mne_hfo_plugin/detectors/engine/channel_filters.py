"""The channels whose own filters take away what a detector looks for."""

from collections.abc import Sequence

import mne

from .bands import Bands, Bandwidth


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
