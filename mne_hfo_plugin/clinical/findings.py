"""One patient's findings, computed once for the command, the files, the figures and the viewer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from ..core.channels.labels import ChannelContacts, ChannelList
from ..core.events import HFOEvents
from ..core.events.kinds import AUTO, HFO, RATE_KINDS, SPIKE
from ..core.events.stay import clock_of
from ..core.layout import Layout, layout_of_events
from ..core.patient import Patient
from ..core.periods.clock import Clock
from ..io.reviewing.outcome import Checked, checked_before
from .area import Area, HFOArea, leading_area, marker_kinds
from .area_check import AreaCheck, check_area
from .bursts import Burst, busiest_burst, without_burst
from .nights import Night, nightly_areas
from .rates import Counts, component_kinds
from .resection import resected_share, resection_ratio

#: An area that needs more bursts than this is taken to rest on their sum, as on any events.
_MOST_BURSTS = 3
#: The columns of `Findings.table`, with types that allow for what is unknown.
_COLUMNS = {
    "searched": "bool",
    "events": "Int64",
    "events_in_area": "Int64",
    "minutes": "float64",
    "focal": "boolean",
    "focal_p": "float64",
    "leads": "bool",
    "area": "object",
    "shared": "object",
    "resection_ratio": "float64",
}


@dataclass(frozen=True)
class Findings:
    """What one patient's events show: each marker's area, the one that leads, and its resection.

    Attributes
    ----------
    settings : HFOArea
        How the areas were drawn. Its kind may be ``auto``.
    patient : Patient
        The labels.
    layout : Layout
        How the channels' names are read.
    counts : dict
        The `Counts` of each kind that was searched, on all channels, excluded ones too.
    markers : dict
        The `Area` of each marker that was searched, the most specific first.
    area : Area or None
        The area that is shown; None if its kind was not searched. With ``auto`` it is the leading
        HFO marker's. If none leads, it is the spikes' if they could, and is otherwise empty.
    clock : Clock
        Where each recording lies in the stay.
    bursts : tuple of Burst
        The short spans without which a channel would leave the area; usually none.
    without_bursts : Findings or None
        The findings of the remaining time, if there are such spans.
    check : AreaCheck or None
        What the last review says of the area; None without a review, or without an area.
    """

    settings: HFOArea
    patient: Patient
    layout: Layout
    counts: Mapping[str, Counts]
    markers: dict[str, Area]
    area: Area | None
    clock: Clock
    bursts: tuple[Burst, ...] = ()
    without_bursts: "Findings | None" = None
    check: AreaCheck | None = None

    @property
    def is_auto(self) -> bool:
        """Whether the marker was chosen by the rule, and not by the user."""
        return self.settings.kind == AUTO

    @property
    def kind(self) -> str:
        """The kind whose rates are shown."""
        if self.area is not None:
            return self.area.kind
        return HFO if self.is_auto else self.settings.kind

    @property
    def kinds(self) -> list[str]:
        """The markers that are compared, searched or not."""
        return list(dict.fromkeys([*marker_kinds(list(self.counts)), *self.markers]))

    @property
    def channels(self) -> list[str] | None:
        """The channels of the area that is shown; None if it is unknown."""
        return None if self.area is None else self.area.channels

    @property
    def hfo_area(self) -> list[str] | None:
        """What ``settings.predict`` gives. With ``auto``, that is never the spike area."""
        if self.is_auto and self.kind == SPIKE:
            return [] if HFO in self.counts else None
        return self.channels

    @property
    def spike_area(self) -> list[str] | None:
        """The channels of the spikes' area; None if spikes were not searched."""
        return self.markers[SPIKE].channels if SPIKE in self.markers else None

    @cached_property
    def rates(self) -> pd.DataFrame:
        """Every channel's mean rate per minute, with a column for each kind that was searched."""
        return rates_by_kind(self.counts)

    @cached_property
    def nights(self) -> list[Night]:
        """The shown kind's area in each night; without a clock, in each recording."""
        return [] if self.area is None else nightly_areas(self.area, self.settings, self.clock)

    @property
    def undermined(self) -> list[str]:
        """The area's channels that a random sample speaks against. They stay in the area."""
        return [] if self.check is None else self.check.undermined

    @property
    def none_stands_out(self) -> bool:
        """Whether markers were searched, and none of them is focal."""
        return bool(self.markers) and not any(area.focal for area in self.markers.values())

    @property
    def ratio(self) -> float:
        """The resected share of the shown area's channels."""
        return self._ratio_of(self.channels or [])

    @property
    def event_ratio(self) -> float:
        """The resected share of the shown kind's events."""
        if self.area is None:
            return np.nan
        counts = self.area.known_counts().by_channel
        return resected_share(counts, self.patient, self.layout)

    def shared(self, kind: str) -> list[str]:
        """Return the channels that a marker's area has in common with the one that is shown."""
        return [name for name in self.markers[kind].channels if name in (self.channels or [])]

    def shared_shafts(self, kind: str) -> list[str]:
        """Return the shafts on which both a marker's area and the shown one have channels."""
        own = set(map(self.layout.shaft, self.markers[kind].channels))
        shown = set(map(self.layout.shaft, self.channels or []))
        return sorted(shaft for shaft in own & shown if shaft is not None)

    def table(self) -> pd.DataFrame:
        """Return the table of `marker_table`."""
        rows = [self._row(kind) for kind in self.kinds]
        table = pd.DataFrame(rows, pd.Index(self.kinds, name="kind"), list(_COLUMNS))
        return table.astype(_COLUMNS)

    def _row(self, kind: str) -> dict[str, object]:
        if kind not in self.markers:
            return {"searched": False, "leads": False, "area": None, "shared": None}
        area = self.markers[kind]
        return {
            "searched": True,
            "events": area.events,
            "events_in_area": area.events_inside,
            "minutes": area.minutes,
            "focal": area.focal,
            "focal_p": area.focal_p,
            "leads": kind == self.kind and bool(self.hfo_area),
            "area": area.channels,
            "shared": self.shared(kind),
            "resection_ratio": self._ratio_of(area.channels),
        }

    def _ratio_of(self, channels: list[str]) -> float:
        return resection_ratio(channels, self.patient, layout=self.layout)


