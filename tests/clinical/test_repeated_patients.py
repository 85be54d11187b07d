"""A patient who is in several elements is refused, or warned of."""

import warnings

import numpy as np
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.identity import patient_numbers
from tests.signals import with_counts


def night(id, free=True):
    patient = hfo.Patient(id=id, soz="A1-2", resected="A1", seizure_free=free)
    return with_counts([9, 4, 1, 2], patient=patient)


@pytest.mark.parametrize("tabulate", [hfo.outcome_table, hfo.marker_table])
def test_a_cohorts_table_refuses_an_id_that_comes_again(tabulate):
    with pytest.raises(hfo.HFOError, match=r"Patient p7 .* twice.*one Patient"):
        tabulate(night(id) for id in ["p7", "p8", "p7"])


def test_a_cohort_report_refuses_an_id_that_comes_again(tmp_path):
    with pytest.raises(hfo.HFOError, match="twice"):
        hfo.write_cohort_report([night("p7"), night("p7")], tmp_path / "a.html")


@pytest.mark.parametrize("id", [None, "simulated"])
def test_unnamed_patients_who_are_read_one_at_a_time_are_all_different(id):
    assert hfo.outcome_table(night(id) for _ in range(6)).index.tolist() == list("123456")


@pytest.mark.parametrize("estimator", [hfo.OutcomeClassifier(), hfo.HFOArea(), hfo.STEDetector()])
def test_fit_names_the_repeated_patient_and_no_other(estimator):
    with pytest.warns(hfo.HFOWarning, match=r"several \w+: p7\. .*groups="):
        estimator.fit([night("p7"), night("p8"), night("p7")])
    with warnings.catch_warnings(action="error"):
        estimator.fit([night("p7"), night("p8"), night(None), night(None)])


@pytest.mark.parametrize(
    "learner", [hfo.SOZClassifier, hfo.EventClassifier, hfo.DeepEventClassifier]
)
def test_a_classifier_warns_before_it_learns(learner):
    with (
        warnings.catch_warnings(action="error", category=hfo.HFOWarning),
        pytest.raises(hfo.HFOWarning, match=r"several \w+: p7"),
    ):
        learner().fit([night("p7"), night("p7")])


def test_a_search_warns_before_it_reads():
    with (
        warnings.catch_warnings(action="error", category=hfo.HFOWarning),
        pytest.raises(hfo.HFOWarning, match=r"several \w+: p7"),
    ):
        hfo.OutcomeSearch().fit([night("p7").patient, night("p7").patient])


def test_events_without_a_patient_are_one_patients_if_they_share_their_analysis():
    first, second = with_counts([1, 2]), with_counts([1, 2])
    numbers = patient_numbers([first, second, first.query("duration > 0")])
    np.testing.assert_array_equal(numbers, [0, 1, 0])
