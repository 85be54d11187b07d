"""A cohort's markers against its SOZ and outcomes, on counts whose answer is known."""

import gc
import itertools
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.auc import held_out_auc, mean_auc_interval
from mne_hfo_plugin.clinical.cohort import default_kind
from mne_hfo_plugin.clinical.marker_comparison import compare_markers
from mne_hfo_plugin.core.docs import PROSPECTIVE_EVIDENCE
from tests.signals import with_bursts, with_counts, with_spikes

#: Each patient's FRandR on A1 to A4. A1 and A2 were resected, and A1 is the SOZ.
COUNTS = np.array([[30, 2, 1, 0], [9, 12, 3, 8], [2, 1, 4, 0], [40, 0, 45, 9], [1, 3, 2, 20]])
MINUTES = np.array([1, 10, 2, 1, 5])
FREE = [True, True, True, False, False]


def patient_with(counts, minutes=1, kind="frandr", **labels):
    return with_counts(counts, seconds=60.0 * minutes, kind=kind, patient=hfo.Patient(**labels))


@pytest.fixture(scope="module")
def cohort():
    return [
        patient_with(counts, minutes, soz="A1", resected="A1-2", seizure_free=free)
        for counts, minutes, free in zip(COUNTS, MINUTES, FREE, strict=True)
    ]


def test_each_auc_is_scikit_learns_of_the_measure(cohort):
    row = hfo.marker_table(cohort).loc["frandr"]
    rates = COUNTS / MINUTES[:, None]
    measures = {
        "area": COUNTS.argmax(axis=1) < 2,
        "event": COUNTS[:, :2].sum(axis=1) / COUNTS.sum(axis=1),
        "difference": rates[:, :2].mean(axis=1) - rates[:, 2:].mean(axis=1),
    }
    for name, values in measures.items():
        assert row[f"{name}_auc"] == pytest.approx(roc_auc_score(FREE, values))
        assert row[f"{name}_low"] < row[f"{name}_auc"] <= row[f"{name}_high"]
    by_patient = [roc_auc_score([1, 0, 0, 0], own) for own in rates]
    assert row["soz_auc"] == pytest.approx(np.mean(by_patient))
    assert (row["patients"], row["events"], row["focal"]) == (5, COUNTS.sum(), 3)


def test_what_was_not_searched_or_labelled_is_missing_and_counted(cohort):
    unlabelled = with_spikes(with_counts([0, 0, 0, 0]), [0, 0, 0, 7])
    silent = patient_with([0, 0, 0, 0], resected="A1", seizure_free=False)
    all_resected = patient_with([1, 2, 3, 4], resected="A1-4", seizure_free=True)
    no_outcome = patient_with([1, 2, 3, 4], soz="A4", resected="A1")
    table = hfo.marker_table([*cohort, unlabelled, all_resected, no_outcome])
    counted = ["patients", "soz_n", "area_n", "event_n", "difference_n"]
    assert table.loc["frandr", counted].tolist() == [8, 6, 6, 6, 5]
    assert table.loc["spike", [*counted, "events"]].tolist() == [1, 0, 0, 0, 0, 7]
    assert table.loc["spike"].filter(regex="auc|low|high").isna().all()
    assert hfo.marker_table(cohort).loc["spike", ["events", "focal"]].isna().all()
    assert hfo.marker_table([silent]).loc["frandr", counted].tolist() == [1, 0, 0, 0, 1]


def test_excluded_channels_and_the_choice_of_contacts_are_obeyed():
    channels = ["A1-A2", "A2-A3", "A3-A4", "B1-B2"]
    labels = {"soz": "A1", "resected": "A1-2", "excluded": "B1"}
    cohort = [
        with_counts(counts, channels, patient=hfo.Patient(seizure_free=free, **labels))
        for counts, free in [([3, 20, 0, 99], True), ([5, 0, 4, 99], False)]
    ]
    columns = ["soz_auc", "event_auc", "difference_auc"]
    assert hfo.marker_table(cohort).loc["frandr", columns].tolist() == [0.75, 0, 0]
    either = compare_markers(cohort, contacts="either")
    assert either.loc["frandr", columns].tolist() == [0.75, 1, 1]


