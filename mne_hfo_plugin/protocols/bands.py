"""The analyses of Farahmand et al. (2019), which treat each band apart."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import clone

from ..clinical.area import HFOArea
from ..clinical.resection import resection_ratio, soz_overlap
from ..core.docs import fill_doc
from ..core.errors import HFOError, ParameterError, warn
from ..core.estimators import as_elements
from ..core.events import HFOEvents
from ..core.events.kinds import FAST_RIPPLE, FRANDR, LABELS, RIPPLE
from ..core.identity import patient_names
from ..core.patient import Patient
from ..detectors.multiband_rms import BAND_THRESHOLDS, MultibandRMSDetector
from ..detectors.sweep import threshold_sweep
from ..metrics.scores import detection_scores
from ..viz.search import plot_sweep
from ..viz.style import AREA, BAR, KIND_COLOURS, canvas, plain, tidy, title
from .folds import check_cohort
from .result import Result, finished

#: The kinds whose areas are compared, each with its marker in the figure.
_KIND_MARKERS = {FAST_RIPPLE: "v", RIPPLE: "^", FRANDR: "o"}
#: How far each kind's marker lies from its patient's tick, in distances between two ticks.
_KIND_OFFSETS = {FAST_RIPPLE: -0.2, RIPPLE: 0, FRANDR: 0.2}
#: The width of a bar, in the same unit.
_BAR_WIDTH = 0.4
_INCHES_PER_PATIENT = 0.7


def _check_detector(detector: Any) -> None:
    if not isinstance(detector, MultibandRMSDetector):
        raise ParameterError(f"This protocol takes a MultibandRMSDetector; got {detector!r}.")


@fill_doc
def tune_band_thresholds(
    detector: MultibandRMSDetector,
    X: Any,
    marks: Any,
    thresholds: Iterable[float] | None = None,
) -> Result:
    r"""Tune the threshold of ripples and that of fast ripples, each by itself.

    This is Figure 5 of Farahmand et al. [1]_. Each band's threshold is swept while the other's and
    the gamma band's stay as they are. A band without marks is left out, with a warning. The best
    scores are optimistic, so check them on other recordings.

    Parameters
    ----------
    detector : MultibandRMSDetector
        The detector to tune. It stays as it is.
    %(X_recordings)s
    marks : HFOEvents or mne.Annotations, or a list with one for each element
        The true events, with their kinds.
    thresholds : list of float or None
        The thresholds to try, in SDs. By default 0 to 10 in steps of 0.5.

    Returns
    -------
    Result
        The table is that of `threshold_sweep`, with rows for the two bands.
        ``table.attrs["best_params"]`` is ready for the detector's ``set_params``.

    See Also
    --------
    mne_hfo_plugin.threshold_sweep : Tune one threshold of any detector.

    Notes
    -----
    A detection is true if it overlaps a mark. A band's best threshold has the greatest sensitivity
    less false-discovery rate:

    .. math:: \frac{\text{marks found}}{\text{marks}}
        - \frac{\text{false detections}}{\text{detections}}.

    References
    ----------
    .. [1] %(farahmand_2019)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> table, figure = hfo.protocols.tune_band_thresholds(
    ...     hfo.MultibandRMSDetector(), patient, patient.true_events, thresholds=[3, 30]
    ... )
    >>> table.attrs["best_params"]
    {'ripple_threshold': 3.0, 'fast_ripple_threshold': 3.0}
    """
    _check_detector(detector)
    values = None if thresholds is None else list(thresholds)
    band_tables = []
    best_params = {}
    for kind, parameter in BAND_THRESHOLDS.items():
        sweep = threshold_sweep(detector, X, marks, values, parameter=parameter)
        of_band = sweep[(sweep["kind"] == kind) & sweep["marks"].notna()]
        if of_band.empty:
            warn(f"{parameter} is not tuned: there are no marks of {LABELS[kind]} to score.")
            continue
        band_tables.append(of_band)
        best_params[parameter] = float(of_band.loc[of_band["best"], "threshold"].item())
    if not band_tables:
        raise HFOError(
            "No mark is a ripple or a fast ripple in what was analysed. Give the marks their "
            "kinds, or tune one threshold for both bands with threshold_sweep."
        )
    table = pd.concat(band_tables, ignore_index=True)
    table.attrs["best_params"] = best_params
    return finished(table, plot_sweep(table), "A threshold for each band", as_elements(X))


@fill_doc
def spike_rejection_scores(detector: MultibandRMSDetector, X: Any, marks: Any) -> Result:
    """Score each band without the rejection of spikes, and with it.

    This is Table II of Farahmand et al. [1]_. A detection is true if it overlaps a mark.

    Parameters
    ----------
    detector : MultibandRMSDetector
        The detector, which is run with each value of ``reject_spikes``.
    %(X_recordings)s
    marks : HFOEvents or mne.Annotations, or a list with one for each element
        The true events, with their kinds.

    Returns
    -------
    Result
        The table has the columns of `metrics.detection_scores`, in a row for each
        ``reject_spikes`` and ``kind``.

    See Also
    --------
    tune_band_thresholds : Choose the thresholds first.

    References
    ----------
    .. [1] %(farahmand_2019)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> detector = hfo.MultibandRMSDetector(threshold=3)
    >>> table, figure = hfo.protocols.spike_rejection_scores(detector, patient, patient.true_events)
    >>> table[["reject_spikes", "kind", "sensitivity", "fdr"]].round(1)
       reject_spikes         kind  sensitivity  fdr
    0          False       ripple          0.5  0.0
    1          False  fast_ripple          1.0  0.0
    2           True       ripple          0.5  0.0
    3           True  fast_ripple          1.0  0.0
    """
    _check_detector(detector)
    elements = as_elements(X)
    scores = {}
    for reject_spikes in (False, True):
        found = clone(detector).set_params(reject_spikes=reject_spikes).predict(elements)
        by_kind = detection_scores(marks, found, matching="overlap")
        scores[reject_spikes] = by_kind.loc[list(BAND_THRESHOLDS)]
    table = pd.concat(scores, names=["reject_spikes"]).reset_index()
    fig = _plot_spike_rejection(kept=scores[False], rejected=scores[True])
    return finished(table, fig, "Rejection of spikes", elements)


def _plot_spike_rejection(kept: pd.DataFrame, rejected: pd.DataFrame) -> Figure:
    fig = canvas(None, width=7, height=3.2)
    axes = fig.subplots(1, 2, sharey=True)
    places = np.arange(len(BAND_THRESHOLDS))
    left = places - _BAR_WIDTH / 2
    right = places + _BAR_WIDTH / 2
    measures = {"sensitivity": "Sensitivity", "fdr": "False-discovery rate"}
    for ax, (column, label) in zip(axes, measures.items(), strict=True):
        before = ax.bar(left, kept[column], _BAR_WIDTH, color=BAR, label="Spikes kept")
        after = ax.bar(right, rejected[column], _BAR_WIDTH, color=AREA, label="Spikes rejected")
        for bars in (before, after):
            ax.bar_label(bars, fmt="%.2f", size=8)
        tidy(ax, size=9)
        ax.set_xticks(places, [title(kind) for kind in BAND_THRESHOLDS])
        ax.set(ylabel=label, ylim=(0, 1.08))
    fig.legend(handles=[before, after], frameon=False, loc="outside lower center", ncols=2)
    return fig


@fill_doc
def resection_by_kind(cohort: Sequence[HFOEvents], *, rule: str = "kittler") -> Result:
    """Compare each kind's HFO area with the resection and with the seizure onset zone.

    This is Table III of Farahmand et al. [1]_. The kinds are fast ripples, ripples and FRandR.

    Parameters
    ----------
    %(cohort)s
    rule : {"kittler", "percentile", "vote", "tukey"}
        The rule that draws the areas, as in `HFOArea`.

    Returns
    -------
    Result
        The table has a row for each ``patient`` and ``kind``, with ``ilae``, ``seizure_free``, the
        ``hfo_area``, its ``resection_ratio`` and its ``soz_dice``. A value is missing where it is
        undefined: with an empty area, an unknown resection, or a band that was not analysed.

    See Also
    --------
    mne_hfo_plugin.outcome_table : The same for one kind, with the predicted outcome.

    References
    ----------
    .. [1] %(farahmand_2019)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> table, figure = hfo.protocols.resection_by_kind(cohort, rule="percentile")
    >>> table.query("kind == 'ripple'")[["patient", "seizure_free", "resection_ratio"]]
      patient  seizure_free  resection_ratio
    1   sim01          True              1.0
    4   sim02         False              0.0
    """
    check_cohort(cohort)
    rows = []
    tick_labels = []
    for name, events in zip(patient_names(cohort), cohort, strict=True):
        patient = events.patient or Patient()
        tick_labels.append(f"{plain(name)}\n{_outcome_text(patient)}")
        about_patient = {
            "patient": name,
            "ilae": patient.ilae,
            "seizure_free": patient.seizure_free,
        }
        for kind in _KIND_MARKERS:
            rows.append({**about_patient, "kind": kind, **_area_of(events, patient, kind, rule)})
    table = pd.DataFrame(rows).astype({"ilae": "Int64", "seizure_free": "boolean"})
    fig = _plot_resection_by_kind(table, tick_labels)
    return finished(table, fig, "Resection of each kind's area", cohort)


def _area_of(events: HFOEvents, patient: Patient, kind: str, rule: str) -> dict[str, Any]:
    if not events.covers(kind):
        return {"hfo_area": None, "resection_ratio": np.nan, "soz_dice": np.nan}
    area = HFOArea(kind, rule).predict(events)
    dice = soz_overlap(area, events)["dice"]
    ratio = resection_ratio(area, patient)
    return {"hfo_area": area, "resection_ratio": ratio, "soz_dice": dice}


def _outcome_text(patient: Patient) -> str:
    if patient.ilae is not None:
        return f"ILAE {patient.ilae}"
    if patient.seizure_free is None:
        return "unknown"
    return "free" if patient.seizure_free else "not free"


def _plot_resection_by_kind(table: pd.DataFrame, tick_labels: list[str]) -> Figure:
    n_patients = len(tick_labels)
    fig = canvas(None, width=max(6.5, 2 + _INCHES_PER_PATIENT * n_patients), height=3.4)
    ax = tidy(fig.subplots())
    places = np.arange(n_patients)
    for kind, marker in _KIND_MARKERS.items():
        ratios = table.loc[table["kind"] == kind, "resection_ratio"]
        shifted = places + _KIND_OFFSETS[kind]
        ax.plot(shifted, ratios, marker, color=KIND_COLOURS[kind], label=title(kind))
    ax.set_xticks(places, tick_labels)
    ax.set(ylabel="Share of the area resected", ylim=(-0.05, 1.05))
    fig.legend(frameon=False, loc="outside right center")
    return fig
