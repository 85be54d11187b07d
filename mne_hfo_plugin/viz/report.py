"""The patient report."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..clinical.area import HFOArea
from ..clinical.channel_table import clinical_marks
from ..clinical.focality import not_focal_text
from ..clinical.rates import interval_rates, lacks_spikes
from ..clinical.reproducibility import Retest, retest_of_rates
from ..clinical.resection import resection_ratio, soz_overlap
from ..core.channels.names import abbreviate_contacts
from ..core.errors import HFOError, warn
from ..core.estimators import describe
from ..core.events import HFOEvents
from ..core.events.kinds import BANDS, CROSS, KINDS, LABELS, SPIKE, SPIKE_RIPPLE
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.layout import layout_of_events
from ..core.patient import Patient
from ..core.writing.atomic import check_writable
from ..imaging.anatomy import Anatomy, read_anatomy
from ..imaging.electrodes import read_electrodes
from .anatomy import anatomy_figure, png_of
from .area import plot_histogram, plot_retest, plot_timeline, score_label
from .electrodes import plot_electrodes
from .events import plot_gallery, sample_events
from .html import duration, image, render, write_page
from .methods import methods_text, parameter_rows, steps_of
from .other_kind import kind_to_try_in
from .periods import episodes_analysed, stage_rates, time_left_out
from .rates import channel_rows, plot_rates
from .review_wording import review_line, review_sections
from .style import title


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
        How to find the HFO area. By default ``HFOArea()``.
    notes : list of str
        Cautions to show below the summary.
    electrodes : DataFrame, path, montage or None
        The contacts, from `read_electrodes` or as that function takes them, for a map.
    mri : path, nibabel image or None
        The patient's T1 image. With it, the map is the figure of
        `mne_hfo_plugin.viz.plot_anatomy`. It needs ``electrodes``.
    resection : path, nibabel image or None
        A mask on the MRI, to draw in that figure. The resection ratio follows the labels.
    atlas : path, nibabel image or None
        A volume that is non-zero on the brain, for a cleaner outline in that figure.
    frame : {"scanner", "surface", "voxel"} or None
        The frame of ``electrodes``, if they are still to be read.
    overwrite : bool
        Whether to replace a file that exists.
    verbose : bool, str, int or None
        How much is said, as in MNE.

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
    check_needs_mri(mri, resection=resection, atlas=atlas)
    area = HFOArea() if area is None else area
    png = None
    if mri is not None:
        anatomy = read_anatomy(mri, electrodes, resection=resection, atlas=atlas, frame=frame)
        figure = report_figure(events, anatomy, area)
        png = None if figure is None else png_of(figure)
        electrodes = anatomy.electrodes
    elif electrodes is not None and not isinstance(electrodes, pd.DataFrame):
        electrodes = read_electrodes(electrodes, frame=frame)
    page = report_page(events, area, notes, electrodes, png)
    return write_page(page, path, overwrite=overwrite)


def check_needs_mri(mri: Any, **options: Any) -> None:
    """Raise `HFOError` if an option of the anatomy's figure is given without the MRI."""
    given = [name for name, value in options.items() if value is not None]
    if given and mri is None:
        raise HFOError(f"The {given[0]} is used only with an MRI. Give one (--mri, or mri=).")


def report_figure(events: HFOEvents, anatomy: Anatomy, area: HFOArea) -> Figure | None:
    """Draw the figure of the anatomy, or warn that there is no rate to draw."""
    if events.covers(area.kind):
        return anatomy_figure(events, anatomy, area)
    warn(f"There is no {LABELS[area.kind]} rate, so the report has no figure of the anatomy.")
    return None


