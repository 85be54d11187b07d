"""Each channel's features and prediction, from a model that never saw its patient."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..classifiers.soz import SOZClassifier
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..viz.style import AREA, MARKS, canvas, plain
from .folds import fitted_folds, flattened, patient_folds
from .result import Result, finished

_INCHES_PER_CHANNEL = 0.14
_INCHES_PER_ROW = 0.17


def channel_predictions(
    classifier: SOZClassifier, cohort: Sequence[HFOEvents], y: Any = None
) -> Result:
    """Predict each patient's channels by a model of the others (Lai et al. 2020, Figs 3B and 5).

    The table has a row for each ``patient`` and analysed ``channel``: whether it is ``labelled``
    as the classifier's target, its ``probability``, whether it is ``predicted``, and every
    feature. Probabilities and features are means over the channel's segments.

    The figure has a panel for each patient, with the features that their model selected. Each
    feature is drawn as a share of its highest channel.
    """
    if not isinstance(classifier, SOZClassifier):
        raise HFOError(f"This protocol takes an SOZClassifier; got {classifier!r}.")
    table, labels = flattened(classifier, cohort, y)
    parts = {}
    selected = {}
    for fold, model in fitted_folds(classifier, table, labels, patient_folds(table, cohort)):
        held = table.iloc[fold.test]
        segments = held.assign(
            labelled=labels[fold.test], probability=model.table_probabilities(held)
        )
        means = segments.groupby("channel", sort=False).mean()
        means["labelled"] = means["labelled"].astype(bool)
        means["predicted"] = means["probability"] >= classifier.threshold
        parts[fold.patient] = means[["labelled", "probability", "predicted", *table.columns]]
        selected[fold.patient] = model.selected_

    widest = max(map(len, parts.values()))
    panel_height = 1 + _INCHES_PER_ROW * (max(map(len, selected.values())) + 3)
    fig = canvas(None, max(7, 3 + _INCHES_PER_CHANNEL * widest), 0.5 + panel_height * len(parts))
    axes = fig.subplots(len(parts), squeeze=False)[:, 0]
    for ax, (patient, channels) in zip(axes, parts.items(), strict=True):
        image = _draw_patient(ax, channels, selected[patient], classifier.target)
        ax.set_title(plain(patient), size=9)
    colour_bar = fig.colorbar(image, ax=axes, shrink=1 / len(parts))
    colour_bar.set_label("Share of the highest; probability", size=8)
    predictions = pd.concat(parts, names=["patient"]).reset_index()
    return finished(predictions, fig, "Channels, leaving one patient out", cohort)


def _draw_patient(ax: Any, channels: pd.DataFrame, features: list[str], target: str) -> Any:
    shares = (channels[features] / channels[features].max()).fillna(0)
    cells = shares.assign(probability=channels["probability"]).T
    image = ax.imshow(cells, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    target_label, target_colour, target_marker = MARKS[target]
    marks = {"predicted": (AREA, "o"), "labelled": (target_colour, target_marker)}
    for row, (column, (colour, marker)) in enumerate(marks.items(), len(cells)):
        places = np.flatnonzero(channels[column])
        ax.plot(places, np.full(len(places), row), marker, color=colour, markersize=5)
    names = [*cells.index, "Predicted", target_label]
    ax.set_yticks(range(len(names)), names, size=7)
    ax.set_xticks(range(len(channels)), list(map(plain, channels.index)), size=7, rotation=90)
    ax.set_ylim(len(names) - 0.5, -0.5)
    return image
