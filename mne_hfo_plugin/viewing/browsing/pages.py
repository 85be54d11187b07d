"""Reading one page of a recording: raw and band-passed traces, reduced to a screen's columns."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import mne
import numpy as np

from ...core import intervals
from ...core.errors import HFOError, listing
from ...core.events.kinds import BANDS
from ...core.events.table import RecordingName
from ...core.intervals import Intervals
from ...detectors.engine.bands import Bandwidth
from ...dsp.array_types import FloatArray, IntArray
from ...dsp.blocks import BlockSpectrum
from ...dsp.faults import find_faults
from ...dsp.responses import EquirippleBandPass
from ...io.parsing.header import BAD_GAP
from ...io.signals.selection import eeglab_join, is_eeglab_boundary, marks_bad_time
from .filters import Filters
from .spectrogram import Spectrogram, decibels_in_columns, map_frequencies

#: Seconds. A shorter span is too little to filter, as it is for the detectors.
_SHORTEST_FILTERED = 0.1


class RecordedSamples:
    """The samples outside a recording's gaps, counted from its first, and cut at its joins.

    Unlike `usable_samples`, this keeps artefacts and excluded periods: a reader must see them.
    """

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        notes = raw.annotations
        sfreq = raw.info["sfreq"]
        onsets = (notes.onset - raw.first_time) * sfreq
        ends = onsets + notes.duration * sfreq
        gaps: dict[str | None, list[tuple[int, int]]] = defaultdict(list)
        joins = [0, raw.n_times]
        for onset, end, text, channels in zip(
            onsets, ends, notes.description, notes.ch_names, strict=True
        ):
            start = round(onset)
            stop = round(end)
            if is_eeglab_boundary(text):
                joins.append(eeglab_join(onset))
            elif start == stop and marks_bad_time(text):
                joins.append(start)
            elif text.upper().startswith(BAD_GAP):
                for channel in channels or [None]:
                    gaps[channel].append((start, stop))
        edges = np.unique(np.clip(joins, 0, raw.n_times)).astype(np.int64)
        pieces = np.column_stack([edges[:-1], edges[1:]])
        self._gaps = {channel: intervals.merge(spans) for channel, spans in gaps.items()}
        self._common = intervals.subtract(pieces, self._gaps.get(None, pieces[:0]))

    def between(self, channel: str, first: int, last: int) -> Intervals:
        """Return a channel's spans from sample `first` up to `last`, counted from `first`."""
        spans = intervals.clip(self._common, first, last)
        return intervals.subtract(spans, self._gaps.get(channel, spans[:0])) - first


def live_spans(samples: FloatArray, recorded: Intervals, sfreq: float) -> Intervals:
    """Return the parts of recorded spans that can be filtered: not missing, flat or short."""
    not_finite, flat, _ = find_faults(samples, sfreq)
    live = recorded
    if len(not_finite) or len(flat):
        live = intervals.subtract(recorded, intervals.merge(np.concatenate([not_finite, flat])))
    return live[live[:, 1] - live[:, 0] >= _SHORTEST_FILTERED * sfreq]


RAW = "raw"
#: The traces that each channel has.
TRACES = (RAW, *BANDS)

#: A page's edges are rounded to this many decimals, so that one ends just where the next begins.
TIME_DECIMALS = 6

#: Seconds read beyond each end of a page. The filters reach at most half as far.
_FILTER_MARGIN = 0.5
#: Seconds read beyond each end for the map's background, as in the review.
_MAP_MARGIN = 1.0
#: The most samples read at once (8 MB), so that memory does not grow with the channels.
_BATCH_VALUES = 1 << 20
#: A column is drawn with two points, so this many samples in each need no reducing.
_POINTS_PER_COLUMN = 2


@dataclass(frozen=True)
class PageRequest:
    """Which `seconds` from `start` to read, on which `channels`, for a width of `columns` pixels.

    `chosen` is the channel of the time-frequency map, and need not be among the `channels`.
    """

    recording: RecordingName
    channels: tuple[str, ...]
    chosen: str | None
    start: float
    seconds: float
    columns: int
    filters: Filters = field(default_factory=Filters)

    @property
    def stop(self) -> float:
        """The time at the page's right edge."""
        return round(self.start + self.seconds, TIME_DECIMALS)


