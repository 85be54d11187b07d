"""From what a reader found to a lazy `Raw` in volts and true time."""

from collections.abc import Mapping, Sequence
from datetime import UTC, timedelta
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from ...core import intervals
from ...core.channels.types import BRAIN_TYPES
from ...core.errors import listing, warn
from ...core.feedback.verbosity import logger
from ...core.layout import Corrections, Layout
from ...core.periods.clock import SECONDS_PER_DAY
from ..clinical_tables.electrode_tables import coordinates_beside
from ..parsing.faults import damaged
from ..parsing.header import BAD_GAP, Channel, Doubt, Header, Note, Placement
from ..parsing.timeline import TimedSource
from ..signals.lazy import LazyRaw, SampleSource, make_info
from ..signals.time_zones import clock_remark
from .amplitudes import check_amplitudes
from .bids import (
    apply_channels_table,
    apply_sidecar_filters,
    bad_spans,
    stated_duration,
    with_names_from_table,
)
from .channels import (
    channel_passbands,
    choose,
    file_units,
    filter_doubts,
    hardware_band,
    volt_scales,
    with_described_filters,
    with_types,
    with_unique_labels,
)
from .notes import (
    LENGTH_TOLERANCE,
    ChannelFinder,
    annotations_within,
    doubts_before_start,
    on_read_channels,
)

#: What MNE's reader of each format calls its path.
_MNE_PATH_ARGUMENTS = {
    **dict.fromkeys([".edf", ".bdf", ".set"], "input_fname"),
    **dict.fromkeys([".fif", ".lay", ".mefd"], "fname"),
    ".vhdr": "vhdr_fname",
}
_FIF_YEARS = range(1902, 2038)  # with another date, the recording could not be saved as FIF
_LONGEST_RECORDING = 2 * 365 * SECONDS_PER_DAY  # twice the longest gap
_SLOWEST_BRAIN_RATE = 1  # Hz; only trends, such as a pulse, are sampled more slowly


def assemble(
    header: Header,
    path: Path | None,
    *,
    unit: str | None,
    sfreq: float | None,
    lowpass: float | None,
    corrections: Corrections = (),
) -> mne.io.BaseRaw:
    """Build the `Raw` of a file, or of data in memory if `path` is None."""
    name = path or "The neo object"
    doubts = list(header.doubts)
    in_file = with_described_filters(header.channels)
    if path is not None:
        in_file = with_names_from_table(path, in_file)
    in_file = with_unique_labels(name, in_file)
    if path is not None:
        in_file = apply_channels_table(path, in_file)
        in_file, unclear_filters = apply_sidecar_filters(path, in_file)
        doubts += unclear_filters if lowpass is None else []
    in_file = with_types(in_file, corrections)
    chosen, left_out = choose(name, in_file, sfreq)
    channels = [in_file[index] for index in chosen]
    labels = [channel.label for channel in channels]
    doubts += filter_doubts(channels) if lowpass is None else []
    placement = header.lay_out(chosen)

    scales = np.array(volt_scales(name, channels, unit))
    trigger_steps = {
        row: abs(channel.gain)
        for row, channel in enumerate(channels)
        if header.trigger_codes and channel.kind == "stim"
    }
    scales[list(trigger_steps)] = 1.0
    gains = scales * [channel.gain for channel in channels]
    offsets = scales * [channel.offset for channel in channels]
    source = TimedSource(placement.store, chosen, placement.runs, gains, offsets)
    n_times = max(int(runs[-1, 0] + runs[-1, 2]) for runs in source.timelines)
    _check_time_axis(name, channels, n_times, placement.sfreq)

    info = _info(name, channels, placement, lowpass)
    info["line_freq"] = header.line_freq
    if header.montage is not None:
        info.set_montage(header.montage, on_missing="ignore", verbose="error")
    elif path is not None and (coordinates := coordinates_beside(path)):
        coordinates.place(info)
    raw = LazyRaw(
        info,
        WholeCodes(source, trigger_steps) if trigger_steps else source,
        n_times,
        filename=path,
        first_samp=header.first_samp,
        file_units=file_units(channels, unit),
    )
    raw.left_out = left_out
    raw.passbands = channel_passbands(channels, lowpass)
    types = {channel.label: str(channel.kind) for channel in in_file}
    raw.layout = Layout.of(types, corrections, types)
    if placement.start and info["meas_date"]:
        raw.utc_offset = placement.start.utcoffset()
    if remark := clock_remark(raw):
        logger.info("%s: %s", name, remark)

    find = ChannelFinder(list(types), raw.layout)
    notes = [note._replace(onset=note.onset - placement.origin) for note in placement.notes]
    notes += _gaps(source, labels, n_times, placement.sfreq)
    if path is not None:
        if argument := _MNE_PATH_ARGUMENTS.get(path.suffix.lower()):
            raw.allow_copying(argument)
        _check_duration(path, raw.duration)
        notes += bad_spans(path, notes, find)
    notes, lost = on_read_channels(notes, labels, find)
    raw.set_annotations(annotations_within(name, notes, raw.duration), emit_warning=False)
    _warn_of_doubts(name, doubts + lost + doubts_before_start(notes))
    good_brain = {
        row: channel.label
        for row, channel in enumerate(channels)
        if channel.kind in BRAIN_TYPES and not channel.bad
    }
    check_amplitudes(name, source, good_brain, placement.sfreq)
    return raw


