"""The patient report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..clinical.area import Area, HFOArea
from ..clinical.channel_table import clinical_marks
from ..clinical.findings import Findings, findings_of
from ..clinical.reproducibility import Retest, retest_of_area
from ..clinical.resection import soz_overlap
from ..core.channels.names import abbreviate_contacts
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing, warn
from ..core.estimators import describe
from ..core.events import HFOEvents
from ..core.events.kinds import BANDS, CROSS, KINDS, LABELS, SPIKE
from ..core.feedback.notes import noting_warnings
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.writing.atomic import check_writable
from ..imaging.anatomy import Anatomy, Implantation, read_implantation
from ..imaging.electrodes import read_electrodes
from . import findings_wording as wording
from .anatomy import anatomy_figure
from .anatomy_text import mask_text, regions_text, resection_text
from .area import draw_histogram, draw_retest, plot_timeline, score_label
from .contact_marks import contact_marks
from .electrodes import draw_electrodes
from .events import plot_gallery, sample_events
from .html import data_url, duration, image, png_of, render, write_page
from .methods import methods_text, parameter_rows, steps_of
from .periods import episodes_analysed, screened_rows, stage_rates, time_left_out
from .rates import channel_rows, draw_rates
from .review_wording import review_line, review_sections
from .stay import draw_stay, is_worth_drawing
from .style import area_name, title


@fill_doc
@obeys_verbose
def write_report(
    events: HFOEvents,
    path: str | os.PathLike[str],
    *,
    area: HFOArea | None = None,
    notes: Sequence[str] = (),
    electrodes: Any = None,
    mri: Any = None,
    resection: Any = None,
    atlas: Any = None,
    frame: str | None = None,
    resection_margin: float | None = None,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> Path:
    """Write one patient's report, as an HTML file that needs no network.

    Parameters
    ----------
    events : HFOEvents
        The patient's events.
    path : path
        The file to write.
    area : HFOArea or None
        How to find the HFO area. By default ``HFOArea("auto")``, the leading marker's.
    notes : list of str
        Cautions to show below the summary.
    electrodes : DataFrame, path, montage or None
        The contacts, from `read_electrodes` or as that function takes them, for a map. If
        they are stated to be in MNI152 or fsaverage, and there is no MRI, it is on that template.
    mri : path, nibabel image or None
        The patient's T1 image. With it, the map is the figure of
        `mne_hfo_plugin.viz.plot_anatomy`. It needs ``electrodes``.
    resection : path, nibabel image or None
        A mask in the contacts' frame. If the patient has no resected contacts, it gives them.
        Otherwise the labels decide, and the report names the contacts on which the two differ.
    atlas : path, nibabel image or None
        A volume that is non-zero on the brain, for a cleaner outline in that figure. If it is
        FreeSurfer's, such as ``aparc+aseg.mgz``, the report names the area's regions.
    frame : {"scanner", "surface", "voxel", "mni152", "fsaverage"} or None
        The frame of ``electrodes``, if they do not state it.
    resection_margin : float or None
        The mm from the mask up to which a contact counts as resected. By default 0.
    overwrite : bool
        Whether to replace a file that exists.
    %(verbose)s

    Returns
    -------
    Path
        The file.

    See Also
    --------
    write_cohort_report : The report of many patients.
    mne_hfo_plugin.workflows.write_results : The report, with the tables of events and channels.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> marks = pd.DataFrame({"onset": [1.0, 2.0], "duration": 0.05, "channel": "HL2"})
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["HL1", "HL2", "HL3"], seconds=60)
    >>> hfo.write_report(events, "report.html").name
    'report.html'
    """
    path = Path(path)
    check_writable(path.parent, [path.name], overwrite=overwrite)
    with noting_warnings() as doubts:
        implantation = read_implantation(
            mri, electrodes, resection=resection, atlas=atlas, frame=frame, margin=resection_margin
        )
        if implantation is not None:
            electrodes = implantation.electrodes
        elif electrodes is not None and not isinstance(electrodes, pd.DataFrame):
            electrodes = read_electrodes(electrodes)
    if implantation is not None:
        events = implantation.labelled(events)
    findings = findings_of(events, area)
    figure = report_figure(events, implantation, findings)
    png = None if figure is None else png_of(figure)
    notes = list(dict.fromkeys([*notes, *doubts]))
    page = report_page(events, findings, notes, electrodes, png, implantation)
    return write_page(page, path, overwrite=overwrite)


def report_figure(
    events: HFOEvents, anatomy: Implantation | None, findings: Findings
) -> Figure | None:
    """Draw the figure of the anatomy if there is a brain, or warn that there is no rate to draw."""
    if not isinstance(anatomy, Anatomy):
        return None
    if findings.area is not None:
        return anatomy_figure(events, anatomy, findings)
    warn(f"There is no {LABELS[findings.kind]} rate, so the report has no figure of the anatomy.")
    return None


def report_page(
    events: HFOEvents,
    area: HFOArea | Findings | None = None,
    notes: Sequence[str] = (),
    electrodes: pd.DataFrame | None = None,
    anatomy: bytes | None = None,
    implantation: Implantation | None = None,
) -> str:
    """Return the page that `write_report` writes. `anatomy` is the conference figure as a PNG."""
    findings = findings_of(events, area)
    settings = findings.settings
    counted = settings.counted(events)
    patient = findings.patient
    kind = findings.kind
    found = findings.area
    channels = findings.channels
    retest = Retest(np.nan, f"there is no {LABELS[kind]} rate")
    if found is not None:
        retest = retest_of_area(found)
    gallery = None
    no_gallery = "There are no events."
    spike_gallery = None
    try:
        if len(counted):
            gallery = image(plot_gallery, events, _examples(counted, channels))
        if len(events.spikes):
            spike_gallery = image(plot_gallery, events, _example_spikes(events, channels))
    except HFOError as error:
        no_gallery = f"The signal is not at hand. {error}"
    electrode_map = None
    has_places = electrodes is not None and electrodes["x"].notna().any()
    if anatomy is None and found is not None and has_places:
        rates = findings.rates[kind]
        marks = contact_marks(events, electrodes, found.channels, kind, rates, findings.undermined)
        electrode_map = image(draw_electrodes, marks)
    layout = findings.layout
    regions = None if implantation is None else implantation.regions
    steps = [*steps_of(events), describe(settings)]
    return render(
        "patient.html",
        heading="HFO report" + (f": {patient.id}" if patient.id else ""),
        simulated=patient.simulated,
        caution=wording.caution_text(findings),
        summary=_area_summary(findings, regions) | _summary(counted, findings, retest),
        markers=wording.marker_rows(findings),
        notes=notes,
        candidates=_candidates(events, settings, found) if found and channels else [],
        reviews=review_sections(events, kind),
        score_label=score_label(kind, settings.rule),
        rate_figures=[
            image(draw_rates, events, findings.rates, channels, kind, channels=row)
            for row in channel_rows(events.channels)
        ],
        anatomy=None if anatomy is None else data_url(anatomy),
        anatomy_caution=implantation.caution if isinstance(implantation, Anatomy) else "",
        electrode_map=electrode_map,
        scores=_channel_scores(events),
        histogram=image(draw_histogram, found, settings.rule) if channels else None,
        timeline=image(plot_timeline, counted, kind, channels)
        if found is not None and (len(counted) or len(events.spikes))
        else None,
        retest=None if retest.reason else image(draw_retest, found, settings),
        stay=image(draw_stay, events, findings) if is_worth_drawing(events) else None,
        has_clock=findings.clock.is_known,
        nights=wording.night_rows(findings),
        screened=screened_rows(events),
        gallery=gallery,
        no_gallery=no_gallery,
        spike_gallery=spike_gallery,
        finds_spikes=events.covers(SPIKE),
        is_cross=kind == CROSS,
        stages=_stage_tables(counted, channels, kind),
        recordings=_recordings(events),
        time_left_out=time_left_out(events),
        layout=layout.to_data_frame().to_dict("records"),
        layout_doubts=[doubt for doubt in layout.doubts if not any(doubt in n for n in notes)],
        skipped=events.skipped.groupby("reason")["channel"].unique().to_dict(),
        rejected=events.rejected["reason"].value_counts().to_dict(),
        methods=methods_text(steps, [events]),
        steps=parameter_rows(steps),
        versions=events.versions,
    )


def _examples(events: HFOEvents, area: list[str] | None) -> pd.DataFrame:
    """Draw a row of events from the area, and the rest from anywhere else."""
    table = events.to_data_frame()
    inside = sample_events(table[table["channel"].isin(area or [])], 4)
    return pd.concat([inside, sample_events(table.drop(inside.index), 8 - len(inside))])


def _example_spikes(events: HFOEvents, area: list[str] | None) -> pd.DataFrame:
    """Draw a row of spikes at random, from the area as far as it has any."""
    shuffled = events.spikes.sample(frac=1, random_state=0)
    outside = ~shuffled["channel"].isin(area or [])
    chosen = shuffled.iloc[np.argsort(outside.to_numpy(), kind="stable")[:4]]
    return chosen.assign(kind=SPIKE, peak_frequency=np.nan)


def _candidates(events: HFOEvents, settings: HFOArea, area: Area) -> list[dict[str, Any]]:
    table = settings.uncertainty_of(area).join(clinical_marks(events)[["soz", "resected"]])
    table = table[table["in_area"] | (table["probability"] >= 0.1)]
    table = table.sort_values(["in_area", "score"], ascending=False)
    table = table.head(max(table["in_area"].sum(), 16))
    return table.astype(object).where(table.notna(), None).reset_index().to_dict("records")


def _stage_tables(
    events: HFOEvents, area: list[str] | None, area_kind: str
) -> dict[str, pd.DataFrame]:
    """Return the rates by stage on all channels, and in the area. Nothing, if none was scored."""
    tables = {"All channels": stage_rates(events)}
    if area:
        tables[area_name(area_kind)] = stage_rates(events, area)
    return {
        name: table.rename(columns=lambda kind: title(kind) if kind in LABELS else kind)
        for name, table in tables.items()
        if len(table)
    }


def _channel_scores(events: HFOEvents) -> dict[str, dict[str, float]]:
    """Return the ten channels that each model scores highest."""
    return {name: values.nlargest(10).to_dict() for name, values in events.channel_scores.items()}


def _area_summary(findings: Findings, regions: pd.Series | None) -> dict[str, str]:
    """Return the first lines of the summary: the area, and what it rests on."""
    if findings.channels:
        found = ", ".join(findings.channels)
    else:
        state, reason = wording.why_no_area(findings)
        found = f"{state.capitalize()}: {reason}"
    if other := wording.kind_to_try(findings):
        found += f". There are {LABELS[other]} events: try that kind (--kind {other})"
    lines = {
        area_name(findings.kind): found,
        "Regions": regions_text(findings.channels, regions, findings.layout),
        "Defined by": f"{wording.definition_text(findings)}. {wording.reason_text(findings)}",
        "Rests on": wording.basis_text(findings),
        "Agreement": wording.agreement_text(findings),
    }
    lines.setdefault(area_name(SPIKE), wording.spike_area_text(findings))
    return {name: text.rstrip(". ") for name, text in lines.items() if text}


def _summary(events: HFOEvents, findings: Findings, retest: Retest) -> dict[str, str]:
    """Return the rest of the summary: the labels, and what was analysed."""
    patient = findings.patient
    channels = findings.channels
    sizes = events.to_data_frame()["kind"].value_counts()
    kinds = ", ".join(f"{sizes[kind]:,} {LABELS[kind]}" for kind in KINDS if kind in sizes)
    analysed = events.seconds[events.seconds > 0].index.unique("channel")
    time = duration(sum(max(item.seconds()) for item in events.coverage.values()))
    lines = {
        "SOZ": abbreviate_contacts(patient.soz) or "not given",
        "Resection": resection_text(findings),
    }
    if channels and patient.soz:
        lines["SOZ"] += ". Area channels in it: {both:g} of {area:g}".format_map(
            soz_overlap(channels, events)
        )
    if mask := mask_text(patient):
        lines["Resection mask"] = mask.removesuffix(".")
    if patient.excluded:
        lines["Excluded"] = abbreviate_contacts(patient.excluded)
    if patient.seizure_free is not None:
        free = "seizure-free" if patient.seizure_free else "not seizure-free"
        lines["Outcome"] = free + (f" (ILAE {patient.ilae})" if patient.ilae else "")
    lines["Test-retest"] = (
        f"undefined: {retest.reason}"
        if retest.reason
        else f"{retest.share:.0%} of pairs of intervals agree beyond chance"
    )
    extent = "1 channel" if len(analysed) == 1 else f"{len(analysed)} channels"
    lines["Events"] = f"{len(events):,} in {time} on {extent}" + (f" ({kinds})" if kinds else "")
    if reviewed := review_line(events, findings):
        lines["Review"] = reviewed
    if left_out := sum(row["seconds"] for row in time_left_out(events)):
        lines["Time left out"] = duration(left_out)
    if reasons := dict.fromkeys(row["reason"] for row in screened_rows(events)):
        lines["Bad periods"] = f"Left out on some or all channels: {listing(reasons).lower()}"
    if episodes := episodes_analysed(events):
        parts = [f"{duration(seconds)} of {name}" for name, seconds in episodes.items()]
        lines["Not interictal"] = f"The analysed time holds {' and '.join(parts)}"
    return lines


def _recordings(events: HFOEvents) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "duration": item.duration,
            "analysed": max(item.seconds()),
            "sfreq": f"{item.sfreq:g}" if item.sfreq else "n/a",
            "bands": "; ".join(
                f"{LABELS[kind]} {item.bands[kind][0]:.4g}-{item.bands[kind][1]:.4g} Hz"
                if kind in item.bands
                else f"{LABELS[kind]} not analysed"
                for kind in {**BANDS, **item.bands}
            ),
        }
        for name, item in events.coverage.items()
    ]
