"""The markers side by side: in one patient, or against a cohort's onset zones and outcomes."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from ..core.channels.labels import ChannelContacts
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..core.events.kinds import AUTO, CROSS, HFO, HFO_MARKERS, SPIKE
from ..core.identity import distinct_patients
from .area import Area, HFOArea
from .auc import auc_interval, held_out_auc, mean_auc_interval
from .channel_table import channels_of_unknown_resection
from .findings import count_all, findings_from, findings_of
from .rates import check_events
from .resection import resected_share, resection_ratio, warn_of_strange_labels

#: The ways to predict an outcome from a marker, and how each is written in a sentence.
MEASURES = {
    "area": "resected share of the area",
    "event": "resected share of the events",
    "difference": "difference score",
}
#: What is kept of one marker of one patient. `place` is the patient's place in the cohort.
_SUMMARY = ("place", "seizure_free", "kind", "events", "focal", "soz", *MEASURES)
#: The order of the rows, with the most specific marker first.
_ORDER = (*HFO_MARKERS, HFO, CROSS, SPIKE)


def marker_table(
    events: HFOEvents | Iterable[HFOEvents], area: HFOArea | None = None
) -> pd.DataFrame:
    """Compare the markers: FRandR, fast ripples, spike ripples, ripples and spikes.

    Parameters
    ----------
    events : HFOEvents or iterable of HFOEvents
        One patient's events; or those of each patient of a cohort, to compare the markers against
        their seizure onset zones (SOZ) and outcomes. A generator is read one patient at a time.
    area : HFOArea or None
        How each area is drawn, and which marker leads. By default ``HFOArea("auto")``.

    Returns
    -------
    DataFrame
        It is indexed by ``kind``, the most specific first. A marker that was not searched has
        missing values. For one patient, the columns are ``searched`` and:

        - ``events``, and ``events_in_area``, those of them on the area's channels;
        - ``minutes``, the analysed time that the area rests on;
        - ``focal``, whether any channel stands out, and its ``focal_p``. With ``auto``, the four
          HFO markers share the level of 0.01;
        - ``leads``, which is true for the marker that gives the HFO area;
        - ``area``, the channels that the rule names, focal or not;
        - ``shared``, those of them that are also in the area that the report leads with;
        - ``resection_ratio``, the resected share of the area.

        For a cohort, they are:

        - ``patients``, the number in whom the marker was searched, their ``events``, and the number
          of them in whom it is ``focal``;
        - ``soz_auc``, the mean over patients of how well the rate ranks their SOZ's channels first;
        - ``area_auc``, ``event_auc`` and ``difference_auc``, the outcome's AUC by the resected
          share of the area, by that of the events, and by the mean rate of the resected channels
          less that of the spared ones;
        - ``best_measure`` and ``held_out_auc``, in the row of the best marker only. That is the AUC
          when each pair of patients is judged by the marker and measure that do best in the others.

        Each AUC has its 95% interval and its number of patients beside it, as in ``soz_low``,
        ``soz_high`` and ``soz_n``. A patient without the labels for an AUC is left out of it.

    See Also
    --------
    HFOArea : The rules, and which marker leads.
    write_cohort_report : A page with a cohort's table.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> marks = {"onset": range(20), "duration": 0.05, "channel": "A2", "kind": "ripple"}
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2", "A3"], seconds=60)
    >>> table = hfo.marker_table(events)
    >>> table.loc["ripple", ["events", "focal", "leads", "area"]].tolist()
    [np.int64(20), np.True_, np.True_, ['A2']]
    """
    if isinstance(events, Iterable):
        return compare_markers(events, area)
    return findings_of(events, area).table()


def compare_markers(
    cohort: Iterable[HFOEvents], area: HFOArea | None = None, contacts: str = "both"
) -> pd.DataFrame:
    """Return a cohort's `marker_table`, holding one patient's events at a time.

    `area` gives the rule and the query, and `contacts` is as in `resection_ratio`.
    """
    rows = [
        {"place": place, **summary}
        for place, events in enumerate(distinct_patients(map(check_events, cohort)))
        for summary in _summaries(events, area, contacts)
    ]
    if not rows:
        raise HFOError("To compare markers, give the events of one patient or more.")
    summaries = pd.DataFrame(rows, columns=_SUMMARY).astype({"seizure_free": "boolean"})

    by_kind = {kind: _marker_row(own) for kind, own in summaries.groupby("kind")}
    kinds = pd.Index(sorted(by_kind, key=_ORDER.index), name="kind")
    table = pd.DataFrame([by_kind[kind] for kind in kinds], kinds)
    table = table.astype({"events": "Int64", "focal": "Int64"})
    return _with_best_choice(table, summaries)


def _summaries(
    events: HFOEvents, settings: HFOArea | None, contacts: str
) -> Iterator[dict[str, Any]]:
    """Yield a few numbers for each marker of one patient. What is unknown is absent or NaN."""
    warn_of_strange_labels(events)
    area_finder = HFOArea(AUTO) if settings is None else settings
    findings = findings_from(count_all(area_finder.counted(events)), area_finder, events)
    patient = findings.patient
    channels = ChannelContacts.of_events(events)
    soz = channels.channels_with(patient.soz)
    resected = channels.channels_with(patient.resected, both=contacts == "both")
    unknown = channels_of_unknown_resection(channels, patient, both=contacts == "both")

    for kind in findings.kinds:
        known = {"seizure_free": patient.seizure_free, "kind": kind}
        if kind not in findings.markers:
            yield known
            continue
        area = findings.markers[kind]
        soz_auc, _, _ = auc_interval(*_rates_in_and_out(area, soz))
        on_resected, on_spared = _rates_in_and_out(area, resected)
        on_spared = on_spared[~on_spared.index.isin(unknown)]
        counts = area.known_counts().by_channel
        yield known | {
            "events": area.events,
            "focal": area.focal,
            "soz": soz_auc,
            "area": resection_ratio(area.channels, patient, contacts=contacts),
            "event": resected_share(counts, patient, findings.layout, contacts),
            "difference": on_resected.mean() - on_spared.mean(),
        }


def _rates_in_and_out(area: Area, channels: set[str]) -> tuple[pd.Series, pd.Series]:
    """Return the rates of these channels, and those of the patient's other channels."""
    is_in = area.rates.index.isin(channels)
    return area.rates[is_in], area.rates[~is_in]


