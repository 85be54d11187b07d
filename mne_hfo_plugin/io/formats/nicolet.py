"""Nicolet exports: a ``.data`` file of frames with a ``.head`` file of text.

MNE needs a lower-case extension, 16-bit samples and unique labels, and does not check the length.
"""

from datetime import datetime
from pathlib import Path

from .faults import damaged
from .files import companion, read_text, settings
from .frames import FrameStore, count_frames
from .header import Channel, Header, Layout
from .timeline import unbroken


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
    store = FrameStore(path, f"<i{width}", len(labels))
    return Header(
        [Channel(label, sfreq, "uV", float(fields["conversion_factor"])) for label in labels],
        lambda chosen: Layout(store, [runs] * len(chosen), sfreq, start=start),
    )
