"""How much of the HFO area was resected, and how it lies against the seizure onset zone."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..core.channels.contact_set import ContactSet
from ..core.channels.labels import ChannelContacts, ChannelList, layout_of_labels, layout_with
from ..core.checks import check_number, check_option
from ..core.choices import RESECTION_MARGIN
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing, suggest, warn
from ..core.events import HFOEvents
from ..core.events.kinds import HFO, RATE_KINDS
from ..core.layout import Layout, layout_of_events
from ..core.patient import MaskReading, Patient
from .channel_table import channels_of_unknown_resection, clinical_marks
from .rates import check_events, eligible_channels


@fill_doc
def resection_ratio(
    area: Iterable[str] | HFOEvents,
    patient: Patient | None = None,
    *,
    contacts: str = "both",
    kind: str = HFO,
    layout: Layout | None = None,
) -> float:
    r"""Return the resected share of an area's channels, or of a patient's events.

    Channels with an excluded contact are dropped first.

    Parameters
    ----------
    area : list of str, or HFOEvents
        Channels, for the ratio by channel; or events, for the ratio by event. Channels alone
        cannot show that a contact's label is mistyped. A detector can, if it is given the
        `Patient`.
    patient : Patient or None
        The patient whose resection it is. By default the events' own.
    contacts : {"both", "either"}
        Which contacts of a bipolar channel must be resected for the channel to be.
    kind : {"hfo", "ripple", "fast_ripple", "frandr", "spike", "spike_ripple", "cross"}
        The events to count, for the ratio by event, as in `HFOEvents.counts`.
    layout : Layout or None
        How the names are read. By default the layout of the events, of the events that `HFOArea`
        drew the area from, or of the patient's open recordings.

    Returns
    -------
    float
        The ratio, from 0 to 1. It is NaN, never 0 or 1, when the area is empty, when there are no
        events, or when the resection is unknown. If a mask gave the resection, a channel whose
        contacts have no place is unknown: it makes the ratio by channel NaN, and is left out of
        the ratio by event.

    See Also
    --------
    HFOArea : Draw the area.
    OutcomeClassifier : Predict the outcome from the ratio.

    Notes
    -----
    Let :math:`S` be the resected channels. The ratio by channel [1]_ of an area :math:`A`, and the
    ratio by event [2]_ with :math:`n_c` events on channel :math:`c`, are

    .. math::

        R_\text{channel} = \frac{|A \cap S|}{|A|}, \qquad
        R_\text{event} = \frac{\sum_{c \in S} n_c}{\sum_c n_c}.

    References
    ----------
    .. [1] %(farahmand_2019)s
    .. [2] %(monsoor_2023)s

    Examples
    --------
    The second channel has one resected contact.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.Patient(resected="HL1-2")
    >>> hfo.resection_ratio(["HL1-HL2", "HL2-HL3"], patient)
    0.5
    >>> hfo.resection_ratio(["HL1-HL2", "HL2-HL3"], patient, contacts="either")
    1.0
    """
    check_option("contacts", contacts, ("both", "either"))
    check_option("kind", kind, RATE_KINDS)
    # Each channel weighs as much as it has events, or 1 for the ratio by channel.
    if isinstance(area, HFOEvents):
        patient = area.patient if patient is None else patient
        warn_of_strange_labels(area.with_patient(patient))
        weights = area.counts(kind)[kind].groupby("channel").sum()
        layout = layout or layout_of_events(area)
    else:
        if layout is None and isinstance(area, ChannelList):
            layout = area.layout
        weights = pd.Series(1.0, index=_channel_names(area))
    if not isinstance(patient, Patient):
        raise HFOError("A resection ratio needs a Patient, with resected=.")

    layout = layout or layout_of_labels(patient, weights.index)
    if not isinstance(area, HFOEvents):
        channels = ChannelContacts(weights.index, layout)
        unknown = channels_of_unknown_resection(channels, patient, both=contacts == "both")
        if unknown - channels.channels_with(patient.excluded):
            return np.nan  # without them, an area could pass for fully resected
    return resected_share(weights, patient, layout, contacts)


def resected_share(
    weights: pd.Series, patient: Patient, layout: Layout, contacts: str = "both"
) -> float:
    """Return the resected share of the channels' weights, without excluded and unknown ones."""
    channels = ChannelContacts(weights.index, layout)
    unknown = channels_of_unknown_resection(channels, patient, both=contacts == "both")
    weights = weights.drop(list(channels.channels_with(patient.excluded) | unknown))
    if not patient.resected or weights.sum() == 0:
        return np.nan
    resected = channels.channels_with(patient.resected, both=contacts == "both")
    resected_weights = weights[weights.index.isin(resected)]
    return float(resected_weights.sum() / weights.sum())


