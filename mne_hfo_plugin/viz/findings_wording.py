"""A patient's findings in words. The command, the reports, the figure and the viewer use these."""

from typing import Any

from ..clinical.area import LEAST_EVENTS, Area, marker_kinds
from ..clinical.findings import Findings
from ..clinical.focality import FOCAL_LEVEL
from ..clinical.nights import focus_moves
from ..core.errors import listing
from ..core.events.kinds import CROSS, HFO, LABELS, RIPPLE, SPIKE, SPIKE_KINDS
from ..core.units import SECONDS_PER_MINUTE
from .html import duration
from .review_wording import check_text, review_caution
from .step_wording import in_words
from .style import area_name, title

#: An area that rests on fewer minutes is called short. Rates change over a night and between
#: nights, and the published areas rest on several intervals of 5 min.
SHORT_MINUTES = 30
#: The heading of each column of `marker_rows`.
MARKER_HEADERS = {
    "name": "Marker",
    "events": "Events",
    "minutes": "Minutes",
    "focal": "Focal",
    "area": "Area (its events)",
}
_HEALTHY_RIPPLES = "Healthy tissue makes plain ripples too, so they are the least specific marker."


def summary_lines(findings: Findings) -> list[str]:
    """Return the area with what it rests on and why, after any caution."""
    basis = basis_text(findings)
    spike_area = spike_area_text(findings)
    lines = [
        caution_text(findings),
        area_line(findings),
        f"It rests on {basis}." if basis else "",
        f"{check_text(findings.check.tallies)}." if findings.check else "",
        *explanation_lines(findings),
        f"Spike area: {spike_area}." if spike_area else "",
    ]
    return list(filter(None, lines))


def explanation_lines(findings: Findings) -> list[str]:
    """Say which events count, why the marker leads, and where the other markers point."""
    query = findings.settings.query
    counted = f"Only the events with {query} count." if query else ""
    return list(filter(None, [counted, reason_text(findings), agreement_text(findings)]))


def caution_text(findings: Findings) -> str:
    """Return what a reader must be told before the area; nothing if the area can be trusted."""
    cautions = [
        review_caution(findings),
        _burst_caution(findings),
        _marker_caution(findings),
        _brevity_caution(findings),
        _nights_caution(findings),
    ]
    return " ".join(filter(None, cautions))


def _burst_caution(findings: Findings) -> str:
    rest = findings.without_bursts
    if rest is None:
        return ""
    bursts = findings.bursts
    times = [findings.clock.text(burst.recording, burst.start, burst.stop) for burst in bursts]
    periods = [findings.clock.period(burst.recording, burst.start, burst.stop) for burst in bursts]
    what, it = ("one burst", "it") if len(bursts) == 1 else (f"{len(bursts)} bursts", "them")
    remaining = area_line(rest)
    if rest.area is not None and rest.channels and not rest.area.focal:
        remaining += ", which is not focal"
    return (
        f"The area rests on {what}, at {in_words(times)}, which may be a seizure, stimulation or "
        f"an artefact. Without {it}: {remaining}. Look at that time, and leave it out with "
        f"--exclude {' '.join(periods)}."
    )


def _brevity_caution(findings: Findings) -> str:
    area = findings.area
    if area is None or not area.channels or not area.too_brief:
        return ""
    counts = area.known_counts()
    channels = listing(
        f"{name} ({counts.by_channel[name]:,.0f} in {duration(counts.seconds[name].sum())})"
        for name in area.too_brief
    )
    return f"Left out of the area, since a high rate rests on too little time: {channels}."


def _nights_caution(findings: Findings) -> str:
    if not focus_moves(findings.nights):
        return ""
    firm = [night for night in findings.nights if night.area.can_lead]
    areas = listing(f"{night.name}: {' and '.join(night.area.channels)}" for night in firm)
    between = "nights" if findings.clock.is_known else "recordings"
    return f"The area differs between {between} ({areas})."