def findings_of(events: HFOEvents, area: HFOArea | Findings | None = None) -> Findings:
    """Return the findings of one patient's events. By default, those of the leading marker.

    Findings that were computed already are handed on as they are.
    """
    if isinstance(area, Findings):
        return area
    settings = HFOArea(AUTO) if area is None else area
    counted = settings.counted(events)
    findings = with_bursts(findings_from(count_all(counted), settings, counted), counted)
    checked = checked_before(events, component_kinds(findings.kind)) if findings.channels else None
    if checked is None:
        return findings
    return with_check(
        findings, checked, findings.counts if counted is events else count_all(events)
    )


def with_check(
    findings: Findings, checked: Mapping[str, Checked], counts: Mapping[str, Counts]
) -> Findings:
    """Return the findings with what a review says of their area; see `check_area`."""
    if findings.area is None or not findings.channels:
        return findings
    return replace(findings, check=check_area(findings.area, findings.settings, checked, counts))


def with_bursts(findings: Findings, counted: HFOEvents) -> Findings:
    """Return the findings of some events with the bursts that their area rests on, if it does."""

    def next_burst(bursts: tuple[Burst, ...]) -> Burst | None:
        rest = reduce(without_burst, bursts, counted)
        return busiest_burst(rest, findings.kind, findings.channels or [])

    def findings_without(bursts: tuple[Burst, ...]) -> Findings:
        return with_counts(findings, count_all(reduce(without_burst, bursts, counted)))

    return resting_on_bursts(findings, next_burst, findings_without)


def resting_on_bursts(
    findings: Findings,
    next_burst: Callable[[tuple[Burst, ...]], Burst | None],
    findings_without: Callable[[tuple[Burst, ...]], Findings],
) -> Findings:
    """Return the findings with their bursts. Each function is given the bursts to leave out.

    The clearest burst on the area's channels is left out, and then the next, until a channel that
    had one is no longer in the area.
    """
    bursts: tuple[Burst, ...] = ()
    while len(bursts) < _MOST_BURSTS and (burst := next_burst(bursts)):
        bursts += (burst,)
        rest = findings_without(bursts)
        stays = rest.area is not None and rest.area.focal and burst.channel in rest.area.channels
        if not stays:
            return replace(findings, bursts=bursts, without_bursts=rest)
    return findings


def count_all(events: HFOEvents) -> dict[str, Counts]:
    """Count each kind that was searched, on all channels, excluded ones too."""
    everyone = events.with_patient(None)
    return {kind: Counts.of(everyone, kind) for kind in filter(events.covers, RATE_KINDS)}


def rates_by_kind(counts: Mapping[str, Counts]) -> pd.DataFrame:
    """Return every channel's mean rate per minute, with a column for each kind that was counted."""
    return pd.DataFrame({kind: item.mean_rates for kind, item in counts.items()})


def findings_from(
    counts: Mapping[str, Counts],
    settings: HFOArea,
    events: HFOEvents,
    patient: Patient | None = None,
) -> Findings:
    """Return the findings of the counts that `count_all` gave, without a search for bursts.

    The `events` give the layout and the clock, and the labels unless a `patient` is given.
    """
    patient = patient or events.patient or Patient()
    blank = Findings(settings, patient, layout_of_events(events), {}, {}, None, clock_of(events))
    return with_counts(blank, counts)


def with_counts(findings: Findings, counts: Mapping[str, Counts]) -> Findings:
    """Return the findings of other counts of the same recordings, without bursts or a check.

    A marker whose counts are the same object keeps its area, which is not drawn again.
    """
    settings = findings.settings
    markers = {}
    for kind in dict.fromkeys([*marker_kinds(list(counts)), settings.kind]):
        if kind in counts:
            is_same = findings.counts.get(kind) is counts[kind]
            markers[kind] = (
                findings.markers[kind] if is_same else _draw(findings, counts[kind], kind)
            )
    shown = _lead(markers) if settings.kind == AUTO else markers.get(settings.kind)
    return Findings(
        settings, findings.patient, findings.layout, counts, markers, shown, findings.clock
    )


def _draw(findings: Findings, counts: Counts, kind: str) -> Area:
    """Draw a marker's area among the channels that the labels do not exclude."""
    if labels := findings.patient.excluded:
        channels = counts.seconds.columns.tolist()
        excluded = ChannelContacts(channels, findings.layout).channels_with(labels)
        counts = counts.on([name for name in channels if name not in excluded])
    area = findings.settings.from_counts(counts, kind)
    return replace(area, channels=ChannelList(area.channels, findings.layout))


def _lead(markers: dict[str, Area]) -> Area | None:
    """Return the leading HFO marker's area; failing that the spikes', if they could lead."""
    has_hfo_markers = any(kind != SPIKE for kind in markers)
    area = leading_area(markers) if has_hfo_markers else None
    if area is not None and area.channels:
        return area
    spikes = markers.get(SPIKE)
    return spikes if spikes is not None and spikes.can_lead else area
