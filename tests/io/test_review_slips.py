"""Slips in the use of a review that would give a wrong score without a word."""

import warnings

import pytest

import mne_hfo_plugin as hfo
from tests.signals import with_counts

EVENTS = with_counts([3], kind="ripple")


@pytest.mark.parametrize("rater", ["BA", None])
@pytest.mark.parametrize("method", ["applied", "labelled", "marks"])
def test_an_empty_review_names_the_raters_who_have_one(tmp_path, rater, method):
    hfo.Review(EVENTS, tmp_path, "AB").decide(0, "accepted")
    with pytest.warns(hfo.HFOWarning) as caught:
        getattr(hfo.Review(EVENTS, tmp_path, rater), method)()
    assert "give rater='ab'" in str(caught[0].message)


def test_a_second_rater_who_sets_to_work_is_not_warned(tmp_path):
    hfo.Review(EVENTS, tmp_path, "AB").decide(0, "accepted")
    with warnings.catch_warnings(action="error"):
        second = hfo.Review(EVENTS, tmp_path, "CD")
        second.draw_sample()
        second.decide(0, "rejected")
        assert len(second.applied()) == 2


def test_marks_warn_for_as_long_as_they_count_unjudged_detections_as_false():
    review = hfo.Review(EVENTS)
    review.decide(0, "accepted")
    with pytest.warns(hfo.HFOWarning, match="2 of 3 detections have no verdict.*mark_read"):
        assert len(review.marks()) == 1
    review.decide(1, "rejected")
    review.decide(2, "rejected")
    with warnings.catch_warnings(action="error"):
        assert len(review.marks()) == 1
