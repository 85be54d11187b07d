"""Intan's RHD and RHS recordings.

A recording is either one file, in which blocks of samples follow the header, or a header called
``info.rhd`` or ``info.rhs`` with ``.dat`` files beside it. neo reads the second kind whole. Of the
first kind it reads only the header, from a temporary copy. Given the whole file, it would map all
of it into memory, load a time stamp for every sample, and refuse a file that was cut.
"""

import struct
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..adapters.neo_store import NeoStore
from ..parsing.faults import damaged, report_truncation
from ..parsing.files import integer_at, open_samples, read_at, read_into
from ..parsing.frames import count_frames
from ..parsing.header import Channel, Header, Placement, Store
from ..parsing.records import RecordStore
from ..parsing.timeline import place

_AMPLIFIER_STREAM = "0"  # neo's id
_DIGITAL_UNIT = "a.u."  # neo's unit for a digital line
_STAMP = np.dtype("<u4")  # counts samples at the full rate
_SAMPLE_BYTES = 2

_SUFFIXES = {0xC6912702: ".rhd", 0xD69127AC: ".rhs"}  # by the file's first four bytes
_NOTES_POSITION = {".rhd": 48, ".rhs": 72}  # bytes
_CHANNEL_FIELDS = {".rhd": "<10h2f", ".rhs": "<11h2f"}  # after a channel's two names
_NO_TEXT = 0xFFFFFFFF  # in the place of a text's length
_N_NOTES = 3


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the channels and the time stamps of an Intan recording."""
    header = copy_header(path)
    if path.name == f"info{header.suffix}":
        return _read_dat_files(path, allow_truncated)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, f"header{header.suffix}")
        copy.write_bytes(header.content)
        channels, streams = _describe(NeoStore(path, "IntanRawIO", {"filename": str(copy)}))

    # A block holds its time stamps, and then the samples of each channel in turn.
    rate = max(channel.sfreq for channel in channels)
    counts = [round(header.block_samples * channel.sfreq / rate) for channel in channels]
    block_bytes = _STAMP.itemsize * header.block_samples
    starts = np.zeros(len(channels), np.int64)
    for index, channel in enumerate(channels):
        starts[index] = block_bytes
        # All digital lines of a stream are the bits of one word.
        shares_a_word = channel.unit == _DIGITAL_UNIT and streams[index] in streams[:index]
        if not shares_a_word:
            block_bytes += _SAMPLE_BYTES * counts[index]

    block_rate = rate / header.block_samples
    n_blocks = count_frames(path, header.size, block_bytes, block_rate, None, allow_truncated)
    stamps = np.empty((n_blocks, 1), _STAMP)
    with open_samples(path) as file:
        for block, stamp in enumerate(stamps):
            read_into(file, header.size + block * block_bytes, stamp)
    edges = np.arange(n_blocks + 1) * header.block_samples

    def lay_out(chosen: list[int]) -> Placement:
        store = RecordStore(
            path, header.size, block_bytes, starts, counts[chosen[0]], _SAMPLE_BYTES, unsigned=True
        )
        return _lay_out(path, channels, store, edges, stamps[:, 0], chosen)

    return Header(channels, lay_out)


def _read_dat_files(path: Path, allow_truncated: bool) -> Header:
    # The check would refuse a gap in the time stamps.
    store = NeoStore(path, "IntanRawIO", {"filename": str(path), "ignore_integrity_checks": True})
    channels, _ = _describe(store)
    rate = max(channel.sfreq for channel in channels)
    stamps = store.reader().get_intan_timestamps().ravel()
    lengths = [len(stamps)]
    for index, channel in enumerate(channels):
        # Here the slower inputs are repeated at the full rate, which neo does not report.
        if channel.sfreq == rate or store.length(index) == len(stamps):
            channels[index] = replace(channel, sfreq=rate)
            lengths.append(store.length(index))
    held = min(lengths)
    if held < max(lengths):
        report_truncation(path, held / rate, None, allow_truncated)
    after_gaps = np.flatnonzero(np.diff(stamps[:held]) != 1) + 1
    edges = np.r_[0, after_gaps, held]
    return Header(channels, partial(_lay_out, path, channels, store, edges, stamps[edges[:-1]]))


def _describe(store: NeoStore) -> tuple[list[Channel], list[str]]:
    """Return neo's channels with their types and filters, and the stream of each."""
    reader = store.reader()
    streams = reader.header["signal_channels"]["stream_id"].tolist()
    settings = reader.raw_annotations["blocks"][0]["segments"][0]["signals"][0]
    digital_highpass = settings["actual_dsp_cutoff_frequency"] if settings["dsp_enabled"] else 0
    channels = [
        replace(
            channel,
            kind=None if stream == _AMPLIFIER_STREAM else "misc",
            lowpass=float(settings["actual_upper_bandwidth"]),
            highpass=float(max(settings["actual_lower_bandwidth"], digital_highpass)),
            unreadable=None if channel.unit.endswith("V") else "not an analog voltage",
        )
        for channel, stream in zip(store.channels(), streams, strict=True)
    ]
    return channels, streams