def _check_time_axis(path: Path | str, channels: list[Channel], n_times: int, sfreq: float) -> None:
    """Refuse a rate or a length that no recording has, since later work grows with the seconds."""
    if n_times / sfreq > _LONGEST_RECORDING:
        raise damaged(path, f"it claims to last {n_times / sfreq:.3g} s, which is over two years")
    if sfreq < _SLOWEST_BRAIN_RATE and any(channel.kind in BRAIN_TYPES for channel in channels):
        raise damaged(path, f"its sampling rate, {sfreq:.3g} Hz, is under {_SLOWEST_BRAIN_RATE} Hz")


def _info(
    path: Path | str, channels: list[Channel], placement: Placement, lowpass: float | None
) -> mne.Info:
    highpass, lowpass = hardware_band(path, channels, lowpass)
    labels = [channel.label for channel in channels]
    kinds = [str(channel.kind) for channel in channels]
    info = make_info(labels, placement.sfreq, kinds, lowpass=lowpass, highpass=highpass)
    info["bads"] = [channel.label for channel in channels if channel.bad]
    if placement.start is not None and placement.start.year in _FIF_YEARS:
        # MNE takes only UTC, so the wall clock's time gets that label, as in its own EDF reader.
        info.set_meas_date(
            placement.start.replace(tzinfo=UTC) + timedelta(seconds=placement.origin)
        )
    return info


def _check_duration(path: Path, seconds: float) -> None:
    stated = stated_duration(path)
    if stated and seconds < stated - LENGTH_TOLERANCE:
        warn(f"{path} lasts {seconds:g} s, but its sidecar says {stated:g} s. Is it truncated?")


def _gaps(source: TimedSource, labels: list[str], n_times: int, sfreq: float) -> list[Note]:
    """Return a note for each gap, which names its channels unless all have it."""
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
            BAD_GAP,
            tuple(labels[row] for row in sorted(rows)) if len(rows) < len(labels) else (),
        )
        for (start, stop), rows in sharing.items()
    ]


class WholeCodes:
    """A `SampleSource` that gives back the codes that a file's calibration could only come near.

    `mne.find_events` would cut 4.9999 down to 4. `steps` has the resolution of each trigger's row.
    """

    def __init__(self, source: SampleSource, steps: Mapping[int, float]) -> None:
        self.source = source
        self.steps = steps

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        self.source.read(channels, start, out)
        for values, channel in zip(out, channels.tolist(), strict=True):
            if channel in self.steps:
                codes = np.rint(values)
                # Just over half a step, since a code may lie midway between two stored values.
                is_code = np.abs(values - codes) <= 0.51 * self.steps[channel]
                np.copyto(values, codes, where=is_code)


def _warn_of_doubts(path: Path | str, doubts: Sequence[Doubt]) -> None:
    """Name all that could change a time, a label or a band, and was not understood."""
    names: dict[tuple[str, str], dict[str, None]] = {}
    for doubt in doubts:
        names.setdefault((doubt.what, doubt.effect), {}).update(dict.fromkeys(doubt.names))
    sentences = [
        f"{what} ({listing(found)}): {effect}." if found else f"{what}: {effect}."
        for (what, effect), found in names.items()
    ]
    if sentences:
        warn(f"{path} holds what is unclear or was not understood. {' '.join(sentences)}")
