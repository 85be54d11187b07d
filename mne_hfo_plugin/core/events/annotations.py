"""Events as `mne.Annotations`, and annotations as rows of events.

MNE has two clocks. What is given undated to ``set_annotations`` counts from the first sample.
What is read from ``raw.annotations`` counts from the start of the acquisition, which lies
``first_time`` seconds earlier in a cropped recording.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..channels.picks import nearest_spelling
from ..errors import HFOError, suggest, warn
from ..layout import Layout
from .coverage import Coverage
from .kinds import HFO, meaning_of, parse_kind

#: Seconds within which two onsets are the same. MNE rounds them to microseconds when it crops.
_SAME_ONSET = 1e-5
#: The numbers in an annotation's ``extras``. A fast ripple's onset is kept as its delay after the
#: annotation's, which stays true when MNE crops or joins recordings.
_MEASURES = (
    "confidence",
    "fast_ripple_delay",
    "fast_ripple_duration",
    "fast_ripple_frequency",
    "fast_ripple_amplitude",
)


@dataclass(frozen=True, eq=False)
class Clock:
    """What is known of a recording's time.

    Attributes
    ----------
    duration : float
        The recording's length in seconds.
    first_time : float or None
        The seconds from the start of the acquisition to the first sample.
    date : datetime or None
        The start of the acquisition.
    attached_onsets : array or None
        The onsets of the recording's own annotations.
    stated : bool
        Whether the user gave the recording, so that `attached_onsets` is complete.
    """

    duration: float
    first_time: float | None
    date: datetime | None = None
    attached_onsets: NDArray[np.float64] | None = None
    stated: bool = False


class EventAnnotations(mne.Annotations):
    """Undated annotations that count from the first sample, and join others on either clock.

    A sum with dated annotations is dated. A sum with undated ones counts from the first sample.
    Both are what ``set_annotations`` expects.
    """

    clock: Clock

    @classmethod
    def on_clock(cls, annotations: mne.Annotations, clock: Clock) -> "EventAnnotations":
        """Return annotations that count from the first sample, with their recording's clock."""
        result = cls(**_fields(annotations))
        result.clock = clock
        return result

    def copy(self) -> mne.Annotations:
        """Return plain annotations: MNE attaches a copy to a recording, and shifts its onsets."""
        return mne.Annotations(**_fields(self))

    def __add__(self, other: Any) -> mne.Annotations:
        if not isinstance(other, mne.Annotations):
            return NotImplemented
        if other.orig_time is not None:
            self._check_date(other.orig_time)
            return other + mne.Annotations(
                **_fields(self, self._first_time()), orig_time=other.orig_time
            )
        shift = -self._first_time() if self._is_attached(other) else 0.0
        total = self.copy() + mne.Annotations(**_fields(other, shift))
        return self.on_clock(total, self.clock)

    # Python asks a subclass on the right first, so this also serves raw.annotations + events.
    __radd__ = __add__
    __iadd__ = __add__

    def _first_time(self) -> float:
        if self.clock.first_time is None:
            warn(
                "These events do not say whether their recording was cropped, and are placed as "
                "if it was not. Give it with to_annotations(raw=raw)."
            )
        return self.clock.first_time or 0.0

    def _check_date(self, date: datetime) -> None:
        if self.clock.date not in (None, date):
            raise HFOError(
                "The annotations count from another date than the recording of the events. "
                "Set them on the recording first, and add to_annotations(raw=raw) to its own."
            )

    def _is_attached(self, other: mne.Annotations) -> bool:
        """Say whether undated annotations count from the start of the acquisition."""
        clock = self.clock
        if isinstance(other, EventAnnotations) or not len(other) or not clock.first_time:
            return False
        if other.onset.min() < clock.first_time - _SAME_ONSET:
            return False
        if other.onset.max() > clock.duration:
            return True
        if clock.attached_onsets is not None:
            distances = np.abs(clock.attached_onsets - other.onset[0])
            if (distances < _SAME_ONSET).any():
                return True
        if not clock.stated:
            warn(
                "The recording is cropped and has no date, so the other annotations are taken to "
                "be its raw.annotations. To have that checked, use to_annotations(raw=raw)."
            )
        return not clock.stated


def _fields(annotations: mne.Annotations, shift: float = 0.0) -> dict[str, Any]:
    """Return the arguments that make a copy of annotations, `shift` seconds later."""
    return {
        "onset": annotations.onset + shift,
        "duration": annotations.duration.copy(),
        "description": annotations.description.tolist(),
        "ch_names": list(annotations.ch_names),
        "extras": [dict(extras) for extras in annotations.extras],
    }