@dataclass(frozen=True)
class Page:
    """The signal of one request.

    Attributes
    ----------
    request : PageRequest
        What was asked for.
    times : array
        The time of each point, in seconds from the recording's first sample.
    traces : dict
        For each of `TRACES`, the volts of each channel and point; NaN where nothing is to be
        drawn. A raw trace is less its mean on the page.
    live : dict
        For each channel, the start and stop times on the page that have filtered signal.
    bandwidth : Bandwidth
        The frequencies that the recording carries.
    bands : dict
        For each channel, the edges in Hz of what its own filters leave of each band.
    spectrogram : Spectrogram or None
        The chosen channel's map.
    """

    request: PageRequest
    times: FloatArray
    traces: dict[str, FloatArray]
    live: dict[str, Intervals]
    bandwidth: Bandwidth
    bands: dict[str, dict[str, tuple[float, float]]]
    spectrogram: Spectrogram | None

    @property
    def filters(self) -> Filters:
        """Those of the filters asked for that were applied."""
        return self.request.filters.possible_at(self.bandwidth.sfreq)

    def is_recorded(self, channel: str, time: float) -> bool:
        """Say whether a channel's raw trace is drawn at a time on the page."""
        point = min(int(np.searchsorted(self.times, time)), len(self.times) - 1)
        return bool(np.isfinite(self.traces[RAW][self.request.channels.index(channel), point]))

    def carries(self, trace: str) -> bool:
        """Say whether the recording has the frequencies of one of `TRACES`."""
        return trace == RAW or trace in self.bandwidth.carried(BANDS)