def _marker_row(patients: pd.DataFrame) -> dict[str, Any]:
    """Return one marker's row of the table, from each patient's summary of that marker."""
    searched = patients.dropna(subset="events")
    row = {
        "patients": len(searched),
        "events": searched["events"].sum(min_count=1),
        "focal": searched["focal"].sum(min_count=1),
    }
    row |= _auc_columns("soz", mean_auc_interval(patients["soz"]), patients["soz"].count())
    for measure in MEASURES:
        scored = patients.dropna(subset=["seizure_free", measure])
        free = scored["seizure_free"].to_numpy(bool)
        interval = auc_interval(scored.loc[free, measure], scored.loc[~free, measure])
        row |= _auc_columns(measure, interval, len(scored))
    return row


def _auc_columns(name: str, interval: Iterable[float], n_patients: int) -> dict[str, Any]:
    auc, low, high = interval
    return {f"{name}_auc": auc, f"{name}_low": low, f"{name}_high": high, f"{name}_n": n_patients}


def _with_best_choice(table: pd.DataFrame, summaries: pd.DataFrame) -> pd.DataFrame:
    """Add the held-out AUC of choosing the best marker and measure, in that marker's row."""
    with_outcome = summaries.dropna(subset="seizure_free")
    scores = with_outcome.pivot(index="place", columns="kind", values=list(MEASURES))
    # Of equally good scores the first is named, so the most specific marker comes first.
    candidates = [(measure, kind) for kind in table.index for measure in MEASURES]
    scores = scores.reindex(columns=candidates).dropna(how="all")
    free = with_outcome.groupby("place")["seizure_free"].first()[scores.index]

    choice = held_out_auc(free, scores)
    columns = _auc_columns("held_out", (choice.auc, choice.low, choice.high), len(scores))
    measure, kind = choice.best or (None, None)
    best = pd.DataFrame({"best_measure": measure, **columns}, index=[kind])
    return table.join(best.astype({"held_out_n": "Int64"}))
