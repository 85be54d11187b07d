"""Nicolet exports: a ``.data`` file of frames with a ``.head`` file of text.

MNE reads the samples, unless they have 32 bits, which it takes for 16, or it refuses the file. The
header is read here too, since MNE does not check the length and renames repeated labels.
"""

import warnings
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..parsing.faults import damaged, explained
from ..parsing.files import companion, read_text, settings
from ..parsing.frames import FrameStore, count_frames
from ..parsing.header import Channel, Header, Layout, Store
from ..parsing.timeline import unbroken


class NicoletStore:
    """The samples as MNE reads them, in steps of `volts`."""

    def __init__(self, path: Path, volts: float) -> None:
        self.path = path
        self.volts = volts
        with warnings.catch_warnings(action="ignore"):
            self.raw = mne.io.read_raw_nicolet(path, "eeg", verbose="critical")

    def __reduce__(self) -> tuple[Any, ...]:
        # MNE's object holds the patient's number, which must not travel in a pickle.
        return NicoletStore, (self.path, self.volts)

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        with explained(self.path, "Nicolet"):
            out[:] = self.raw.get_data(channels, first, first + out.shape[1])
        out /= self.volts


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the header of a Nicolet export."""
    head = companion(path, f"{path.stem}.head")
    fields = settings(read_text(head).splitlines())
    for key in ("elec_names", "sample_freq", "conversion_factor", "num_samples"):
        if key not in fields:
            raise damaged(head, f"it has no {key}")
    labels = [label.strip() for label in fields["elec_names"].strip("[]").split(",")]
    sfreq, width = float(fields["sample_freq"]), int(fields.get("sample_bytes", 2))
    claimed = int(fields["num_samples"])
    if int(fields.get("num_channels", len(labels))) != len(labels):
        raise damaged(head, "num_channels is not the number of elec_names")
    if not sfreq > 0 or width not in (2, 4) or claimed < 0:
        raise damaged(head, "its sample_freq, sample_bytes or num_samples is impossible")
    runs = unbroken(count_frames(path, 0, width * len(labels), sfreq, claimed, allow_truncated))
    try:
        start = datetime.fromisoformat(fields.get("start_ts", ""))
    except ValueError:
        start = None
    gain = float(fields["conversion_factor"])
    store: Store = FrameStore(path, f"<i{width}", len(labels))
    if width == 2 and claimed:
        with suppress(ValueError, LookupError, OSError):
            store = NicoletStore(path, gain * 1e-6)
    return Header(
        [Channel(label, sfreq, "uV", gain) for label in labels],
        lambda chosen: Layout(store, [runs] * len(chosen), sfreq, start=start),
    )