def _data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def report_page(
    events: HFOEvents,
    area: HFOArea | None = None,
    notes: Sequence[str] = (),
    electrodes: pd.DataFrame | None = None,
    anatomy: bytes | None = None,
) -> str:
    """Return the page that `write_report` writes. `anatomy` is the conference figure as a PNG."""
    area = HFOArea() if area is None else area
    counted = area.counted(events)
    patient = events.patient
    analysed = events.covers(area.kind)
    channels = None
    caution = None
    retest = Retest(np.nan, f"there is no {LABELS[area.kind]} rate")
    if analysed:
        found = area.explain(events)
        channels = found.channels
        caution = None if found.focal else not_focal_text(area.kind, bool(channels))
        retest = retest_of_rates(interval_rates(counted, area.kind))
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
    if anatomy is None and analysed and electrodes is not None and electrodes["x"].notna().any():
        electrode_map = image(plot_electrodes, counted, electrodes, channels, kind=area.kind)
    layout = layout_of_events(events)
    steps = [*steps_of(events), describe(area)]
    return render(
        "patient.html",
        heading="HFO report" + (f": {patient.id}" if patient and patient.id else ""),
        simulated=bool(patient and patient.simulated),
        caution=caution,
        summary=_summary(counted, area, channels, retest),
        notes=notes,
        candidates=_candidates(events, area) if channels else [],
        reviews=review_sections(events, area.kind),
        score_label=score_label(area),
        rate_figures=[
            image(plot_rates, counted, channels, channels=row)
            for row in channel_rows(events.channels)
        ],
        anatomy=None if anatomy is None else _data_url(anatomy),
        electrode_map=electrode_map,
        scores=_channel_scores(events),
        histogram=image(plot_histogram, events, area) if channels else None,
        timeline=image(plot_timeline, counted, area.kind, channels)
        if analysed and (len(counted) or len(events.spikes))
        else None,
        retest=None if retest.reason else image(plot_retest, events, area),
        gallery=gallery,
        no_gallery=no_gallery,
        spike_gallery=spike_gallery,
        finds_spikes=events.covers(SPIKE),
        is_cross=area.kind == CROSS,
        stages=_stage_tables(counted, channels),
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


def _candidates(events: HFOEvents, area: HFOArea) -> list[dict[str, Any]]:
    table = area.uncertainty(events).join(clinical_marks(events)[["soz", "resected"]])
    table = table[table["in_area"] | (table["probability"] >= 0.1)]
    table = table.sort_values(["in_area", "score"], ascending=False)
    table = table.head(max(table["in_area"].sum(), 16))
    return table.astype(object).where(table.notna(), None).reset_index().to_dict("records")


def _stage_tables(events: HFOEvents, area: list[str] | None) -> dict[str, pd.DataFrame]:
    """Return the rates by stage on all channels, and in the area. Nothing, if none was scored."""
    tables = {"All channels": stage_rates(events)}
    if area:
        tables["HFO area"] = stage_rates(events, area)
    return {
        name: table.rename(columns=lambda kind: title(kind) if kind in LABELS else kind)
        for name, table in tables.items()
        if len(table)
    }


def _channel_scores(events: HFOEvents) -> dict[str, dict[str, float]]:
    """Return the ten channels that each model scores highest."""
    return {name: values.nlargest(10).to_dict() for name, values in events.channel_scores.items()}


def _summary(
    events: HFOEvents, area: HFOArea, channels: list[str] | None, retest: Retest
) -> dict[str, str]:
    kind = LABELS[area.kind]
    patient = events.patient or Patient()
    if lacks_spikes(events, area.kind):
        found = "Unknown: spikes were not looked for"
    elif channels is None:
        found = f"Unknown: the {kind} band was not analysed"
    elif channels:
        found = ", ".join(channels)
    elif events.counts(area.kind)[area.kind].any():
        found = "Empty: no channel passes the rule's threshold"
    elif area.kind == CROSS:
        found = "Empty: no channel has both spikes and HFOs"
    else:
        found = f"Empty: there are no {kind} events"
    if channels == [] and (other := kind_to_try_in(events, area.kind)):
        found += f". There are {LABELS[other]} events: try that kind (--kind {other})"
    sizes = events.to_data_frame()["kind"].value_counts()
    kinds = ", ".join(f"{sizes[kind]:,} {LABELS[kind]}" for kind in KINDS if kind in sizes)
    analysed = events.seconds[events.seconds > 0].index.unique("channel")
    time = duration(sum(max(item.seconds()) for item in events.coverage.values()))
    lines = {
        "HFO area": found,
        "Defined by": f"{kind} rate, {area.rule} rule"
        + (f", where {area.query}" if area.query else ""),
        "SOZ": abbreviate_contacts(patient.soz) or "not given",
        "Resection": abbreviate_contacts(patient.resected) or "not given",
    }
    if channels and patient.soz:
        lines["SOZ"] += ". Area channels in it: {both:g} of {area:g}".format_map(
            soz_overlap(channels, events)
        )
    if channels and patient.resected:
        ratio = resection_ratio(channels, patient)
        by_event = resection_ratio(events, kind=area.kind)
        counted = "Cross rate" if area.kind == CROSS else f"{title(area.kind)} events"
        lines["Resection"] += (
            f". Area channels in it: {ratio * len(channels):.0f} of {len(channels)} "
            f"(ratio {ratio:.2f}). {counted} in it: {by_event:.0%}"
        )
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
    if reviewed := review_line(events, channels):
        lines["Review"] = reviewed
    if left_out := sum(row["seconds"] for row in time_left_out(events)):
        lines["Time left out"] = duration(left_out)
    if episodes := episodes_analysed(events):
        parts = [f"{duration(seconds)} of {name}" for name, seconds in episodes.items()]
        lines["Not interictal"] = f"The analysed time holds {' and '.join(parts)}"
    if events.covers(SPIKE):
        lines["Spikes"] = f"{len(events.spikes):,}"
    if events.covers(SPIKE_RIPPLE):
        spike_ripples = events.counts(SPIKE_RIPPLE)[SPIKE_RIPPLE].sum()
        lines["Spikes"] += f". Ripples and FRandR on a spike: {spike_ripples:,.0f}"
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
