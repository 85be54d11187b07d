import copy

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneOut, cross_val_predict, cross_validate
from sklearn.pipeline import make_pipeline

import mne_hfo_plugin as hfo
from tests.signals import with_bursts, with_counts

PAIRS = ["A1-A2", "A2-A3", "A3-A4", "B1-B2"]


def test_a_pair_is_resected_when_both_contacts_are():
    patient = hfo.Patient(resected="A1-2", excluded="B2")
    assert hfo.resection_ratio(PAIRS, patient) == 1 / 3
    assert hfo.resection_ratio(PAIRS, patient, contacts="either") == 2 / 3
    assert hfo.resection_ratio(with_counts([6, 1, 1, 50], PAIRS, patient=patient)) == 0.75


def test_no_area_or_no_known_resection_is_no_ratio():
    assert np.isnan(hfo.resection_ratio([], hfo.Patient(resected="A1")))
    assert np.isnan(hfo.resection_ratio(["A1"], hfo.Patient()))


def test_labels_on_an_unknown_shaft_are_warned_of():
    with pytest.warns(hfo.HFOWarning, match="shafts of Z1"):
        hfo.resection_ratio(with_counts([1, 1], patient=hfo.Patient(resected="A1, Z1")))


def test_a_pair_is_in_the_soz_when_either_contact_is():
    events = with_counts([1] * 4, PAIRS, patient=hfo.Patient(soz="A2"))
    overlap = hfo.soz_overlap(["A1-A2"], events)
    assert [overlap[name] for name in ("sensitivity", "specificity", "precision", "dice")] == [
        0.5,
        1,
        1,
        2 / 3,
    ]
    assert np.isnan(hfo.soz_overlap(["A1-A2"], events.with_patient(None))["dice"])


def test_scores_name_their_positive_class_and_have_exact_intervals():
    free, said = np.arange(20) < 13, np.arange(20) < 16  # Fedele's table
    score = np.random.default_rng(0).random(20) + free
    table = hfo.outcome_scores(free, said, score)
    np.testing.assert_allclose(
        table["estimate"], [4 / 7, 1, 1, 13 / 16, 17 / 20, roc_auc_score(free, score)]
    )
    assert table.loc["sensitivity", "low"] == pytest.approx(stats.beta.ppf(0.025, 4, 4))
    assert hfo.outcome_scores(free, said, positive="seizure_free").loc["ppv", "estimate"] == 13 / 16


def test_a_patient_without_events_is_not_guessed_at():
    events = with_counts([0, 0], patient=hfo.Patient(resected="A1", ilae=1))
    with pytest.warns(hfo.HFOWarning, match="no resection ratio"):
        assert hfo.OutcomeClassifier().predict_proba(events).tolist() == [0.5, 0.5]
    assert hfo.outcome_table([events])["predicted_free"].isna().all()


@pytest.mark.parametrize(
    ("y", "cause"), [(None, "unknown"), ([1, 4], "True for seizure-free"), ([1, 1], "each outcome")]
)
def test_outcomes_that_cannot_be_learned_from_are_refused(y, cause):
    cohort = [with_counts([1, 0], patient=hfo.Patient(resected="A1"))] * 2
    with pytest.raises(hfo.HFOError, match=cause):
        hfo.OutcomeClassifier("logistic").fit(cohort, y)


def cohort(size, duration=30, random_state=0, null=False):
    patients = hfo.simulate_cohort(
        size, shafts={"A": 5, "B": 5}, duration=duration, random_state=random_state, null=null
    )
    return patients, np.array([patient.seizure_free for patient in patients])


def test_a_pipeline_predicts_the_simulated_outcome_leaving_one_patient_out():
    patients, free = cohort(8)
    pipeline = make_pipeline(
        hfo.BipolarMontage(), hfo.TimeFrequencyDetector(), hfo.OutcomeClassifier()
    )
    chances = cross_val_predict(pipeline, patients, free, cv=LeaveOneOut(), method="predict_proba")
    assert roc_auc_score(free, chances[:, 1]) >= 0.85


@pytest.fixture(scope="module")
def detected():
    """Four cohorts' events, by seed: one null cohort may agree with its resections by chance."""
    pipeline = make_pipeline(hfo.BipolarMontage(), hfo.STEDetector())
    return {seed: pipeline.predict(cohort(20, random_state=seed)[0]) for seed in range(4)}


def with_null_outcomes(cohort_events, seed):
    """A null cohort differs from the true one with its seed in the outcomes alone."""
    dealt, _ = cohort(len(cohort_events), duration=6, random_state=seed, null=True)
    relabelled = []
    for events, null_patient in zip(cohort_events, dealt, strict=True):
        patient = copy.copy(events.patient)
        patient.ilae = null_patient.ilae
        relabelled.append(events.with_patient(patient))
    return relabelled


@pytest.mark.parametrize(("null", "low", "high"), [(False, 0.9, 1), (True, 0.3, 0.7)])
def test_logistic_regression_is_right_where_there_is_something_to_learn(detected, null, low, high):
    classifier, accuracies, aucs = hfo.OutcomeClassifier("logistic", ratio="event"), [], []
    for seed, true_events in detected.items():
        events = with_null_outcomes(true_events, seed) if null else true_events
        free = np.array([each.patient.seizure_free for each in events])
        accuracies.append(
            hfo.outcome_scores(hfo.outcome_table(events, classifier)).loc["accuracy", "estimate"]
        )
        scoring = ["roc_auc", "f1", "neg_log_loss"]
        aucs += [
            *cross_validate(classifier, events, free, cv=2, scoring=scoring, error_score="raise")[
                "test_roc_auc"
            ]
        ]
    assert low <= np.mean(accuracies) <= high and low <= np.mean(aucs) <= high


def test_a_resection_on_no_recorded_shaft_is_an_error_and_not_a_ratio_of_zero():
    events = hfo.STEDetector().predict(with_bursts([2], 5, channels=2))
    with pytest.raises(hfo.HFOError, match="match no contact"):
        hfo.outcome_table([events.with_patient(hfo.Patient(resected="A'1-2"))])