def _marker_caution(findings: Findings) -> str:
    area = findings.area
    if area is None:
        return ""
    may_be_chance = " The area may be chance, and so may its resection ratio."
    doubt = may_be_chance if area.channels else ""
    if findings.none_stands_out:
        return f"No channel stands out: {_why_none_stands_out(area)}.{doubt}{_if_short(area)}"
    if findings.is_auto and area.kind == SPIKE:
        return "No HFO marker leads, so there is no HFO area. Spikes are focal, and give an area."
    if findings.is_auto and not area.channels:
        return f"No marker leads: the evidence for each is too weak.{_if_short(area)}"
    if area.focal:
        return ""
    focal = [LABELS[kind] for kind, other in findings.markers.items() if other.focal]
    return (
        f"The {LABELS[area.kind]} rates are within what equal rates give.{doubt} "
        f"Other markers are focal: {in_words(focal)}."
    )


def _why_none_stands_out(area: Area) -> str:
    if area.scores.notna().sum() == 1:
        return "only one channel was analysed, so there is none to compare it with"
    return "the rates of every marker are within what equal rates give"


def _if_short(area: Area) -> str:
    """Say that more time may give an answer, unless the area's own line will say so."""
    if area.channels or area.minutes >= SHORT_MINUTES:
        return ""
    return f" The analysed time is {_time(area)}, so more of it may give an answer."


def area_line(findings: Findings) -> str:
    """Name the area, its marker and its rule in one line."""
    marker = LABELS[findings.kind] if _has_marker(findings) else "auto"
    rule = f"{findings.settings.rule} rule"
    return f"{area_name(findings.kind)} ({marker}, {rule}): {area_text(findings)}"


def _has_marker(findings: Findings) -> bool:
    """Say whether a marker was chosen, by the user or by leading."""
    return bool(findings.channels) or not findings.is_auto


def area_text(findings: Findings) -> str:
    """Name the area's channels, or say why there are none."""
    return ", ".join(findings.channels or []) or ", since ".join(why_no_area(findings))


def why_no_area(findings: Findings) -> tuple[str, str]:
    """Return whether an area without channels is ``unknown`` or ``empty``, and why."""
    kind = findings.kind
    if findings.area is None:
        if kind in SPIKE_KINDS and SPIKE not in findings.counts:
            return "unknown", "spikes were not looked for"
        return "unknown", f"the {LABELS[kind]} band was not analysed"
    if findings.is_auto:
        return "empty", "no marker leads"
    if findings.area.events:
        return "empty", "no channel passes the rule's threshold"
    if kind == CROSS:
        return "empty", "no channel has both spikes and HFOs"
    among = " that match the query" if findings.settings.query else ""
    return "empty", f"there are no {LABELS[kind]} events{among}"


def kind_to_try(findings: Findings) -> str | None:
    """Return a marker to suggest when the chosen kind has no events: one that can lead, if any."""
    if findings.is_auto or findings.area is None or findings.area.events:
        return None
    areas = findings.markers.values()
    able = [area.kind for area in areas if area.can_lead]
    with_events = [area.kind for area in areas if area.events]
    return next(iter(able + with_events), None)


def definition_text(findings: Findings) -> str:
    """Say from which rate, and by which rule, the area is drawn."""
    settings = findings.settings
    rate = f"{LABELS[findings.kind]} rate" if _has_marker(findings) else "the leading marker's rate"
    where = f", where {settings.query}" if settings.query else ""
    return f"{rate}, {settings.rule} rule{where}"


def basis_text(findings: Findings) -> str:
    """Say how many events and minutes the area rests on; nothing if there is no area."""
    area = findings.area
    if area is None or not area.channels:
        return ""
    if area.kind != CROSS:
        return _basis(area)
    spikes, hfos = (findings.counts[kind].by_channel[area.channels].sum() for kind in (SPIKE, HFO))
    return f"{spikes:,} spikes and {hfos:,} HFOs, in {_time(area)}"


def _basis(area: Area) -> str:
    events = f"{area.events_inside:,} of the {area.events:,} {LABELS[area.kind]} events"
    return f"{events}, in {_time(area)}"


def _time(area: Area) -> str:
    time = duration(area.minutes * SECONDS_PER_MINUTE)
    is_short = area.minutes < SHORT_MINUTES
    return f"{time}, which is short (under {SHORT_MINUTES} min)" if is_short else time


def reason_text(findings: Findings) -> str:
    """Say why the marker leads, and why each more specific one does not."""
    if findings.area is None:
        return ""
    sentences = []
    if findings.is_auto:
        if findings.hfo_area:
            sentences.append(
                f"{title(findings.kind)} leads: it is the most specific marker that is focal and "
                f"has {LEAST_EVENTS} events or more."
            )
        passed_over = [_obstacle(findings, kind) for kind in _passed_over(findings)]
        if passed_over:
            sentences.append(f"Not leading: {'; '.join(passed_over)}.")
    if findings.kind == RIPPLE and findings.channels:
        sentences.append(_HEALTHY_RIPPLES)
    return " ".join(sentences)


