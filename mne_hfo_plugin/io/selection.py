"""Which channels and which samples of a recording can be analysed."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import mne
import numpy as np

from ..core import intervals
from ..core.channel_types import BRAIN_TYPES
from ..core.errors import HFOError, ParameterError, listing, suggest
from ..core.intervals import Intervals
from .raw_layouts import layout_of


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

    `picks` holds channel names, types or indices. By default it is the good brain channels, without
    scalp ones beside intracranial. As in MNE, a bad channel is taken only by name or index.
    """
    why_bad = getattr(raw, "bad_reasons", {})
    reasons = {name: why_bad.get(name, "marked bad") for name in raw.info["bads"]}
    reasons |= non_brain_channels(raw)
    if picks is None:
        chosen = set(raw.ch_names) - set(reasons)
    else:
        several = isinstance(picks, Iterable) and not isinstance(picks, str)
        chosen = {name for pick in (picks if several else [picks]) for name in _picked(raw, pick)}
    left_out = {
        name: reasons.get(name, "not picked") for name in raw.ch_names if name not in chosen
    }
    if not chosen:
        why = listing((f"{name}: {reason}" for name, reason in left_out.items()), 4)
        raise HFOError(f"No channel is left to analyse ({why}). Name the channels with picks.")
    names = [name for name in raw.ch_names if name in chosen]
    return names, dict(getattr(raw, "left_out", {})) | left_out


def _picked(raw: mne.io.BaseRaw, pick: Any) -> list[str]:
    names = raw.ch_names
    whole = isinstance(pick, Integral) and not isinstance(pick, bool)
    if whole and -len(names) <= pick < len(names):
        return [names[int(pick)]]
    if not isinstance(pick, str):
        raise ParameterError(
            f"picks must be channel names, types or indices below {len(names)}; got {pick!r}."
        )
    if pick in names:
        return [pick]
    if pick in mne.io.get_channel_type_constants():
        typed = zip(names, raw.get_channel_types(), strict=True)
        return [name for name, kind in typed if kind == pick and name not in raw.info["bads"]]
    layout = layout_of(raw)
    spelled = [name for name in names if layout.key(name) == layout.key(pick)]
    if len(spelled) != 1:
        raise ParameterError(
            f"picks names {pick!r}, which is no channel of the recording.{suggest(pick, names)}"
        )
    return spelled


@dataclass(frozen=True)
class UsableSamples:
    """The samples outside gaps and ``BAD`` spans, counted from the recording's first.

    Attributes
    ----------
    common : array
        The stretches that no annotation on all channels rules out. Two of them touch where
        recordings were joined.
    bad : dict
        The further spans to avoid on single channels.
    """

    common: Intervals
    bad: dict[str, Intervals]

    def of(self, channel: str) -> Intervals:
        """Return the usable stretches of one channel."""
        return intervals.subtract(self.common, self.bad.get(channel, self.common[:0]))


def usable_samples(raw: mne.io.BaseRaw) -> UsableSamples:
    """Find what a recording's ``BAD`` and ``EDGE`` annotations leave to analyse."""
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    onsets = (notes.onset - raw.first_time) * sfreq
    bounds = np.rint(np.column_stack([onsets, onsets + notes.duration * sfreq])).astype(np.int64)
    spans: dict[str | None, list[Any]] = defaultdict(list)
    joins = []
    for (start, stop), text, names in zip(bounds, notes.description, notes.ch_names, strict=True):
        if not text.upper().startswith(("BAD", "EDGE")):
            continue
        if start == stop and not names:
            joins.append(start)
        else:
            for name in names or [None]:
                spans[name].append((start, max(stop, start + 1)))
    merged = {name: intervals.merge(np.array(items, np.int64)) for name, items in spans.items()}
    edges = np.unique(np.clip([0, *joins, raw.n_times], 0, raw.n_times)).astype(np.int64)
    pieces = np.column_stack([edges[:-1], edges[1:]])
    common = intervals.subtract(pieces, merged.get(None, pieces[:0]))
    return UsableSamples(common, {name: items for name, items in merged.items() if name})


def all_labels(raws: Iterable[mne.io.BaseRaw]) -> list[str]:
    """Return the channels of recordings, and the labels that were left out on the way to them."""
    groups = [(raw.ch_names, getattr(raw, "left_out", {})) for raw in raws]
    return list(dict.fromkeys(name for pair in groups for names in pair for name in names))
