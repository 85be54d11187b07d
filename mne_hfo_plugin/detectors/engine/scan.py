"""One pass of one or several detectors through a recording."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from ...core import intervals
from ...core.intervals import Intervals
from ...dsp.compiled import FloatArray
from ...io.signals.selection import pick_channels, usable_samples
from .bands import Bands, Bandwidth
from .detections import Detections, concatenate, select
from .epoch import CONTEXT, Epoch, EpochSkipped, Trace
from .planning import EpochBounds, Window, plan_epochs, plan_windows
from .reading import Mapper, read_stretches, sound_stretches

#: Fewer seconds than this give no threshold worth having.
_LEAST_SECONDS = 0.5


class Method(Protocol):
    """What a scan needs of a detector; `BaseDetector` says what each part means."""

    epoch: float
    _finds_spikes: ClassVar[bool]

    @property
    def _margin(self) -> float: ...

    def _bands(self) -> Bands: ...

    def _detect_epoch(self, epoch: Epoch) -> Detections: ...


@dataclass
class Findings:
    """What one window gave. Windows are independent, so any process may compute any of them.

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
    def join(parts: Sequence["Findings"], methods: int) -> "Findings":
        """Put together the findings of several channels or windows."""
        found = [[item for part in parts if (item := part.found[i])] for i in range(methods)]
        lost: dict[tuple[int, str], list[Intervals]] = {}
        for part in parts:
            for key, spans in part.lost.items():
                lost.setdefault(key, []).append(spans)
        return Findings(
            [concatenate(items) if items else None for items in found],
            {key: intervals.merge(np.concatenate(spans)) for key, spans in lost.items()},
        )


@contextmanager
def thread_map(n_threads: int) -> Iterator[Mapper]:
    """Yield a `map` that runs on `n_threads` threads."""
    # Once it has freed a block this large, glibc keeps the threads' work arrays for reuse. It would
    # otherwise give them back after each channel, and page faults would take half the time.
    np.empty(31 << 20, np.uint8)
    pool = ThreadPoolExecutor(n_threads, thread_name_prefix="hfo")
    try:
        # BLAS's own threads would fight ours, and their number would change the rounding.
        with threadpool_limits(1):
            yield map if n_threads == 1 else pool.map
    finally:
        pool.shutdown(cancel_futures=True)


