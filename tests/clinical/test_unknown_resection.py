"""A channel whose resection a mask cannot judge is counted neither as resected nor as spared."""

import numpy as np
import pandas as pd
import pytest
from sklearn.naive_bayes import GaussianNB

import mne_hfo_plugin as hfo
from mne_hfo_plugin.classifiers.labels import event_labels
from mne_hfo_plugin.clinical.activity_index import ActivityIndex
from mne_hfo_plugin.clinical.resection import with_mask
from mne_hfo_plugin.protocols.ehfo_training import usable_rows
from tests.signals import add_burst, make_raw, noise, with_counts

#: A1 and A2 are in the mask, A3 and A4 outside it, and A5 has no place.
DISTANCES = pd.Series([0, 0, 5, 9, np.nan], [f"A{n}" for n in range(1, 6)])


def masked(counts, free=True):
    events = with_counts(counts)
    return events.with_patient(with_mask(hfo.Patient(seizure_free=free), DISTANCES, events))


def test_the_difference_score_leaves_it_out():
    # The differences are 10 and 5. With A5 as spared, the first would be 10 - 90 / 3.
    cohort = [masked([10, 10, 0, 0, 90]), masked([5, 5, 0, 0, 0], free=False)]
    assert hfo.marker_table(cohort).loc["frandr", "difference_auc"] == 1


@pytest.mark.parametrize(
    ("task", "counts", "expected"),
    [
        ("ehfo", [9, 1, 1, 1, 1], [1, 1, 0, 0, np.nan]),
        ("ehfo", [1, 1, 1, 1, 9], [1, 1, 0, 0, np.nan]),
        ("pathology", [9, 1, 1, 1, 1], [1, 1, 0, 0, np.nan]),
        ("pathology", [1, 1, 1, 1, 9], [1, 1, 0, 0, 1]),  # the HFO area is pathological anyway
    ],
)
def test_its_events_have_no_label(task, counts, expected):
    events = masked(counts)
    (labels,) = event_labels([events], None, task)
    by_channel = dict(zip(DISTANCES.index, expected, strict=True))
    np.testing.assert_array_equal(labels, events.to_data_frame()["channel"].map(by_channel))


def test_its_events_do_not_count_towards_the_size_of_a_training_set():
    assert len(usable_rows(masked([1, 2, 3, 4, 50]))) == 10


def test_a_classifier_of_resected_channels_neither_learns_from_it_nor_is_scored_on_it():
    cohort = [masked([20, 22, 1, 2, 21]), masked([23, 19, 3, 1, 21])]
    features = hfo.ChannelFeatures(["rate"])
    model = hfo.SOZClassifier(GaussianNB(), features=features, target="resected").fit(cohort)
    table, labels = model.flatten(cohort)
    assert table.index.unique("channel").tolist() == ["A1", "A2", "A3", "A4"]
    assert labels.tolist() == [True, True, False, False] * 2
    assert "A5" in model.predict(cohort[0])
    assert hfo.metrics.channel_scorer("accuracy")(model, cohort) == 1
    assert len(model.flatten(cohort, ["A1-2", "A1-2"])[0]) == 10  # y says that A5 is negative


def test_the_warning_of_a_missing_ratio_names_the_mask():
    with pytest.warns(hfo.HFOWarning, match="no resection ratio.*a mask cannot judge"):
        hfo.OutcomeClassifier().predict(masked([1, 1, 1, 1, 30]))


def with_bursts_on(rows, free):
    data = noise(20, 250.0, channels=5)
    for row in rows:
        for onset in (4, 8, 12, 16):
            add_burst(data[row], 250.0, onset, 30, duration=0.6, amplitude=1e-4)
    return with_mask(hfo.Patient(make_raw(data, 250.0), seizure_free=free), DISTANCES)


def test_a_search_leaves_it_out_both_in_training_and_in_its_score():
    detector = hfo.WaveclusterDetector(freqs=[30])
    free = with_bursts_on([0, 1, 4], True)
    other = with_bursts_on([0, 2, 4], False)
    thresholds = {"threshold": 2.0, "high_threshold": 50.0, "min_duration": 0.1, "min_rate": 5.0}
    candidate = np.array([list(thresholds.values())])
    for patient, expected in ((free, 100), (other, 50)):
        index = ActivityIndex(patient, detector)
        (bin,) = index.bins
        assert index.positive(bin, candidate)[0, 4]
        assert index.percentages(bin, candidate).tolist() == [expected]

    search = hfo.OutcomeSearch(detector)
    fitted = {"frequency": 30.0, "allowed": True, "p": 0.0, "dif_r": 50.0, "significant": 1}
    search.thresholds_ = pd.DataFrame([thresholds | fitted])
    search.context_ = {}
    assert search.score([free, other]) == 100 - 50
