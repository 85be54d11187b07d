"""Intan RHD and RHS files, through neo.

neo cannot open a file that is cut or has its extension in upper case. For those, neo is shown the
header alone, without its notes, and the blocks are read here.
"""

import struct
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..adapters.neo_readers import NeoStore, open_store
from ..parsing.faults import damaged, report_truncation
from ..parsing.files import open_samples, read_at, read_into
from ..parsing.frames import count_frames
from ..parsing.header import Channel, Header, Layout, Store
from ..parsing.records import RecordStore
from ..parsing.timeline import place

_SUFFIXES = {0xC6912702: ".rhd", 0xD69127AC: ".rhs"}
_AMPLIFIER = "0"  # neo's id of the stream
_NO_TEXT = 0xFFFFFFFF
_NO_NOTES = struct.pack("<3I", _NO_TEXT, _NO_TEXT, _NO_TEXT)
_STAMP_BYTES = 4
_SAMPLE_BYTES = 2


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the channels and the time stamps of an Intan recording."""
    suffix = _SUFFIXES.get(int.from_bytes(read_at(path, 0, 4), "little"))
    if suffix is None:
        raise damaged(path, "it does not start like an Intan file")
    notes, position, per_block = _measure_header(path, suffix)
    arguments = {"filename": str(path), "ignore_integrity_checks": True}  # gaps are placed here
    if path.name == f"info{suffix}":  # the samples are in .dat files beside it
        return _by_neo(NeoStore(path, "IntanRawIO", arguments), allow_truncated)
    has_samples = position < path.stat().st_size
    if has_samples and (store := open_store(path, "IntanRawIO", **arguments)):
        return _by_neo(store, allow_truncated)
    header = bytearray(read_at(path, 0, position))
    header[notes] = _NO_NOTES  # they may name the patient
    with TemporaryDirectory() as folder:
        copy = Path(folder, f"header{suffix}")
        copy.write_bytes(header)
        channels, streams = _describe(NeoStore(path, "IntanRawIO", {"filename": str(copy)}))
    return _by_blocks(path, channels, streams, position, per_block, allow_truncated)


def _describe(store: NeoStore) -> tuple[list[Channel], list[int]]:
    """Return neo's channels with their types and filters, and the stream of each."""
    reader = store.reader()
    settings = reader.raw_annotations["blocks"][0]["segments"][0]["signals"][0]
    digital_highpass = settings["actual_dsp_cutoff_frequency"] if settings["dsp_enabled"] else 0
    channels = [
        replace(
            channel,
            kind=None if stream == _AMPLIFIER else "misc",
            lowpass=float(settings["actual_upper_bandwidth"]),
            highpass=float(max(settings["actual_lower_bandwidth"], digital_highpass)),
            unreadable=None if channel.unit.endswith("V") else "not an analog voltage",
        )
        for channel, stream in zip(
            store.channels(), reader.header["signal_channels"]["stream_id"], strict=True
        )
    ]
    return channels, store.streams.tolist()


def _by_neo(store: NeoStore, allow_truncated: bool) -> Header:
    channels, streams = _describe(store)
    rate = max(channel.sfreq for channel in channels)
    stamps = store.reader().get_intan_timestamps()
    sizes = [int(store.sizes[stream][0]) for stream in streams]
    # In .dat files the slower inputs are repeated at the full rate, which neo does not report.
    channels = [
        replace(channel, sfreq=rate) if size == len(stamps) else channel
        for channel, size in zip(channels, sizes, strict=True)
    ]
    lengths = [size for c, size in zip(channels, sizes, strict=True) if c.sfreq == rate]
    held = min(len(stamps), *lengths)
    if held < max(len(stamps), *lengths):
        report_truncation(store.path, held / rate, None, allow_truncated)
    firsts = np.r_[0, np.flatnonzero(np.diff(stamps[:held]) != 1) + 1]
    return _header(store.path, channels, store, np.r_[firsts, held], stamps[firsts])


def _by_blocks(
    path: Path,
    channels: list[Channel],
    streams: list[int],
    position: int,
    per_block: int,
    allow_truncated: bool,
) -> Header:
    rate = max(channel.sfreq for channel in channels)
    block_bytes = _STAMP_BYTES * per_block
    starts = []
    for index, channel in enumerate(channels):
        starts.append(block_bytes)
        # The digital lines of one stream are the bits of one word.
        if channel.unit != "a.u." or streams[index] not in streams[:index]:
            block_bytes += _SAMPLE_BYTES * round(per_block * channel.sfreq / rate)
    n_blocks = count_frames(path, position, block_bytes, rate / per_block, None, allow_truncated)
    stamps = np.empty((n_blocks, 1), "<u4")
    with open_samples(path) as file:
        for number, stamp in enumerate(stamps):
            read_into(file, position + number * block_bytes, stamp)
    edges = np.arange(n_blocks + 1) * per_block

    def lay_out(chosen: list[int]) -> Layout:
        count = round(per_block * channels[chosen[0]].sfreq / rate)
        store = RecordStore(
            path, position, block_bytes, np.array(starts), count, _SAMPLE_BYTES, unsigned=True
        )
        return _header(path, channels, store, edges, stamps[:, 0]).lay_out(chosen)

    return Header(channels, lay_out)


def _header(
    path: Path, channels: list[Channel], store: Store, edges: NDArray[Any], stamps: NDArray[Any]
) -> Header:
    """Place the stretches between `edges`, given the time stamp with which each starts."""
    rate = max(channel.sfreq for channel in channels)
    # The counter has 32 bits, and wraps after 40 hours at 30 kHz.
    missing = np.diff(stamps.astype(np.int64) - edges[:-1]).astype(np.int32)
    times = (edges[:-1] + np.r_[0, np.cumsum(missing, dtype=np.int64)]) / rate

    def lay_out(chosen: list[int]) -> Layout:
        sfreq = channels[chosen[0]].sfreq
        runs = place(path, times, np.diff(np.rint(edges * sfreq / rate)), sfreq)
        return Layout(store, [runs] * len(chosen), sfreq)

    return Header(channels, lay_out)


def _measure_header(path: Path, suffix: str) -> tuple[slice, int, int]:
    """Return the notes' bytes, the header's length and a block's samples, which neo hides."""
    *version, rate = struct.unpack("<2hf", read_at(path, 4, 8))
    if not rate > 0:
        raise damaged(path, "its sampling rate is not a positive number")
    rhs = suffix == ".rhs"
    recent = rhs or version >= [2, 0]
    position = 72 if rhs else 48  # bytes of settings before the three notes

    def take(layout: str, n_texts: int = 0) -> tuple[int, ...]:
        """Skip some texts, and unpack what follows."""
        nonlocal position
        for _ in range(n_texts):
            (length,) = take("<I")
            position += 0 if length == _NO_TEXT else length
        size = struct.calcsize(layout)
        position += size
        return struct.unpack(layout, read_at(path, position - size, size))

    n_modes = 2 if rhs else (version >= [1, 1]) + (version >= [1, 3])
    notes_start = position
    take("", n_texts=3)
    notes = slice(notes_start, position)
    take(f"<{n_modes}h")
    (n_groups,) = take("<h", n_texts=int(recent))  # the text names the reference
    for _ in range(n_groups):
        enabled, n_channels, _ = take("<3h", n_texts=2)
        for _ in range(n_channels if enabled else 0):
            take("<11h2f" if rhs else "<10h2f", n_texts=2)
    return notes, position, 128 if recent else 60
