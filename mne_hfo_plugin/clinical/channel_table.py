"""One table of everything that is known about each channel."""

from collections.abc import Sequence

import pandas as pd

from ..core.channels.labels import ChannelContacts
from ..core.events import HFOEvents
from ..core.events.kinds import RATE_KINDS
from .rates import eligible_channels


def clinical_marks(events: HFOEvents, area: Sequence[str] | None = None) -> pd.DataFrame:
    """Say of each channel whether it is in the ``hfo_area``, ``soz``, ``resected``, ``excluded``.

    A pair is in the SOZ when either contact is, and resected when both are. What is unknown is NA.
    """
    channels, patient = pd.Index(events.channels, name="channel"), events.patient
    contacts = ChannelContacts.of_events(events)
    members = {
        "hfo_area": area,
        "soz": contacts.channels_with(patient.soz) if patient and patient.soz else None,
        "resected": (
            contacts.channels_with(patient.resected, both=True)
            if patient and patient.resected
            else None
        ),
        "excluded": set(channels) - set(eligible_channels(events)),
    }
    marks = pd.DataFrame(
        {name: pd.NA if names is None else channels.isin(names) for name, names in members.items()},
        channels,
        dtype="boolean",
    )
    analysed = events.seconds.groupby("channel").sum().reindex(channels) > 0
    return marks.assign(hfo_area=marks["hfo_area"].where(analysed))


def channel_table(events: HFOEvents, area: Sequence[str] | None = None) -> pd.DataFrame:
    """Return a row for every channel of every recording, left out or not: ``channels.tsv``."""
    table = events.rates(RATE_KINDS)
    table.insert(0, "seconds", events.seconds)
    table = table.reset_index().join(clinical_marks(events, area), on="channel")
    table = table.join(events.channel_scores, on="channel")
    keys = ["recording", "channel"]
    reasons = events.skipped.astype({name: table[name].dtype for name in keys})
    absent = ~pd.MultiIndex.from_frame(reasons[keys]).isin(events.seconds.index)
    table = table.merge(reasons, "left", on=keys)
    table.insert(2, "status", (table["seconds"] > 0).map({True: "analysed", False: "skipped"}))
    if absent.any():
        left_out = reasons[absent].assign(status="left out", seconds=0.0)
        table = pd.concat([table, left_out], ignore_index=True)
    return table
