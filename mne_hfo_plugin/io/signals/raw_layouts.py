"""The layout that a `Raw` carries, and one layout for all of a patient's recordings."""

from collections.abc import Sequence
from functools import lru_cache

import mne

from ...core.errors import warn
from ...core.layout import Corrections, Layout, common_names
from .signal_link import provenance_of, step_record

#: The name under which a recording's provenance notes that its channels were respelt.
RENAMING_STEP = "rename_channels"


def layout_of(raw: mne.io.BaseRaw) -> Layout:
    """Return a recording's layout, brought up to date if the user has renamed or retyped channels.

    Dropping channels changes nothing, since they still show what their neighbours are.
    """
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    layout: Layout | None = getattr(raw, "layout", None)
    if layout is None:
        return _resolved(tuple(types.items()), ())
    derived = getattr(raw, "origins", {})
    recorded = {name: kind for name, kind in types.items() if name not in derived}
    if any(name not in layout for name in recorded):
        return _resolved(tuple(types.items()), layout.corrections)
    if any(layout.types.get(name, "eeg") != kind for name, kind in recorded.items()):
        return Layout(layout.recordings, layout.corrections, layout.types | recorded)
    return layout


@lru_cache(maxsize=16)  # every step, and every pick, asks again
def _resolved(typed: tuple[tuple[str, str], ...], corrections: Corrections) -> Layout:
    return Layout.of(dict(typed), corrections, dict(typed))


def warn_of_doubts(raw: mne.io.BaseRaw) -> list[str]:
    """Warn of doubtful names, unless an earlier step did, and return all that has been said."""
    said = list(getattr(raw, "layout_warnings", ()))
    new = [doubt for doubt in layout_of(raw).doubts if doubt not in said]
    for doubt in new:
        warn(doubt)
    return said + new


def with_one_layout(raws: Sequence[mne.io.BaseRaw]) -> list[mne.io.BaseRaw]:
    """Return a patient's recordings with one layout, and with each channel under one name.

    That name is the first recording's. Recordings that need a change are copied.
    """
    if len(raws) < 2:
        return list(raws)
    layouts = [layout_of(raw) for raw in raws]
    if all(layout.to_dict() == layouts[0].to_dict() for layout in layouts[1:]):
        layout = layouts[0]
    else:
        layout = Layout.joined(layouts)
    renames = common_names([raw.ch_names for raw in raws], layout)
    shared = []
    for raw, own, names in zip(raws, layouts, renames, strict=True):
        if not names and own.to_dict() == layout.to_dict():
            shared.append(raw)
            continue
        other = renamed(raw, names) if names else raw.copy()
        other.layout = layout
        shared.append(other)
    return shared


def renamed(raw: mne.io.BaseRaw, names: dict[str, str]) -> mne.io.BaseRaw:
    """Return a copy with other channel names, which remembers the file's own."""
    provenance = provenance_of(raw)
    step = {"name": RENAMING_STEP, "parameters": {"names": names}}
    step |= step_record(raw, layout_of(raw))
    out = raw.copy().rename_channels(names, verbose=False)
    origins = {old: (old,) for old in names} | getattr(raw, "origins", {})
    out.origins = {names.get(name, name): labels for name, labels in origins.items()}
    reasons = getattr(raw, "bad_reasons", {})
    out.bad_reasons = {names.get(name, name): reason for name, reason in reasons.items()}
    out.provenance = provenance and provenance | {"steps": [*provenance["steps"], step]}
    return out