def test_patients_are_held_one_at_a_time():
    earlier = []

    def each_patient():
        for counts in COUNTS:
            gc.collect()
            assert not any(events() for events in earlier[:-1])
            events = patient_with(counts)
            earlier.append(weakref.ref(events))
            yield events

    assert hfo.marker_table(each_patient()).loc["frandr", "patients"] == len(COUNTS)


def test_a_patient_who_is_there_twice_is_refused():
    with pytest.raises(hfo.HFOError, match="given twice"):
        hfo.marker_table([patient_with([1, 2], id="same")] * 2)


def test_each_pair_is_judged_by_the_score_that_is_best_without_it():
    rng = np.random.default_rng(0)
    free = np.arange(7) < 4
    scores = rng.integers(4, size=(7, 3)) * [1, 100, 0.01]  # with ties, and on three scales
    judged = []
    for pair in itertools.product(range(4), range(4, 7)):
        others = np.delete(np.arange(7), pair)
        aucs = np.array([roc_auc_score(free[others], own) for own in scores[others].T])
        chosen = scores[list(pair)][:, np.isclose(aucs, aucs.max())]
        judged.append(np.mean([roc_auc_score([1, 0], own) for own in chosen.T]))
    assert held_out_auc(free, pd.DataFrame(scores)).auc == pytest.approx(np.mean(judged))


def test_in_a_null_cohort_the_held_out_choice_is_at_chance_and_the_best_of_all_is_not():
    """Every way to share out the outcomes is tried, so the mean is exact."""
    scores = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 15)))
    scores.iloc[:3, :5] = np.nan
    held_out = []
    best_of_all = []
    for who in itertools.combinations(range(8), 4):
        free = np.isin(range(8), who)
        choice = held_out_auc(free, scores)
        held_out.append(choice.auc)
        best_of_all.append(roc_auc_score(free, scores[choice.best].fillna(0)))
    assert np.mean(held_out) == pytest.approx(0.5)
    assert np.mean(best_of_all) > 0.75


def test_a_score_cannot_win_by_being_known_in_few_patients():
    scores = pd.DataFrame({"rare": [1, *[np.nan] * 6, 0], "common": [8, 7, 6, 4, 5, 3, 2, 1]})
    assert held_out_auc(np.arange(8) < 4, scores).best == "common"


def test_the_held_out_auc_is_in_the_best_markers_row_only():
    cohort = [
        with_spikes(
            patient_with([0, 0], resected="A1", seizure_free=free), [9, 0] if free else [0, 9]
        )
        for free in [True, True, False, False]
    ]
    best = hfo.marker_table(cohort).dropna(subset="held_out_auc")
    assert best[["best_measure", "held_out_auc", "held_out_n"]].to_dict("index") == {
        "spike": {"best_measure": "area", "held_out_auc": 1, "held_out_n": 4}
    }
    assert hfo.marker_table(cohort[1:])["held_out_auc"].isna().all()


def test_a_few_patients_who_agree_leave_an_interval():
    auc, low, high = mean_auc_interval([1, 1, 1, np.nan])
    assert (auc, high) == (1, 1)
    assert low < 0.5


def test_a_cohorts_outcome_is_predicted_from_one_kind(cohort):
    with pytest.raises(hfo.HFOError, match="one kind for all"):
        hfo.outcome_table(cohort, hfo.OutcomeClassifier(kind="auto"))
    ripples_only = hfo.STEDetector(band=(80, 250)).predict(with_bursts([3], 10))
    assert default_kind([ripples_only]) == "ripple"
    assert default_kind([ripples_only, *cohort]) == "frandr"


def test_the_report_compares_the_markers(cohort, tmp_path):
    page = hfo.write_cohort_report(cohort, tmp_path / "cohort.html").read_text("utf-8")
    assert "Best, chosen on the other patients" in page
    assert page.count("not searched</td>") == 2  # spikes and spike ripples
    assert PROSPECTIVE_EVIDENCE in page


def test_the_manual_gives_the_prospective_evidence_in_the_same_words():
    page = (Path(__file__).parents[2] / "docs" / "clinical.md").read_text("utf-8")
    for text in (page, hfo.OutcomeClassifier.__doc__, hfo.outcome_table.__doc__):
        assert PROSPECTIVE_EVIDENCE in " ".join(text.split())
