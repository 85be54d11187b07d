import pickle

import numpy as np
import pandas as pd
import pytest
import skops.io
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols
from mne_hfo_plugin.cli import main

FAST = hfo.EventClassifier(LogisticRegression(max_iter=500))


def truths(cohort):
    return [events.patient.true_bipolar_events for events in cohort]


def test_the_soz_is_found_better_than_by_rate_and_not_with_shuffled_labels(cohort):
    table = protocols.leave_one_patient_out(hfo.SOZClassifier(), cohort).table
    assert table["auc"].mean() > table["rate_auc"].mean() + 0.2
    assert not table["shares_channels"].any()
    rng, aucs = np.random.default_rng(0), []
    for _ in range(4):
        shuffled = [rng.choice(events.channels, 3, replace=False).tolist() for events in cohort]
        aucs += [
            *protocols.leave_one_patient_out(hfo.SOZClassifier(), cohort, shuffled).table["auc"]
        ]
    assert 0.35 < np.mean(aucs) < 0.65


def test_pathological_events_are_found_better_than_by_rate_and_not_with_shuffled_labels(cohort):
    table = protocols.leave_one_patient_out(hfo.EventClassifier(), cohort, truths(cohort)).table
    assert table["auc"].mean() > max(table["rate_auc"].mean() + 0.1, 0.85)
    shuffled = [np.random.default_rng(n).random(len(e)) < 0.4 for n, e in enumerate(cohort)]
    assert 0.45 < protocols.leave_one_patient_out(FAST, cohort, shuffled).table["auc"].mean() < 0.55


@pytest.mark.parametrize("classifier", [hfo.SOZClassifier(), FAST])
def test_predictions_ignore_the_scored_patients_labels(cohort, classifier):
    model = clone(classifier).fit(cohort[1:])
    np.testing.assert_array_equal(*model.predict_proba([cohort[0], cohort[0].with_patient(None)]))


def test_the_area_of_the_pathological_events_is_the_focus(cohort):
    classifier = hfo.EventClassifier().fit(cohort[2:], truths(cohort[2:]))
    for events in classifier.transform(cohort[:2]):
        plain, pathological = (
            hfo.HFOArea("hfo", query=q).predict(events) for q in (None, "label == 'pathological'")
        )
        assert [hfo.soz_overlap(area, events)["precision"] for area in (plain, pathological)] == [
            0,
            1,
        ]


@pytest.mark.parametrize(
    ("classifier", "grid"),
    [
        (hfo.SOZClassifier(), {"estimator__C": [1, 9], "n_features": [3]}),
        (FAST, {"estimator__C": [1e-6, 1], "select": [True]}),
    ],
)
def test_nested_parameters_can_be_searched(cohort, classifier, grid):
    search = GridSearchCV(classifier, grid, cv=2, error_score="raise").fit(cohort)
    assert search.best_params_["estimator__C"] == search.best_estimator_.pipeline_[-1].C


def test_reviewed_events_train_a_filter(cohort):
    review, table = hfo.Review(cohort[0]), cohort[0].to_data_frame()
    slow = table["peak_frequency"] < 150
    for row in range(0, len(table), 2):
        review.decide(row, "rejected" if slow[row] else "accepted")
    kept = hfo.EventClassifier(task="artefact").fit(review.labelled()).transform(cohort[1])
    assert (kept.to_data_frame()["peak_frequency"] >= 150).mean() > 0.8
    assert (kept.rejected["reason"] == "artefact").sum() == len(cohort[1]) - len(kept) > 0


def test_each_protocol_gives_a_table_and_a_figure_and_owns_up_to_leaks(cohort):
    soz = hfo.SOZClassifier(GaussianNB())
    results = {
        "fold": protocols.ten_fold(FAST, cohort),
        "patient": protocols.nested_within_patient(
            FAST, cohort[:2], grid={"estimator__C": [0.1, 1]}
        ),
        "n_features": protocols.scores_by_feature_count(soz, cohort[:4]),
        "category": protocols.scores_by_category(soz, cohort[:4]),
        "classifier": protocols.compare_classifiers(soz, cohort[:3]),
        "feature": protocols.feature_importance(soz, cohort[:4]),
    }
    assert [table[name].nunique() for name, (table, _) in results.items()] == [10, 2, 17, 6, 6, 17]
    assert all("(simulated)" in figure.get_suptitle() for _, figure in results.values())
    leaks = [
        name
        for name, (_, figure) in results.items()
        if "both sides of a split" in figure.get_suptitle()
    ]
    assert leaks == ["fold", "patient"] and results["fold"].table["shares_channels"].all()


