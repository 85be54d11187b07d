"""neo's blocks, segments and signals in memory."""

from dataclasses import replace
from typing import Any

import neo
import numpy as np
from neo.io.proxyobjects import BaseProxy

from ...core.errors import ParameterError
from .frames import ArrayStore
from .header import Channel, Header, Layout, Note
from .timeline import place


def describe(value: Any) -> Header:
    """Copy the signals, events and epochs of a Block, a Segment or an AnalogSignal."""
    segments = value.segments if isinstance(value, neo.Block) else [value]
    segments = [segment for segment in segments if len(getattr(segment, "analogsignals", [value]))]
    signals = [[_loaded(s) for s in getattr(seg, "analogsignals", [value])] for seg in segments]
    if not signals or not all(
        isinstance(s, neo.AnalogSignal) and s.size for row in signals for s in row
    ):
        raise ParameterError(
            f"The neo {type(value).__name__} holds no signals. Pass an AnalogSignal with samples, "
            "or a Block or Segment that has some."
        )
    signals.sort(key=lambda row: _seconds(row[0].t_start))
    described = [[c for signal in row for c in _channels(signal)] for row in signals]
    starts = [float(_seconds(row[0].t_start)) for row in signals]
    if any(row != described[0] for row in described) or len(set(starts)) < len(starts):
        raise ParameterError(
            "The segments of the neo Block differ in their channels, or start at the same time. "
            "Pass one Segment at a time."
        )
    rows, blocks = [], []
    for pieces in zip(*signals, strict=True):
        rows += list(np.concatenate([piece.magnitude for piece in pieces]).T)
        table = [float(_seconds(p.t_start)) for p in pieces], [len(piece) for piece in pieces]
        blocks += [table] * pieces[0].shape[1]
    channels = [replace(c, label=c.label or f"ch{n}") for n, c in enumerate(described[0], 1)]
    notes = [note for segment in segments for note in _notes(segment)]

    def lay_out(chosen: list[int]) -> Layout:
        origin, sfreq = min(blocks[index][0][0] for index in chosen), channels[chosen[0]].sfreq
        runs = [
            place("The neo object", np.array(blocks[index][0]) - origin, blocks[index][1], sfreq)
            for index in chosen
        ]
        start = getattr(value, "rec_datetime", None) if origin < 1e7 else None
        return Layout(ArrayStore(rows), runs, sfreq, origin, notes, start)

    return Header(channels, lay_out)


def _loaded(value: Any) -> Any:
    return value.load() if isinstance(value, BaseProxy) else value


def _seconds(quantity: Any) -> Any:
    return quantity.rescale("s").magnitude


def _channels(signal: neo.AnalogSignal) -> list[Channel]:
    width = signal.shape[1]
    names = signal.array_annotations.get(
        "channel_names", [signal.name] if width == 1 else [""] * width
    )
    sfreq = float(signal.sampling_rate.rescale("Hz").magnitude)
    # neo calls a signal dimensionless when it does not know the unit.
    unit = signal.dimensionality.string.replace("dimensionless", "")
    return [Channel(str(name or ""), sfreq, unit) for name in names]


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
