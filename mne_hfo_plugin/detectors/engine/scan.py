"""One pass of one or several detectors through a recording."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, ClassVar, Protocol

import joblib
import mne
import numpy as np

from ...core import intervals
from ...core.intervals import Intervals
from ...dsp.array_types import FloatArray
from ...io.signals.screening import Faults, screened_faults
from ...io.signals.selection import pick_channels, usable_samples
from .bands import Bands, Bandwidth, filtered_out_channels
from .detections import Detections, concatenate, select
from .epoch import CONTEXT, Epoch, EpochSkipped, Trace
from .planning import EpochBounds, Window, plan_epochs, plan_windows
from .reading import intact_spans, read_spans
from .threads import Mapper
from .threads import thread_map as thread_map  # it can be imported from here too

#: Fewer seconds than this give no threshold worth having.
_LEAST_SECONDS = 0.5
#: The float32 samples in a megabyte.
_SAMPLES_PER_MB = 2**20 // 4


class Method(Protocol):
    """What a scan needs of a detector; `BaseDetector` says what each part means."""

    epoch: float
    _finds_spikes: ClassVar[bool]

    @property
    def _margin(self) -> float: ...

    def _bands(self) -> Bands: ...

    def _detect_epoch(self, epoch: Epoch) -> Detections: ...


@dataclass
class ScanResult:
    """What some windows gave. Windows are independent, so any process may compute any of them.

    Attributes
    ----------
    found : list
        Each method's detections, or None if it ran on no epoch. ``start`` and ``stop`` are the
        recording's samples; ``channel`` and ``epoch`` are numbers.
    lost : dict
        For each channel number and reason, the samples that could not be analysed.
    """

    found: list[Detections | None]
    lost: dict[tuple[int, str], Intervals] = field(default_factory=dict)

    @staticmethod
    def join(parts: Sequence["ScanResult"], methods: int) -> "ScanResult":
        """Put together the results of several channels or windows, for so many `methods`."""
        found: list[list[Detections]] = [[] for _ in range(methods)]
        lost: dict[tuple[int, str], list[Intervals]] = {}
        for part in parts:
            for method, detections in enumerate(part.found):
                if detections:
                    found[method].append(detections)
            for key, spans in part.lost.items():
                lost.setdefault(key, []).append(spans)
        return ScanResult(
            found=[_as_one(tables) for tables in found],
            lost={key: intervals.merge(np.concatenate(spans)) for key, spans in lost.items()},
        )


Findings = ScanResult  # its released name


def _as_one(tables: Sequence[Detections]) -> Detections | None:
    """Join tables. Most often there is only one, which need not be copied."""
    if len(tables) > 1:
        return concatenate(tables)
    return tables[0] if tables else None


class Scan:
    """The plan for one recording, and the work on each of its windows.

    The arithmetic on a channel depends only on the window, which depends only on the recording
    and the detectors. The size of the buffer and the number of threads therefore change no result.
    """

    def __init__(self, methods: Sequence[Method], raw: mne.io.BaseRaw, picks: Any) -> None:
        self.methods = methods
        self.raw = raw
        self.sfreq = float(raw.info["sfreq"])
        self.channels, self.left_out = pick_channels(raw, picks)
        self.bandwidth = Bandwidth.measured(raw, self.channels)
        self.bands = [self.bandwidth.require(method._bands()) for method in methods]
        searches = [(method._bands(), method._finds_spikes) for method in methods]
        self._filtered_out = filtered_out_channels(raw, self.bandwidth, searches)
        self.usable = usable_samples(raw)
        plans = [plan_epochs(self.usable.common, method.epoch * self.sfreq) for method in methods]
        self.windows = plan_windows(plans)
        margin = max(method._margin for method in methods)
        #: The samples that are read on each side of a window.
        self._reach = int(np.ceil((margin + CONTEXT) * self.sfreq)) + 1
        self._buffer = np.empty(0, np.float32)
        #: Holds the window in which threads detect while the next one is read.
        self._other_buffer = np.empty(0, np.float32)

    def run(
        self,
        windows: Sequence[Window],
        *,
        n_jobs: int | None,
        buffer_mb: float,
        advance: Callable[[float], object] = lambda amount: None,
    ) -> ScanResult:
        """Detect in some windows. If the buffer holds two, threads read one ahead.

        The amounts that `advance` is called with add up to 1 for each window.
        """
        n_threads = min(joblib.effective_n_jobs(n_jobs or 1), len(self.channels))
        reads_ahead = n_threads > 1 and 2 * self._megabytes(windows) <= buffer_mb
        unfinished: list[Iterator[ScanResult]] = []
        finished = []

        def finish_oldest() -> None:
            finished.append(ScanResult.join(list(unfinished.pop(0)), len(self.methods)))

        # Reading has threads of its own, so that it does not queue behind the detection.
        with thread_map(n_threads) as run, thread_map(n_threads) as read:
            process = partial(
                self.process,
                buffer_mb=buffer_mb,
                n_threads=n_threads,
                run=run,
                read=read,
                advance=advance,
            )
            for window in windows:
                unfinished.append(process(window))
                if reads_ahead:
                    self._buffer, self._other_buffer = self._other_buffer, self._buffer
                if not reads_ahead or len(unfinished) == 2:
                    finish_oldest()
            if unfinished:
                finish_oldest()
        self.release()
        return ScanResult.join(finished, len(self.methods))

    def _megabytes(self, windows: Sequence[Window]) -> float:
        """Return the room that all channels of the longest window take."""
        longest = max((window.stop - window.start for window in windows), default=0)
        return (longest + 2 * self._reach) * len(self.channels) / _SAMPLES_PER_MB

    def process(
        self,
        window: Window,
        *,
        buffer_mb: float,
        n_threads: int,
        run: Mapper,
        read: Mapper,
        advance: Callable[[float], object],
    ) -> Iterator[ScanResult]:
        """Detect on every channel of a window, as many at a time as the buffer holds.

        The last group of channels uses the buffer until the returned results have been consumed.
        """
        usable = intervals.clip(
            self.usable.common, window.start - self._reach, window.stop + self._reach
        )
        length = int(intervals.length(usable))
        # A group is a multiple of the threads, so that none of them is idle at its end.
        channels_in_buffer = int(buffer_mb * _SAMPLES_PER_MB / length)
        group_size = max(channels_in_buffer // n_threads, 1) * n_threads
        share_of_channel = 1 / len(self.channels)

        parts = []
        to_read = []
        for number, name in enumerate(self.channels):
            if name in self._filtered_out:
                in_window = intervals.clip(usable, window.start, window.stop)
                parts.append(self._lost(number, self._filtered_out[name], in_window))
                advance(share_of_channel)
            else:
                to_read.append(number)

        def with_progress(found: Iterator[ScanResult]) -> Iterator[ScanResult]:
            for part in found:
                advance(share_of_channel)
                yield part

        process_channel = partial(self._process_channel, window, usable)
        running: Iterator[ScanResult] = iter(())
        for first in range(0, len(to_read), group_size):
            parts.extend(running)  # which frees the buffer
            numbers = to_read[first : first + group_size]
            picks = [self.raw.ch_names.index(self.channels[number]) for number in numbers]
            samples = self._buffer_rows(len(numbers), length)
            read_spans(self.raw, picks, usable, samples, read)
            names = [self.channels[number] for number in numbers]
            screened = screened_faults(self.raw, names, usable)
            channels = zip(numbers, samples, screened, strict=True)
            running = with_progress(run(process_channel, channels))
        return chain(parts, running)

    def release(self) -> None:
        """Free the buffers."""
        self._buffer = np.empty(0, np.float32)
        self._other_buffer = np.empty(0, np.float32)

    def _buffer_rows(self, count: int, length: int) -> FloatArray:
        """Return room for `count` channels, which the next call reuses."""
        if len(self._buffer) < count * length:
            # The old one is freed first, so that the two are never held together.
            self._buffer = np.empty(0, np.float32)
            self._buffer = np.empty(count * length, np.float32)
        return self._buffer[: count * length].reshape(count, length)

    def _process_channel(
        self, window: Window, usable: Intervals, channel: tuple[int, FloatArray, Faults]
    ) -> ScanResult:
        """Run every method on one channel, given with its number and its bad periods."""
        number, samples, screened = channel
        bad = self.usable.bad.get(self.channels[number], usable[:0])
        intact, faults = intact_spans(samples, usable, bad, self.sfreq, screened)
        parts = [
            self._lost(number, reason, intervals.clip(spans, window.start, window.stop))
            for reason, spans in faults.items()
        ]
        trace = Trace(intact, window.start, window.stop, self.sfreq)
        for method, epochs in enumerate(window.epochs):
            for bounds in epochs:
                try:
                    found = self._detect(method, trace, bounds)
                except EpochSkipped as reason:
                    in_epoch = intervals.clip(trace.bounds, bounds.start, bounds.stop)
                    parts.append(self._lost(number, str(reason), in_epoch))
                else:
                    parts.append(self._found(number, method, found))
        return ScanResult.join(parts, len(self.methods))

    def _found(self, channel: int, method: int, found: Detections) -> ScanResult:
        """Return the result that consists of one method's detections on one channel."""
        result = ScanResult([None] * len(self.methods))
        result.found[method] = found | {"channel": np.full(len(found["start"]), channel)}
        return result

    def _lost(self, channel: int, reason: str, spans: Intervals) -> ScanResult:
        """Return the result that consists of samples that could not be analysed."""
        return ScanResult([None] * len(self.methods), {(channel, reason): spans})

    def _detect(self, method: int, trace: Trace, bounds: EpochBounds) -> Detections:
        """Return a method's detections that reach into an epoch, in the recording's samples."""
        n_samples = intervals.length(trace.place(bounds.start, bounds.stop))
        if n_samples < _LEAST_SECONDS * self.sfreq:
            raise EpochSkipped("too short")
        epoch = trace.epoch(bounds, self.bands[method])
        found = _in_recording(self.methods[method]._detect_epoch(epoch), epoch)
        start = found["start"]
        stop = found["stop"]
        found["epoch"] = np.full(len(start), bounds.start)
        return select(found, (stop > start) & (stop > bounds.start) & (start < bounds.stop))

    def analysed(self, result: ScanResult) -> tuple[dict[str, Intervals], dict[str, str]]:
        """Return each channel's analysed samples, and why any of its usable ones are not."""
        spans = {name: self.usable.of(name) for name in self.channels}
        lost_samples: dict[str, Counter[str]] = {name: Counter() for name in self.channels}
        for number, reason in sorted(result.lost):
            name = self.channels[number]
            lost = result.lost[number, reason]
            if len(lost):
                spans[name] = intervals.subtract(spans[name], lost)
                lost_samples[name][reason] = intervals.length(lost)

        skipped = {}
        for name, by_reason in lost_samples.items():
            has_signal = len(spans[name]) > 0
            if by_reason and has_signal:
                skipped[name] = ", ".join(
                    f"{reason} for {count / self.sfreq:.4g} s"
                    for reason, count in by_reason.items()
                )
            elif by_reason:
                main_reason, _ = by_reason.most_common(1)[0]
                skipped[name] = main_reason
            elif not has_signal:
                skipped[name] = "marked BAD throughout"
        return spans, skipped


def _in_recording(found: Detections, epoch: Epoch) -> Detections:
    """Turn the bounds of detections from places in an epoch's arrays into the recording's."""
    found = dict(found)
    found["start"], found["stop"] = epoch.in_recording(found["start"], found["stop"])
    if "fast_ripple_start" in found:
        found["fast_ripple_start"], found["fast_ripple_stop"] = epoch.in_recording(
            found["fast_ripple_start"].astype(float), found["fast_ripple_stop"].astype(float)
        )
    # A method gives a length in place of a stop for events that may outlast the epoch's context.
    if "length" in found:
        found["stop"] = found["start"] + found.pop("length")
    return found
