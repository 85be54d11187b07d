"""Which channels and which samples of a recording can be analysed."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import mne
import numpy as np

from ...core import intervals
from ...core.channels.picks import ALL, DATA, resolve_picks
from ...core.channels.types import BRAIN_TYPES
from ...core.errors import HFOError, ParameterError, listing, suggest, warn
from ...core.intervals import Intervals
from ..parsing.header import BAD_JOIN
from .raw_layouts import layout_of

#: MNE's names for families of channel types.
_FAMILIES = ("meg", "fnirs", "eyetrack")

#: MNE's two annotations at a join: epochs avoid the first, and filters stop at the second.
JOIN_TEXTS = (BAD_JOIN, "EDGE boundary")


def auxiliary_channels(raw: mne.io.BaseRaw) -> dict[str, str]:
    """Return the channels that hold no brain signal, each with the reason."""
    layout = layout_of(raw)
    reasons = {}
    for name, stated in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        # Exporters call everything EEG. Any other type stands, unless the layout knows better.
        is_open = stated == "eeg" or name in layout
        kind = (layout.auxiliary_type(name) if is_open else None) or stated
        if kind not in BRAIN_TYPES:
            reasons[name] = f"not a brain signal ({kind})"
    return reasons


def non_brain_channels(raw: mne.io.BaseRaw) -> dict[str, str]:
    """Return the auxiliary channels, and scalp ones beside intracranial, each with the reason."""
    auxiliary = auxiliary_channels(raw)
    others = [name for name in raw.ch_names if name not in auxiliary]
    scalp = layout_of(raw).scalp_beside_electrodes(others)
    return dict.fromkeys(scalp, "a scalp position") | auxiliary


def pick_channels(raw: mne.io.BaseRaw, picks: Any = None) -> tuple[list[str], dict[str, str]]:
    """Return the channels to analyse, in the recording's order, and why each other is left out.

    `picks` is as in MNE. By default it is the good brain channels, without scalp ones beside
    intracranial. As in MNE, a bad channel is taken only by its name or its position.
    """
    why_bad = getattr(raw, "bad_reasons", {})
    reasons = {name: why_bad.get(name, "marked bad") for name in raw.info["bads"]}
    reasons |= non_brain_channels(raw)
    if picks is None:
        chosen = set(raw.ch_names) - set(reasons)
    else:
        chosen = set(resolve_picks(picks, raw.ch_names, partial(_meaning, raw)))
    left_out = {
        name: reasons.get(name, "not picked") for name in raw.ch_names if name not in chosen
    }
    if not chosen:
        why = listing((f"{name}: {reason}" for name, reason in left_out.items()), 4)
        raise HFOError(f"No channel is left to analyse ({why}). Name the channels with picks.")
    names = [name for name in raw.ch_names if name in chosen]
    return names, dict(getattr(raw, "left_out", {})) | left_out


def _meaning(raw: mne.io.BaseRaw, pick: str) -> list[str]:
    """Return the channels of a group or of a type, or the one that is spelt in another way."""
    names = raw.ch_names
    typed = zip(names, raw.get_channel_types(), strict=True)
    good = {name: kind for name, kind in typed if name not in raw.info["bads"]}
    if pick == ALL:
        return _with_warning(raw, pick, list(good))
    if pick in DATA:
        data_types = set(raw.get_channel_types(only_data_chs=True))
        auxiliary = auxiliary_channels(raw)
        data = [name for name, kind in good.items() if kind in data_types and name not in auxiliary]
        return _with_warning(raw, pick, data)
    if pick in _FAMILIES:
        return [names[index] for index in mne.pick_types(raw.info, **{pick: True})]
    if pick in mne.io.get_channel_type_constants():
        return [name for name, kind in good.items() if kind == pick]
    layout = layout_of(raw)
    spelled = [name for name in names if layout.key(name) == layout.key(pick)]
    if len(spelled) != 1:
        raise ParameterError(
            f"picks names {pick!r}, which is no channel of the recording.{suggest(pick, names)}"
        )
    return spelled


def _with_warning(raw: mne.io.BaseRaw, group: str, names: list[str]) -> list[str]:
    """Return a group's channels, having warned of those that the default would leave out."""
    reasons = non_brain_channels(raw)
    unusual = [f"{name}: {reasons[name]}" for name in names if name in reasons]
    if unusual:
        warn(
            f"picks={group!r} takes channels that are otherwise left out ({listing(unusual)}). "
            "For the brain channels alone, give picks=None."
        )
    return names


@dataclass(frozen=True)
class UsableSamples:
    """The samples outside gaps and ``BAD`` spans, counted from the recording's first.

    Attributes
    ----------
    common : array
        The spans that no annotation on all channels rules out. Two of them touch where
        recordings were joined.
    bad : dict
        The further spans to avoid on single channels.
    """

    common: Intervals
    bad: dict[str, Intervals]

    def of(self, channel: str) -> Intervals:
        """Return the usable spans of one channel."""
        return intervals.subtract(self.common, self.bad.get(channel, self.common[:0]))


def usable_samples(raw: mne.io.BaseRaw) -> UsableSamples:
    """Find what a recording's ``BAD``, ``EDGE`` and ``boundary`` annotations leave to analyse."""
    notes = raw.annotations
    sfreq = raw.info["sfreq"]
    onsets = (notes.onset - raw.first_time) * sfreq
    bounds = np.rint(np.column_stack([onsets, onsets + notes.duration * sfreq])).astype(np.int64)
    spans: dict[str | None, list[Any]] = defaultdict(list)
    joins = [
        eeglab_join(onset)
        for onset, text in zip(onsets, notes.description, strict=True)
        if is_eeglab_boundary(text)
    ]
    for (start, stop), text, names in zip(bounds, notes.description, notes.ch_names, strict=True):
        if not marks_bad_time(text):
            continue
        if start == stop and not names:
            joins.append(start)
        else:
            for name in names or [None]:
                spans[name].append((start, max(stop, start + 1)))
    merged = {name: intervals.merge(np.array(items, np.int64)) for name, items in spans.items()}
    edges = np.unique(np.clip([0, *joins, raw.n_times], 0, raw.n_times)).astype(np.int64)
    pieces = np.column_stack([edges[:-1], edges[1:]])
    on_all_channels = merged.get(None, np.empty((0, 2), np.int64))
    on_one_channel = {name: items for name, items in merged.items() if name}
    return UsableSamples(intervals.subtract(pieces, on_all_channels), on_one_channel)


def all_labels(raws: Iterable[mne.io.BaseRaw]) -> list[str]:
    """Return the channels of recordings, and the labels that were left out on the way to them."""
    labels = []
    for raw in raws:
        labels += [*raw.ch_names, *getattr(raw, "left_out", {})]
    return list(dict.fromkeys(labels))


def marks_bad_time(text: str) -> bool:
    """Say whether an annotation's description marks a bad span or a join, as MNE has them."""
    return text.upper().startswith(("BAD", "EDGE"))


def is_eeglab_boundary(text: str) -> bool:
    """Say whether an annotation is a boundary, which is -99 where event types are numbers.

    EEGLAB marks a cut or a join with it. Its duration is that of the signal that was removed, so
    it covers none that remains.
    """
    return text.removeprefix("Comment/").strip().casefold() in ("boundary", "-99", "-99.0")


def eeglab_join(position: float) -> int:
    """Return the first sample after a boundary, given its position in samples from 0."""
    # It lies half a sample before that one, or on it. A quarter more allows for rounded times.
    return math.floor(position + 0.75)
