"""Where the labels of events come from."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..clinical.area import HFOArea
from ..clinical.channel_table import channels_of_unknown_resection
from ..clinical.rates import as_cohort, eligible_channels
from ..core.channels.labels import ChannelContacts
from ..core.errors import HFOError, listing, warn
from ..core.estimators import as_elements, is_collection
from ..core.events import HFOEvents
from ..core.events.kinds import FRANDR, HFO
from ..dsp.array_types import FloatArray
from ..dsp.matching import overlapping_pairs
from ..io.reviewing.review import REJECTED, SPIKE, UNREVIEWED
from ..metrics.matching import compare, in_ticks

#: Each task's labels: the negative class, then the positive one.
TASKS = {
    "pathology": ("physiological", "pathological"),
    "ehfo": ("non_ehfo", "ehfo"),
    "artefact": ("hfo", "artefact"),
    "spike": ("no_spike", "spike"),
}


def unwanted_label(task: str) -> str:
    """Return the label that a task drops: its positive one for artefacts, else its negative one."""
    negative, positive = TASKS[task]
    return positive if task == "artefact" else negative


def _is_outcome(value: Any) -> bool:
    is_missing = value is None or value is pd.NA
    return is_missing or isinstance(value, bool | int | float | np.bool_ | np.number)


def _elements(X: Any, y: Any) -> list[Any]:
    """Return what `y` holds for each element of `X`."""
    count = len(as_elements(X))
    if not count:
        raise HFOError("X holds no elements. Give a list of patients' events.")
    if y is None:
        return [None] * count
    is_one = _is_outcome(y) or isinstance(y, str | HFOEvents | mne.Annotations)
    given = list(y) if is_collection(X) and not is_one else [y]
    if len(given) != count:
        raise HFOError(f"y has {len(given)} elements, and X has {count}. Give one for each.")
    # A column of outcomes, as scikit-learn allows, unless each element has one event to label.
    if isinstance(y, np.ndarray) and y.shape == (count, 1) and y.dtype.kind in "biuf":
        return given if all(len(events) == 1 for events in as_elements(X)) else list(y[:, 0])
    return given


def holds_only_outcomes(X: Any, y: Any) -> bool:
    """Say whether `y` has one number for each patient, and so labels no channel or event."""
    return all(map(_is_outcome, _elements(X, y)))


def labels_by_element(X: Any, y: Any, *, uses_outcomes: bool = False) -> list[Any]:
    """Return each element's labels in `y`; None where it holds none, as when it holds outcomes.

    A number for a whole patient is warned of, unless the caller uses it.
    """
    given = _elements(X, y)
    numbers = {value for value in given if _is_outcome(value) and not pd.isna(value)}
    if numbers and not uses_outcomes:
        warn(
            "y holds one number for a whole patient, which labels no channel or event and is not "
            "used: the labels come from the patients. Leave y out, or give each patient's labels."
        )
    if uses_outcomes and (others := sorted(numbers - {0, 1})):
        warn(f"Only 1 or True in y is seizure-free, so those with {listing(others)} are left out.")
    return [None if _is_outcome(value) else value for value in given]


def event_labels(X: Any, y: Any, task: str) -> list[FloatArray]:
    """Return 1, 0 or NaN (unknown) for each event of each element."""
    cohort = as_cohort(X)
    given = labels_by_element(X, y, uses_outcomes=task == "ehfo")
    used = [True] * len(cohort)
    if task == "ehfo":  # only a resection that ended the seizures says where the focus was
        used = _seizure_free(cohort, _elements(X, y), given)
    labels = []
    for events, own, use in zip(cohort, given, used, strict=True):
        if isinstance(own, HFOEvents | mne.Annotations):
            labels.append(_from_marks(events, own, task))
        elif own is not None:
            labels.append(_from_values(events, own, task))
        elif task in ("artefact", "spike"):
            labels.append(_from_review(events, task))
        else:
            labels.append(_from_resection(events, task) if use else np.full(len(events), np.nan))
    return labels


def labelled_events(X: Any, y: Any, task: str) -> tuple[list[HFOEvents], np.ndarray]:
    """Return each element's events that have a label, and whether each of all those is positive."""
    labels_of_elements = event_labels(X, y, task)
    cohort = []
    is_positive = []
    for events, labels in zip(as_elements(X), labels_of_elements, strict=True):
        is_known = ~np.isnan(labels)
        cohort.append(only_rows(events, is_known))
        is_positive.append(labels[is_known] == 1)
    return cohort, np.concatenate(is_positive)


