"""Cross-fitting, scorers, and what else a user of scikit-learn expects."""

import warnings
from contextlib import suppress
from pathlib import Path

import antropy
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from sklearn import metrics
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import mne_hfo_plugin as hfo
from mne_hfo_plugin.classifiers.cross_fitting import TrainingRows, fold_numbers
from mne_hfo_plugin.classifiers.labels import event_labels
from mne_hfo_plugin.metrics import channel_scorer, event_scorer
from tests.signals import marks, with_bursts, with_counts

RATES = hfo.ChannelFeatures(["rate", "duration"])
SOZ = hfo.SOZClassifier(GaussianNB(), features=RATES, threshold=0.3)
EVENTS = hfo.EventClassifier(GaussianNB(), threshold=0.3)
NETWORK = hfo.DeepEventClassifier(
    "pathology", network="lai", image_size=16, max_epochs=1, validation_share=0
)


def random_labels(cohort):
    return [np.random.default_rng(n).random(len(events)) < 0.5 for n, events in enumerate(cohort)]


def probabilities(events):
    if "soz_probability" in events.channel_scores:
        return events.channel_scores["soz_probability"].to_numpy()
    return events.to_data_frame()["probability"].to_numpy()


def test_a_later_step_does_not_get_memorised_labels(cohort):
    y = random_labels(cohort[:4])
    model = hfo.EventClassifier(KNeighborsClassifier(1))
    crossed = np.concatenate([probabilities(e) for e in model.fit_transform(cohort[:4], y)])
    memorised = np.concatenate(model.predict_proba(cohort[:4]))
    assert metrics.roc_auc_score(np.concatenate(y), memorised) > 0.99
    assert 0.4 < metrics.roc_auc_score(np.concatenate(y), crossed) < 0.6


@pytest.mark.parametrize("classifier", [SOZ, EVENTS, NETWORK], ids=["soz", "events", "network"])
def test_each_patient_is_labelled_by_the_others_and_the_model_kept_is_of_all(cohort, classifier):
    three = [events.crop(0, 30) for events in cohort[:3]]
    model = clone(classifier)
    crossed = model.fit_transform(three)
    without = clone(classifier).fit([three[0], three[2]])
    np.testing.assert_allclose(probabilities(crossed[1]), without.predict_proba(three[1]))
    whole = clone(classifier).fit(three)
    np.testing.assert_allclose(model.predict_proba(cohort[3]), whole.predict_proba(cohort[3]))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 7), min_size=1, max_size=12), st.integers(2, 6))
def test_a_patients_elements_share_a_fold_and_those_who_teach_are_spread(ids, count):
    empty = marks([], ["A1"], 10)
    elements = [empty.with_patient(hfo.Patient(id=f"p{n}")) for n in ids]
    teachers = np.flatnonzero(np.array(ids) % 3 == 0)
    rows = TrainingRows(teachers.repeat(2), np.tile([False, True], len(teachers)), print)
    folds = fold_numbers(elements, rows, count)
    assert len(set(zip(ids, folds, strict=True))) == len(set(ids))
    assert len(set(folds)) == min(count, len(set(ids)))
    assert len(set(folds[teachers])) == min(count, len({ids[n] for n in teachers}))


def test_one_patient_cannot_be_cross_fitted_and_is_told_so(cohort):
    model = clone(EVENTS)
    with pytest.warns(hfo.HFOWarning, match="cannot cross-fit"):
        labelled = model.fit_transform(cohort[0])
    np.testing.assert_array_equal(probabilities(labelled), model.predict_proba(cohort[0]))


@pytest.mark.parametrize("classifier", [SOZ, EVENTS, NETWORK], ids=["soz", "events", "network"])
def test_one_fold_is_refused(cohort, classifier):
    with pytest.raises(hfo.HFOError, match="cv"):
        clone(classifier).set_params(cv=1).fit_transform(cohort)


BY_HAND = {
    "roc_auc": metrics.roc_auc_score,
    "neg_brier_score": lambda truth, p: -np.mean((truth - p) ** 2),
    "recall": lambda truth, p: np.mean(p[truth] >= 0.3),
    "accuracy": lambda truth, p: np.mean(truth == (p >= 0.3)),
}