class PageReader:
    """Reads pages of one recording. It keeps no samples between them.

    Given the channels `to_measure`, it finds where their signal ends, as a detector does.
    """

    def __init__(self, raw: mne.io.BaseRaw, to_measure: Sequence[str] = ()) -> None:
        self.raw = raw
        self._sfreq = float(raw.info["sfreq"])
        self._recorded = RecordedSamples(raw)
        self._bandwidth = (
            Bandwidth.measured(raw, to_measure) if to_measure else Bandwidth.of(raw.info)
        )
        top = Bandwidth(self._sfreq, lowpass=math.inf).ceiling
        # The review's filters, so that an event looks the same in both.
        self._filters = {
            band: EquirippleBandPass(self._sfreq, low, min(high, top))
            for band, (low, high) in BANDS.items()
        }

    def read(self, request: PageRequest) -> Page:
        """Read and filter a page."""
        first = max(math.floor(request.start * self._sfreq), 0)
        last = min(math.ceil(request.stop * self._sfreq) + 1, self.raw.n_times)
        if last <= first:
            raise HFOError(f"The recording ends at {self.raw.duration:g} s. Go to an earlier time.")
        edges = _column_edges(last - first, request.columns)
        bands = {name: self._bandwidth_of(name).carried(BANDS) for name in request.channels}
        filters = request.filters.possible_at(self._sfreq)
        margin = round((_FILTER_MARGIN + filters.margin) * self._sfreq)
        batch = max(_BATCH_VALUES // (last - first + 2 * margin), 1)
        parts: dict[str, list[FloatArray]] = {trace: [] for trace in TRACES}
        live = {}
        for row in range(0, len(request.channels), batch):
            channels = request.channels[row : row + batch]
            traces, spans = self._read_traces(channels, bands, first, last, filters)
            for trace, values in traces.items():
                parts[trace].append(extremes(values, edges))
            for name, samples in zip(channels, spans, strict=True):
                live[name] = intervals.clip(samples / self._sfreq, request.start, request.stop)
        return Page(
            request=request,
            times=(first + _point_positions(edges)) / self._sfreq,
            traces={trace: np.concatenate(values) for trace, values in parts.items()},
            live=live,
            bandwidth=self._bandwidth,
            bands=bands,
            spectrogram=self._read_map(request.chosen, first, edges) if request.chosen else None,
        )

    def _bandwidth_of(self, channel: str) -> Bandwidth:
        highpass, lowpass = getattr(self.raw, "passbands", {}).get(channel, (0.0, math.inf))
        common = self._bandwidth
        return replace(
            common, highpass=max(highpass, common.highpass), lowpass=min(lowpass, common.lowpass)
        )

    def _read_samples(
        self, channels: Sequence[str], first: int, last: int, margin: float
    ) -> tuple[FloatArray, list[Intervals], int]:
        """Return samples with a margin, NaN in gaps; their live spans; and where they start."""
        if missing := [name for name in channels if name not in self.raw.ch_names]:
            raise HFOError(f"The signal lacks {listing(missing)}. Give the one that was analysed.")
        origin = max(first - round(margin * self._sfreq), 0)
        end = min(last + round(margin * self._sfreq), self.raw.n_times)
        picks = np.array([self.raw.ch_names.index(name) for name in channels])
        volts = self.raw.get_data(picks, origin, end)
        samples = np.full(volts.shape, np.nan, np.float32)
        live = []
        for name, source, target in zip(channels, volts, samples, strict=True):
            recorded = self._recorded.between(name, origin, end)
            # Taking off the offset in float64 keeps the microvolts that float32 would lose.
            offset = source[recorded[0, 0]] if len(recorded) else 0.0
            offset = offset if math.isfinite(offset) else 0.0
            for start, stop in recorded:
                target[start:stop] = source[start:stop] - offset
            live.append(live_spans(target, recorded, self._sfreq))
        samples[np.isinf(samples)] = np.nan
        return samples, live, origin

    def _read_traces(
        self,
        channels: Sequence[str],
        bands: dict[str, dict[str, tuple[float, float]]],
        first: int,
        last: int,
        filters: Filters,
    ) -> tuple[dict[str, FloatArray], list[Intervals]]:
        """Return each trace from sample `first` up to `last`, and each channel's live samples."""
        margin = _FILTER_MARGIN + filters.margin
        samples, live, origin = self._read_samples(channels, first, last, margin)
        samples = filters.notched(samples, live, self._sfreq)
        left = first - origin
        right = last - origin
        traces = {RAW: _less_mean(filters.passed(samples, live, self._sfreq)[:, left:right])}
        traces |= {band: np.full_like(traces[RAW], np.nan) for band in BANDS}
        for row, name in enumerate(channels):
            for start, stop in live[row].tolist():
                shown_start = max(start, left)
                shown_stop = min(stop, right)
                if shown_stop <= shown_start:
                    continue
                spectrum = BlockSpectrum(
                    samples[row, start:stop],
                    shown_start - start,
                    shown_stop - start,
                    _FILTER_MARGIN,
                    self._sfreq,
                )
                for band in bands[name]:
                    target = traces[band][row, shown_start - left : shown_stop - left]
                    spectrum.filter(self._filters[band], target)
        return traces, [spans + origin for spans in live]

    def _read_map(self, channel: str, first: int, edges: IntArray) -> Spectrogram | None:
        freqs = map_frequencies(self._bandwidth_of(channel).ceiling)
        if not len(freqs):
            return None
        last = first + int(edges[-1])
        (samples,), (live,), origin = self._read_samples([channel], first, last, _MAP_MARGIN)
        decibels = decibels_in_columns(samples, live, self._sfreq, freqs, edges + first - origin)
        # A sample's time is in the middle of its share of the map.
        return Spectrogram(freqs, decibels, (first - 0.5) / self._sfreq, (last - 0.5) / self._sfreq)


def extremes(values: FloatArray, edges: IntArray) -> FloatArray:
    """Reduce each row to its lowest and highest value between each two `edges`: no peak is lost.

    Where the signal falls, the highest comes first. A column that touches a gap is NaN. With a
    column for each sample, the values are returned as they are.
    """
    if len(edges) - 1 == values.shape[1]:
        return values
    lowest = np.minimum.reduceat(values, edges[:-1], axis=1)
    highest = np.maximum.reduceat(values, edges[:-1], axis=1)
    falls = values[:, edges[:-1]] > values[:, edges[1:] - 1]
    pairs = np.stack([np.where(falls, highest, lowest), np.where(falls, lowest, highest)], axis=-1)
    return pairs.reshape(len(values), -1)


def _column_edges(samples: int, columns: int) -> IntArray:
    """Return the first sample of each column, and the end. Few samples get a column each."""
    if samples <= _POINTS_PER_COLUMN * columns:
        return np.arange(samples + 1)
    return np.rint(np.linspace(0, samples, columns + 1)).astype(np.int64)


def _point_positions(edges: IntArray) -> FloatArray:
    """Return the position in samples of each point that `extremes` gives."""
    middles = (edges[:-1] + edges[1:] - 1) / 2
    return middles if len(middles) == edges[-1] else np.repeat(middles, _POINTS_PER_COLUMN)


def _less_mean(samples: FloatArray) -> FloatArray:
    present = ~np.isnan(samples)
    total = samples.sum(axis=1, where=present, keepdims=True)
    count = np.maximum(present.sum(axis=1, keepdims=True), 1)
    return samples - (total / count).astype(np.float32)