def _lay_out(
    path: Path,
    channels: list[Channel],
    store: Store,
    edges: NDArray[Any],
    stamps: NDArray[Any],
    chosen: list[int],
) -> Placement:
    """Place the spans between `edges`, which count samples at the full rate, by `stamps`."""
    rate = max(channel.sfreq for channel in channels)
    sfreq = channels[chosen[0]].sfreq
    # The counter wraps, after 40 hours at 30 kHz. A difference in 32 bits wraps with it.
    missing = np.diff(stamps.astype(np.int64) - edges[:-1]).astype(np.int32)
    missing_before = np.r_[0, np.cumsum(missing, dtype=np.int64)]
    times = (edges[:-1] + missing_before) / rate
    counts = np.diff(np.rint(edges * sfreq / rate))
    return Placement(store, [place(path, times, counts, sfreq)] * len(chosen), sfreq)


class HeaderCopy(NamedTuple):
    """A header without its notes, which may name the patient."""

    content: bytes
    suffix: str  # the extension under which neo reads it
    size: int  # bytes in the file, with the notes
    block_samples: int  # samples of an amplifier channel in each block


class _Cursor:
    """A position in a header whose texts vary in length."""

    def __init__(self, path: Path, position: int) -> None:
        self.path = path
        self.position = position

    def take(self, fields: str) -> tuple[Any, ...]:
        content = read_at(self.path, self.position, struct.calcsize(fields))
        self.position += len(content)
        return struct.unpack(fields, content)

    def skip_texts(self, count: int) -> None:
        for _ in range(count):
            (length,) = self.take("<I")
            if length != _NO_TEXT:
                self.position += length


def copy_header(path: Path) -> HeaderCopy:
    """Walk through the header of an RHD or RHS file, and return it without its notes.

    neo does not tell where the header ends.
    """
    suffix = _SUFFIXES.get(integer_at(path, 0, 4))
    if suffix is None:
        raise damaged(path, "it does not start like an Intan file")
    *version, rate = struct.unpack("<2hf", read_at(path, 4, 8))
    if not rate > 0:
        raise damaged(path, "its sampling rate is not a positive number")
    is_rhs = suffix == ".rhs"
    is_recent = is_rhs or version >= [2, 0]

    cursor = _Cursor(path, _NOTES_POSITION[suffix])
    cursor.skip_texts(_N_NOTES)
    notes = slice(_NOTES_POSITION[suffix], cursor.position)
    if is_rhs or version >= [1, 1]:
        cursor.take("<h")  # RHD: the number of thermometers; RHS: whether DC signals were saved
    if is_rhs or version >= [1, 3]:
        cursor.take("<h")  # the board's mode
    if is_recent:
        cursor.skip_texts(1)  # the reference channel
    (n_groups,) = cursor.take("<h")
    for _ in range(n_groups):
        cursor.skip_texts(2)  # the group's name and prefix
        enabled, n_channels = cursor.take("<2h2x")
        for _ in range(n_channels if enabled else 0):
            cursor.skip_texts(2)  # the channel's native and custom names
            cursor.take(_CHANNEL_FIELDS[suffix])

    content = bytearray(read_at(path, 0, cursor.position))
    content[notes] = struct.pack("<I", _NO_TEXT) * _N_NOTES
    return HeaderCopy(bytes(content), suffix, cursor.position, 128 if is_recent else 60)
