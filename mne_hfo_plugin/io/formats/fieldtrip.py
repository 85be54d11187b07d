"""FieldTrip's raw data: a structure with ``label``, and ``trial`` and ``time`` for each trial.

MNE's reader needs the original file's info, loads every sample and refuses several trials.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import warn
from ..parsing.faults import damaged, unsupported
from ..parsing.header import BAD_JOIN, Channel, Header, Note, Runs, Store, one_timeline
from ..parsing.mat_files import Matrix, number, texts
from ..parsing.timeline import chain, pieces, place

_KINDS = {"trigger": "stim"} | {
    kind: kind for kind in ("seeg", "ecog", "dbs", "ecg", "emg", "eog", "misc")
}
# A stale fsample is off by a resampling factor; rounded times are off by far less than this.
_RATE_TOLERANCE = 1e-3
#: The samples of an overlap that are compared, which show any baseline correction or filter.
_COMPARED = 256


class TrialStore:
    """Trials of `counts` samples, end to end."""

    def __init__(self, stores: Sequence[Store], counts: Sequence[int]) -> None:
        self.stores = stores
        self.counts = counts

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        n_wanted = out.shape[1]
        for trial, start, span in pieces(self.counts, first, n_wanted, n_wanted):
            self.stores[trial].read(channels, start, out[:, span])


def is_raw(value: Any) -> bool:
    """Say whether a MAT variable is FieldTrip's raw data, rather than an average or a spectrum."""
    return (
        isinstance(value, dict) and "label" in value and isinstance(value.get("trial"), np.ndarray)
    )


def describe(path: Path, data: dict[str, Any]) -> Header:
    """Return the header of a raw data structure."""
    labels = texts(data["label"])
    trials = list(data["trial"].flat)
    if not trials or not all(isinstance(trial, Matrix) for trial in trials):
        raise unsupported(path, "its trials are not matrices of real numbers")
    if any(len(trial.shape) != 2 or trial.shape[0] != len(labels) for trial in trials):
        raise damaged(path, f"a trial does not have a row for each of its {len(labels)} labels")
    counts = [trial.shape[1] for trial in trials]
    sfreq, starts = _clock(path, data, counts)
    store = TrialStore([trial.store(time_first=False) for trial in trials], counts)
    placed = _by_samples(path, data.get("sampleinfo"), store, len(labels), sfreq)
    runs, joins = placed or chain(path, starts, counts, sfreq)
    units = _stated(data, "chanunit")
    kinds = _stated(data, "chantype")
    channels = [
        Channel(name, sfreq, units.get(name, ""), kind=_KINDS.get(kinds.get(name, "").lower()))
        for name in labels
    ]
    return Header(channels, one_timeline(store, runs, sfreq, notes=joins))


def _stated(data: dict[str, Any], field: str) -> dict[str, str]:
    """Return a field by label. ``hdr`` lists the original file's channels, not today's."""
    stated: dict[str, str] = {}
    for source in (data.get("hdr"), data):
        if isinstance(source, dict):
            stated |= zip(texts(source.get("label")), texts(source.get(field)), strict=False)
    return stated


def _clock(path: Path, data: dict[str, Any], counts: list[int]) -> tuple[float, list[float]]:
    """Return the rate, for which FieldTrip trusts ``time`` over ``fsample``, and trials' starts."""
    stated = number(data.get("fsample"))
    axes = data.get("time")
    if not isinstance(axes, np.ndarray):
        if not stated:
            raise damaged(path, "it has neither time nor fsample")
        return stated, [0.0] * len(counts)
    starts = []
    seconds = 0.0
    for axis, count in zip(axes.flat, counts, strict=True):
        times = axis.values().ravel()
        if len(times) != count:
            raise damaged(path, "a trial and its time differ in length")
        starts.append(float(times[0]))
        seconds += float(times[-1] - times[0])
        steps = np.diff(times)
        # Times in single precision are too coarse to show whether they are even.
        if count > 1 and times.dtype == float and np.ptp(steps) > steps.min() / 2:
            raise unsupported(path, "the time within a trial is not evenly spaced")
    measured = (sum(counts) - len(counts)) / seconds
    if stated and abs(stated / measured - 1) < _RATE_TOLERANCE:
        return stated, starts
    return float(f"{measured:.9g}"), starts  # without the times' rounding errors


def _by_samples(
    path: Path, sampleinfo: Any, store: TrialStore, n_channels: int, sfreq: float
) -> tuple[Runs, list[Note]] | None:
    """Place trials by their samples in the original recording, or return None if that is unknown.

    A sample that several trials hold is taken from the one that starts first.
    """
    counts = np.array(store.counts)
    if not isinstance(sampleinfo, Matrix) or sampleinfo.shape != (len(counts), 2):
        return None
    first, last = sampleinfo.values().astype(float).T
    if not np.array_equal(last - first + 1, counts):
        return None
    starts = [int(start) for start in first - first.min()]
    stored = np.cumsum(counts) - counts
    blocks = []  # of each: its start, its first stored sample, and its length
    joins = []
    do_differ = False
    end = 0
    stored_end = 0  # of the trial that reaches furthest so far
    for trial in np.lexsort((-counts, first)):
        count = int(counts[trial])
        behind = max(end - starts[trial], 0)
        shared = min(behind, count)
        differs = not _are_equal(store, n_channels, stored_end - behind, stored[trial], shared)
        do_differ |= differs
        if shared == count:
            continue
        if differs:
            joins.append(Note(end / sfreq, 0.0, BAD_JOIN))
        blocks.append((starts[trial] + shared, stored[trial] + shared, count - shared))
        end = starts[trial] + count
        stored_end = stored[trial] + count
    if do_differ and np.any(np.diff(first) <= 0):
        return None  # as when recordings were appended, each with its own count of samples
    if do_differ:
        warn(
            f"{path}: trials overlap, but differ in the samples that they share. Those of the "
            "earlier trial are used, and nothing is filtered from one trial into the next."
        )
    positions, first_stored, lengths = zip(*blocks, strict=True)
    return place(path, np.array(positions) / sfreq, lengths, sfreq, first_stored), joins


def _are_equal(store: Store, n_channels: int, one: int, other: int, count: int) -> bool:
    """Say whether two spans of `count` stored samples, from `one` and `other`, begin alike."""
    values = np.empty((2, n_channels, min(count, _COMPARED)))
    for first, out in zip((one, other), values, strict=True):
        store.read(np.arange(n_channels), int(first), out)
    return np.array_equal(values[0], values[1], equal_nan=True)
