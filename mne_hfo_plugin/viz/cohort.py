"""A cohort's resection ratios and outcomes, and its report."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_auc_score, roc_curve

from ..clinical.cohort import cohort_not_focal_text, outcome_scores, outcome_table
from ..clinical.marker_comparison import MEASURES, compare_markers
from ..clinical.outcome import OutcomeClassifier
from ..core.docs import PROSPECTIVE_EVIDENCE, fill_doc
from ..core.errors import HFOError, listing
from ..core.estimators import describe
from ..core.events import HFOEvents
from ..core.events.kinds import CROSS, LABELS
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.version import software_versions
from ..imaging.electrodes import read_electrodes
from .cohort_map import cohort_map, draw_cohort_map
from .findings_wording import SHORT_MINUTES
from .html import image, render, write_page
from .methods import methods_text, parameter_rows, steps_of
from .style import AREA, MUTED, OUTCOMES, PAGE_WIDTH, canvas, say, tidy, title

#: Ratios that round to the same multiple of one over this would overlap, so they go side by side.
_RATIO_LEVELS = 25
# These two are in units of the distance between the two outcomes' columns.
_POINT_SPACING = 0.055
_MAX_SPREAD = 0.45  # to each side


def draw_roc(ax: Any, seizure_free: Any, score: Any, label: str = "", **style: Any) -> None:
    """Draw one ROC curve, with recurrence as the positive class."""
    recurrence = ~np.asarray(seizure_free, bool)
    risk = -np.asarray(score, float)  # a high score predicts freedom from seizures
    ax.set(
        xlabel="1 − specificity",
        ylabel="Sensitivity to recurrence",
        xlim=(-0.02, 1.02),
        ylim=(-0.02, 1.02),
    )
    if len(set(recurrence)) < 2:
        say(ax, "needs patients of each outcome")
        return
    ax.plot([0, 1], [0, 1], ":", color=MUTED, linewidth=0.8)
    false_positive_rate, sensitivity, _ = roc_curve(recurrence, risk)
    auc = roc_auc_score(recurrence, risk)
    ax.plot(false_positive_rate, sensitivity, label=f"{label} AUC {auc:.2f}".strip(), **style)
    ax.legend(frameon=False, fontsize=8, loc="lower right")


@fill_doc
def plot_outcomes(table: pd.DataFrame, *, fig: Figure | None = None) -> Figure:
    """Plot a cohort's resection ratios by outcome, and the ROC curve of its scores.

    Parameters
    ----------
    table : DataFrame
        The result of ``outcome_table``. Patients with no outcome or no ratio are left out.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    mne_hfo_plugin.outcome_table : Make the table.
    write_cohort_report : A page with this figure, the scores and the methods.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> table = hfo.outcome_table(cohort, hfo.OutcomeClassifier(kind="ripple"))
    >>> fig = hfo.viz.plot_outcomes(table)
    >>> fig.axes[1].get_legend().get_texts()[0].get_text()
    'AUC 1.00'
    """
    fig = canvas(fig, PAGE_WIDTH, height=3.4)
    left, right = map(tidy, fig.subplots(1, 2, width_ratios=[1.6, 1]))
    known = table.dropna(subset=["seizure_free", "resection_ratio"])
    columns = (True, False)
    for x, seizure_free in enumerate(columns):
        _, colour, marker = OUTCOMES[seizure_free]
        ratios = known.loc[known["seizure_free"] == seizure_free, "resection_ratio"]
        left.scatter(x + _sideways_offsets(ratios), ratios, color=colour, marker=marker)
    left.set_xticks([0, 1], [OUTCOMES[outcome][0] for outcome in columns], size=10)
    left.set(ylabel="Resection ratio", xlim=(-0.6, 1.6), ylim=(-0.06, 1.06))
    scored = known.dropna(subset="score")
    draw_roc(right, scored["seizure_free"], scored["score"], color=AREA)
    return fig


def _sideways_offsets(ratios: pd.Series) -> pd.Series:
    """Return how far to move each point sideways, so that points of like ratios can be counted."""
    alike = ratios.groupby((_RATIO_LEVELS * ratios).round())
    middle = (alike.transform("size") - 1) / 2
    places = alike.cumcount() - middle
    spacing = min(_POINT_SPACING, _MAX_SPREAD / (places.abs().max() + 1))
    return places * spacing


@fill_doc
@obeys_verbose
def write_cohort_report(
    cohort: Sequence[HFOEvents],
    path: str | os.PathLike[str],
    *,
    classifier: OutcomeClassifier | None = None,
    notes: Sequence[str] = (),
    electrodes: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> Path:
    """Write a cohort's report, as an HTML file that needs no network.

    Parameters
    ----------
    %(cohort)s
    path : path-like
        The file to write.
    classifier : OutcomeClassifier or None
        How to predict the outcome. By default from full resection of the FRandR area. Its rule,
        query and contacts also serve the comparison of the markers.
    notes : list of str
        Cautions to show below the summary.
    electrodes : dict or None
        The contacts by patient's id, from `read_electrodes` or as that function takes them. The
        areas of those that are stated to be in MNI152 or fsaverage are drawn on one template.
    overwrite : bool
        Whether to replace a file that exists.
    %(verbose)s

    Returns
    -------
    Path
        The file that was written.

    See Also
    --------
    write_report : The report of one patient.
    mne_hfo_plugin.outcome_table : The report's table of patients, as a DataFrame.
    mne_hfo_plugin.marker_table : Its comparison of the markers, likewise.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> classifier = hfo.OutcomeClassifier(kind="ripple")
    >>> path = hfo.write_cohort_report(cohort, "cohort.html", classifier=classifier)
    >>> "1 of 1 were predicted to be seizure-free" in path.read_text("utf-8")
    True
    """
    classifier = OutcomeClassifier() if classifier is None else classifier
    if not len(cohort):
        raise HFOError("A cohort report needs one patient or more.")
    table = outcome_table(cohort, classifier)
    if electrodes is not None:
        if strangers := [repr(id) for id in electrodes if id not in table.index]:
            raise HFOError(
                f"electrodes has {listing(strangers)}, but the patients are {listing(table.index)}."
            )
        electrodes = {
            id: source if isinstance(source, pd.DataFrame) else read_electrodes(source)
            for id, source in electrodes.items()
        }
    page = cohort_page(
        table,
        compare_markers(cohort, classifier.area(), classifier.contacts),
        classifier,
        steps_of(cohort[0]),
        notes,
        simulated=any(events.patient and events.patient.simulated for events in cohort),
        cohort=cohort,
        electrodes=electrodes,
    )
    return write_page(page, path, overwrite=overwrite)


def cohort_page(
    table: pd.DataFrame,
    markers: pd.DataFrame,
    classifier: OutcomeClassifier,
    steps: Sequence[Mapping[str, Any]],
    notes: Sequence[str],
    *,
    simulated: bool = False,
    cohort: Sequence[HFOEvents] = (),
    electrodes: Mapping[str, pd.DataFrame] | None = None,
) -> str:
    """Return the HTML of a cohort's report, from its `outcome_table` and its `marker_table`."""
    scored = table.dropna(subset=["seizure_free", "predicted_free"])
    kind = classifier.area().kind
    steps = [*steps, describe(classifier.area()), describe(classifier)]
    missing_as_none = table.astype(object).where(table.notna(), None)
    placed = None if electrodes is None else cohort_map(table, cohort, electrodes)
    return render(
        "cohort.html",
        heading="HFO cohort report",
        simulated=simulated,
        caution=cohort_not_focal_text(table, kind),
        summary=_summary(table, scored, classifier) | _best_marker_lines(markers),
        notes=notes,
        short_minutes=SHORT_MINUTES,
        evidence=PROSPECTIVE_EVIDENCE,
        marker=title(kind),
        markers=markers.rename(index=title).to_dict("index"),
        measures=MEASURES,
        scores=outcome_scores(table).to_dict("index") if len(scored) else None,
        regression="apparent_score" in table,
        figure=image(plot_outcomes, table) if len(scored) else None,
        map=placed,
        map_figure=image(draw_cohort_map, placed.areas) if placed and placed.areas else None,
        patients=missing_as_none.reset_index().to_dict("records"),
        retest_reasons=table.groupby("test_retest_reason").groups,
        methods=methods_text(steps, cohort),
        steps=parameter_rows(steps),
        versions=software_versions(),
    )


