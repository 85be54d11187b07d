"""The events that a classifier can learn from: those whose label is known."""

from typing import Any

import numpy as np

from ..core.estimators import as_elements
from ..core.events import HFOEvents
from .labels import event_labels


def labelled_events(X: Any, y: Any, task: str) -> tuple[list[HFOEvents], np.ndarray]:
    """Return each sample's events that have a label, and whether each of all those is positive."""
    labels_of_samples = event_labels(X, y, task)
    cohort = []
    is_positive = []
    for events, labels in zip(as_elements(X), labels_of_samples, strict=True):
        is_known = ~np.isnan(labels)
        cohort.append(only_rows(events, is_known))
        is_positive.append(labels[is_known] == 1)
    return cohort, np.concatenate(is_positive)


def only_rows(events: HFOEvents, mask: np.ndarray) -> HFOEvents:
    """Return the events for which a mask is True."""
    return events.with_table(events.to_data_frame()[mask])