class Scan:
    """The plan for one recording, and the work on each of its windows.

    The arithmetic on a channel depends only on the window, which depends only on the recording
    and the detectors. Buffers and threads decide no more than who does it when.
    """

    def __init__(self, methods: Sequence[Method], raw: mne.io.BaseRaw, picks: Any) -> None:
        self.methods, self.raw = methods, raw
        self.sfreq = float(raw.info["sfreq"])
        self.bandwidth = Bandwidth.of(raw.info)
        self.bands = [self.bandwidth.require(method._bands()) for method in methods]
        self.channels, self.left_out = pick_channels(raw, picks)
        self._filtered_out = self._channel_losses()
        self.usable = usable_samples(raw)
        self.windows = plan_windows(
            [plan_epochs(self.usable.common, method.epoch * self.sfreq) for method in methods]
        )
        self._reach = int(np.ceil((max(m._margin for m in methods) + CONTEXT) * self.sfreq)) + 1
        self._buffer = np.empty(0, np.float32)

    def _channel_losses(self) -> dict[str, str]:
        """Return why each channel is skipped whose own filters would give it a false rate of 0."""
        losses: dict[str, str] = {}
        for name, (highpass, lowpass) in getattr(self.raw, "passbands", {}).items():
            for method in self.methods:
                wanted = method._bands()
                spikes = method._finds_spikes
                if loss := self.bandwidth.channel_loss(highpass, lowpass, wanted, spikes=spikes):
                    losses.setdefault(name, loss)
        return losses

    def process(
        self,
        window: Window,
        *,
        buffer_mb: float,
        n_threads: int = 1,
        run: Mapper = map,
        advance: Callable[[float], object] = lambda share: None,
    ) -> Findings:
        """Detect on every channel of a window, as many at a time as the buffer holds."""
        stretches = intervals.clip(
            self.usable.common, window.start - self._reach, window.stop + self._reach
        )
        length = int(intervals.length(stretches))
        size = max(int(buffer_mb * 2**20 / 4 / length) // n_threads, 1) * n_threads
        parts = []
        for first in range(0, len(self.channels), size):
            numbers = range(first, min(first + size, len(self.channels)))
            samples = self._rows(len(numbers), length)
            picks = [self.raw.ch_names.index(self.channels[number]) for number in numbers]
            read_stretches(self.raw, picks, stretches, samples, run)
            work = zip(numbers, samples, strict=True)
            for part in run(lambda item: self._process_channel(window, stretches, *item), work):
                parts.append(part)
                advance(1 / len(self.channels))
        return Findings.join(parts, len(self.methods))

    def release(self) -> None:
        """Free the buffer."""
        self._buffer = np.empty(0, np.float32)

    def _rows(self, count: int, length: int) -> FloatArray:
        if len(self._buffer) < count * length:
            self._buffer = np.empty(0, np.float32)  # free the old one first
            self._buffer = np.empty(count * length, np.float32)
        return self._buffer[: count * length].reshape(count, length)

    def _process_channel(
        self, window: Window, stretches: Intervals, number: int, samples: FloatArray
    ) -> Findings:
        none: list[Detections | None] = [None] * len(self.methods)
        if loss := self._filtered_out.get(self.channels[number]):
            whole = intervals.clip(stretches, window.start, window.stop)
            return Findings(none, {(number, loss): whole})
        bad = self.usable.bad.get(self.channels[number], stretches[:0])
        sound, faults = sound_stretches(samples, stretches, bad, self.sfreq)
        trace = Trace(sound, window.start, window.stop, self.sfreq)
        lost = {
            (number, reason): intervals.clip(spans, window.start, window.stop)
            for reason, spans in faults.items()
        }
        parts = [Findings(none, lost)]
        for index, epochs in enumerate(window.epochs):
            for bounds in epochs:
                part = Findings(list(none))
                try:
                    found = self._detect(index, trace, bounds)
                    part.found[index] = found | {"channel": np.full(len(found["start"]), number)}
                except EpochSkipped as skipped:
                    spans = intervals.clip(trace.bounds, bounds.start, bounds.stop)
                    part.lost[number, str(skipped)] = spans
                parts.append(part)
        return Findings.join(parts, len(self.methods))

    def _detect(self, index: int, trace: Trace, bounds: EpochBounds) -> Detections:
        if intervals.length(trace.place(bounds.start, bounds.stop)) < _LEAST_SECONDS * self.sfreq:
            raise EpochSkipped("too short")
        epoch = trace.epoch(bounds, self.bands[index])
        found = self.methods[index]._detect_epoch(epoch)
        offset = epoch.extent.start
        start, stop = trace.locate(found["start"] + offset, found["stop"] + offset)
        if "fast_ripple_start" in found:
            fast_start, fast_stop = trace.locate(
                found["fast_ripple_start"].astype(float) + offset,
                found["fast_ripple_stop"].astype(float) + offset,
            )
            found = found | {"fast_ripple_start": fast_start, "fast_ripple_stop": fast_stop}
        if "length" in found:  # events that may outlast the epoch's context
            stop = start + found.pop("length")
        found = found | {"start": start, "stop": stop, "epoch": np.full(len(start), bounds.start)}
        return select(found, (stop > np.maximum(start, bounds.start)) & (start < bounds.stop))

    def analysed(self, findings: Findings) -> tuple[dict[str, Intervals], dict[str, str]]:
        """Return each channel's analysed samples, and why any of its usable ones are not."""
        spans = {name: self.usable.of(name) for name in self.channels}
        losses: dict[str, Counter[str]] = {}
        for (number, reason), lost in sorted(findings.lost.items(), key=lambda item: item[0]):
            if len(lost):
                name = self.channels[number]
                spans[name] = intervals.subtract(spans[name], lost)
                losses.setdefault(name, Counter())[reason] = intervals.length(lost)
        skipped = {}
        for name in self.channels:
            loss = losses.get(name, Counter())
            if not len(spans[name]):
                skipped[name] = loss.most_common(1)[0][0] if loss else "marked BAD throughout"
            elif loss:
                skipped[name] = ", ".join(
                    f"{reason} for {count / self.sfreq:.4g} s" for reason, count in loss.items()
                )
        return spans, skipped
