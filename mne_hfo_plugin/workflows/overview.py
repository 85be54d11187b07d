"""What a recording holds and what would be done with it, before any long run."""

import textwrap
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import mne
import numpy as np

from ..core import intervals
from ..core.errors import HFOError, HFOWarning, listing
from ..core.events.kinds import BANDS, LABELS
from ..core.layout import Layout
from ..detectors.engine.bands import Bandwidth
from ..io.signals.raw_layouts import layout_of
from ..io.signals.selection import non_brain_channels, pick_channels, usable_samples
from ..preprocessing.bad_channels import BadChannelFinder
from ..preprocessing.line_noise import LineNoiseFilter
from ..preprocessing.pairs import Neighbours, positions_of
from .analysis import Analysis


def describe_recording(recording: Any, analysis: Analysis | None = None) -> str:
    """Return the text of ``hfo info``."""
    analysis = Analysis() if analysis is None else analysis
    raw = analysis.open(recording)
    sfreq, usable = raw.info["sfreq"], usable_samples(raw).common
    gaps = intervals.subtract(np.array([[0, raw.n_times]]), intervals.merge(usable)) / sfreq
    types = Counter(raw.get_channel_types())
    bandwidth = Bandwidth.of(raw.info)
    carried = [f"{LABELS[k]} {a:g}-{b:.4g} Hz" for k, (a, b) in bandwidth.carried(BANDS).items()]
    lines = [
        ("Sampling rate", f"{sfreq:g} Hz"),
        (
            "Length",
            f"{raw.duration:g} s, of which {intervals.length(usable) / sfreq:g} s can be analysed",
        ),
        (
            "Gaps, BAD spans" if analysis.periods is None else "Time left out",
            listing(f"{start:g}-{stop:g} s" for start, stop in gaps) or "none",
        ),
        ("Bands", f"{', '.join(carried) or 'none'}. {bandwidth.shortfall(BANDS) or ''}"),
        ("Channels", f"{len(raw.ch_names)} ({', '.join(f'{n} {k}' for k, n in types.items())})"),
        *_layout_lines(layout_of(raw)),
        *(("Check", text) for text in _to_check(raw, analysis)),
        ("Mains noise", LineNoiseFilter().find(raw).reason),
        ("Montage", analysis.montage_for(raw)),
    ]
    try:
        suspects = [f"{name}: {why}" for name, why in BadChannelFinder().find(raw).items()]
        lines += [("Suspect", text) for text in suspects or ["none"]]
        with warnings.catch_warnings(action="ignore", category=HFOWarning):  # all said here
            prepared = analysis.prepare(raw)
            names, left_out = pick_channels(prepared)
    except HFOError as error:
        lines.append(("To analyse", f"nothing. {error}"))
    else:
        left_out |= _filtered_out(prepared, names, bandwidth)
        names = [name for name in names if name not in left_out]
        lines.append((f"To analyse ({len(names)})", ", ".join(names)))
        lines += [("Left out", text) for text in _by_reason(left_out)]
    return "\n".join(_line(name, text) for name, text in lines)


def _layout_lines(layout: Layout) -> list[tuple[str, str]]:
    return [
        ("" if number else "Layout", "{role} ({count}): {channels}".format(**row))
        for number, row in enumerate(layout.to_data_frame().to_dict("records"))
    ]


def _to_check(raw: mne.io.BaseRaw, analysis: Analysis) -> list[str]:
    layout = layout_of(raw)
    others = non_brain_channels(raw)
    brain = [name for name in raw.ch_names if name not in others]
    neighbours = Neighbours(brain, layout, analysis.grids, positions_of(raw))
    return [*layout.doubts, *neighbours.grid_warnings()]


def _filtered_out(raw: mne.io.BaseRaw, names: list[str], bandwidth: Bandwidth) -> dict[str, str]:
    """Return the channels that the default detector skips for their own filters, and why."""
    return {
        name: loss
        for name, (highpass, lowpass) in getattr(raw, "passbands", {}).items()
        if name in names and (loss := bandwidth.channel_loss(highpass, lowpass, BANDS, spikes=True))
    }


def _by_reason(reasons: Mapping[str, str]) -> Iterable[str]:
    groups = defaultdict(list)
    for channel, reason in reasons.items():
        groups[reason].append(channel)
    return (f"{', '.join(channels)}: {reason}" for reason, channels in groups.items())


def _line(name: str, text: str) -> str:
    return textwrap.fill(
        text, 100, initial_indent=f"{name:<18}", subsequent_indent=" " * 18, break_on_hyphens=False
    )
