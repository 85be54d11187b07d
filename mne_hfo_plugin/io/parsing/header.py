"""What a reader is asked, and what it reports of a file in the file's own terms."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...core.channels.names import repeated_label

#: Spans without a gap, one a row: first sample on the time axis, first stored sample, count.
Runs = NDArray[np.int64]

#: MNE's annotations of a pause in the recording, and of a join without one.
BAD_GAP = "BAD_ACQ_SKIP"
BAD_JOIN = "BAD boundary"


@dataclass(frozen=True)
class Channel:
    """One signal. Its physical value, in `unit`, is ``stored * gain + offset``."""

    label: str
    sfreq: float
    unit: str
    gain: float = 1.0
    offset: float = 0.0
    kind: str | None = None  # MNE's type, only where the file really states one
    lowpass: float | None = None
    highpass: float | None = None
    bad: bool = False
    unreadable: str | None = None  # the reason
    filters: tuple[str, ...] = ()  # as the file describes them in words


class Note(NamedTuple):
    """An annotation, with its onset in seconds on the file's clock."""

    onset: float
    duration: float
    text: str
    channels: tuple[str, ...] = ()
    extras: Mapping[str, Any] | None = None


class Doubt(NamedTuple):
    """Something in a file that could change a time, a label or a band, and is not understood.

    A reader never drops such a thing in silence. `assemble` words all doubts as one warning, in
    which each reads "What (names): effect." None may quote a patient's fields.
    """

    what: str
    names: tuple[str, ...]
    effect: str


class Store(Protocol):
    """A file's samples, end to end and uncalibrated. It must pickle and be safe in threads."""

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        """Fill `out`, of shape (channels, samples), from stored sample `first` on."""


@dataclass
class Placement:
    """Where the samples of some channels of one rate are, in the file and in time."""

    store: Store
    runs: Sequence[Runs]  # for each channel
    sfreq: float
    origin: float = 0.0  # the time of sample 0 on the file's clock, s
    notes: Sequence[Note] = ()
    #: The date of time 0 on the file's clock. It is naive if the file gives the wall clock's time,
    #: in the file's time zone if it states one, and in UTC if the local time is unknown.
    start: datetime | None = None


Layout = Placement  # its name in version 0.2


@dataclass
class Header:
    """The channels of a file, and a function that lays out those chosen, given their indices."""

    channels: list[Channel]
    lay_out: Callable[[list[int]], Placement]
    first_samp: int = 0
    line_freq: float | None = None
    montage: Any = field(default=None, repr=False)
    #: Whether a trigger channel's physical values are its codes, whatever unit it is given.
    trigger_codes: bool = False
    doubts: Sequence[Doubt] = ()


def one_timeline(
    store: Store,
    runs: Runs,
    sfreq: float,
    *,
    origin: float = 0.0,
    notes: Sequence[Note] = (),
    start: datetime | None = None,
) -> Callable[[list[int]], Placement]:
    """Return the `Header.lay_out` of a file whose channels all have the same rate and gaps."""
    return lambda chosen: Placement(store, [runs] * len(chosen), sfreq, origin, notes, start)


def unique_labels(labels: Sequence[str]) -> list[str]:
    """Number the repeats of a label, and give a blank one its position."""
    names = [label or f"unnamed ({n})" for n, label in enumerate(labels, 1)]
    taken = set(names)
    seen = Counter[str]()
    for index, label in enumerate(names):
        seen[label] += 1
        if seen[label] > 1:
            while repeated_label(label, seen[label]) in taken:
                seen[label] += 1
            names[index] = repeated_label(label, seen[label])
    return names


@dataclass(frozen=True)
class Request:
    """The arguments of `read_raw` for formats that are bare, encrypted or hold several signals."""

    allow_truncated: bool = False
    sfreq: float | None = None
    unit: str | None = None
    series: str | None = None
    password: str | None = field(default=None, repr=False)