def _summary(
    table: pd.DataFrame, scored: pd.DataFrame, classifier: OutcomeClassifier
) -> dict[str, str]:
    """Return the lines at the top of the report, by their headings."""
    summary = {
        "Patients": f"{len(table)}, of whom {len(scored)} have an outcome and a prediction",
        "Prediction": _prediction_text(classifier),
    }
    for seizure_free, heading in [(True, "Seizure-free"), (False, "Recurrence")]:
        group = scored.loc[scored["seizure_free"] == seizure_free, "predicted_free"]
        if len(group):
            summary[heading] = f"{group.sum()} of {len(group)} were predicted to be seizure-free"
    return summary


def _best_marker_lines(markers: pd.DataFrame) -> dict[str, str]:
    """Return the summary's lines on the best marker, or none if the patients are too few."""
    chosen = markers.dropna(subset="best_measure")
    if chosen.empty:
        return {}
    best = chosen.iloc[0]
    return {
        "Best marker here": f"{LABELS[best.name]}, by the {MEASURES[best.best_measure]}. "
        "Its own AUC flatters it, because it was chosen on these same patients",
        "Best, chosen on the other patients": f"outcome AUC {best.held_out_auc:.2f} (95% interval "
        f"{best.held_out_low:.2f}-{best.held_out_high:.2f}) in {best.held_out_n} patients. "
        "This is the figure to quote for it",
    }


def _prediction_text(classifier: OutcomeClassifier) -> str:
    """Say what the classifier predicts the outcome from."""
    if classifier.method == "full":
        method = "full resection"
    else:
        method = "logistic regression on the resected share"
    area = classifier.area()
    if classifier.ratio == "channel":
        target = f"area ({area.rule} rule)"
    elif area.kind == CROSS:
        target = "rate"
    else:
        target = "events"
    return f"{method} of the {LABELS[area.kind]} {target}"
