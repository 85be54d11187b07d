"""The state of every channel and contact of a case, as tables."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from ..clinical.area import HFOArea
from ..clinical.channel_table import channels_of_unknown_resection
from ..clinical.findings import Findings
from ..core.channels.labels import ChannelContacts
from ..core.layout import Layout
from ..core.patient import Patient
from ..imaging.masks import channel_regions
from .reviewed_result import ReviewedResult


@dataclass(frozen=True)
class Picture:
    """What is shown: tables of ``channels`` and ``contacts``, and the resection ``ratio``.

    ``focal`` says whether any channel stands out; it is None without rates. The column
    ``hfo_area`` marks the area that is shown, which may be the spikes'. ``findings`` says which.
    """

    channels: pd.DataFrame
    contacts: pd.DataFrame
    ratio: float
    focal: bool | None = None
    findings: Findings | None = None


class _Case(Protocol):
    """What a picture needs of `Case`, which describes these attributes."""

    result: ReviewedResult | None
    area: HFOArea
    layout: Layout | None
    places: pd.DataFrame
    links: pd.DataFrame
    regions: pd.Series | None
    mask_distances: pd.Series | None

    @property
    def patient(self) -> Patient: ...


def picture_of(case: _Case) -> Picture:
    """Return the picture of a case, under its present kind, rule, review and resection."""
    patient = case.patient
    result = case.result
    channels = pd.DataFrame({"rate": np.nan, "hfo_area": False}, case.links.columns)
    ratio = np.nan
    focal = None
    findings = None
    if result is not None:
        findings = result.findings(case.area, patient)
        if findings.area is not None:
            channels["rate"] = findings.rates[findings.kind]
            channels["hfo_area"] = channels.index.isin(findings.area.channels)
            ratio = findings.ratio
            focal = findings.area.focal
        channels = channels.join(result.events.channel_scores)

    contacts = case.places.join(_highest_by_contact(channels, case.links))
    _add_labels(channels, contacts, patient, case.layout)
    if case.mask_distances is not None:
        contacts["mask_distance"] = case.mask_distances
    if case.regions is not None:
        contacts["region"] = case.regions
        if case.layout is not None:
            channels["region"] = channel_regions(case.regions, channels.index, case.layout)
    return Picture(channels, contacts, ratio, focal, findings)


def _highest_by_contact(channels: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """Give each contact, in each column, the highest value among its channels."""
    # The axes are contacts, channels and columns.
    linked = np.where(links.to_numpy()[..., None], channels.to_numpy(float), np.nan)
    highest = np.fmax.reduce(linked, axis=1, initial=np.nan)
    table = pd.DataFrame(highest, links.index, channels.columns)
    return table.assign(hfo_area=table["hfo_area"] == 1)


def _add_labels(
    channels: pd.DataFrame, contacts: pd.DataFrame, patient: Patient, layout: Layout | None
) -> None:
    """Add ``soz`` and ``resected`` to both tables. Without such labels, a channel's is unknown."""
    of_channels = ChannelContacts(channels.index, layout)
    of_contacts = ChannelContacts(contacts.index, layout)
    for name in ("soz", "resected"):
        labels = getattr(patient, name)
        contacts[name] = contacts.index.isin(of_contacts.channels_with(labels))
        members = channels.index.isin(of_channels.channels_with(labels, both=name == "resected"))
        channels[name] = pd.array(members if labels else [None] * len(members), "boolean")
    if patient.excluded:  # or a busy channel would seem to be left out of the area for no reason
        channels["excluded"] = channels.index.isin(of_channels.channels_with(patient.excluded))
    unknown = channels_of_unknown_resection(of_channels, patient)
    channels.loc[channels.index.isin(unknown), "resected"] = pd.NA
