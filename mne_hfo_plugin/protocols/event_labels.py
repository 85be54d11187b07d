"""What classifiers have said of a patient's events, those that they dropped included."""

import numpy as np
import pandas as pd

from ..classifiers.labels import unwanted_label
from ..core.events import HFOEvents
from ..core.events.table import stack_rows

#: The tasks whose labels `classified_rows` gives.
CLASSES = ("artefact", "spike", "ehfo")
#: The default threshold of every classifier of events.
_DEFAULT_THRESHOLD = 0.5


def classified_rows(events: HFOEvents) -> pd.DataFrame:
    """Return the events with ``is_artefact``, ``is_spike`` and ``is_ehfo``: 1, 0 or NaN.

    NaN means that nothing has labelled the event. An artefact has neither of the other labels.
    """
    rows = with_dropped(events, CLASSES).to_data_frame()
    unlabelled = pd.Series(np.nan, index=rows.index)
    for task in CLASSES:
        probability = rows.get(f"{task}_probability", unlabelled).astype(float)
        positive = probability >= _threshold(events, task)
        rows[f"is_{task}"] = positive.astype(float).where(probability.notna())
    if "spike_probability" not in rows and "with_spike" in rows:
        rows["is_spike"] = rows["with_spike"].astype(float)
    rows.loc[rows["is_artefact"] == 1, ["is_spike", "is_ehfo"]] = np.nan
    return rows


def with_dropped(events: HFOEvents, tasks: tuple[str, ...]) -> HFOEvents:
    """Return the events with the rows that classifiers of these tasks moved to ``rejected``."""
    rejected = events.rejected
    dropped = pd.Series(False, index=rejected.index)
    for task in tasks:
        probability_column = f"{task}_probability"
        if probability_column in rejected:
            # A detector may reject for the same reason, but it gives no probability.
            was_classified = rejected[probability_column].notna()
            dropped |= was_classified & (rejected["reason"] == unwanted_label(task))
    if not dropped.any():
        return events
    restored = rejected[dropped].drop(columns="reason")
    return events.with_table(stack_rows([events.to_data_frame(), restored]))


def _threshold(events: HFOEvents, task: str) -> float:
    """Return the threshold of the last classifier that had this task."""
    for step in reversed(events.history):
        parameters = step.get("parameters", {})
        if parameters.get("task") == task:
            return float(parameters.get("threshold", _DEFAULT_THRESHOLD))
    return _DEFAULT_THRESHOLD