def test_the_scorers_pool_channels_and_events(cohort):
    test = cohort[3:5]
    soz = clone(SOZ).fit(cohort[:3])
    chances = np.concatenate(soz.predict_proba(test))
    truth = np.array(
        [bool(set(name.split("-")) & e.patient.soz) for e in test for name in e.channels]
    )
    model = clone(EVENTS).fit(cohort[:3])
    y = random_labels(test)
    of_events = np.concatenate(model.predict_proba(test))
    for name, by_hand in BY_HAND.items():
        assert channel_scorer(name)(soz, test) == pytest.approx(by_hand(truth, chances))
        expected = by_hand(np.concatenate(y), of_events)
        assert event_scorer(name)(model, test, y) == pytest.approx(expected)


def test_the_scorers_reach_into_pipelines_and_searches(cohort):
    scoring = channel_scorer("roc_auc")
    expected = cross_val_score(SOZ, cohort[:4], cv=2)
    search = GridSearchCV(SOZ, {"n_features": [5]}, scoring=scoring, cv=2)
    chain = make_pipeline(FrozenEstimator(clone(EVENTS).fit(cohort[4])), "passthrough", SOZ)
    for estimator in (search, chain):
        scores = cross_val_score(estimator, cohort[:4], scoring=scoring, cv=2, error_score="raise")
        np.testing.assert_allclose(scores, expected)


def test_a_wrong_scorer_is_told_the_right_one(cohort):
    with pytest.raises(hfo.HFOError, match="Did you mean 'roc_auc'"):
        channel_scorer("rocauc")
    with pytest.raises(hfo.HFOError, match=r"Use metrics.channel_scorer\('f1'\)"):
        event_scorer("f1")(SOZ, cohort)
    with pytest.warns(hfo.HFOWarning, match="metrics.channel_scorer"), pytest.raises(ValueError):
        metrics.get_scorer("roc_auc")(clone(SOZ).fit(cohort[:2]), cohort[2:4], [0, 1])


@pytest.mark.parametrize("y", [None, [0, 1] * 2])
@pytest.mark.parametrize("scoring", ["f1", "roc_auc"])
@pytest.mark.parametrize(
    "estimator", [SOZ, make_pipeline(EVENTS), hfo.HFOArea(), hfo.STEDetector()]
)
def test_a_plain_scorer_gives_nan_and_scikit_learn_says_so(cohort, estimator, scoring, y):
    X = cohort[:4]
    if isinstance(estimator, hfo.STEDetector):
        X = [with_bursts([1], 3, seed=seed) for seed in range(4)]
    with pytest.warns(UserWarning, match="Scoring failed"):
        scores = cross_val_score(estimator, X, y, scoring=scoring, cv=[([0, 1], [2, 3])])
    assert np.isnan(scores).all()


def test_no_plain_scorer_gives_a_number_in_silence():
    # Equally many channels, and one in the zone, let the predictions pass for an array of labels.
    X = [with_counts([20 + n, 1, 2 + n, n], patient=hfo.Patient(soz="A1")) for n in range(3)]
    model = clone(SOZ).fit(X)
    with_number = set()
    for y in ([[True, False, False, False]], ["A1"]):
        for name in ("accuracy", "average_precision", "f1", "neg_log_loss", "roc_auc"):
            with pytest.warns(hfo.HFOWarning, match="channel_scorer"), suppress(ValueError):
                metrics.get_scorer(name)(model, X[:1], y)
                with_number.add(name)
    assert with_number, "scikit-learn now refuses these itself, so Predictions can go"


@pytest.mark.parametrize("method", ["predict", "predict_proba"])
def test_predictions_of_events_warn_when_stacked_and_are_otherwise_a_list(cohort, method):
    predict = getattr(clone(EVENTS).fit(cohort[0]), method)
    with warnings.catch_warnings(action="error", category=hfo.HFOWarning):
        predictions = predict(cohort[:1])
        np.testing.assert_array_equal(np.concatenate(predictions), predict(cohort[0]))
    with pytest.warns(hfo.HFOWarning, match="event_scorer"):
        assert np.array(predictions).shape == (1, len(cohort[0]))


def test_outcomes_take_a_plain_scorer_and_pass_through_a_pipeline_without_a_warning(cohort):
    free = [events.patient.seizure_free for events in cohort]
    chain = make_pipeline(SOZ, hfo.OutcomeClassifier("logistic", ratio="event"))
    with warnings.catch_warnings(action="error", category=hfo.HFOWarning):
        scores = cross_val_score(chain, cohort, free, scoring="roc_auc", cv=2, error_score="raise")
    assert np.isfinite(scores).all()
    with pytest.warns(UserWarning, match="(?s)Scoring failed.*y_true"):
        assert np.isnan(cross_val_score(chain[-1], cohort, scoring="roc_auc", cv=2)).all()
    outcome = hfo.OutcomeClassifier(ratio="event")
    assert outcome.score(cohort) == np.mean(outcome.predict(cohort) == free)


