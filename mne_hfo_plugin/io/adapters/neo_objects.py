"""neo's blocks, segments and signals, in memory or lazy."""

import re
import threading
from typing import Any

import neo
import numpy as np
from neo.io.proxyobjects import AnalogSignalProxy, BaseProxy
from numpy.typing import NDArray

from ...core.errors import ParameterError
from ..parsing.frames import ArrayStore
from ..parsing.header import Channel, Header, Note, Placement
from ..parsing.timeline import LATEST_ORIGIN, pieces, place, split_at

_PIECE = 2**20  # values that a lazy signal loads at once


class SignalStore:
    """Signals side by side, each given as its parts in successive segments.

    `owners` and `columns` give each channel's signal, and its place in that.
    """

    def __init__(self, signals: list[tuple[Any, ...]]) -> None:
        self.signals = [
            [part if isinstance(part, BaseProxy) else np.array(part.magnitude) for part in parts]
            for parts in signals
        ]
        widths = [parts[0].shape[1] for parts in signals]
        self.owners = np.repeat(np.arange(len(signals)), widths)
        self.columns = np.concatenate([np.arange(width) for width in widths])
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        # A lazy signal holds open files and the patient's name, so a pickle gets its samples.
        rows = []
        for parts in self.signals:
            rows += list(np.concatenate([np.asarray(_loaded(part)) for part in parts]).T)
        return ArrayStore, (rows,)

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        for rows in split_at(np.diff(self.owners[channels]) != 0):
            parts = self.signals[self.owners[channels[rows.start]]]
            # Some readers take only rising channel numbers.
            columns, order = np.unique(self.columns[channels[rows]], return_inverse=True)
            sizes = [part.shape[0] for part in parts]
            for segment, start, span in pieces(sizes, first, out.shape[1], _PIECE // len(columns)):
                stop = start + span.stop - span.start
                out[rows, span] = self._samples(parts[segment], start, stop, columns).T[order]

    def _samples(self, part: Any, start: int, stop: int, columns: NDArray[np.intp]) -> Any:
        if not isinstance(part, BaseProxy):
            return part[start:stop, columns]
        times = [part.t_start + sample / part.sampling_rate for sample in (start, stop)]
        with self._lock:
            loaded = part.load(times, strict_slicing=False, channel_indexes=columns.tolist())
        return loaded.magnitude


def describe(value: Any) -> Header:
    """Describe the signals, events and epochs of a Block, a Segment or an AnalogSignal."""
    segments = value.segments if isinstance(value, neo.Block) else [value]
    segments = [segment for segment in segments if _signals_of(segment)]
    by_segment = [_signals_of(segment) for segment in segments]
    if not by_segment or not all(_has_samples(signal) for row in by_segment for signal in row):
        raise ParameterError(
            f"The neo {type(value).__name__} holds no signals. Pass an AnalogSignal with samples, "
            "or a Block or Segment that has some."
        )
    by_segment.sort(key=lambda row: _seconds(row[0].t_start))
    described = [[channel for signal in row for channel in _channels(signal)] for row in by_segment]
    starts = [float(_seconds(row[0].t_start)) for row in by_segment]
    if any(row != described[0] for row in described) or len(set(starts)) < len(starts):
        raise ParameterError(
            "The segments of the neo Block differ in their channels, or start at the same time. "
            "Pass one Segment at a time."
        )
    signals = list(zip(*by_segment, strict=True))  # each as its parts in successive segments
    store = SignalStore(signals)
    times = [np.array([_seconds(part.t_start) for part in parts], float) for parts in signals]
    sizes = [[part.shape[0] for part in parts] for parts in signals]
    channels = described[0]
    notes = [note for segment in segments for note in _notes(segment)]

    def lay_out(chosen: list[int]) -> Placement:
        sfreq = channels[chosen[0]].sfreq
        owners = store.owners[chosen]
        origin = float(min(times[owner][0] for owner in owners))
        runs = [
            place("The neo object", times[owner] - origin, sizes[owner], sfreq) for owner in owners
        ]
        start = getattr(value, "rec_datetime", None) if origin < LATEST_ORIGIN else None
        return Placement(store, runs, sfreq, origin, notes, start)

    return Header(channels, lay_out)


def _signals_of(segment: Any) -> list[Any]:
    """Return a segment's signals. A lone signal stands for its own segment."""
    return list(getattr(segment, "analogsignals", [segment]))


def _has_samples(signal: Any) -> bool:
    return isinstance(signal, neo.AnalogSignal | AnalogSignalProxy) and all(signal.shape)


def _loaded(value: Any) -> Any:
    return value.load() if isinstance(value, BaseProxy) else value


def _seconds(quantity: Any) -> Any:
    return quantity.rescale("s").magnitude


def _channels(signal: Any) -> list[Channel]:
    width = signal.shape[1]
    names = signal.array_annotations.get(
        "channel_names", [signal.name] if width == 1 else [""] * width
    )
    sfreq = float(signal.sampling_rate.rescale("Hz").magnitude)
    unit, gain = _unit_and_gain(signal.units)
    # A missing name stays blank, since names such as ch1 and ch2 would be paired as neighbours.
    return [Channel(str(name or ""), sfreq, unit, gain) for name in names]


def _unit_and_gain(units: Any) -> tuple[str, float]:
    """Split a voltage such as ``0.25*uV`` into a plain unit and its factor."""
    written = units.dimensionality.string
    plain = re.search(r"\b[mun]V\b", written)
    unit = plain[0] if plain else "V"
    try:
        return unit, float(units.rescale(unit).magnitude)
    except (ValueError, LookupError):
        # It is no voltage. neo calls a signal dimensionless when it does not know the unit.
        return written.replace("dimensionless", ""), 1.0


def _notes(segment: Any) -> list[Note]:
    notes = []
    for marks in map(_loaded, [*getattr(segment, "events", []), *getattr(segment, "epochs", [])]):
        onsets = _seconds(marks.times)
        durations = _seconds(marks.durations) if isinstance(marks, neo.Epoch) else 0 * onsets
        labels = marks.labels if len(marks.labels) else [""] * len(onsets)
        notes += [
            Note(float(onset), float(duration), str(label or marks.name or "event"))
            for onset, duration, label in zip(onsets, durations, labels, strict=True)
        ]
    return notes
