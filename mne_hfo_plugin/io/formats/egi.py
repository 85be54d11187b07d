"""EGI's simple binary files, which MNE reads but does not know by their extension."""

import math
from pathlib import Path

import mne

from ..adapters.mne_readers import RawStore
from ..parsing.faults import unsupported
from ..parsing.files import read_at
from ..parsing.header import Channel, Header, Note, one_timeline
from ..parsing.timeline import unbroken


def read(path: Path, allow_truncated: bool) -> Header:
    """Open a continuous ``.raw`` file."""
    version = int.from_bytes(read_at(path, 0, 4), "big")
    if version % 2:
        raise unsupported(path, "it is cut into epochs")
    raw = mne.io.read_raw_egi(path, verbose="critical")
    raw.get_data([0], raw.n_times - 1)  # fails now, rather than later, if the file was cut
    sfreq = raw.info["sfreq"]
    # For a file of amplifier counts, MNE's calibration gives µV and not volts.
    unit = "V" if math.isclose(raw.info["chs"][0]["cal"], 1e-6, rel_tol=1e-5) else "uV"
    channels = [
        Channel(name, sfreq, "", kind="stim") if kind == "stim" else Channel(name, sfreq, unit)
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]
    notes = [Note(mark["onset"], mark["duration"], mark["description"]) for mark in raw.annotations]
    runs = unbroken(int(raw.n_times))
    return Header(channels, one_timeline(RawStore(raw), runs, sfreq, notes=notes))
