"""Whether epileptogenic HFOs predict outcome, and whether they are the HFOs on spikes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..clinical.cohort import auc_interval
from ..clinical.outcome import known_outcomes
from ..clinical.resection import resection_ratio
from ..core.checks import check_number
from ..core.errors import HFOError
from ..core.estimators import as_samples
from ..core.events import HFOEvents
from ..viz.cohort import draw_roc
from ..viz.style import AREA, BAR, FAINT, MARKS, canvas, plain, tidy
from .result import Result, check_distinct, finished


def ehfo_outcomes(
    classifier: Any,
    cohorts: Sequence[HFOEvents] | Mapping[str, Sequence[HFOEvents]],
    y: Any = None,
    *,
    n_folds: int | None = None,
) -> Result:
    """Compare the resected shares of all HFOs and of eHFOs as predictors of outcome.

    Each seizure-free patient is labelled by a model trained on the other seizure-free ones, and
    the rest by one trained on all of those (Monsoor et al. 2023).

    Parameters
    ----------
    classifier : DeepEventClassifier or EventClassifier
        Its task is set to ``ehfo``.
    cohorts : list of HFOEvents, or dict
        The patients' events; or such a list for each detector, by name.
    y : list of bool or None
        Who is seizure-free. By default what the patients say.
    n_folds : int or None
        Leave the seizure-free out in this many groups, rather than one by one, to train less.

    Returns
    -------
    Result
        A row for each ``detector``, set of ``events`` (``hfo`` or ``ehfo``) and ``patient``, with
        ``resection_ratio``, ``seizure_free``, and that set's ``auc`` from ``auc_low`` to
        ``auc_high``. The figure has the ROC curves.
    """
    if n_folds is not None:
        check_number("n_folds", n_folds, at_least=2, whole=True)
    if not isinstance(cohorts, Mapping):
        cohorts = {(cohorts[0].detector or {"name": "events"})["name"]: cohorts}
    model, parts = clone(classifier).set_params(task="ehfo", drop=True), []
    fig = canvas(None, 1 + 3.4 * len(cohorts), 3.7)
    for ax, (name, cohort) in zip(
        np.ravel(fig.subplots(1, len(cohorts))), cohorts.items(), strict=True
    ):
        check_distinct(cohort)
        free = known_outcomes([events.patient for events in cohort], y)
        if free.sum() < 2 or free.all():
            raise HFOError("This protocol needs two seizure-free patients or more, and another.")
        trainers, kept = np.flatnonzero(free), list(cohort)
        for scored in [
            *np.array_split(trainers, min(n_folds or free.sum(), free.sum())),
            np.flatnonzero(~free),
        ]:
            others = [cohort[i] for i in trainers.tolist() if i not in scored]
            fitted = clone(model).fit(others, [True] * len(others))
            for i in scored.tolist():
                kept[i] = fitted.transform(cohort[i])
        ids = [getattr(events.patient, "id", None) or str(i + 1) for i, events in enumerate(cohort)]
        for label, sets, colour in [
            ("HFO", cohort, BAR),
            ("eHFO", kept, AREA),
        ]:
            ratios = np.array([resection_ratio(events) for events in sets])
            known = ~np.isnan(ratios)
            auc = dict(
                zip(
                    ("auc", "auc_low", "auc_high"),
                    auc_interval(ratios[free & known], ratios[~free & known]),
                    strict=True,
                )
            )
            parts.append(
                pd.DataFrame(
                    {
                        "detector": name,
                        "events": label.lower(),
                        "patient": ids,
                        "resection_ratio": ratios,
                        "seizure_free": free,
                        **auc,
                    }
                )
            )
            draw_roc(tidy(ax), free[known], ratios[known], f"{label}s:", color=colour)
        ax.set_title(plain(name), size=9)
    return finished(
        pd.concat(parts, ignore_index=True), fig, "Outcome from the resection ratio", cohort
    )


def spike_overlap(
    cohort: Any, *, ehfo: str = "ehfo_probability >= 0.5", spike: str | None = None
) -> Result:
    """Count each patient's events that are ``both`` eHFOs and spike HFOs, one only, or ``neither``.

    `ehfo` and `spike` are queries. By default `spike` takes a spike classifier's probability, or
    else the column ``with_spike``. ``ehfo_with_spike`` is the share of the eHFOs.
    """
    rows, samples = [], as_samples(cohort)
    for number, events in enumerate(samples, 1):
        if "ehfo_probability" in ehfo and "ehfo_probability" not in events.to_data_frame():
            raise HFOError("These events have no eHFO labels. Apply a classifier with task='ehfo'.")
        query = spike or (
            "spike_probability >= 0.5"
            if "spike_probability" in events.to_data_frame()
            else "with_spike"
        )
        first, second, both = (
            len(events.query(text)) for text in (ehfo, query, f"({ehfo}) and ({query})")
        )
        name = getattr(events.patient, "id", None) or str(number)
        rows.append((name, both, first - both, second - both, len(events) - first - second + both))
    table, fig = (
        pd.DataFrame(rows, columns=["patient", "both", "only_ehfo", "only_spike", "neither"]),
        canvas(None, 8, 3.2),
    )
    ax, below = tidy(fig.subplots()), np.zeros(len(table))
    looks = {
        "both": ("eHFO on a spike", AREA),
        "only_ehfo": ("eHFO alone", "#E69F00"),
        "only_spike": ("On a spike, no eHFO", MARKS["soz"][1]),
        "neither": ("Neither", FAINT),
    }
    for column, (label, colour) in looks.items():
        ax.bar(range(len(table)), table[column], bottom=below, color=colour, label=label)
        below = below + table[column]
    ax.set_xticks(range(len(table)), table["patient"].map(plain), rotation=90)
    ax.set_ylabel("Events")
    fig.legend(frameon=False, loc="outside right center", fontsize=8)
    table["ehfo_with_spike"] = table["both"] / (table["both"] + table["only_ehfo"])
    return finished(table, fig, "eHFOs and spike HFOs", samples)