def test_ehfo_ratios_predict_outcome_where_healthy_ripples_mislead(cohort):
    table, _ = protocols.ehfo_outcomes(FAST, {"tf": cohort})
    means = table.groupby(["events", "seizure_free"])["resection_ratio"].mean().unstack()
    gaps = means[True] - means[False]
    assert gaps["ehfo"] > gaps["hfo"] + 0.15 and table.query("events == 'ehfo'")["auc"].min() > 0.9


def test_scalograms_differ_in_the_band_that_differs(cohort):
    fast, slow = (
        [events.query(f"kind == '{kind}' and not with_spike") for events in cohort]
        for kind in ("fast_ripple", "ripple")
    )
    table, _ = protocols.compare_scalograms(fast, slow, size=64)
    # The evidence is that of eight patients, not of their hundreds of events.
    np.testing.assert_allclose(table["p"], stats.t.sf(table["t"], df=7))
    assert (table["p_adjusted"] < 0.01).tolist() == [False, False, False, True]
    assert table["t"].idxmin() == 2
    pixels = pd.DataFrame(table.attrs["t_map"])
    assert pixels.loc[pixels["t"].idxmax(), "frequency"] > 250
    assert abs(pixels.loc[pixels["t"].idxmax(), "time"]) < 0.02
    mean = protocols.mean_scalogram(slow, size=64).table.query(
        "abs(time) < 0.01 and frequency > 70"
    )
    assert 90 < mean.loc[mean["mean"].idxmax(), "frequency"] < 140


def test_the_overlap_with_spikes_is_counted(cohort):
    table = cohort[0].to_data_frame()
    row = protocols.spike_overlap(cohort[0], ehfo="kind == 'frandr'").table.iloc[0]
    expected = pd.crosstab(table["kind"] == "frandr", table["with_spike"]).to_numpy().ravel()
    assert row[["neither", "only_spike", "only_ehfo", "both"]].tolist() == expected.tolist()


def test_saved_models_give_the_same_answers_in_the_command(cohort, tmp_path):
    models = [hfo.EventClassifier(select=True).fit(cohort[1:]), hfo.SOZClassifier().fit(cohort[1:])]
    paths = [hfo.save_model(model, tmp_path / f"{n}.skops") for n, model in enumerate(models)]
    cohort[0].signals["recording"].save(tmp_path / "a_ieeg.fif", fmt="double")
    options = [f"--model={path}" for path in paths]
    assert (
        main(["detect", str(tmp_path / "a_ieeg.fif"), "--out", str(tmp_path / "out"), *options])
        == 0
    )
    saved = hfo.read_events(tmp_path / "out")
    np.testing.assert_allclose(
        saved.to_data_frame()["probability"], models[0].predict_proba(cohort[0])
    )
    np.testing.assert_allclose(
        saved.channel_scores["soz_probability"], models[1].predict_proba(cohort[0])
    )
    assert "SOZ probability" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_files_that_could_run_code_or_are_too_new_are_refused(cohort, tmp_path):
    path = tmp_path / "m"
    path.write_bytes(pickle.dumps(1))
    with pytest.raises(hfo.HFOError, match="pickle"):
        hfo.load_model(path)
    skops.io.dump({"FormatVersion": 99}, path)
    with pytest.raises(hfo.HFOError, match="version 99"):
        hfo.load_model(path)
    model = hfo.SOZClassifier(make_pipeline(FunctionTransformer(np.copy), GaussianNB())).fit(cohort)
    with pytest.raises(hfo.HFOError, match="trusted="):
        hfo.load_model(hfo.save_model(model, path, overwrite=True))


def test_a_patient_given_twice_is_refused(cohort):
    with pytest.raises(hfo.HFOError, match="twice"):
        protocols.leave_one_patient_out(FAST, [cohort[0], cohort[1], cohort[0].query("onset > 9")])


def test_another_detector_montage_or_rate_is_warned_of(cohort):
    patient = hfo.simulate_patient(shafts={"A": 3}, duration=5, sfreq=4000, random_state=0)
    with pytest.warns(hfo.HFOWarning) as caught:
        hfo.SOZClassifier().fit(cohort).predict(hfo.STEDetector().predict(patient))
    assert {str(item.message).split(", not ")[1] for item in caught} == {
        "referential.",
        "4 kHz.",
        "STEDetector.",
    }