def _passed_over(findings: Findings) -> list[str]:
    """Return the markers that come before the one that is shown, or all if none leads."""
    kinds = marker_kinds(list(findings.counts))
    return kinds[: kinds.index(findings.kind)] if findings.channels else kinds


def _obstacle(findings: Findings, kind: str) -> str:
    """Say what keeps a marker from leading."""
    area = findings.markers.get(kind)
    label = LABELS[kind]
    if area is None:
        return f"{label} was not searched"
    if not area.events:
        return f"there are no {label} events"
    if area.events < LEAST_EVENTS:
        return f"{label} has too few events ({area.events})"
    if area.focal:
        return f"no {label} rate passes the rule's threshold"
    if area.focal_p < FOCAL_LEVEL:
        return f"{label} is not focal at the markers' shared level (p = {area.focal_p:.1g})"
    return f"{label} is not focal"


def agreement_text(findings: Findings) -> str:
    """Say which other focal markers point to the same place as the area, and which elsewhere."""
    if not findings.channels:
        return ""
    parts = [
        f"{LABELS[kind]} {_agreement(findings, kind)}"
        for kind, area in findings.markers.items()
        if kind != findings.kind and area.focal and area.channels
    ]
    if not parts:
        return "No other marker has a focal area."
    return f"Other focal markers: {'; '.join(parts)}."


def _agreement(findings: Findings, kind: str) -> str:
    """Say how a marker's area lies to the one that is shown."""
    if shared := findings.shared(kind):
        return f"agrees on {listing(shared)}"
    if shafts := findings.shared_shafts(kind):
        return f"points to other channels of {listing(shafts)}"
    return "points elsewhere"


def spike_area_text(findings: Findings) -> str:
    """Name the spike area, if spikes are focal and their area is not the one that is shown."""
    spikes = findings.markers.get(SPIKE)
    if spikes is None or findings.kind == SPIKE or not (spikes.focal and spikes.channels):
        return ""
    return f"{', '.join(spikes.channels)}, with {_basis(spikes)}"


def marker_rows(findings: Findings) -> list[dict[str, Any]]:
    """Return the text of each marker's ``name``, ``events``, ``minutes``, ``focal`` and ``area``.

    ``shown`` says whether its area is the one that the summary names.
    """
    return [_marker_row(findings, kind) for kind in findings.kinds]


def _marker_row(findings: Findings, kind: str) -> dict[str, Any]:
    is_shown = kind == findings.kind and bool(findings.channels)
    row = {"name": title(kind), "shown": is_shown}
    area = findings.markers.get(kind)
    if area is None:
        return row | {"events": "n/a", "minutes": "n/a", "focal": "n/a", "area": "not searched"}
    return row | _area_cells(area)


def _area_cells(area: Area) -> dict[str, str]:
    channels = f"{listing(area.channels)} ({area.events_inside:,})" if area.channels else "empty"
    return {
        "events": f"{area.events:,}",
        "minutes": f"{area.minutes:,.1f}",
        "focal": "yes" if area.focal else "no",
        "area": channels,
    }


def night_rows(findings: Findings) -> list[dict[str, Any]]:
    """Return the text of each night's area, as `marker_rows` does; nothing for a single night."""
    nights = findings.nights if len(findings.nights) > 1 else []
    return [{"name": night.name, **_area_cells(night.area)} for night in nights]


def marker_lines(findings: Findings) -> list[str]:
    """Return the markers as a table in plain text, for a terminal."""
    return [
        "  {name:<13}{events:>8}{minutes:>9}  {focal:<7}{area}".format_map(row)
        for row in [MARKER_HEADERS, *marker_rows(findings)]
    ]


def markers_text(findings: Findings) -> str:
    """Sum up the markers other than the area's own, in one line."""
    parts = []
    for kind, area in findings.markers.items():
        if kind != findings.kind or not findings.channels:
            state = f"focal on {listing(area.channels, 3)}" if area.focal else "not focal"
            parts.append(f"{LABELS[kind]} {area.events:,} ({state})")
    return f"Other markers' events: {'; '.join(parts)}." if parts else ""