def only_rows(events: HFOEvents, mask: np.ndarray) -> HFOEvents:
    """Return the events for which a mask is True."""
    return events.with_table(events.to_data_frame()[mask])


def _seizure_free(cohort: Sequence[HFOEvents], y: list[Any], given: list[Any]) -> list[bool]:
    stated = [value if _is_outcome(value) and pd.notna(value) else None for value in y]
    recorded = [events.patient.seizure_free if events.patient else None for events in cohort]
    free = [own if value is None else value for value, own in zip(stated, recorded, strict=True)]
    if all(value is None for value in (*free, *given)):
        warn("No outcome is known, so every patient's resection is taken to have held the focus.")
        return [True] * len(cohort)
    return [value == 1 for value in free]


def _from_values(events: HFOEvents, values: Any, task: str) -> FloatArray:
    negative, positive = TASKS[task]
    meanings: dict[Any, float] = {0: 0.0, 1: 1.0, negative: 0.0, positive: 1.0}
    labels = pd.Series(list(values), dtype=object)
    if len(labels) != len(events) or not labels.dropna().isin(list(meanings)).all():
        raise HFOError(
            f"y must hold marks, or a label for each of an element's {len(events)} events: "
            f"True for {positive!r}, False for {negative!r}, or None."
        )
    return np.array([np.nan if pd.isna(label) else meanings[label] for label in labels])


def unknown_channels(events: HFOEvents) -> set[str]:
    """Return the channels that are neither resected nor spared, since a mask cannot judge them."""
    if events.patient is None:
        return set()
    return channels_of_unknown_resection(ChannelContacts.of_events(events), events.patient)


def _from_resection(events: HFOEvents, task: str) -> FloatArray:
    if not (events.patient and events.patient.resected):
        raise HFOError(f"{events.patient or events!r} has no resection. Leave them out, or give y.")
    positive = ChannelContacts.of_events(events).channels_with(events.patient.resected, both=True)
    if task == "pathology":
        both_bands = events.covers(FRANDR)
        positive |= set(HFOArea(FRANDR if both_bands else HFO).predict(events))
    channels = events.to_data_frame()["channel"]
    judged = set(eligible_channels(events)) - (unknown_channels(events) - positive)
    return np.where(channels.isin(judged), channels.isin(positive), np.nan)


def _from_review(events: HFOEvents, task: str) -> FloatArray:
    table = events.to_data_frame()
    if "review" in table:
        verdicts = table["review"]
        if task == "artefact":
            return np.where(verdicts == UNREVIEWED, np.nan, verdicts == REJECTED)
        return np.where(verdicts.isin([UNREVIEWED, REJECTED]), np.nan, verdicts == SPIKE)
    if (marks := events.patient and events.patient.marks_on(events.channels)) is None:
        raise HFOError(f"The task {task!r} needs labels: events from Review.labelled(), or y.")
    return _from_marks(events, marks, task)


def _from_marks(events: HFOEvents, marks: Any, task: str) -> FloatArray:
    """Give each event its mark's label. One that overlaps no mark is an artefact.

    An event outside the channels and times that the marks cover has no label.
    """
    both = compare(marks, events)
    in_marks, in_events = overlapping_pairs(in_ticks(both.marks), in_ticks(both.detections))
    marked_rows = both.detections.index[in_events]
    labels = np.full(len(events), np.nan)
    if task == "artefact":
        labels[both.detections.index] = 1
        labels[marked_rows] = 0
        return labels
    column = "with_spike" if task == "spike" else "pathological"
    if column in both.marks:
        values = both.marks[column]
    elif task == "spike" and "review" in both.marks:  # of a detector that looks for no spikes
        values = both.marks["review"] == SPIKE
    else:
        raise HFOError(f"For the task {task!r}, the marks need a column {column!r}.")
    labels[marked_rows] = values.astype(float).to_numpy()[in_marks]
    return labels


labels_by_sample = labels_by_element  # its name up to release 0.2
