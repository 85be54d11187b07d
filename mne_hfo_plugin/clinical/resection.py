"""How much of the HFO area was resected, and how it lies against the seizure onset zone."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..core.channels.labels import ChannelContacts, ChannelList, layout_of_labels
from ..core.checks import check_option
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.events.kinds import HFO, RATE_KINDS
from ..core.layout import Layout, layout_of_events
from ..core.patient import Patient
from .channel_table import clinical_marks
from .rates import check_events, eligible_channels


def resection_ratio(
    area: Iterable[str] | HFOEvents,
    patient: Patient | None = None,
    *,
    contacts: str = "both",
    kind: str = HFO,
    layout: Layout | None = None,
) -> float:
    """Return the resected share of an area's channels, or of a patient's events.

    Channels with an excluded contact are dropped first. The ratio is NaN, never 0 or 1, when there
    is nothing to share out or the resection is unknown.

    Parameters
    ----------
    area : list of str, or HFOEvents
        Channels, for the ratio by channel (Farahmand et al. 2019); or events, for the ratio by
        event (Monsoor et al. 2023). Channels alone cannot show that a label is mistyped: give the
        detector the `Patient`, and it will.
    patient : Patient or None
        Whose resection. By default the events' own.
    contacts : {"both", "either"}
        Which contacts of a pair must be resected for the pair to be.
    kind : {"hfo", "ripple", "fast_ripple", "frandr", "spike", "spike_ripple", "cross"}
        The events to count, for the ratio by event, as in `HFOEvents.counts`.
    layout : Layout or None
        How the names are read. By default the layout of the events, of the events that `HFOArea`
        drew the area from, or of the patient's open recordings.
    """
    check_option("contacts", contacts, ("both", "either"))
    check_option("kind", kind, RATE_KINDS)
    if isinstance(area, HFOEvents):
        patient = area.patient if patient is None else patient
        warn_of_strange_labels(area.with_patient(patient))
        weights = area.counts(kind)[kind].groupby("channel").sum()
        layout = layout or layout_of_events(area)
    else:
        if layout is None and isinstance(area, ChannelList):
            layout = area.layout
        names = [area] if isinstance(area, str) else list(area)
        if not all(isinstance(name, str) for name in names):
            raise HFOError("area must be one patient's channel names, or HFOEvents.")
        weights = pd.Series(1.0, list(dict.fromkeys(names)))
    if not isinstance(patient, Patient):
        raise HFOError("A resection ratio needs a Patient, with resected=.")
    known = ChannelContacts(weights.index, layout or layout_of_labels(patient, weights.index))
    weights = weights.drop(known.channels_with(patient.excluded))
    if not (patient.resected and weights.sum()):
        return np.nan
    resected = known.channels_with(patient.resected, both=contacts == "both")
    return float(weights[weights.index.isin(resected)].sum() / weights.sum())


def warn_of_strange_labels(events: HFOEvents) -> None:
    """Warn of labels on shafts that the events know nothing of, which are likely typing errors."""
    if events.patient is not None:
        channels = [*events.channels, *events.skipped["channel"]]
        known = ChannelContacts(channels, layout_of_events(events))
        resected = events.patient.resected
        searched = any(coverage.sfreq for coverage in events.coverage.values())
        if searched and not known.knows_any_shaft(resected):
            known.check(resected, "resected")  # the ratio would be 0 for a slip of the pen
        if strange := {*known.unknown_shafts(resected), *known.unknown_shafts(events.patient.soz)}:
            warn(f"{events.patient!r}: no channel is on the shafts of {listing(sorted(strange))}.")


def soz_overlap(area: Iterable[str], events: HFOEvents) -> dict[str, Any]:
    """Compare an area with the SOZ of the events' patient, over the channels that were analysed.

    A pair is in the SOZ when either contact is.

    Returns
    -------
    dict
        The numbers of channels in ``area``, ``soz`` and ``both``; then ``sensitivity``,
        ``specificity``, ``precision`` and ``dice``. What cannot be known is NaN.
    """
    warn_of_strange_labels(check_events(events))
    marks = (
        clinical_marks(events, list(area)).loc[eligible_channels(events)].dropna(subset="hfo_area")
    )
    found = float(marks["hfo_area"].sum())
    unknown = marks["soz"].isna().any()
    soz, both = (
        np.nan if unknown else float(flags.sum())
        for flags in (marks["soz"], marks["soz"] & marks["hfo_area"])
    )
    with np.errstate(invalid="ignore"):
        return {
            "area": found,
            "soz": soz,
            "both": both,
            "sensitivity": np.divide(both, soz),
            "specificity": 1 - np.divide(found - both, len(marks) - soz),
            "precision": np.divide(both, found),
            "dice": np.divide(2 * both, found + soz),
        }
