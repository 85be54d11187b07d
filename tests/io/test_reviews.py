import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical import interval_rates
from mne_hfo_plugin.workflows.case import Findings
from tests.signals import marks, with_counts


@pytest.fixture
def folder(tmp_path):
    with_counts([3, 2], kind="ripple").save(tmp_path)
    return tmp_path


def review_of(folder):
    return hfo.Review(hfo.read_events(folder), folder)


def test_decisions_are_saved_at_once_beside_the_output_and_change_the_rates(folder):
    before, review = (folder / "events.tsv").read_bytes(), review_of(folder)
    for row, verdict in [(0, "rejected"), (1, "fast_ripple"), (1, "spike"), (3, "rejected")]:
        review.decide(row, verdict)
    again = review_of(folder)
    assert again.undo() == 3
    assert again.applied().rates()[["ripple", "fast_ripple"]].to_numpy().tolist() == [
        [1, 1],
        [2, 0],
    ]
    assert again.applied().rejected["reason"].tolist() == ["review"]
    assert again.marks().to_data_frame()[["kind", "review"]].to_numpy().tolist() == [
        ["fast_ripple", "spike"]
    ]
    assert (folder / "events.tsv").read_bytes() == before
    with pytest.raises(hfo.HFOError, match="another window"):
        review.decide(2, "accepted")


def test_the_viewers_running_rates_are_those_of_the_reviewed_events(folder):
    findings = Findings(hfo.read_events(folder), folder)
    for row, verdict in [
        (0, "rejected"),
        (1, "frandr"),
        (4, "fast_ripple"),
        (0, "accepted"),
        (2, "rejected"),
    ]:
        findings.decide(row, verdict)
        for kind in findings.kinds:
            pd.testing.assert_frame_equal(
                findings.rates(kind), interval_rates(findings.review.applied(), kind)
            )


def test_decisions_outlive_a_new_detection(folder):
    review_of(folder).decide(0, "rejected")
    with_counts([1, 1], kind="ripple").save(folder, overwrite=True)
    with pytest.warns(hfo.HFOWarning, match="1 decisions"):
        review_of(folder).decide(1, "accepted")
    assert (folder / "events_review.json").read_text().count("verdict") == 2


def test_the_fast_ripples_columns_follow_a_change_of_kind():
    columns = ("onset", "duration", "channel", "kind", "fast_ripple_duration")
    rows = [(1, 0.1, "A1", "frandr", 0.02), (2, 0.03, "A1", "ripple", None)]
    review = hfo.Review(marks(rows, columns=columns))
    review.decide(0, "ripple")
    review.decide(1, "fast_ripple")
    durations = review.applied().to_data_frame()["fast_ripple_duration"]
    assert durations.fillna(-1).tolist() == [-1, 0.03]
