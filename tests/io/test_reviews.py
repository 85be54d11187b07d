import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical import interval_rates
from mne_hfo_plugin.viewing.case import Findings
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


def test_marks_and_moves_are_saved_change_the_rates_and_are_undone(folder):
    review = review_of(folder)
    row = review.mark(None, "A2", 1.0, 0.05, "fast_ripple")
    review.move(row, 2.0, 0.04)
    review.decide(row, "spike")
    review.move(0, 9.5, 0.6)
    review.mark_read("run0", ["A1", "A2"], 0, 5)
    review.mark_read("run0", "A1", 5, 500)
    again = review_of(folder)
    assert again.rows_between(None, ["A1", "A2"], 0, 9.6).reset_index().to_numpy().tolist() == [
        [5, "A2", 2.0, 0.04, "fast_ripple", "spike", True],
        [0, "A1", 9.5, 0.6, "ripple", "unreviewed", False],
    ]
    assert again.read_stretches().to_numpy().tolist() == [
        ["run0", "A1", 0, 60],
        ["run0", "A2", 0, 5],
    ]
    assert again.applied().rates()["fast_ripple"].tolist() == [0, 1]
    assert [again.undo() for _ in range(7)] == [None, None, 0, 5, 5, 5, None]
    assert review_of(folder).applied().counts().equals(again.events.counts())


ACTIONS = st.lists(
    st.tuples(
        st.sampled_from(["mark", "move", "undo", "rejected", "accepted", "fast_ripple"]),
        st.integers(0, 20),
        st.integers(0, 1150),
    ),
    max_size=8,
)


@settings(max_examples=20, deadline=None)
@given(ACTIONS, st.integers(0, 1100))
def test_running_rates_and_stretches_follow_any_actions(actions, start):
    findings = Findings(with_counts([3, 2], seconds=1200.0, kind="ripple"))  # of four intervals
    for name, number, time in actions:
        row = number % findings.row_count
        if name == "mark":
            findings.mark(None, f"A{number % 2 + 1}", time, 40, "ripple")
        elif name == "move":
            findings.move(row, time, 40)
        elif name == "undo":
            findings.undo()
        else:
            findings.decide(row, name)
    expected = interval_rates(findings.review.applied(), "ripple")
    pd.testing.assert_frame_equal(findings.rates("ripple"), expected)
    table = findings.review.labelled().to_data_frame()
    inside = table[(table["onset"] < start + 300) & (table["onset"] + table["duration"] > start)]
    found = findings.rows_between(None, ["A1", "A2"], start, start + 300).sort_index()
    columns = ["channel", "onset", "duration", "kind", "review"]
    pd.testing.assert_frame_equal(found[columns], inside[columns], check_index_type=False)


def test_marks_outside_what_was_analysed_are_refused():
    review = hfo.Review(with_counts([3, 2], kind="ripple").crop(5, 30))
    for action, arguments, message in [
        (review.mark, (None, "B1", 6, 0.1, "ripple"), "'B1' was not analysed"),
        (review.mark, ("night", "A1", 6, 0.1, "ripple"), "which recording"),
        (review.mark, (None, "A1", 29.95, 0.1, "ripple"), "not all analysed"),
        (review.mark, (None, "A1", 6, 0, "ripple"), "duration"),
        (review.mark, (None, "A1", 6, 0.1, "hfo"), "kind"),
        (review.move, (0, 1, 0.1), "not all analysed"),
        (review.mark_read, (None, ["A1"], 40, 50), "Nothing was analysed"),
        (review.decide, (-1, "accepted"), "No event has the row"),
    ]:
        with pytest.raises(hfo.HFOError, match=message):
            action(*arguments)
    assert review.actions().empty


def test_each_rater_has_one_portable_file_and_each_verdict_its_rater_and_time(folder):
    events = hfo.read_events(folder)
    before = pd.Timestamp.now("UTC").floor("s")
    for row, rater in enumerate(["Zoë B", "ZOE\u0308  b", "a/b:c?", None]):
        review = hfo.Review(events, path=folder, rater=rater)
        review.blinded = row == 1
        review.decide(row, "accepted")
    assert {path.name for path in folder.glob("*review*")} == {
        "events_review.json",
        "events_review_zo%C3%AB+b.json",
        "events_review_a%2Fb%3Ac%3F.json",
    }
    actions = hfo.Review(events, folder, "zoë b").actions()
    assert actions[["rater", "blinded"]].to_numpy().tolist() == [["Zoë B", False], ["Zoë B", True]]
    assert actions["time"].between(before, pd.Timestamp.now("UTC")).all()
    assert [each.rater for each in Findings(events, folder).reviews()] == [None, "a/b:c?", "Zoë B"]
    for wrong in ("", "a\nb", 3, "x" * 200):
        with pytest.raises(hfo.HFOError, match="rater"):
            hfo.Review(events, folder, wrong)


def test_two_detections_with_the_same_bounds_keep_their_own_verdicts(tmp_path):
    marks([(1, 0.1, "A1", "ripple"), (1, 0.1, "A1", "fast_ripple")]).save(tmp_path)
    review_of(tmp_path).decide(0, "rejected")
    assert review_of(tmp_path).decided().index.tolist() == [0]


def test_a_stretch_does_not_hold_once_an_accepted_detection_is_gone(tmp_path):
    marks([(1, 0.1, "A1", "ripple")], ["A1", "A2"]).save(tmp_path)
    review = review_of(tmp_path)
    review.decide(0, "accepted")
    review.mark(None, "A1", 5, 0.1, "ripple")
    review.mark_read(None, ["A1", "A2"], 0, 10)
    marks([(5.01, 0.1, "A1", "ripple")], ["A1", "A2"]).save(tmp_path, overwrite=True)
    with pytest.warns(hfo.HFOWarning, match="2 decisions"):
        review = review_of(tmp_path)
    assert len(review.applied()) == 1 and review.marks().seconds.tolist() == [0, 10]


@pytest.mark.parametrize(
    "text",
    [
        "[",
        "[]",
        '{"FormatVersion": 4, "Actions": []}',
        '{"FormatVersion": 2, "Actions": [{"action": "move"}]}',
    ],
)
def test_a_damaged_or_newer_review_is_refused(folder, text):
    (folder / "events_review.json").write_text(text)
    with pytest.raises(hfo.HFOError, match="Cannot read the review"):
        review_of(folder)
