"""A cohort's resection ratios and outcomes, and its report."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_auc_score, roc_curve

from ..clinical.cohort import outcome_scores, outcome_table
from ..clinical.focality import cohort_not_focal_text
from ..clinical.outcome import OutcomeClassifier
from ..core.errors import HFOError
from ..core.estimators import describe
from ..core.events import HFOEvents
from ..core.events.kinds import CROSS, LABELS
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.version import software_versions
from .html import image, render, write_page
from .methods import methods_text, parameter_rows, steps_of
from .style import AREA, MARKS, MUTED, canvas, say, tidy


def draw_roc(ax: Any, seizure_free: Any, score: Any, label: str = "", **style: Any) -> None:
    """Draw one ROC curve, with recurrence as the positive class."""
    recurrence, risk = ~np.asarray(seizure_free, bool), -np.asarray(score, float)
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
    ax.plot(
        *roc_curve(recurrence, risk)[:2],
        label=f"{label} AUC {roc_auc_score(recurrence, risk):.2f}".strip(),
        **style,
    )
    ax.legend(frameon=False, fontsize=8, loc="lower right")


def plot_outcomes(table: pd.DataFrame, *, fig: Figure | None = None) -> Figure:
    """Plot the resection ratios of an `outcome_table` by outcome, and the ROC of its scores."""
    fig = canvas(fig, 9.5, 3.4)
    left, right = map(tidy, fig.subplots(1, 2, width_ratios=[1.6, 1]))
    known = table.dropna(subset=["seizure_free", "resection_ratio"])
    for x, (free, colour, marker) in enumerate(
        [(True, MARKS["resected"][1], "o"), (False, AREA, "X")]
    ):
        ratios = known.loc[known["seizure_free"] == free, "resection_ratio"]
        alike = ratios.groupby((25 * ratios).round())  # side by side where they would overlap
        places = alike.cumcount() - (alike.transform("size") - 1) / 2
        left.scatter(
            x + places * min(0.055, 0.45 / (places.abs().max() + 1)),
            ratios,
            color=colour,
            marker=marker,
        )
    left.set_xticks([0, 1], ["Seizure-free", "Recurrence"], size=10)
    left.set(ylabel="Resection ratio", xlim=(-0.6, 1.6), ylim=(-0.06, 1.06))
    known = known.dropna(subset="score")
    draw_roc(right, known["seizure_free"], known["score"], color=AREA)
    return fig


@obeys_verbose
def write_cohort_report(
    cohort: Sequence[HFOEvents],
    path: str | os.PathLike[str],
    *,
    classifier: OutcomeClassifier | None = None,
    notes: Sequence[str] = (),
    overwrite: bool = False,
    verbose: Verbose = None,
) -> Path:
    """Write a cohort's report, as an HTML file that needs no network.

    Parameters
    ----------
    cohort : list of HFOEvents
        Each patient's events.
    path : path
        The file to write.
    classifier : OutcomeClassifier or None
        How to predict the outcome. By default from full resection of the FRandR area.
    notes : list of str
        Cautions to show below the summary.
    overwrite : bool
        Whether to replace a file that exists.
    verbose : bool, str, int or None
        How much is said, as in MNE.
    """
    classifier = OutcomeClassifier() if classifier is None else classifier
    if not len(cohort):
        raise HFOError("A cohort report needs one patient or more.")
    page = cohort_page(
        outcome_table(cohort, classifier),
        classifier,
        steps_of(cohort[0]),
        notes,
        simulated=any(events.patient and events.patient.simulated for events in cohort),
        cohort=cohort,
    )
    return write_page(page, path, overwrite=overwrite)


def cohort_page(
    table: pd.DataFrame,
    classifier: OutcomeClassifier,
    steps: Sequence[Mapping[str, Any]],
    notes: Sequence[str],
    *,
    simulated: bool = False,
    cohort: Sequence[HFOEvents] = (),
) -> str:
    """Return the HTML of a cohort's report, from its `outcome_table`."""
    area, scored = classifier.area(), table.dropna(subset=["seizure_free", "predicted_free"])
    summary = {
        "Patients": f"{len(table)}, of whom {len(scored)} have an outcome and a prediction",
        "Prediction": (
            "full resection"
            if classifier.method == "full"
            else "logistic regression on the resected share"
        )
        + (
            f" of the {LABELS[area.kind]} area ({area.rule} rule)"
            if classifier.ratio == "channel"
            else f" of the {LABELS[area.kind]} {'rate' if area.kind == CROSS else 'events'}"
        ),
    }
    for free, label in [(True, "Seizure-free"), (False, "Recurrence")]:
        group = scored.loc[scored["seizure_free"] == free, "predicted_free"]
        if len(group):
            summary[label] = f"{group.sum()} of {len(group)} were predicted to be seizure-free"
    steps = [*steps, describe(area), describe(classifier)]
    return render(
        "cohort.html",
        heading="HFO cohort report",
        simulated=simulated,
        caution=cohort_not_focal_text(table),
        summary=summary,
        notes=notes,
        scores=outcome_scores(table).to_dict("index") if len(scored) else None,
        regression="apparent_score" in table,
        figure=image(plot_outcomes, table) if len(scored) else None,
        patients=table.astype(object).where(table.notna(), None).reset_index().to_dict("records"),
        retest_reasons=table.groupby("test_retest_reason").groups,
        methods=methods_text(steps, cohort),
        steps=parameter_rows(steps),
        versions=software_versions(),
    )
