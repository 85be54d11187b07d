"""What the panel and the image say of a case in words."""

import numpy as np

from mne_hfo_plugin.clinical.focality import not_focal_text
from mne_hfo_plugin.core.errors import listing
from mne_hfo_plugin.core.events.kinds import LABELS
from mne_hfo_plugin.viz.other_kind import kind_to_try
from mne_hfo_plugin.viz.review_wording import unjudged_caution
from mne_hfo_plugin.viz.style import title
from mne_hfo_plugin.workflows.case import Case, Picture


def summary_text(case: Case, picture: Picture) -> str:
    """Name the HFO area and the resection ratio, after a caution if no channel stands out."""
    if case.findings is None:
        return "No events yet: see Detect."
    area = picture.channels.index[picture.channels["hfo_area"]]
    source = "the mask" if case.mask_decides else "the labels"
    if case.mask_decides and not case.links[area].any().all():
        source += ", and the labels where a contact has no place"
    ratio = "undefined" if np.isnan(picture.ratio) else f"{picture.ratio:.2f}, by {source}"
    lines = [f"HFO area: {listing(area) or 'empty'}", f"Resection ratio: {ratio}"]
    kind = case.area.kind
    other = kind_to_try(kind, case.findings.has_detections) if area.empty else None
    if other is not None:
        lines[0] += f". No {LABELS[kind]} was found: choose {LABELS[other]} in the Area box."
    caution = unjudged_caution(area, case.findings.review.decided()["channel"])
    if caution:
        lines[1] += f". {caution}."
    if picture.focal is False:
        lines.insert(0, not_focal_text(case.area.kind, not area.empty))
    return "\n".join(lines)


def caption_text(case: Case, column: str) -> str:
    """Say what the contacts' colour stands for."""
    if case.findings is None:
        return ""
    shown = f"{title(case.area.kind)} per min" if column == "rate" else column.replace("_", " ")
    return ("Simulated. " if case.patient.simulated else "") + f"Colour: {shown}"