def with_mask(
    patient: Patient,
    distances: pd.Series,
    events: HFOEvents | None = None,
    *,
    margin: float | None = None,
    overrule: bool = False,
) -> Patient:
    """Return a copy of a patient, whose ``mask`` holds what a resection mask says.

    The mask gives the resected contacts if the patient has no such labels, or if it is to
    `overrule` them. Contacts that an earlier mask gave are no labels, and its settings are kept.

    Parameters
    ----------
    patient : Patient
        The labels.
    distances : Series
        Each contact's mm to the mask, as ``resected_contacts`` gives them.
    events : HFOEvents or None
        They say which contacts were recorded. By default, all that have a distance were.
    margin : float or None
        The mm up to which a contact is resected. By default `RESECTION_MARGIN`.
    overrule : bool
        Whether the mask decides even against labels. A contact without a place keeps its label.

    Returns
    -------
    Patient
        The copy.
    """
    earlier = patient.mask
    if margin is None:
        margin = RESECTION_MARGIN if earlier is None else earlier.margin
    check_number("margin", margin, at_least=0)
    labels = patient.resected
    if earlier is not None and earlier.decides:
        labels = ContactSet(earlier.labelled)
        overrule = True

    if events is None:
        analysed = recorded = ChannelContacts(distances.index)
    else:
        analysed = ChannelContacts.of_events(events)
        recorded = ChannelContacts([*events.channels, *events.skipped["channel"]], analysed.layout)
    names = [*recorded.contacts, *recorded.absent(labels)]
    contacts = ChannelContacts(names, recorded.layout)
    key = layout_with(distances.index, contacts.layout).key
    by_key = {key(str(name)): mm for name, mm in distances.dropna().items()}
    placed = {name: by_key[key(name)] for name in names if key(name) in by_key}
    inside = {name for name, mm in placed.items() if mm <= margin}
    labelled = contacts.channels_with(labels)
    unplaced = {*analysed.contacts, *labelled} - set(placed)

    other = patient.with_recordings(patient.recordings)
    decides = overrule or not labelled
    if decides:
        other.resected = ContactSet(inside | (labelled & unplaced))
    other.mask = MaskReading(
        float(margin), decides, sorted(inside), sorted(labelled), sorted(unplaced)
    )
    return other


def _channel_names(area: Iterable[str]) -> list[str]:
    """Return each name of an area once. One bare name is an area of one channel."""
    names = [area] if isinstance(area, str) else list(area)
    if not all(isinstance(name, str) for name in names):
        raise HFOError("area must be one patient's channel names, or HFOEvents.")
    return list(dict.fromkeys(names))


def warn_of_strange_labels(events: HFOEvents) -> None:
    """Warn of labels on shafts that the events know nothing of, which are likely typing errors.

    It is an error if no resected contact of a detector's events is on a known shaft, because the
    resection ratio would then be 0.
    """
    patient = events.patient
    if patient is None:
        return
    names = [*events.channels, *events.skipped["channel"]]
    channels = ChannelContacts(names, layout_of_events(events))
    # Only events that were searched for in a signal have a sampling rate.
    from_signal = any(coverage.sfreq for coverage in events.coverage.values())
    if from_signal and not channels.knows_any_shaft(patient.resected):
        channels.check(patient.resected, "resected")
    strange = {*channels.unknown_shafts(patient.resected), *channels.unknown_shafts(patient.soz)}
    if strange:
        warn(f"{patient!r}: no channel is on the shafts of {listing(sorted(strange))}.")


def soz_overlap(area: Iterable[str], events: HFOEvents) -> dict[str, Any]:
    r"""Compare an area with the seizure onset zone (SOZ) of the events' patient.

    Only the channels that were analysed, and have no excluded contact, are counted. A bipolar
    channel is in the SOZ when either contact is.

    Parameters
    ----------
    area : list of str
        The channels of the area. One bare name is an area of one channel.
    events : HFOEvents
        The events that it was drawn from, which know the patient and the analysed channels.

    Returns
    -------
    dict
        The numbers of channels in ``area``, ``soz`` and ``both``; then ``sensitivity``,
        ``specificity``, ``precision`` and ``dice``. What cannot be known is NaN.

    See Also
    --------
    HFOArea : Draw the area.
    resection_ratio : Compare the area with the resection.

    Notes
    -----
    For an area :math:`A` and an SOZ :math:`Z` among :math:`N` channels,

    .. math::

        \text{sensitivity} = \frac{|A \cap Z|}{|Z|}, \qquad
        \text{specificity} = 1 - \frac{|A \setminus Z|}{N - |Z|},

        \text{precision} = \frac{|A \cap Z|}{|A|}, \qquad
        \text{Dice} = \frac{2 |A \cap Z|}{|A| + |Z|}.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> overlap = hfo.soz_overlap(["HL2", "HL3"], patient.true_events)
    >>> print(overlap["sensitivity"], overlap["precision"])
    1.0 0.5
    """
    check_events(events)
    warn_of_strange_labels(events)
    names = _channel_names(area)
    strangers = [name for name in names if name not in events.channels]
    if strangers:
        warn(
            f"The area's {listing(strangers)} are no channels of these events, and do not count."
            + suggest(strangers[0], events.channels)
        )
    marks = clinical_marks(events, names).loc[eligible_channels(events)]
    marks = marks.dropna(subset="hfo_area")  # the channels that were not analysed

    n_area = float(marks["hfo_area"].sum())
    if marks["soz"].isna().any():
        n_soz = n_both = np.nan
    else:
        n_soz = float(marks["soz"].sum())
        n_both = float((marks["soz"] & marks["hfo_area"]).sum())
    with np.errstate(invalid="ignore"):  # 0 / 0 gives NaN
        return {
            "area": n_area,
            "soz": n_soz,
            "both": n_both,
            "sensitivity": np.divide(n_both, n_soz),
            "specificity": 1 - np.divide(n_area - n_both, len(marks) - n_soz),
            "precision": np.divide(n_both, n_area),
            "dice": np.divide(2 * n_both, n_area + n_soz),
        }
