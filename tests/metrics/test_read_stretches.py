"""A review's marks are the truth only where the rater read."""

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeClassifier

import mne_hfo_plugin as hfo
from mne_hfo_plugin.classifiers.labels import event_labels
from mne_hfo_plugin.metrics import detection_scorer, detection_scores, event_scorer, match_events
from tests.signals import add_burst, make_raw, marks, noise, with_counts

COUNTS = ["marks", "detections", "matched"]


def ripples(*onsets, duration=0.1, channel="A1"):
    return [(onset, duration, channel, "ripple") for onset in onsets]


@pytest.fixture
def review():
    """A1 is read from 0 to 10 s: a true detection, a false one, an unjudged one and a miss."""
    found = marks(ripples(1, 3, 5, 20, 30) + ripples(1, channel="A2"), ["A1", "A2"])
    review = hfo.Review(found)
    for row, verdict in [(0, "accepted"), (1, "rejected"), (3, "accepted"), (4, "rejected")]:
        review.decide(row, verdict)
    review.mark(None, "A1", 7, 0.1, "ripple")
    review.mark_read(None, ["A1"], 0, 10)
    return review


@pytest.fixture
def truth(review):
    with pytest.warns(hfo.HFOWarning, match="1 detections .* have no verdict"):
        return review.marks()


@pytest.mark.parametrize("name", [None, "marks.tsv", "marks.xlsx"])
def test_only_what_was_read_and_judged_is_scored(review, truth, name, tmp_path):
    if name == "marks.tsv":
        truth = hfo.read_events(truth.save(tmp_path / name))
    elif name:
        truth = hfo.read_events(hfo.export_events(truth, tmp_path / name))
    assert detection_scores(truth, review.events).loc["hfo", COUNTS].tolist() == [2, 2, 1]
    assert match_events(truth, review.events)["detection"].tolist() == [0]
    np.testing.assert_allclose(truth.rates()["ripple"], [2 / 9.9 * 60, np.nan])
    # Wider detections of the unjudged event, and of one that crosses the stretch's end.
    wider = marks(ripples(0.9, 2.9, 4.9, 9.9, duration=0.3), ["A1", "A2"])
    assert detection_scores(truth, wider).loc["hfo", COUNTS].tolist() == [2, 2, 1]
    assert detection_scores(wider, truth).loc["hfo", COUNTS].tolist() == [2, 2, 1]


def test_only_what_was_read_and_judged_is_a_label(review, truth):
    (labels,) = event_labels([review.events], [truth], "artefact")
    np.testing.assert_array_equal(labels, [0, 1, np.nan, np.nan, np.nan, np.nan])
    (labels,) = event_labels([review.events], [truth], "spike")
    np.testing.assert_array_equal(labels, [0, *[np.nan] * 5])


def test_annotations_cannot_say_what_was_read_and_warn(truth):
    with pytest.warns(hfo.HFOWarning, match="which stretches were read"):
        truth.to_annotations()


def test_anywaves_markers_cannot_say_it_either(truth, tmp_path):
    with pytest.warns(hfo.HFOWarning, match="which stretches were read"):
        hfo.export_events(truth, tmp_path / "marks.mrk")


def test_a_mark_that_crosses_the_edge_of_a_stretch_counts_whole():
    review = hfo.Review(marks(ripples(10.02, duration=0.05)))
    review.mark(None, "A1", 9.95, 0.15, "ripple")
    review.mark_read(None, ["A1"], 0, 10)
    assert hfo.metrics.f1_score(review.marks(), review.events) == 1


def test_an_unread_recording_is_not_scored():
    review = hfo.Review(with_counts([[1], [4]], kind="ripple"))
    review.decide(0, "accepted")
    review.mark_read("run0", ["A1"], 0, 60)
    assert detection_scores(review.marks(), review.events).loc["hfo", COUNTS].tolist() == [1, 1, 1]


def test_a_search_outside_what_was_read_is_warned_of(review, truth):
    with pytest.warns(hfo.HFOWarning, match="No stretch that the rater read"):
        detection_scores(truth, review.events.pick("A2"))


def test_without_stretches_the_marks_cover_everything(review):
    review.undo()
    assert detection_scores(review.marks(), review.events).loc["hfo", COUNTS].tolist() == [3, 6, 2]


@pytest.fixture(scope="module")
def raw():
    """Ripples all through, of which those at 2 and 6 s are slower and weaker."""
    data = noise(30, channels=2)
    for onset in (4, 8, 12, 16, 20, 24):
        add_burst(data[0], 2000, onset, 200, amplitude=14e-6)
        add_burst(data[1], 2000, onset, 200, amplitude=14e-6)
    for onset in (2, 6):
        add_burst(data[0], 2000, onset, 130, amplitude=12e-6)
    return make_raw(data)


def test_a_search_and_a_sweep_are_not_punished_for_events_where_nobody_read(raw):
    review = hfo.Review(hfo.STEDetector(threshold=100).predict(raw))
    for onset in (2, 4, 6, 8):
        review.mark(None, "A1", onset, 0.06, "ripple")
    assert hfo.STEDetector(threshold=3).score(raw, review.marks()) == pytest.approx(8 / 18)
    review.mark_read(None, ["A1"], 0, 10)
    truth = review.marks()
    scores = ("f1", "sensitivity", "precision", "sensitivity_minus_fdr")
    search = GridSearchCV(
        hfo.STEDetector(),
        {"threshold": [100, 3]},
        scoring={name: detection_scorer(name) for name in scores},
        refit="f1",
        cv=[([0], [1])],
    ).fit([raw, raw], [truth, truth])
    for name in scores:
        assert search.cv_results_[f"mean_test_{name}"].tolist() == [0, 1]
    assert search.best_estimator_.score(raw, truth) == 1
    sweep = hfo.detectors.threshold_sweep(hfo.STEDetector(), raw, truth, [3])
    assert sweep[COUNTS].iloc[0].tolist() == [4, 4, 4]


def test_a_classifier_learns_only_from_what_was_read(raw):
    events = hfo.STEDetector(threshold=3).predict(raw)
    review = hfo.Review(events)
    slower = events.to_data_frame()["peak_frequency"] < 165
    for row in review.rows_between(None, ["A1"], 0, 10).index:
        review.decide(row, "rejected" if slower[row] else "accepted")
    review.mark_read(None, ["A1"], 0, 10)
    model = hfo.EventClassifier(DecisionTreeClassifier(random_state=0), task="artefact")
    model.fit([events], [review.marks()])
    assert model.flatten([events], [review.marks()])[1].tolist() == [True, False, True, False]
    assert event_scorer("accuracy")(model, [events], [review.marks()]) == 1
    review.mark(None, "A2", 1, 0.05, "ripple")
    assert len(model.flatten([review.labelled()])[1]) == 5
