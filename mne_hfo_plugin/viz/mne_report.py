"""One patient's events as a section of an ``mne.Report``."""

from collections.abc import Callable
from html import escape
from typing import Any

import mne
from matplotlib.figure import Figure

from ..clinical.area import HFOArea
from ..clinical.findings import findings_of
from ..core.errors import HFOError, ParameterError
from ..core.events import HFOEvents
from ..core.events.display import summary_html
from . import findings_wording as wording
from .area import plot_timeline
from .events import plot_gallery
from .html import duration, image
from .periods import episodes_analysed
from .rates import draw_rates


def add_to_report(
    report: mne.Report,
    events: HFOEvents,
    title: str = "HFOs",
    *,
    area: HFOArea | None = None,
    tags: tuple[str, ...] = ("hfo",),
    replace: bool = False,
) -> None:
    """Add a section with the HFO area, the rates by channel and time, and some events at random.

    Parameters
    ----------
    report : mne.Report
        The report, which is changed in place.
    events : HFOEvents
        One patient's events.
    title : str
        The section's title.
    area : HFOArea or None
        How to find the HFO area. By default ``HFOArea("auto")``.
    tags : tuple of str
        The tags by which the report's reader can show or hide the section.
    replace : bool
        Whether to replace an earlier section with this title.

    See Also
    --------
    write_report : The whole report, with the resection and the methods, as a page of its own.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> import mne
    >>> events = hfo.TimeFrequencyDetector().predict(patient)
    >>> first_event = events.with_table(events.to_data_frame().head(1))
    >>> report = mne.Report(title="Night 1", verbose=False)
    >>> hfo.viz.add_to_report(report, first_event)
    >>> len(report)
    1
    """
    if not isinstance(report, mne.Report) or not isinstance(events, HFOEvents):
        raise ParameterError(
            "Give an mne.Report, and then one patient's HFOEvents; "
            f"got {type(report).__name__} and {type(events).__name__}."
        )
    findings = findings_of(events, area)
    counted = findings.settings.counted(events)
    channels = findings.channels
    lines = filter(None, [*wording.summary_lines(findings), wording.markers_text(findings)])
    sentences = [line.removesuffix(".") + "." for line in lines]
    parts = [f"<p>{escape(text)}</p>" for text in [*sentences, *_cautions(events)]]
    parts.append(summary_html(counted))
    if counted.seconds.gt(0).any():
        caption = "Events per minute of analysed time."
        parts.append(_figure(caption, draw_rates, counted, findings.rates, channels, findings.kind))
        if channels:
            caption = "The rate over time. Grey was not analysed."
            parts.append(_figure(caption, plot_timeline, counted, findings.kind, channels))
    if len(counted):
        try:
            parts.append(_figure("Events drawn at random.", plot_gallery, counted))
        except HFOError as error:
            parts.append(f"<p>The signal is not at hand. {escape(str(error))}</p>")
    report.add_html("\n".join(parts), title, tags=tags, replace=replace)


def _cautions(events: HFOEvents) -> list[str]:
    """Return what a reader must know before trusting the rates."""
    cautions = [
        f"The analysed time holds {duration(seconds)} of {name}, so the rates are not interictal."
        for name, seconds in episodes_analysed(events).items()
    ]
    if events.patient and events.patient.simulated:
        cautions.append("The data are simulated.")
    return [*cautions, "Research software, not a medical device."]


def _figure(caption: str, plot: Callable[..., Figure], *args: Any) -> str:
    """Return the HTML of ``plot(*args)`` with its caption."""
    return (
        f'<figure><img class="img-fluid" src="{image(plot, *args)}" alt="{caption}">'
        f'<figcaption class="figure-caption">{caption}</figcaption></figure>'
    )
