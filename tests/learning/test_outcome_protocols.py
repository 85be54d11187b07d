"""Monsoor's and Park's analyses: right values by hand, and nominal rates with nothing planted."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import BaseEstimator

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols
from mne_hfo_plugin.classifiers.labelling import EventLabeller
from mne_hfo_plugin.protocols.ehfo import auc_columns, difference_columns
from mne_hfo_plugin.protocols.ehfo_training import seizure_free_folds
from mne_hfo_plugin.protocols.patient_tests import compare_shares, holm
from mne_hfo_plugin.protocols.scalograms import compare_units
from mne_hfo_plugin.protocols.search import _summary

FITS = []


def most_errors(trials):
    """Return the count that a true rate of 5% exceeds once in a hundred."""
    return stats.binom.isf(0.01, trials, 0.05)


class Reader(EventLabeller, BaseEstimator):
    """Take each event's probability from a column, and note what it was trained on."""

    def __init__(self, column="chance", task="ehfo", threshold=0.5, drop=None):
        self.column = column
        self.task = task
        self.threshold = threshold
        self.drop = drop

    def fit(self, X, y=None):
        self.seen_ = {events.patient.id for events in X}
        FITS.append(sum(map(len, X)))
        return self

    _fit = fit  # the base class asks for it

    def __sklearn_is_fitted__(self):
        return True

    def _probabilities(self, events):
        assert events.patient.id not in getattr(self, "seen_", ())
        return events.to_data_frame()[self.column].to_numpy(float)


def marks(name, channels, ilae=1, **columns):
    table = pd.DataFrame({"channel": channels, "duration": 0.05, **columns})
    table["onset"] = table.get("onset", table.index + 1.0)
    patient = hfo.Patient(id=name, resected=["A1"], ilae=ilae)
    return hfo.HFOEvents.from_data_frame(table, channels=["A1", "A2"], seconds=60, patient=patient)


@pytest.fixture
def six():
    """Ten events each, of which the first and the last are eHFOs; but the third has none."""
    resected = [9, 8, 1, 5, 4, 0]
    return [
        marks(
            f"p{i}",
            ["A1"] * n + ["A2"] * (10 - n),
            ilae=1 if i < 3 else 4,
            chance=[i != 2, *[0] * 8, i != 2],
        )
        for i, n in enumerate(resected)
    ]


def test_both_aucs_leave_out_a_patient_without_ehfos(six):
    with pytest.warns(hfo.HFOWarning, match="p2"):
        table, figure = protocols.ehfo_outcomes(Reader(), six)
    rows = table.groupby("events").first()
    assert rows["n"].tolist() == [5, 5]
    assert rows.loc["hfo", "auc"] == 1  # 7/9 with the third patient
    assert rows.loc["ehfo", "auc"] == pytest.approx(4 / 6)
    assert rows.loc["ehfo", "difference"] == pytest.approx(-2 / 6)
    assert "5 of 6 patients" in figure.axes[0].get_title()


def test_models_learn_from_the_size_asked_and_label_the_union(six):
    FITS.clear()
    own = [events.query("chance == 0") for events in six]
    table, _ = protocols.auc_by_training_size(Reader(), own, sizes=[4, 11], apply_to=six)
    assert FITS == [4] * 4 + [11] * 4
    assert table["n"].tolist() == [5, 5]
    with pytest.raises(hfo.HFOError, match="has 16 events"):
        protocols.auc_by_training_size(Reader(), own, sizes=[17])
    with pytest.raises(hfo.HFOError, match="same order"):
        protocols.held_out_ehfos(Reader(), own, apply_to=six[::-1])


def test_shares_count_dropped_events_at_each_models_threshold():
    events = marks(
        "p",
        ["A1"] * 6,
        set=["only_ste"] * 5 + ["intersection"],
        noise=[1, 0, 0, 0, 0, 0],
        chance=[1, 0.9, 0.6, 0.1, 0.1, 1],
        with_spike=[True, True, True, True, False, False],
    )
    clean = Reader("noise", "artefact").transform(events)
    strict = Reader(threshold=0.8, drop=True).transform(clean)
    table = protocols.set_shares([strict]).table.set_index("set")
    columns = ["candidates", "artefact", "hfos", "spike", "ehfo"]
    assert table.loc["only_ste", columns].tolist() == [5, 0.2, 4, 0.75, 0.25]
    assert protocols.set_confidence([strict]).table["events"].sum() == 5
    assert protocols.spike_overlap(strict).table["only_spike"].item() == 1
    overlap = protocols.model_overlap(
        {"strict": [strict], "lax": [Reader().transform(clean)]}
    ).table
    assert overlap["ehfo_with_spike"].tolist() == pytest.approx([1 / 2, 2 / 3])
    assert overlap.attrs["agreement"]["jaccard"] == pytest.approx([2 / 3])


def test_similarity_is_to_the_best_partner_on_the_channel():
    first = marks("p", ["A1", "A1", "A2"], onset=[1, 2, 3])
    second = marks("p", ["A1", "A1", "A1"], onset=[1, 2.024, 3])
    table = protocols.partner_similarity(first, second).table
    assert table.query("events == 1")["low"].tolist() == [0, 0.5, 0.95]


def test_holm_steps_down_and_skips_what_was_not_tested():
    adjusted = holm(np.array([0.04, np.nan, 0.01, 0.03]))
    np.testing.assert_allclose(adjusted, [0.06, np.nan, 0.03, 0.06])


