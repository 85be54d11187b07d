import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score, confusion_matrix, f1_score

import mne_hfo_plugin as hfo
from mne_hfo_plugin.metrics import rater_agreement, rater_disagreements
from tests.signals import with_counts

COUNTS = ["both", "only_first", "only_second", "neither"]
EVENTS = with_counts([10, 0], seconds=100.0, kind="ripple")  # at 5, 15, ... 95 s
VERDICTS = st.sampled_from(["accepted", "rejected", "fast_ripple", "spike", None])


def two_raters():
    return hfo.Review(EVENTS, rater="AB"), hfo.Review(EVENTS, rater="CD")


@pytest.mark.filterwarnings("ignore:::sklearn")
@settings(max_examples=25, deadline=None)
@given(st.lists(st.tuples(VERDICTS, VERDICTS), min_size=4, max_size=10), st.booleans())
def test_kappa_and_f1_are_scikit_learns(pairs, of_ripples):
    pairs = [("accepted", "rejected"), *pairs[1:]]
    reviews = two_raters()
    for row, verdicts in enumerate(pairs):
        for review, verdict in zip(reviews, verdicts, strict=True):
            if verdict:
                review.decide(row, verdict)
    no = ["rejected", "fast_ripple"] if of_ripples else ["rejected"]
    first, second = ~np.isin([pair for pair in pairs if all(pair)], no).T
    found = rater_agreement(reviews, kind="ripple" if of_ripples else "hfo").loc[("AB", "CD")]
    assert found[COUNTS].tolist() == confusion_matrix(first, second).ravel()[::-1].tolist()
    assert found["kappa"] == pytest.approx(cohen_kappa_score(first, second))
    assert found["f1"] == pytest.approx(f1_score(first, second))


def test_undefined_scores_are_nan():
    reviews = two_raters()
    assert rater_agreement(reviews)[["kappa", "f1"]].isna().all(axis=None)
    assert rater_disagreements(reviews).empty
    for review in reviews:
        review.decide(0, "accepted")
    np.testing.assert_array_equal(rater_agreement(reviews)[["kappa", "f1"]], [[np.nan, 1]])


def test_added_marks_count_only_where_both_read():
    first, second = two_raters()
    first.mark_read(None, ["A1", "A2"], 0, 50)
    second.mark_read(None, ["A1"], 0, 30)
    for review, channel, onset in [
        (first, "A1", 1),  # both
        (second, "A1", 1.02),
        (first, "A1", 2),  # only the first
        (second, "A1", 3),  # only the second
        (first, "A1", 40),  # the second did not read these two
        (first, "A2", 3),
        (first, "A1", 5),  # in place of a detection that the second accepts
        (first, "A1", 15),  # on a detection that the second has not judged
    ]:
        review.mark(None, channel, onset, 0.05, "ripple")
    first.decide(0, "rejected")
    second.decide(0, "accepted")
    assert rater_agreement([first, second])[COUNTS].iloc[0].tolist() == [2, 1, 1, 0]
    assert rater_agreement([second, first])[COUNTS].iloc[0].tolist() == [2, 1, 1, 0]
    differing = rater_disagreements([first, second])
    assert differing[["yes", "onset"]].to_numpy().tolist() == [["AB", 2], ["CD", 3]]


def test_reviews_that_cannot_be_compared_are_refused():
    first, _ = two_raters()
    other = hfo.Review(with_counts([3]), rater="EF")
    for reviews, message in [
        (first, "two reviews or more"),
        ([first, first], "Tell them apart"),
        ([first, other], "different events"),
    ]:
        with pytest.raises(hfo.HFOError, match=message):
            rater_agreement(reviews)
