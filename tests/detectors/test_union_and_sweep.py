import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV

import mne_hfo_plugin as hfo
from mne_hfo_plugin.detectors.union import similarity
from mne_hfo_plugin.dsp.blocks import BlockSpectrum
from mne_hfo_plugin.metrics import detection_scorer, detection_scores, detector_agreement
from mne_hfo_plugin.viz import plot_sweep
from tests.signals import add_burst, make_raw, marks, noise, with_bursts


@pytest.fixture
def filterings(monkeypatch):
    calls = []
    original = BlockSpectrum.filter

    def counted(self, band, *args, **kwargs):
        calls.append(band)
        original(self, band, *args, **kwargs)

    monkeypatch.setattr(BlockSpectrum, "filter", counted)
    return calls


@pytest.fixture
def three_events():
    x = noise(30)[0]
    for onset, frequency in [(5, 100), (10, 200), (15, 400)]:
        add_burst(x, 2000, onset, frequency)
    return make_raw(x)


@pytest.mark.parametrize(
    ("a", "b", "paper", "iou"),
    [((0, 10), (2, 5), 1, 0.3), ((0, 10), (0, 20), 1, 0.5), ((0, 10), (6, 14), 0.5, 4 / 14)],
)
def test_similarity_follows_the_formula_in_either_order(a, b, paper, iou):
    first = np.array([a, b])
    second = np.array([b, a])
    np.testing.assert_allclose(similarity(first, second, "paper"), paper)
    np.testing.assert_allclose(similarity(first, second, "iou"), iou)


def test_each_event_is_counted_once_and_named_by_its_set(three_events, tmp_path):
    members = [("low", hfo.STEDetector(band=(80, 250))), ("high", hfo.STEDetector(band=(150, 500)))]
    events = hfo.UnionDetector(members, threshold=0.5).predict(three_events)
    events.save(tmp_path)
    table = hfo.read_events(tmp_path).to_data_frame()
    assert table["set"].tolist() == ["only_low", "intersection", "only_high"]
    assert table["found_by_high"].tolist() == [False, True, True]
    events = hfo.UnionDetector([*members, "hilbert"], threshold=0.5).predict(three_events)
    assert events.to_data_frame()["set"].tolist() == ["low+hilbert", "intersection", "high+hilbert"]


def test_the_default_union_filters_once_and_holds_each_detectors_events(three_events, filterings):
    union = hfo.UnionDetector().predict(three_events)
    assert len(filterings) == 1
    for detector in (hfo.STEDetector(), hfo.MNIDetector()):
        assert (
            detection_scores(detector.predict(three_events), union).loc["hfo", "sensitivity"] == 1
        )
    assert union.detector["parameters"]["detectors"][1][1]["name"] == "MNIDetector"


def test_a_members_parameter_can_be_searched():
    raws = [with_bursts([3], 10, seed=seed) for seed in range(2)]
    union = hfo.UnionDetector([hfo.STEDetector(), hfo.HilbertDetector(threshold=99)])
    scoring = detection_scorer("sensitivity", kind="ripple")
    search = GridSearchCV(union, {"ste__threshold": [99, 5]}, cv=2, scoring=scoring)
    search.fit(raws, [marks([(3, 0.06, "A1", "ripple")], seconds=10)] * 2)
    assert search.cv_results_["mean_test_score"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("detectors", "cause"),
    [
        (["ste"], "two or more"),
        (["ste", "union"], "single"),
        (["mni", hfo.STEDetector(picks=["A1"])], "picks"),
        (["mni", hfo.STEDetector(epoch=601)], "divide"),
    ],
)
def test_unusable_members_are_refused(detectors, cause):
    with pytest.raises(hfo.HFOError, match=cause):
        hfo.UnionDetector(detectors).check_parameters()


def test_the_sweep_filters_once_and_gives_what_separate_runs_give(three_events, filterings):
    truth = marks([(5, 0.06, "A1", "ripple"), (15, 0.06, "A1", "fast_ripple")], seconds=30)
    sweep = hfo.threshold_sweep(hfo.MultibandRMSDetector(), three_events, truth)
    assert len(filterings) == 3  # gamma, ripple, fast ripple
    ripples = sweep.query("kind == 'ripple'").set_index("threshold")
    assert ripples.index.tolist() == [n / 2 for n in range(21)]
    for threshold in (0, 5):
        alone = hfo.MultibandRMSDetector(threshold).predict(three_events)
        assert ripples.loc[threshold, "detections"] == alone.counts()["ripple"].item()
    assert ripples[ripples["best"]][["sensitivity", "fdr"]].to_numpy().tolist() == [[1, 0.5]]
    assert len(plot_sweep(sweep, fig=Figure()).axes[0].get_legend().texts) == 3


def test_overlap_counts_both_halves_of_a_split_event_as_true():
    truth = marks([(1, 0.1, "A1")])
    found = marks([(1, 0.02, "A1"), (1.05, 0.02, "A1")])
    assert detection_scores(truth, found).loc["hfo", "fdr"] == 0.5
    assert detection_scores(truth, found, matching="overlap").loc["hfo", "fdr"] == 0


def test_agreement_counts_shared_and_own_events():
    a = marks([(1, 0.1, "A1"), (2, 0.1, "A1")])
    b = marks([(1.05, 0.1, "A1")])
    row = detector_agreement({"a": a, "b": b}).loc["a", "b"]
    assert row[["both", "only_first", "only_second", "f1"]].tolist() == [1, 1, 0, 2 / 3]


def test_a_union_keeps_a_member_whose_name_is_the_one_that_a_repeat_would_get():
    union = hfo.UnionDetector([("ste_3", hfo.STEDetector(2)), hfo.STEDetector(3), "ste"])
    parameters = union.get_params()
    thresholds = [value for name, value in parameters.items() if name.endswith("__threshold")]
    assert thresholds == [2, 3, 5]
