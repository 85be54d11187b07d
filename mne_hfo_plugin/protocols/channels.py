"""Each channel's features and prediction, from a model that never saw its patient."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..classifiers.soz import SOZClassifier
from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..viz.style import AREA, MARKS, canvas, plain
from .folds import fitted_folds, flattened, patient_folds
from .result import Result, finished

_INCHES_PER_CHANNEL = 0.14
_INCHES_PER_ROW = 0.17
#: Under its features, a panel has a row each for the probability, the prediction and the label.
_ROWS_UNDER_FEATURES = 3
#: An image's cell reaches this far from its middle.
_HALF_CELL = 0.5


@fill_doc
def channel_predictions(
    classifier: SOZClassifier, cohort: Sequence[HFOEvents], y: Any = None
) -> Result:
    """Predict each patient's channels by a model of the other patients.

    These are Figures 3B and 5 of Lai et al. [1]_.

    Parameters
    ----------
    classifier : SOZClassifier
        The classifier to judge. Copies of it are fitted, and it stays as it is.
    %(cohort)s
    %(y_labels)s

    Returns
    -------
    Result
        The table has a row for each ``patient`` and analysed ``channel``: whether it is
        ``labelled`` as the classifier's target, its ``probability``, whether it is ``predicted``,
        and every feature. Probabilities and features are means over the channel's segments.

        The figure has a panel for each patient, with the features that their model selected. Each
        feature is drawn as a share of its value on the highest channel.

    See Also
    --------
    leave_one_patient_out : The scores of these models.

    References
    ----------
    .. [1] %(lai_2020)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(3, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> table, figure = hfo.protocols.channel_predictions(hfo.SOZClassifier(), cohort)
    >>> table.query("patient == 'sim01'")[["channel", "labelled", "predicted"]]
      channel  labelled  predicted
    0      A1     False      False
    1      A2     False      False
    2      A3      True       True
    3      A4      True       True
    4      A5     False      False
    5      A6     False      False
    """
    if not isinstance(classifier, SOZClassifier):
        raise HFOError(f"This protocol takes an SOZClassifier; got {classifier!r}.")
    features, labels = flattened(classifier, cohort, y)
    folds = patient_folds(features, cohort)
    columns = ["labelled", "probability", "predicted", *features.columns]
    channel_tables = {}
    selected = {}
    for fold, model in fitted_folds(classifier, features, labels, folds):
        held_out = features.iloc[fold.test]
        probabilities = model.table_probabilities(held_out)
        segments = held_out.assign(labelled=labels[fold.test], probability=probabilities)
        channels = segments.groupby("channel", sort=False).mean()
        channels["labelled"] = channels["labelled"].astype(bool)
        channels["predicted"] = channels["probability"] >= classifier.threshold
        channel_tables[fold.patient] = channels[columns]
        selected[fold.patient] = model.selected_

    table = pd.concat(channel_tables, names=["patient"]).reset_index()
    fig = _plot_patients(channel_tables, selected, classifier.target)
    return finished(table, fig, "Channels, leaving one patient out", cohort)


def _plot_patients(
    channel_tables: dict[Any, pd.DataFrame], selected: dict[Any, list[str]], target: str
) -> Figure:
    n_patients = len(channel_tables)
    most_channels = max(len(channels) for channels in channel_tables.values())
    most_features = max(len(features) for features in selected.values())
    panel_height = 1 + _INCHES_PER_ROW * (most_features + _ROWS_UNDER_FEATURES)
    fig = canvas(
        None,
        width=max(7, 3 + _INCHES_PER_CHANNEL * most_channels),
        height=0.5 + panel_height * n_patients,
    )
    axes = fig.subplots(n_patients, squeeze=False)[:, 0]
    for ax, (patient, channels) in zip(axes, channel_tables.items(), strict=True):
        image = _draw_patient(ax, channels, selected[patient], target)
        ax.set_title(plain(patient), size=9)
    colour_bar = fig.colorbar(image, ax=axes, shrink=1 / n_patients)
    colour_bar.set_label("Share of the highest; probability", size=8)
    return fig


def _draw_patient(ax: Any, channels: pd.DataFrame, features: list[str], target: str) -> Any:
    """Draw features and probabilities as an image, with two rows of markers under it."""
    shares = (channels[features] / channels[features].max()).fillna(0)
    cells = shares.assign(probability=channels["probability"]).T
    image = ax.imshow(cells, vmin=0, vmax=1, aspect="auto", interpolation="nearest")

    target_label, target_colour, target_marker = MARKS[target]
    marker_rows = [("predicted", AREA, "o"), ("labelled", target_colour, target_marker)]
    for row, (column, colour, marker) in enumerate(marker_rows, start=len(cells)):
        places = np.flatnonzero(channels[column])
        ax.plot(places, np.full(len(places), row), marker, color=colour, markersize=5)

    row_names = [*cells.index, "Predicted", target_label]
    channel_names = [plain(name) for name in channels.index]
    ax.set_yticks(range(len(row_names)), row_names, size=7)
    ax.set_xticks(range(len(channel_names)), channel_names, size=7, rotation=90)
    ax.set_ylim(len(row_names) - _HALF_CELL, -_HALF_CELL)
    return image
