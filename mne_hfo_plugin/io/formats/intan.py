"""Intan RHD and RHS files.

neo parses the header. Its own reader is used only for recordings split over ``.dat`` files, since
it holds a time stamp for every sample in memory and refuses gaps and truncated files.
"""

from pathlib import Path

import numpy as np
from neo.rawio.intanrawio import read_rhd, read_rhs

from .faults import damaged
from .files import open_samples, read_at, read_into
from .frames import count_frames
from .header import Channel, Header, Layout
from .neo_readers import read_with
from .records import RecordStore
from .timeline import place

_PARSERS = {0xC6912702: read_rhd, 0xD69127AC: read_rhs}


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the header and the time stamps of an Intan file."""
    parse = _PARSERS.get(int.from_bytes(read_at(path, 0, 4), "little"))
    if parse is None:
        raise damaged(path, "it does not start like an Intan file")
    if path.name in ("info.rhd", "info.rhs"):
        return read_with(path, "IntanRawIO", filename=str(path))
    settings, described, fields, position, per_block, _ = parse(path, "header-attached")
    block, rate = np.dtype(fields), float(settings["sampling_rate"])
    if not rate > 0:
        raise damaged(path, "its sampling rate is not a positive number")
    n_blocks = count_frames(path, position, block.itemsize, rate / per_block, None, allow_truncated)
    offsets = {name: field[1] for name, field in (block.fields or {}).items()}
    channels, starts = [], []
    for entry in described:
        name, amplifier = entry["native_channel_name"], entry["signal_type"] == 0
        analog = name in offsets and block[name].base == np.uint16 and entry["units"] != "A"
        starts.append(offsets.get(name, 0))
        channels.append(
            Channel(
                entry["custom_channel_name"],
                float(entry["sampling_rate"]),
                entry["units"],
                float(entry["gain"]),
                float(entry["offset"]),
                kind=None if amplifier else "misc",
                lowpass=float(settings["actual_upper_bandwidth"]),
                highpass=float(settings["actual_lower_bandwidth"]),
                unreadable=None if analog else "not an analog voltage",
            )
        )

    def lay_out(chosen: list[int]) -> Layout:
        sfreq = channels[chosen[0]].sfreq
        count = round(per_block * sfreq / rate)
        stamps = np.empty((n_blocks, 1), "<u4")
        with open_samples(path) as file:
            for number, stamp in enumerate(stamps):
                read_into(file, position + number * block.itemsize, stamp)
        # The counter has 32 bits, and wraps after 40 hours at 30 kHz.
        steps = np.diff(stamps[:, 0]).view(np.int32)
        runs = place(path, np.r_[0, np.cumsum(steps, dtype=np.int64)] / rate, count, sfreq)
        store = RecordStore(
            path, position, block.itemsize, np.array(starts), count, 2, unsigned=True
        )
        return Layout(store, [runs] * len(chosen), sfreq)

    return Header(channels, lay_out)
