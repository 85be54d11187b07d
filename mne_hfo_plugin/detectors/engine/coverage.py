"""The record of what a scan analysed, which rates are later computed from."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...core import intervals
from ...core.errors import listing, warn
from ...core.events.coverage import Coverage
from ...core.intervals import Intervals
from ...dsp.verdicts import REASONS
from ...io.signals.periods import periods_of, start_of
from ...io.signals.raw_layouts import layout_of
from ...io.signals.screening import screen_of
from ...io.signals.signal_link import link_to
from .bands import Bands
from .scan import Scan, ScanResult

#: The most spans that a warning lists for one reason.
_MOST_SPANS = 4


def coverage_of(
    scan: Scan,
    result: ScanResult,
    analysed: Mapping[str, Intervals],
    skipped: dict[str, str],
    *,
    joined: bool,
    finds_spikes: bool,
) -> Coverage:
    """Describe a scan, given each channel's analysed samples and why any others were skipped."""
    origins = getattr(scan.raw, "origins", {})
    return Coverage(
        duration=scan.raw.n_times / scan.sfreq,
        spans=_in_seconds(analysed, scan.sfreq),
        bands=_widest_bands(scan.bands),
        sfreq=scan.sfreq,
        skipped=skipped,
        left_out=scan.left_out,
        origins={channel: origins[channel] for channel in analysed if channel in origins},
        link=link_to(scan.raw, min(analysed)),
        periods=periods_of(scan.raw),
        layout=layout_of(scan.raw).to_dict(),
        start=start_of(scan.raw),
        joined=joined,
        finds_spikes=finds_spikes and scan.bandwidth.carries_spikes,
        screened=_screened(scan, result),
    )


def _screened(scan: Scan, result: ScanResult) -> dict[str, dict[str, Intervals]]:
    """Return the times that screening left out, by reason and channel."""
    screened: dict[str, dict[str, Intervals]] = {}
    if screen_of(scan.raw) is not None:
        for (number, reason), spans in sorted(result.lost.items()):
            if reason in REASONS and len(spans):
                screened.setdefault(reason, {})[scan.channels[number]] = spans / scan.sfreq
    return screened


def warn_of_losses(name: str, coverage: Coverage) -> None:
    """Give one warning of all that was not analysed in a recording: why, when and where."""
    losses = []
    unexplained = dict(coverage.skipped)
    for reason, by_channel in coverage.screened.items():
        spans = intervals.merge(np.concatenate(list(by_channel.values())))
        times = listing((f"{start:.1f}-{stop:.1f} s" for start, stop in spans), _MOST_SPANS)
        is_on_all = len(by_channel) == len(coverage.spans) > 1
        losses.append(
            f"{reason} at {times}, on {'all channels' if is_on_all else listing(by_channel)}"
        )
        for channel in by_channel:
            if all(part.startswith(REASONS) for part in coverage.skipped[channel].split(", ")):
                unexplained.pop(channel, None)
    if unexplained:
        losses.append(listing(f"{channel} ({reason})" for channel, reason in unexplained.items()))
    if losses:
        warn(f"{name}: not analysed: {'; '.join(losses)}.")


def _in_seconds(analysed: Mapping[str, Intervals], sfreq: float) -> dict[str, Intervals]:
    """Convert spans of samples. Most channels share one array, and go on sharing its result."""
    converted = {id(spans): spans / sfreq for spans in analysed.values()}
    return {channel: converted[id(spans)] for channel, spans in analysed.items()}


def _widest_bands(bands_by_method: Sequence[Bands]) -> dict[str, tuple[float, float]]:
    """Return for each kind the band that holds all the methods' bands of that kind."""
    widest: dict[str, tuple[float, float]] = {}
    for bands in bands_by_method:
        for kind, (low, high) in bands.items():
            lowest, highest = widest.get(kind, (low, high))
            widest[kind] = (min(lowest, low), max(highest, high))
    return widest
