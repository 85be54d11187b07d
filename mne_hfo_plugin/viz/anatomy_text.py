"""The resection and the regions in words, for the command, the report and the figure."""

import numpy as np
import pandas as pd

from ..clinical.channel_table import channels_of_unknown_resection
from ..clinical.findings import Findings
from ..core.channels.labels import ChannelContacts
from ..core.channels.names import abbreviate_contacts
from ..core.errors import listing
from ..core.events.kinds import CROSS
from ..core.layout import Layout
from ..core.patient import Patient
from ..imaging.masks import channel_regions
from .style import title


def resection_text(findings: Findings) -> str:
    """Name the resected contacts, and say how much of the area and of the events they hold."""
    patient = findings.patient
    if not patient.resected:
        return "not given" if patient.mask is None else "unknown"
    text = abbreviate_contacts(patient.resected)
    channels = findings.channels
    if not channels:
        return text
    unknown = channels_of_unknown_resection(ChannelContacts(channels, findings.layout), patient)
    if unknown:
        share = f"unknown, for want of the places of {listing(sorted(unknown))}"
    else:
        ratio = findings.ratio
        share = f"{ratio * len(channels):.0f} of {len(channels)} (ratio {ratio:.2f})"
    text += f". Area channels in it: {share}"
    if np.isnan(findings.event_ratio):
        return text
    counted = "Cross rate" if findings.kind == CROSS else f"{title(findings.kind)} events"
    has_unknown = patient.mask is not None and patient.mask.unknown
    among = ", without the unknown channels" if has_unknown else ""
    return f"{text}. {counted} in it: {findings.event_ratio:.0%}{among}"


def mask_text(patient: Patient) -> str:
    """Say whether the mask or the labels give the resection, and where they differ."""
    mask = patient.mask
    if mask is None:
        return ""
    if not mask.decides:
        sentences = ["The labels give the resection, and not the mask."]
    elif mask.inside:
        sentences = [f"The mask gives the resection: the contacts {mask.reach}."]
    else:
        sentences = [f"No contact lies {mask.reach}. Check that the two are in one frame."]
    differences = {
        f"Labelled as resected, but not {mask.reach}": mask.only_labelled,
        f"Not labelled as resected, but {mask.reach}": mask.only_inside,
    }
    if mask.labelled and not any(differences.values()):
        sentences.append(f"The labelled contacts are those {mask.reach}.")
    fate = "so left as labelled" if mask.labelled else "so unknown"
    for what, contacts in {**differences, f"Without a place, {fate}": mask.unplaced}.items():
        if contacts:
            sentences.append(f"{what}: {abbreviate_contacts(contacts)}.")
    return " ".join(sentences)


def regions_text(area: list[str] | None, regions: pd.Series | None, layout: Layout) -> str:
    """Name the region of each channel of an area, from the regions of the contacts."""
    if regions is None or not area:
        return ""
    named = channel_regions(regions, area, layout).fillna("no place")
    return "; ".join(f"{channel}: {region}" for channel, region in named.items())
