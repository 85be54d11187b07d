"""What the panel and the image say of a case in words."""

import numpy as np

from mne_hfo_plugin.core.errors import listing
from mne_hfo_plugin.core.events.kinds import LABELS
from mne_hfo_plugin.imaging.templates import template_of
from mne_hfo_plugin.viewing.case import Case, Picture
from mne_hfo_plugin.viz import findings_wording as wording
from mne_hfo_plugin.viz.anatomy_text import mask_text
from mne_hfo_plugin.viz.review_wording import check_text
from mne_hfo_plugin.viz.style import area_name, title

_NONE_JUDGED = "Judged in the area: none."


def summary_text(case: Case, picture: Picture) -> str:
    """Name the area, its marker, what it rests on and the resection ratio, after any caution."""
    findings = picture.findings
    if case.result is None or findings is None:
        return "No events yet: see Detect."
    area = findings.channels or []
    found = f"{area_name(findings.kind)}: {listing(area) or wording.area_text(findings)}"
    if basis := wording.basis_text(findings):
        found += f". It rests on {basis}."
    if other := wording.kind_to_try(findings):
        found += f". For another marker, choose {LABELS[other]} in the Area box."
    mask = findings.patient.mask
    source = "the mask" if mask and mask.decides else "the labels"
    if mask and mask.decides and not case.links[area].any().all():
        source += ", and the labels where a contact has no place"
    ratio = "undefined" if np.isnan(picture.ratio) else f"{picture.ratio:.2f}, by {source}"
    checked = f"{check_text(findings.check.tallies)}." if findings.check else _NONE_JUDGED
    lines = [
        wording.caution_text(findings),
        found,
        checked if area else "",
        f"Resection ratio: {ratio}",
        mask_text(findings.patient),
        *wording.explanation_lines(findings),
        wording.markers_text(findings),
    ]
    return "\n".join(filter(None, lines))


def caption_text(case: Case, picture: Picture, column: str) -> str:
    """Say what the contacts' colour stands for."""
    if picture.findings is None:
        return ""
    kind = picture.findings.kind
    shown = f"{title(kind)} per min" if column == "rate" else column.replace("_", " ")
    origin = "Simulated. " if picture.findings.patient.simulated else ""
    if origin and case.template is None and (template := template_of(case.places)):
        origin = f"Simulated, from the {template.label}\n"
    return f"{origin}Colour: {shown}"
