"""The analyses of Farahmand et al. (2019), which treat each band apart."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..clinical.area import HFOArea
from ..clinical.rates import check_events
from ..clinical.resection import resection_ratio, soz_overlap
from ..core.errors import HFOError, ParameterError, warn
from ..core.estimators import as_samples
from ..core.events import HFOEvents
from ..core.events.kinds import FAST_RIPPLE, FRANDR, LABELS, RIPPLE
from ..core.layout import layout_of_events
from ..core.patient import Patient
from ..detectors.multiband_rms import BAND_THRESHOLDS, MultibandRMSDetector
from ..detectors.sweep import threshold_sweep
from ..metrics.scores import detection_scores
from ..viz.style import AREA, BAR, KIND_COLOURS, canvas, plain, tidy, title
from ..viz.sweep import plot_sweep
from .folds import patient_name
from .result import Result, check_distinct, finished

_KIND_MARKERS = {FAST_RIPPLE: "v", RIPPLE: "^", FRANDR: "o"}


def _check_detector(detector: Any) -> None:
    if not isinstance(detector, MultibandRMSDetector):
        raise ParameterError(f"This protocol takes a MultibandRMSDetector; got {detector!r}.")


def tune_band_thresholds(
    detector: MultibandRMSDetector,
    X: Any,
    marks: Any,
    thresholds: Iterable[float] | None = None,
) -> Result:
    """Tune the threshold of ripples and that of fast ripples apart (Farahmand, Fig. 5).

    Each band's threshold is swept while the other's and the gamma band's stay as they are. The
    arguments and the table are those of `threshold_sweep`, with rows for the two bands.
    ``table.attrs["best_params"]`` is ready for the detector's `set_params`. A band without marks
    is warned of and left out. The best scores are optimistic: check them on other recordings.
    """
    _check_detector(detector)
    values = None if thresholds is None else list(thresholds)
    parts = []
    best = {}
    for kind, parameter in BAND_THRESHOLDS.items():
        sweep = threshold_sweep(detector, X, marks, values, parameter=parameter)
        own = sweep[sweep["kind"] == kind]
        if own.empty:
            warn(f"{parameter} is not tuned: there are no marks of {LABELS[kind]} to score.")
            continue
        parts.append(own)
        best[parameter] = float(own.loc[own["best"], "threshold"].item())
    if not parts:
        raise HFOError(
            "No mark is a ripple or a fast ripple in what was analysed. Give the marks their "
            "kinds, or tune one threshold for both bands with threshold_sweep."
        )
    table = pd.concat(parts, ignore_index=True)
    table.attrs["best_params"] = best
    return finished(table, plot_sweep(table), "A threshold for each band", as_samples(X))


def spike_rejection_scores(detector: MultibandRMSDetector, X: Any, marks: Any) -> Result:
    """Score each band without the rejection of spikes, and with it (Farahmand, Table II).

    The table has `metrics.detection_scores` for each ``reject_spikes`` and ``kind``. A detection
    is true if it overlaps a mark.
    """
    _check_detector(detector)
    samples = as_samples(X)
    parts = {}
    for reject in (False, True):
        found = clone(detector).set_params(reject_spikes=reject).predict(samples)
        parts[reject] = detection_scores(marks, found, matching="overlap").loc[[*BAND_THRESHOLDS]]
    table = pd.concat(parts, names=["reject_spikes"]).reset_index()

    fig = canvas(None, 7, 3.2)
    axes = fig.subplots(1, 2, sharey=True)
    places = np.arange(len(BAND_THRESHOLDS))
    measures = {"sensitivity": "Sensitivity", "fdr": "False-discovery rate"}
    for ax, (column, label) in zip(axes, measures.items(), strict=True):
        before = ax.bar(places - 0.2, parts[False][column], 0.4, color=BAR, label="Spikes kept")
        after = ax.bar(places + 0.2, parts[True][column], 0.4, color=AREA, label="Spikes rejected")
        for bars in (before, after):
            ax.bar_label(bars, fmt="%.2f", size=8)
        tidy(ax, 9).set_xticks(places, list(map(title, BAND_THRESHOLDS)))
        ax.set(ylabel=label, ylim=(0, 1.08))
    fig.legend(handles=[before, after], frameon=False, loc="outside lower center", ncols=2)
    return finished(table, fig, "Rejection of spikes", samples)


def resection_by_kind(cohort: Sequence[HFOEvents], *, rule: str = "kittler") -> Result:
    """Compare each kind's HFO area with the resection and the SOZ (Farahmand, Table III).

    The table has a row for each ``patient`` and ``kind``, with ``ilae``, ``seizure_free``, the
    ``hfo_area`` by `HFOArea`'s `rule`, its ``resection_ratio`` and its ``soz_dice``. What is
    undefined is missing: with an empty area, an unknown resection or a band not analysed.
    """
    if isinstance(cohort, HFOEvents) or not len(cohort):
        raise HFOError("This protocol takes a list with the HFOEvents of each patient.")
    check_distinct(map(check_events, cohort))
    rows = []
    outcomes = []
    for number, events in enumerate(cohort):
        patient = events.patient or Patient()
        name = patient_name(cohort, number)
        outcomes.append(f"{plain(name)}\n{_outcome(patient)}")
        for kind in _KIND_MARKERS:
            row: dict[str, Any] = {
                "patient": name,
                "ilae": patient.ilae,
                "seizure_free": patient.seizure_free,
                "kind": kind,
                "hfo_area": None,
                "resection_ratio": np.nan,
                "soz_dice": np.nan,
            }
            if events.covers(kind):
                area = HFOArea(kind, rule).predict(events)
                row["hfo_area"] = area
                row["soz_dice"] = soz_overlap(area, events)["dice"]
                row["resection_ratio"] = resection_ratio(
                    area, patient, layout=layout_of_events(events)
                )
            rows.append(row)
    table = pd.DataFrame(rows).astype({"ilae": "Int64", "seizure_free": "boolean"})

    fig = canvas(None, max(6.5, 2 + 0.7 * len(cohort)), 3.4)
    ax = tidy(fig.subplots())
    places = np.arange(len(cohort))
    for shift, (kind, marker) in zip((-0.2, 0, 0.2), _KIND_MARKERS.items(), strict=True):
        ratios = table.loc[table["kind"] == kind, "resection_ratio"]
        ax.plot(places + shift, ratios, marker, color=KIND_COLOURS[kind], label=title(kind))
    ax.set_xticks(places, outcomes)
    ax.set(ylabel="Share of the area resected", ylim=(-0.05, 1.05))
    fig.legend(frameon=False, loc="outside right center")
    return finished(table, fig, "Resection of each kind's area", cohort)


def _outcome(patient: Patient) -> str:
    if patient.ilae is not None:
        return f"ILAE {patient.ilae}"
    return {True: "free", False: "not free", None: "unknown"}[patient.seizure_free]