@pytest.mark.parametrize(("sizes", "spread"), [((200, 200), 5), ((3, 200), 10_000)])
def test_shares_keep_their_rate_when_patients_vary_or_sets_are_small(sizes, spread):
    rng = np.random.default_rng(0)
    totals = pd.DataFrame(np.tile(sizes, (8, 1)))
    errors = 0
    for _ in range(200):
        hits = rng.binomial(totals, rng.beta(0.9 * spread, 0.1 * spread, totals.shape))
        errors += compare_shares(pd.DataFrame(hits), totals)["p"].item() <= 0.05
    assert errors <= most_errors(200)


@pytest.mark.parametrize("shared", [0, 2, 6, 8])
def test_scalogram_tests_keep_their_rate_however_the_sets_share_patients(shared):
    rng = np.random.default_rng(0)
    patients = 3 * rng.normal(size=(16, 2000))  # a column is a cohort
    first, second = (
        {i: patients[i] + rng.normal(size=2000) for i in range(start, start + 8)}
        for start in (0, 8 - shared)
    )
    assert np.sum(compare_units(first, second).p <= 0.05) <= most_errors(2000)


def test_more_events_of_the_same_patients_add_no_evidence(cohort):
    few = [events.with_table(events.to_data_frame().head(6)) for events in cohort[:4]]
    once = protocols.compare_scalograms(few[:2], few[2:], size=16).table
    thrice = protocols.compare_scalograms(few[:2] * 3, few[2:] * 3, size=16).table
    np.testing.assert_allclose(thrice["p"], once["p"])
    assert set(once["n"]) == {4}


def held_out_ratios(rng, free):
    """Return HFO and eHFO ratios, where channels differ in features that say nothing."""
    counts = rng.gamma(2, 10, (len(free), 12))
    features = rng.normal(size=(len(free), 12, 10))
    resected = np.arange(12) < 4
    kept = np.zeros_like(counts)
    for train, test, _ in seizure_free_folds(free, None):
        by_channel = features[train].mean(axis=0)
        direction = by_channel[resected].mean(axis=0) - by_channel[~resected].mean(axis=0)
        score = features[test] @ direction / np.linalg.norm(direction)
        kept[test] = counts[test] / (1 + np.exp(-3 * score))
    return [events[:, resected].sum(axis=1) / events.sum(axis=1) for events in (counts, kept)]


def test_ehfo_aucs_keep_their_rate_though_patients_train_each_others_models():
    rng = np.random.default_rng(0)
    free = np.arange(12) < 7
    errors = []
    for _ in range(400):
        hfos, ehfos = held_out_ratios(rng, free)
        one = auc_columns(free, ehfos, learned=True)
        two = difference_columns(free, ehfos, hfos, learned=True)
        misses_half = not one["auc_low"] <= 0.5 <= one["auc_high"]
        misses_zero = not two["difference_low"] <= 0 <= two["difference_high"]
        errors.append([two["p"] <= 0.05, misses_half, misses_zero])
    assert np.sum(errors, axis=0).max() <= most_errors(400)


def repeats_with(p):
    """Return a table of repeats from held-out p-values, as (repeats, bins)."""
    bins = pd.Index(np.tile(np.arange(p.shape[1]), len(p)), name="bin")
    others = dict.fromkeys(["frequency", "train_dif_r", "train_p", "dif_r"], 1.0)
    return pd.DataFrame({"p": p.ravel(), **others}, bins)


def test_reproducible_follows_the_permutations_not_the_binomial():
    repeats = repeats_with(np.array([[0.04, 0.001], [0.04, 0.001], [0.07, 0.001]]))
    table = _summary(repeats, np.linspace(0.01, 0.5, 19), 0.05)
    assert (table["binomial_p"] < 0.05).all()
    assert table["reproducible"].tolist() == [False, True]
    assert table["trend"].tolist() == [1, 0]
    assert _summary(repeats, np.array([]), 0.05)["reproducible"].isna().all()


def test_reproducible_keeps_its_rate_though_repeats_share_their_patients():
    rng = np.random.default_rng(0)
    errors = 0
    for _ in range(200):
        # The observed outcomes and 19 permutations, 10 repeats and 4 bins; correlated by 0.9.
        z = np.sqrt(0.9) * rng.normal(size=(20, 1, 4)) + np.sqrt(0.1) * rng.normal(size=(20, 10, 4))
        p = stats.norm.sf(z)
        errors += _summary(repeats_with(p[0]), p[1:, 0].min(axis=1), 0.05)["reproducible"].any()
    assert errors <= most_errors(200)


def test_a_retest_is_fitted_to_the_first_recording_and_scored_on_the_other():
    settings = {"shafts": {"A": 6, "B": 6}, "sfreq": 500, "soz_rate": 0, "spike_rate": 0}
    patients = hfo.simulate_cohort(6, rhythms=(30,), duration=30, random_state=0, **settings)
    detector = hfo.WaveclusterDetector(freqs=[30])
    search = hfo.OutcomeSearch(detector, population=20, patience=2, random_state=0)
    with pytest.raises(hfo.HFOError, match="two recordings"):
        protocols.retest_search(search, patients)
    expected = search.fit(patients).thresholds_.iloc[0]
    for patient in patients:
        patient.recordings = [patient.recordings[0], patient.recordings[0].copy()]
    row = protocols.retest_search(search, patients).table.iloc[0]
    assert row["threshold"] == expected["threshold"]
    assert row["dif_r"] == row["train_dif_r"] == expected["dif_r"]
