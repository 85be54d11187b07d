"""How a signal tells a detector which of its samples are faulty, through any montage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import mne
import numpy as np
from numpy.typing import NDArray

from ...core import intervals
from ...core.errors import HFOError
from ...core.intervals import Intervals

#: For each reason, the samples that it rules out. No sample has two reasons.
Faults = dict[str, Intervals]

_NO_CONTACTS = np.empty(0, np.intp)


class Judge(Protocol):
    """What knows the faults of a recording's contacts. It counts that recording's samples."""

    sfreq: float
    first_samp: int
    n_times: int
    #: For each contact, the number of its glances that had a fault.
    faulty_glances: NDArray[np.intp]

    def faults(self, groups: Sequence[NDArray[np.intp]], start: int, stop: int) -> list[Faults]:
        """Return where any contact of each group is faulty, in spans that may reach further."""


@dataclass(frozen=True)
class Screen:
    """A judge of contacts, and the judged contacts that go into each channel of a signal."""

    judge: Judge
    contacts: Mapping[str, NDArray[np.intp]]

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self  # the copies of a Raw share their source, which is the judge

    def through(self, mixed_from: Mapping[str, Sequence[str]]) -> Self:
        """Return the screen of channels, each of which is computed from some of the present."""
        contacts = {}
        for name, sources in mixed_from.items():
            judged = [self.contacts[source] for source in sources if source in self.contacts]
            if judged:
                contacts[name] = np.unique(np.concatenate(judged))
        return replace(self, contacts=contacts)


def screen_of(raw: mne.io.BaseRaw) -> Screen | None:
    """Return the screen that `BadPeriodFinder` put on a recording, or on one that it came from."""
    return getattr(raw, "screen", None)


def least_faulty(raw: mne.io.BaseRaw, names: Sequence[str]) -> list[str]:
    """Return those of some channels that were not seen to be faulty more often than most."""
    screen = screen_of(raw)
    if screen is None or not names:
        return list(names)
    counts = [
        screen.judge.faulty_glances[screen.contacts.get(name, _NO_CONTACTS)].max(initial=0)
        for name in names
    ]
    usual = sorted(counts)[len(counts) // 2]  # the upper median, so that two of two or three stay
    return [name for name, count in zip(names, counts, strict=True) if count <= usual]


def screened_faults(raw: mne.io.BaseRaw, names: Sequence[str], spans: Intervals) -> list[Faults]:
    """Return each named channel's faults in some spans. Those just read are not read again."""
    screen = screen_of(raw)
    if screen is None:
        return [{} for _ in names]
    judge = screen.judge
    # The recording may have been cropped or resampled since it was screened.
    scale = judge.sfreq / raw.info["sfreq"]
    shift = raw.first_samp * scale - judge.first_samp
    if (raw.n_times - 1) * scale + shift > judge.n_times + scale:
        raise HFOError("Recordings were joined after BadPeriodFinder. Join them before it.")

    groups = [screen.contacts.get(name, _NO_CONTACTS) for name in names]
    parts: list[dict[str, list[Intervals]]] = [{} for _ in names]
    for start, stop in spans.tolist():
        found = judge.faults(groups, round(start * scale + shift), round(stop * scale + shift))
        for own_parts, faults in zip(parts, found, strict=True):
            for reason, faulty in faults.items():
                own = np.rint((faulty - shift) / scale).astype(np.int64)
                own_parts.setdefault(reason, []).append(intervals.clip(own, start, stop))
    return [
        {reason: intervals.merge(np.concatenate(own)) for reason, own in own_parts.items()}
        for own_parts in parts
    ]