@pytest.mark.parametrize("y", [[0, 1], np.array([0.5, 2.0]), np.array([[True], [False]])])
@pytest.mark.parametrize("classifier", [SOZ, EVENTS], ids=["soz", "events"])
def test_a_number_for_each_patient_is_warned_of(cohort, classifier, y):
    model = clone(classifier)
    for call in (model.fit, model.score, model.flatten, make_pipeline(model).fit):
        with pytest.warns(hfo.HFOWarning, match="y holds one number"):
            call(cohort[:2], y)


def test_cross_fitting_for_ehfos_uses_the_outcomes_in_y(cohort):
    model = clone(EVENTS).set_params(task="ehfo")
    y = [False, True, True, True]
    model.fit_transform(cohort[:4], y)
    expected = clone(model).fit(cohort[1:4], y[1:]).predict_proba(cohort[4])
    np.testing.assert_allclose(model.predict_proba(cohort[4]), expected)


@pytest.mark.parametrize("y", [pd.Series([None, True], dtype="boolean"), [np.nan, 1]])
def test_an_outcome_that_y_lacks_is_the_patients_own(y):
    patients = [hfo.Patient(resected="A1", seizure_free=free) for free in (True, False)]
    two = [with_counts([2, 1], patient=patient) for patient in patients]
    assert [own.sum() for own in event_labels(two, y, "ehfo")] == [2, 2]


def test_verbose_can_hide_a_classifiers_warnings(cohort):
    with warnings.catch_warnings(record=True, action="always") as caught:
        clone(SOZ).fit(cohort[:2], [0, 1], verbose="error")
    assert not caught


def test_outcomes_that_are_not_true_or_false_are_warned_of(cohort):
    with pytest.warns(hfo.HFOWarning, match="those with 4 are left out"):
        clone(EVENTS).set_params(task="ehfo").fit(cohort[:2], [4, 1])


def test_the_soz_may_be_a_flag_for_each_channel(cohort):
    two = cohort[:2]
    names = [events.channels[1:4] for events in two]
    flags = [pd.Series(e.channels, e.channels).isin(own) for e, own in zip(two, names, strict=True)]
    expected = clone(SOZ).fit(two, names).predict_proba(cohort[2])
    for y in ([own[::-1] for own in flags], np.array(flags, int)):
        np.testing.assert_array_equal(clone(SOZ).fit(two, y).predict_proba(cohort[2]), expected)
    for y in ([[0, 1], [1, 0]], np.array(flags) * 0.5):
        with pytest.raises(hfo.HFOError, match="True or False for each"):
            clone(SOZ).fit(two, y)


def test_classes_and_the_names_of_features(cohort):
    assert clone(EVENTS).fit(cohort[0]).classes_.tolist() == ["physiological", "pathological"]
    assert clone(SOZ).fit(cohort[:2]).classes_.tolist() == [False, True]
    assert hfo.OutcomeClassifier().classes_.tolist() == [False, True]
    for features in (RATES, hfo.EventFeatures()):
        chain = make_pipeline(hfo.STEDetector(), features).set_output(transform="pandas")
        table = chain.transform(with_bursts([2, 5], 10))
        assert table.columns.tolist() == features.get_feature_names_out().tolist()
    with pytest.raises(hfo.HFOError, match="'pandas' or 'default'"):
        RATES.set_output(transform="polars")


def test_higuchis_largest_scale_agrees_with_antropy_and_old_models_keep_theirs():
    raw = with_bursts([3], 6)
    events = marks([(3, 0.06, "A1")], raw.ch_names, 6)
    events.signals["recording"] = raw
    sections = signal.butter(4, [80, 500], "bandpass", fs=2000, output="sos")
    samples = signal.sosfiltfilt(sections, raw.get_data()[0])[6000:6120].copy()
    released = hfo.EventFeatures()
    del released.higuchi_kmax  # as a file of release 0.1 restores it
    for kmax, features in {40: hfo.EventFeatures(higuchi_kmax=40), 10: released}.items():
        found = features.transform(events)["higuchi_dimension"][0]
        assert found == pytest.approx(antropy.higuchi_fd(samples, kmax), rel=1e-4)
    saved = hfo.load_model(Path(__file__).parents[1] / "saved/v1/events.skops")
    assert saved.classes_.tolist() == ["physiological", "pathological"]
