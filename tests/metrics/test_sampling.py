import numpy as np
import pytest
from scipy.stats import binomtest, chisquare, hypergeom

import mne_hfo_plugin as hfo
from mne_hfo_plugin.metrics import sample_precision
from mne_hfo_plugin.metrics.sampling import precision_limits
from tests.signals import marks, with_counts


@pytest.mark.parametrize("confirmed", [0, 7, 20])
def test_the_limits_are_clopper_and_pearsons_among_very_many_events(confirmed):
    expected = binomtest(confirmed, 20).proportion_ci(0.95, "exact")
    np.testing.assert_allclose(precision_limits(confirmed, 20, 20_000, 0.95), expected, atol=5e-4)


def test_the_limits_meet_when_every_event_is_judged():
    assert precision_limits(3, 4, 4, 0.95) == (0.75, 0.75)


@pytest.mark.parametrize(("judged", "detected"), [(3, 13), (10, 13), (20, 227)])
def test_the_limits_hold_the_truth_in_95_of_100_simulated_samples(judged, detected):
    generator = np.random.default_rng(0)
    limits = np.array([precision_limits(k, judged, detected, 0.95) for k in range(judged + 1)])
    for true in range(detected + 1):
        low, high = limits[generator.hypergeometric(true, detected - true, judged, 20_000)].T
        held = (low <= true / detected) & (true / detected <= high)
        assert held.mean() > 0.945  # three standard errors below 0.95


def test_every_event_is_as_likely_to_be_drawn_first():
    review = hfo.Review(with_counts([5]))
    firsts = [review.draw_sample(size=2, seed=seed).index[0] for seed in range(100)]
    assert chisquare(np.bincount(firsts, minlength=5)).pvalue > 0.01


def test_only_verdicts_in_their_turn_count_and_the_sample_survives_reopening(tmp_path):
    events = with_counts([30, 2, 0], seconds=120.0)
    review = hfo.Review(events, events.save(tmp_path))
    drawn = review.draw_sample("frandr", size=5, seed=3)
    assert sorted(drawn["channel"][:4]) == ["A1", "A1", "A2", "A2"] and len(drawn) == 7
    rows = drawn.index[drawn["channel"] == "A1"]
    for row in rows:
        review.decide(row, "rejected")  # picked by hand
    assert sample_precision(review, kind="frandr")["precision"].isna().all()
    with pytest.raises(hfo.HFOError, match="in its order"):
        review.decide(rows[1], "accepted", sample="frandr")
    for row, verdict in zip(rows, ["accepted", "ripple", "spike", "rejected"], strict=False):
        review.decide(row, verdict, sample="frandr")

    again = hfo.Review(hfo.read_events(tmp_path), tmp_path)
    assert again.sample("frandr").index.equals(drawn.index)
    wider = again.draw_sample("frandr", ["A1"], size=8)
    assert wider.index[wider["channel"] == "A1"][:5].equals(rows)
    found = sample_precision(again, kind="frandr")
    columns = ["detected", "judged", "confirmed", "rate", "corrected_rate"]
    assert found.loc["A1", columns].tolist() == [30, 4, 2, 15, 7.5]
    assert found["corrected_rate"].isna().tolist() == [False, True, True]


def test_a_sample_of_all_hfos_serves_each_kind():
    kinds = ["ripple", "ripple", "frandr", "frandr"]
    review = hfo.Review(marks([(onset, 0.1, "A1", kind) for onset, kind in enumerate(kinds)]))
    for row in review.draw_sample("hfo").index:
        review.decide(row, "rejected" if row == 3 else "accepted", sample="hfo")
    assert sample_precision(review).loc["A1", "precision"] == 0.75
    assert sample_precision(review, kind="frandr").loc["A1", "precision"] == 0.5


@pytest.mark.parametrize(("judged", "detected"), [(1, 40), (7, 19), (20, 227)])
def test_the_limits_are_those_of_scipys_hypergeometric_tails(judged, detected):
    true = np.arange(detected + 1)
    for seen in range(judged + 1):
        at_least = hypergeom.sf(seen - 1, detected, true, judged)
        at_most = hypergeom.cdf(seen, detected, true, judged)
        plausible = true[np.minimum(at_least, at_most).round(12) > 0.025] / detected
        assert precision_limits(seen, judged, detected, 0.95) == (plausible[0], plausible[-1])


def test_only_a_verdict_in_the_sample_corrects_its_precision(tmp_path):
    review = hfo.Review(with_counts([30]), tmp_path)
    rows = review.draw_sample("frandr", size=4).index
    for row in rows:
        review.decide(row, "accepted", sample="frandr")
    review.decide(rows[0], "rejected")
    review.decide(rows[1], "ripple")
    review.decide(rows[2], "rejected", sample="frandr")
    for each in (review, hfo.Review(review.events, tmp_path)):
        assert sample_precision(each, kind="frandr").loc["A1", "precision"] == 0.75
        assert each.applied().counts()["frandr"].tolist() == [27]
