"""What was analysed in one recording: the denominator of every rate."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Self

import numpy as np

from .. import intervals
from ..intervals import Intervals
from .kinds import BANDS, CROSS, FAST_RIPPLE, FRANDR, HFO, RIPPLE, SPIKE, SPIKE_RIPPLE


@dataclass(frozen=True, eq=False)
class Coverage:
    """The times, channels and bands of one recording that were searched for events.

    Attributes
    ----------
    duration : float
        The recording's length in seconds, gaps included.
    spans : dict
        For each channel, the (n, 2) start and stop times analysed. None, if it was skipped.
    bands : dict
        The edges in Hz that were searched for each kind. A kind that is absent has no rate.
    sfreq : float or None
        The sampling rate.
    skipped : dict
        Why all or part of a channel in `spans` could not be analysed.
    left_out : dict
        Why each of the recording's other channels was never a candidate.
    origins : dict
        For a derived channel, the labels in the original recording that it was made from.
    link : dict or None
        How to open the analysed signal again; see `open_signal`.
    timed : bool
        False for marks whose source does not say how long it searched. They have no rates.
    joined : bool
        False if the source never joins a ripple and a fast ripple, so that FRandR has no rate.
    finds_spikes : bool
        Whether spikes were looked for. If not, they, spike ripples and ``cross`` have no rate.
    layout : dict or None
        The shafts, contacts and pairs that the channels' names were resolved into, as JSON values.
    periods : dict
        The (n, 2) start and stop times of each named span, such as a sleep stage.
    first_time : float or None
        The seconds from the start of the acquisition to the first sample, as MNE's ``first_time``.
    excerpts : bool
        True for marks of the stretches that a rater read. An event may go on past their edges
        unmarked, so a detection that crosses an edge is not called false.
    screened : dict
        For each reason that `BadPeriodFinder` gave, and each channel that it applies to, the (n, 2)
        start and stop times that were left out. A channel's reasons do not overlap.
    start : datetime or None
        The date and the clock's time at the first sample, without a time zone.
    """

    duration: float
    spans: Mapping[str, Intervals]
    bands: Mapping[str, tuple[float, float]] = field(default_factory=lambda: dict(BANDS))
    sfreq: float | None = None
    skipped: Mapping[str, str] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)
    origins: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    link: Mapping[str, Any] | None = None
    timed: bool = True
    joined: bool = True
    finds_spikes: bool = False
    layout: Mapping[str, Any] | None = None
    periods: Mapping[str, Intervals] = field(default_factory=dict)
    first_time: float | None = None
    excerpts: bool = False
    screened: Mapping[str, Mapping[str, Intervals]] = field(default_factory=dict)
    start: datetime | None = None

    def known_first_time(self) -> float | None:
        """Return `first_time`, or else what the link to the signal says of it."""
        if self.first_time is None and self.link and self.sfreq:
            return float(self.link["first_samp"] / self.sfreq)
        return self.first_time

    def cropped(self, start: float, stop: float) -> Self:
        """Return the part between two times, on the same clock."""
        window = np.array([[start, stop]])
        spans = {name: intervals.intersect(times, window) for name, times in self.spans.items()}
        periods = {name: intervals.intersect(times, window) for name, times in self.periods.items()}
        return replace(self, spans=spans, periods=periods, screened=self._screened(spans, window))

    def picked(self, channels: Sequence[str]) -> Self:
        """Return the part on some channels, in their order. The others are left out."""
        spans = {name: self.spans[name] for name in channels if name in self.spans}
        dropped = {name: "not picked" for name in self.spans if name not in spans}
        skipped = {name: reason for name, reason in self.skipped.items() if name in spans}
        return replace(
            self,
            spans=spans,
            skipped=skipped,
            left_out={**self.left_out, **dropped},
            screened=self._screened(spans, np.array([[0, self.duration]])),
        )

    def _screened(
        self, channels: Container[str], window: Intervals
    ) -> dict[str, dict[str, Intervals]]:
        """Return the part of `screened` that lies on some channels and in a window."""
        kept: dict[str, dict[str, Intervals]] = {}
        for reason, by_channel in self.screened.items():
            for channel, times in by_channel.items():
                inside = intervals.intersect(times, window)
                if channel in channels and len(inside):
                    kept.setdefault(reason, {})[channel] = inside
        return kept

    def seconds(self) -> list[float]:
        """Return the seconds analysed on each channel; NaN if that is unknown."""
        return [
            float(intervals.length(spans)) if self.timed else np.nan
            for spans in self.spans.values()
        ]

    def covers(self, kind: str) -> bool:
        """Say whether events of this kind were looked for."""
        if kind == SPIKE:
            return self.finds_spikes
        if kind == SPIKE_RIPPLE:
            return self.finds_spikes and self.covers(RIPPLE)
        if kind == CROSS:
            return self.finds_spikes and self.covers(HFO)
        if kind == FRANDR:
            return self.joined and RIPPLE in self.bands and FAST_RIPPLE in self.bands
        if kind == HFO:
            return bool({HFO, RIPPLE, FAST_RIPPLE} & set(self.bands))
        return kind in self.bands

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, in which channels with the same spans share them."""
        screened = {reason: _grouped(spans) for reason, spans in self.screened.items()}
        return {
            "Duration": self.duration,
            "SamplingFrequency": self.sfreq,
            "Bands": {kind: list(edges) for kind, edges in self.bands.items()},
            "Channels": list(self.spans),
            "Analysed": _grouped(self.spans),
            "Skipped": dict(self.skipped),
            "LeftOut": dict(self.left_out),
            "Origins": {channel: list(labels) for channel, labels in self.origins.items()},
            "Signal": self.link,
            "Timed": self.timed,
            "Joined": self.joined,
            "FindsSpikes": self.finds_spikes,
            "FirstTime": self.first_time,
            **({"Start": self.start.isoformat()} if self.start else {}),
            "Layout": None if self.layout is None else dict(self.layout),
            "Periods": {name: np.asarray(times).tolist() for name, times in self.periods.items()},
            **({"Excerpts": True} if self.excerpts else {}),
            **({"Screened": screened} if screened else {}),
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Rebuild a coverage from `to_dict`."""
        spans = _ungrouped(values["Analysed"])
        return cls(
            duration=float(values["Duration"]),
            spans={channel: spans[channel] for channel in values["Channels"]},
            bands={kind: (low, high) for kind, (low, high) in values["Bands"].items()},
            sfreq=values["SamplingFrequency"],
            skipped=dict(values["Skipped"]),
            left_out=dict(values["LeftOut"]),
            origins={channel: tuple(labels) for channel, labels in values["Origins"].items()},
            link=values["Signal"],
            timed=values["Timed"],
            joined=values["Joined"],
            finds_spikes=values["FindsSpikes"],
            first_time=values.get("FirstTime"),
            start=datetime.fromisoformat(values["Start"]) if "Start" in values else None,
            excerpts=values.get("Excerpts", False),
            layout=values.get("Layout"),
            periods={
                name: np.array(times, float).reshape(-1, 2)
                for name, times in values.get("Periods", {}).items()
            },
            screened={
                reason: _ungrouped(groups) for reason, groups in values.get("Screened", {}).items()
            },
        )


def _grouped(by_channel: Mapping[str, Intervals]) -> list[dict[str, Any]]:
    """Return each distinct set of spans once, with the channels that have it."""
    groups: dict[bytes, dict[str, Any]] = {}
    for channel, spans in by_channel.items():
        key = spans.tobytes()
        if key not in groups:
            groups[key] = {"Channels": [], "Spans": spans.tolist()}
        groups[key]["Channels"].append(channel)
    return list(groups.values())


def _ungrouped(groups: Sequence[Mapping[str, Any]]) -> dict[str, Intervals]:
    """Undo `_grouped`. The channels of a group share one array."""
    by_channel: dict[str, Intervals] = {}
    for group in groups:
        shared = np.array(group["Spans"], float).reshape(-1, 2)
        by_channel |= dict.fromkeys(group["Channels"], shared)
    return by_channel
