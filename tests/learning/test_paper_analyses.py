"""Lai's and Gallou's analyses, against scikit-learn and SciPy on the same features."""

import copy
import statistics

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics
from sklearn.ensemble import BaggingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    LeaveOneGroupOut,
    StratifiedKFold,
    cross_val_predict,
    cross_val_score,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols
from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.protocols.folds import decision_scores

LOGISTIC = make_pipeline(StandardScaler(), LogisticRegression())


@pytest.fixture(scope="module")
def three(cohort):
    return cohort[:3]


@pytest.fixture(scope="module")
def event_rows(three):
    return hfo.EventClassifier().flatten(three)


@pytest.fixture(scope="module")
def channel_rows(three):
    return hfo.SOZClassifier().flatten(three)


def owners(table):
    return table.index.get_level_values("patient")


def with_ilae(events, ilae):
    patient = copy.copy(events.patient)
    patient.ilae = ilae
    return events.with_patient(patient)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=12))
def test_precision_and_npv_are_scikit_learns(pairs):
    truth, said = np.array(pairs).T
    scores = decision_scores(truth, said)
    for name, label in {"precision": True, "npv": False}.items():
        expected = metrics.precision_score(truth, said, pos_label=label, zero_division=np.nan)
        assert scores[name] == pytest.approx(expected, nan_ok=True)


def test_all_means_every_feature_under_both_splits(three, channel_rows):
    table, labels = channel_rows
    classifier = hfo.SOZClassifier(LogisticRegression(), n_features=2)
    result = protocols.scores_by_category(
        classifier, three, cv=["ten_fold", "leave_one_patient_out"]
    )
    used = result.table.groupby("category")["n_selected"].unique().map(list).to_dict()
    # Lai's Table 3 gives the sizes of the categories.
    sizes = {"rate": 6, "duration": 6, "amplitude": 3, "power": 2, "all": 17, "selected": 2}
    assert used == {name: [size] for name, size in sizes.items()}
    splits = {
        "ten_fold": StratifiedKFold(min(10, labels.sum()), shuffle=True, random_state=0),
        "leave_one_patient_out": LeaveOneGroupOut().split(table, groups=owners(table)),
    }
    for name, cv in splits.items():
        expected = cross_val_score(LOGISTIC, table, labels, cv=cv).tolist()
        row = result.summary().loc[name, "all"]
        assert row["accuracy"] == pytest.approx(statistics.mean(expected))
        assert row["accuracy_sd"] == pytest.approx(statistics.stdev(expected))


def test_all_means_every_feature_of_events_too(three):
    classifier = hfo.EventClassifier(GaussianNB(), select=True)
    used = protocols.scores_by_category(classifier, three).table.groupby("category")["n_selected"]
    assert used.min()["all"] == 24
    assert used.max()["selected"] <= 12


def test_channels_are_predicted_by_a_model_of_the_other_patients(three):
    classifier = hfo.SOZClassifier(LogisticRegression())
    table, _ = protocols.channel_predictions(classifier, three)
    own = table[table["patient"] == three[0].patient.id].set_index("channel")
    model = classifier.fit(three[1:])
    assert own["probability"].to_dict() == pytest.approx(model.predict_proba(three[0]).to_dict())
    assert set(own.index[own["predicted"]]) == set(model.predict(three[0]))
    soz = three[0].patient.soz
    assert own["labelled"].tolist() == [bool(set(name.split("-")) & soz) for name in own.index]


def test_the_ranking_is_by_students_test(three, channel_rows):
    table, labels = channel_rows
    expected = pd.Series(stats.ttest_ind(table[labels], table[~labels]).pvalue, table.columns)
    ranked, _ = protocols.feature_ranking(hfo.SOZClassifier(GaussianNB()), three)
    assert ranked["ranking_p"].tolist() == pytest.approx(sorted(expected))
    assert ranked["ranking_p"].tolist() == pytest.approx(expected[ranked["feature"]].tolist())
    assert ranked["selected"].tolist() == [True] * 5 + [False] * 12


