"""Files whose channels, times and events all come from neo's public rawio."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import neo.rawio
import numpy as np

from ...core.errors import ReadError
from ..parsing.faults import explained, unsupported
from ..parsing.header import Channel, Header, Note, Placement
from ..parsing.timeline import LATEST_ORIGIN, chain, place
from .neo_store import NeoStore

_NEVER_TRIED = {
    "RawBinarySignalRawIO",  # makes up the rate, the channels and the gain
    "PhyRawIO",  # evaluates text from the files
    "Plexon2RawIO",  # downloads a library and runs it
    "NeuralynxRawIO",  # misreads records that are not full
}
_NOT_RECORDINGS = ("", ".txt", ".json", ".npy", ".tsv", ".nev")


def read(path: Path, allow_truncated: bool) -> Header:
    """Open a file with the first of neo's readers that takes its extension and its content."""
    failure = ReadError(
        f"{path} is of an unknown format. Give an EDF, BDF, BrainVision (.vhdr), FIF, Micromed, "
        "Neuralynx or other recording with its usual extension, or export the recording as EDF."
    )
    if path.suffix.lower() in _NOT_RECORDINGS:
        raise failure
    for reader in neo.rawio.get_rawio(path, exclusive_rawio=False):
        name = reader.__name__
        if name in _NEVER_TRIED:
            continue
        try:
            with explained(path, name.removesuffix("RawIO")):
                if reader.rawmode == "one-dir":
                    return read_with(path, name, dirname=str(path.parent))
                return read_with(path, name, filename=str(path))
        except ReadError as error:
            failure = error
    raise failure


def read_with(path: Path, name: str, **arguments: Any) -> Header:
    """Open a file with the rawio class called `name`."""
    store = NeoStore(path, name, arguments)
    if store.reader().block_count() > 1:
        raise unsupported(path, "it holds several recordings (pass one neo Block to read_raw)")
    channels = store.channels()
    if not channels:
        raise unsupported(path, "it holds no continuous signals")
    return Header(channels, partial(_lay_out, store, channels))


def _lay_out(store: NeoStore, channels: list[Channel], chosen: list[int]) -> Placement:
    """Put the segments of the chosen channels at the times that neo gives them."""
    store.read_last(chosen[0])
    reader = store.reader()
    sfreq = channels[chosen[0]].sfreq
    streams = store.streams[chosen].tolist()
    starts = {}
    counts = {}
    for stream in set(streams):
        segments = np.flatnonzero(store.sizes[stream]).tolist()
        times = [reader.get_signal_t_start(0, segment, stream) for segment in segments]
        starts[stream] = np.array(times, float)
        counts[stream] = store.sizes[stream][segments]

    first = streams[0]
    are_sweeps = len(starts) == 1 and np.any(np.diff(starts[first]) <= 0)  # each starts at 0
    if are_sweeps:
        chained, joins = chain(store.path, starts[first].tolist(), counts[first], sfreq)
        return Placement(store, [chained] * len(chosen), sfreq, notes=joins)

    origin = min(times[0] for times in starts.values())
    runs = {
        stream: place(store.path, starts[stream] - origin, counts[stream], sfreq)
        for stream in starts
    }
    date = reader.raw_annotations["blocks"][0].get("rec_datetime")
    if not isinstance(date, datetime) or origin >= LATEST_ORIGIN:
        date = None
    return Placement(
        store, [runs[stream] for stream in streams], sfreq, origin, _notes(reader), date
    )


def _notes(reader: Any) -> list[Note]:
    notes = []
    for index, name in enumerate(reader.header["event_channels"]["name"]):
        for segment in range(reader.segment_count(0)):
            stamps, lengths, labels = reader.get_event_timestamps(0, segment, index)
            onsets = reader.rescale_event_timestamp(stamps, "float64", index)
            durations = (
                np.zeros(len(onsets))
                if lengths is None
                else reader.rescale_epoch_duration(lengths, "float64", index)
            )
            notes += [
                Note(float(onset), float(duration), str(label) or str(name))
                for onset, duration, label in zip(onsets, durations, labels, strict=True)
            ]
    return notes
