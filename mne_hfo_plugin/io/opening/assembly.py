"""From what a reader found to a lazy `Raw` in volts and true time."""

import math
from collections.abc import Sequence
from datetime import UTC, timedelta
from pathlib import Path

import mne
import numpy as np

from ...core import intervals
from ...core.channels.types import BRAIN_TYPES
from ...core.errors import listing, warn
from ...core.layout import Corrections
from ...core.layout import Layout as ChannelLayout
from ..clinical_tables.electrode_tables import coordinates_beside
from ..parsing.header import Header, Layout, Note
from ..parsing.timeline import TimedSource
from ..signals.lazy import LazyRaw, make_info
from .amplitudes import check_amplitudes
from .bids import apply_channels_table, apply_sidecar_filters, bad_spans, stated_duration
from .channels import choose, file_units, hardware_band, volt_scales, with_types, with_unique_labels
from .triggers import WholeCodes

#: What MNE's reader of each format calls its path.
_MNE_PATH_ARGUMENTS = {
    **dict.fromkeys([".edf", ".bdf", ".set"], "input_fname"),
    **dict.fromkeys([".fif", ".lay", ".mefd"], "fname"),
    ".vhdr": "vhdr_fname",
}


def assemble(
    header: Header,
    path: Path | None,
    *,
    unit: str | None,
    sfreq: float | None,
    lowpass: float | None,
    corrections: Corrections,
) -> mne.io.BaseRaw:
    """Build the `Raw` of a file, or of data in memory if `path` is None."""
    name = path or "The neo object"
    every = with_unique_labels(name, header.channels)
    if path is not None:
        every = apply_sidecar_filters(path, apply_channels_table(path, every))
    every = with_types(every, corrections)
    chosen, left_out = choose(name, every, sfreq)
    channels = [every[index] for index in chosen]
    labels = [channel.label for channel in channels]
    layout = header.lay_out(chosen)

    scales = np.array(volt_scales(name, channels, unit))
    triggers = {
        row: abs(channel.gain)
        for row, channel in enumerate(channels)
        if header.trigger_codes and channel.kind == "stim"
    }
    scales[list(triggers)] = 1.0
    gains, offsets = scales * np.array([(c.gain, c.offset) for c in channels]).T
    source = TimedSource(layout.store, chosen, layout.runs, gains, offsets)
    n_times = max(int(runs[-1, 0] + runs[-1, 2]) for runs in source.timelines)

    highpass, lowpass = hardware_band(name, channels, lowpass)
    kinds = [str(channel.kind) for channel in channels]
    info = make_info(labels, layout.sfreq, kinds, lowpass=lowpass, highpass=highpass)
    info["bads"] = [channel.label for channel in channels if channel.bad]
    info["line_freq"] = header.line_freq
    # A FIF file cannot hold later dates, so the recording could not be saved.
    if layout.start is not None and 1902 <= layout.start.year <= 2037:
        info.set_meas_date(layout.start.replace(tzinfo=UTC) + timedelta(seconds=layout.origin))
    if header.montage is not None:
        info.set_montage(header.montage, on_missing="ignore", verbose="error")
    elif path is not None and (coordinates := coordinates_beside(path)):
        coordinates.place(info)
    raw = LazyRaw(
        info,
        WholeCodes(source, triggers) if triggers else source,
        n_times,
        filename=path,
        first_samp=header.first_samp,
        file_units=file_units(channels, unit),
    )
    if path is not None and (argument := _MNE_PATH_ARGUMENTS.get(path.suffix.lower())):
        raw.allow_copying(argument)
    raw.left_out = left_out
    types = {channel.label: str(channel.kind) for channel in every}
    raw.layout = ChannelLayout.of(types, corrections, types)
    if path and (stated := stated_duration(path)) and raw.duration < stated - 1:
        warn(
            f"{path} lasts {raw.duration:g} s, but its sidecar says {stated:g} s. Is it truncated?"
        )

    notes = _shifted(layout) + _gaps(source, labels, n_times, layout.sfreq)
    notes += bad_spans(path, notes, {c.label for c in every}) if path else []
    raw.set_annotations(_annotations(name, notes, labels, raw.duration), emit_warning=False)
    brain = {row: c.label for row, c in enumerate(channels) if c.kind in BRAIN_TYPES and not c.bad}
    check_amplitudes(name, source, brain, layout.sfreq)
    return raw


def _shifted(layout: Layout) -> list[Note]:
    return [note._replace(onset=note.onset - layout.origin) for note in layout.notes]


def _gaps(source: TimedSource, labels: list[str], n_times: int, sfreq: float) -> list[Note]:
    sharing: dict[tuple[int, int], list[int]] = {}
    for number, runs in enumerate(source.timelines):
        held = intervals.merge(np.column_stack([runs[:, 0], runs[:, 0] + runs[:, 2]]))
        rows = np.flatnonzero(source.timeline_of == number).tolist()
        for start, stop in intervals.subtract(np.array([[0, n_times]]), held).tolist():
            sharing.setdefault((start, stop), []).extend(rows)
    return [
        Note(
            start / sfreq,
            (stop - start) / sfreq,
            "BAD_ACQ_SKIP",
            tuple(labels[row] for row in sorted(rows)) if len(rows) < len(labels) else (),
        )
        for (start, stop), rows in sharing.items()
    ]


def _annotations(
    path: Path | str, notes: Sequence[Note], labels: list[str], seconds: float
) -> mne.Annotations:
    present, kept, outside = set(labels), [], []
    for note in notes:
        channels = tuple(channel for channel in note.channels if channel in present)
        if note.channels and not channels:  # without its channels it would apply to all
            continue
        duration = min(note.duration, seconds + abs(note.onset)) if note.duration > 0 else 0.0
        if math.isfinite(note.onset) and -duration <= note.onset <= seconds:
            kept.append(note._replace(duration=duration, channels=channels))
        elif not note.onset < seconds + 1:  # notes from before the first sample are routine
            outside.append(f"{note.onset:g}")
    if outside:
        warn(
            f"{path} ends at {seconds:g} s, but has annotations at {listing(outside, 3)} s, which "
            "are dropped. Check that the recording is complete."
        )
    return mne.Annotations(
        [note.onset for note in kept],
        [note.duration for note in kept],
        [note.text for note in kept],
        ch_names=[note.channels for note in kept],
        extras=[dict(note.extras or {}) for note in kept],
    )