def annotations_of(
    rows: pd.DataFrame,
    coverage: Coverage,
    raw: mne.io.BaseRaw | None,
    signal: mne.io.BaseRaw | None,
) -> mne.Annotations:
    """Turn one recording's events into annotations; see `HFOEvents.to_annotations`.

    `raw` is the recording that the user named, and `signal` the one that was analysed.
    """
    recording = signal if raw is None else raw
    clock = Clock(
        duration=coverage.duration,
        first_time=coverage.known_first_time() if raw is None else raw.first_time,
        date=None if recording is None else recording.info["meas_date"],
        attached_onsets=None if recording is None else recording.annotations.onset.copy(),
        stated=raw is not None,
    )
    channels = rows["channel"].unique()
    if raw is None:
        names = {channel: coverage.origins.get(channel, (channel,)) for channel in channels}
    else:
        layout = Layout.of(raw.ch_names)
        if coverage.layout:
            layout = Layout.joined([Layout.from_dict(coverage.layout), layout])
        names = {channel: _among(channel, coverage, raw.ch_names, layout) for channel in channels}
    annotations = mne.Annotations(
        rows["onset"].to_numpy(),
        rows["duration"].to_numpy(),
        rows["kind"].tolist(),
        ch_names=[names[channel] for channel in rows["channel"]],
        extras=_extras(rows),
    )
    return EventAnnotations.on_clock(annotations, clock)


def _extras(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each row's channel, and those of its measures that are known."""
    if "fast_ripple_onset" in rows:
        rows = rows.assign(fast_ripple_delay=rows["fast_ripple_onset"] - rows["onset"])
    records = rows.filter(["channel", *_MEASURES]).to_dict("records")
    return [{name: value for name, value in row.items() if pd.notna(value)} for row in records]


def _among(
    channel: str, coverage: Coverage, labels: Sequence[str], layout: Layout
) -> tuple[str, ...]:
    """Return the label of a channel, or else those of its two contacts."""
    if channel in labels:
        return (channel,)
    origins = coverage.origins.get(channel, ())
    if origins and set(origins) <= set(labels):
        return origins
    for wanted in ([channel], [str(contact) for contact in layout.ends(channel)]):
        found = [label for name in wanted if (label := nearest_spelling(name, labels, layout))]
        if found and len(found) == len(wanted):
            return tuple(found)
    raise HFOError(f"The recording has no channel {channel!r}.{suggest(channel, labels)}")


def rows_of(
    annotations: mne.Annotations,
    channels: Sequence[str],
    layout: Layout,
    raw: mne.io.BaseRaw | None = None,
) -> pd.DataFrame:
    """Return the HFO marks among annotations, as ``onset``, ``duration``, ``channel``, ``kind``.

    A mark is described by a kind, or names a channel and is not described as bad, a spike or an
    artefact. With `raw`, onsets on MNE's clock are moved to count from its first sample.
    The measures that `annotations_of` keeps in ``extras`` become columns again.
    """
    pairs = {layout.key(channel): channel for channel in channels}
    rows = []
    measures = []
    for mark in annotations:
        text = str(mark["description"])
        names = [str(name) for name in mark.get("ch_names", ())]
        meaning = meaning_of(text)
        # A note on no channel, such as "ripples begin", is a mark only if it is just a kind.
        kind = meaning.kind if names else parse_kind(text)
        if meaning.no_hfo or (kind is None and not names):
            continue
        extras = mark.get("extras", {})
        if channel := extras.get("channel"):
            names = [channel]
        elif len(names) == 2 and (key := layout.key(names[0]) + layout.key(names[1])) in pairs:
            names = [pairs[key]]
        elif not names and len(channels) != 1:
            raise HFOError(
                f"The mark {text!r} at {mark['onset']:g} s names no channel. "
                "Give the annotations their ch_names."
            )
        rows += [(mark["onset"], mark["duration"], name, kind or HFO) for name in names or channels]
        known = {name: extras[name] for name in _MEASURES if name in extras}
        measures += [known] * len(names or channels)
    table = pd.DataFrame(rows, columns=["onset", "duration", "channel", "kind"])
    if raw is not None:
        table["onset"] += _shift(annotations, raw)
    table = table.join(pd.DataFrame(measures))
    if "fast_ripple_delay" in table:
        table["fast_ripple_onset"] = table["onset"] + table.pop("fast_ripple_delay")
    return table


def _shift(annotations: mne.Annotations, raw: mne.io.BaseRaw) -> float:
    """Return the seconds from the first sample to the annotations' time zero."""
    if annotations.orig_time is not None and raw.info["meas_date"] is not None:
        return (annotations.orig_time - raw.info["meas_date"]).total_seconds() - raw.first_time
    # Undated annotations count from the first sample, until MNE attaches them to a recording.
    attached = np.isin(annotations.onset, raw.annotations.onset).all()
    return -raw.first_time if attached else 0.0