def test_confusion_and_roc_are_scikit_learns(three, event_rows):
    table, labels = event_rows
    chances = cross_val_predict(
        LOGISTIC, table, labels, groups=owners(table), cv=LeaveOneGroupOut(), method="predict_proba"
    )[:, 1]
    classifier = hfo.EventClassifier(LogisticRegression(), threshold=0.3)
    counts, _ = protocols.confusion_matrices(classifier, three)
    expected = metrics.confusion_matrix(labels, chances >= 0.3).ravel()
    assert counts.loc[0, ["tn", "fp", "fn", "tp"]].tolist() == expected.tolist()
    curves, _ = protocols.roc_curves(classifier, three)
    for number, curve in curves.groupby("fold"):
        own = owners(table) == number
        area = metrics.auc(curve["false_positive_rate"], curve["sensitivity"])
        assert area == pytest.approx(metrics.roc_auc_score(labels[own], chances[own]))


@pytest.mark.filterwarnings("ignore:Some inputs do not have OOB scores")
@pytest.mark.parametrize(
    "ensemble",
    [
        RandomForestClassifier(25, min_samples_leaf=3, class_weight="balanced"),
        BaggingClassifier(GaussianNB(), 25, max_features=0.5),
    ],
    ids=["forest", "bagging"],
)
def test_the_last_out_of_bag_error_is_scikit_learns(three, event_rows, ensemble):
    table, labels = event_rows
    ensemble.set_params(oob_score=True, random_state=0)
    curve, figure = protocols.out_of_bag_error(hfo.EventClassifier(ensemble), three)
    ensemble.fit(StandardScaler().fit_transform(table.to_numpy()), labels)
    # `oob_score_` would count a row that every tree drew as predicted negative.
    votes = ensemble.oob_decision_function_
    judged = votes.sum(axis=1) > 0
    assert curve["n"].iloc[-1] == judged.sum()
    said = votes[:, 1] >= 0.5  # a probability equal to the threshold is positive
    assert curve["error"].iloc[-1] == pytest.approx(np.mean((said != labels)[judged]))
    assert "both sides" in figure.get_suptitle()


def test_each_ilae_class_has_the_feature_that_decides_its_labels(cohort, event_rows):
    table, _ = event_rows
    deciding = {0: "duration", 1: "skewness", 2: "duration"}
    y = [
        (table.loc[number, name] > table.loc[number, name].median()).to_numpy()
        for number, name in deciding.items()
    ]
    patients = [with_ilae(cohort[number], ilae) for number, ilae in enumerate([2, 6, None])]
    classifier = hfo.EventClassifier(RandomForestClassifier(5, max_features=None, random_state=0))
    with pytest.warns(UserWarning, match="ILAE class is unknown"):
        ranked, _ = protocols.importance_by_ilae(classifier, patients, y)
    assert ranked.groupby("ilae")["feature"].first().to_dict() == {2: "duration", 6: "skewness"}


def test_the_drawn_peaks_are_those_that_the_features_count(three, event_rows):
    figure = hfo.viz.plot_peaks(three[0], 4, min_distance=0.012)
    _, peaks, apart = figure.axes[0].lines
    assert len(peaks.get_xdata()) == event_rows[0]["n_peaks"].iloc[4]
    assert np.diff(apart.get_xdata()).min() >= 12


def test_mistakes_are_named(three):
    soz = hfo.SOZClassifier(GaussianNB())
    with pytest.raises(HFOError, match="leave_one_patient_out"):
        protocols.scores_by_category(soz, three, cv=10)
    with pytest.raises(HFOError, match="forest or bagging"):
        protocols.out_of_bag_error(soz, three)
    with pytest.raises(HFOError, match="ILAE class"):
        protocols.importance_by_ilae(soz, [with_ilae(events, None) for events in three])
    with pytest.raises(HFOError, match="list"):
        protocols.roc_curves(soz, three[0])
    with pytest.raises(HFOError, match="no scores of folds"):
        protocols.feature_ranking(soz, three).summary()
