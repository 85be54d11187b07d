"""One table of everything that is known about each channel."""

from collections.abc import Sequence

import pandas as pd

from ..core.channels.labels import ChannelContacts
from ..core.events import HFOEvents
from ..core.events.kinds import RATE_KINDS
from ..core.patient import Patient
from .rates import eligible_channels

#: The columns that identify a row of `channel_table`.
_KEYS = ["recording", "channel"]


def channels_of_unknown_resection(
    channels: ChannelContacts, patient: Patient, *, both: bool = True
) -> set[str]:
    """Return the channels whose resection hangs on a contact that a mask could not judge.

    If `both` contacts must be resected, a pair with one that was spared is known all the same.
    """
    if patient.mask is None or not patient.mask.unknown:
        return set()
    at_most = channels.channels_with({*patient.resected, *patient.mask.unknown}, both=both)
    return at_most - channels.channels_with(patient.resected, both=both)


def clinical_marks(events: HFOEvents, area: Sequence[str] | None = None) -> pd.DataFrame:
    """Say of each channel whether it is in the ``hfo_area``, ``soz``, ``resected``, ``excluded``.

    A pair is in the SOZ when either contact is, and resected when both are. What is unknown is NA.
    """
    channels = pd.Index(events.channels, name="channel")
    contacts = ChannelContacts.of_events(events)
    patient = events.patient

    columns = dict.fromkeys(["hfo_area", "soz", "resected"], pd.NA)
    if area is not None:
        columns["hfo_area"] = channels.isin(area)
    if patient and patient.soz:
        columns["soz"] = channels.isin(contacts.channels_with(patient.soz))
    if patient and patient.resected:
        columns["resected"] = channels.isin(contacts.channels_with(patient.resected, both=True))
    columns["excluded"] = ~channels.isin(eligible_channels(events))
    marks = pd.DataFrame(columns, index=channels, dtype="boolean")
    if patient and (unknown := channels_of_unknown_resection(contacts, patient)):
        marks["resected"] = marks["resected"].mask(channels.isin(unknown))

    # A channel that was never analysed is neither in the area nor out of it.
    analysed = events.seconds.groupby("channel").sum().reindex(channels) > 0
    return marks.assign(hfo_area=marks["hfo_area"].where(analysed))


def channel_table(
    events: HFOEvents,
    area: Sequence[str] | None = None,
    spike_area: Sequence[str] | None = None,
    regions: pd.Series | None = None,
) -> pd.DataFrame:
    """Return the table of ``channels.tsv``, with a row for every channel of every recording.

    A channel's ``status`` is ``analysed``, ``skipped`` if the detector took it but could use none
    of its signal, or ``left out`` if the detector never took it. `regions` are by channel.
    """
    table = events.rates(RATE_KINDS)
    table.insert(0, "seconds", events.seconds)
    table = table.reset_index()
    table = table.join(clinical_marks(events, area), on="channel")
    in_spike_area = clinical_marks(events, spike_area)["hfo_area"]
    table = table.join(in_spike_area.rename("spike_area"), on="channel")
    table = table.join(events.channel_scores, on="channel")
    if events.patient and (mask := events.patient.mask):
        source = f"mask, {mask.margin:g} mm" if mask.decides else "labels"
        table["resected_by"] = pd.Series(source, table.index).where(table["resected"].notna())
    if regions is not None:
        table = table.join(regions.rename("region"), on="channel")

    reasons = events.skipped.astype({name: table[name].dtype for name in _KEYS})
    table = table.merge(reasons, how="left", on=_KEYS)
    status = (table["seconds"] > 0).map({True: "analysed", False: "skipped"})
    table.insert(len(_KEYS), "status", status)

    never_taken = ~pd.MultiIndex.from_frame(reasons[_KEYS]).isin(events.seconds.index)
    if never_taken.any():
        left_out = reasons[never_taken].assign(status="left out", seconds=0.0)
        table = pd.concat([table, left_out], ignore_index=True)
    return table
