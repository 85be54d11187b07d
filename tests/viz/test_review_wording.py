"""What the report and the figure say of a review, and of an area whose kind has no events."""

import re
import warnings
from html import unescape
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.findings import findings_of
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viz import anatomy, report
from mne_hfo_plugin.viz.contact_marks import contact_marks
from mne_hfo_plugin.viz.findings_wording import caution_text
from mne_hfo_plugin.viz.methods import methods_text
from mne_hfo_plugin.viz.review_wording import raters_text, review_line, review_sections
from mne_hfo_plugin.workflows.results import _summary
from napari_hfo.summary import summary_text
from tests.signals import marks, with_counts


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(report, "image", lambda *args, **options: "")


@pytest.fixture
def review():
    """Of 50 ripples in a minute, 8 of a sample of 10 are accepted, and one is added."""
    review = hfo.Review(marks([(onset, 0.05, "A1", "ripple") for onset in range(50)]), rater="A<B")
    review.blinded = True
    verdicts = ["accepted"] * 8 + ["rejected"] * 2
    for row, verdict in zip(review.draw_sample("hfo", size=10).index, verdicts, strict=True):
        review.decide(row, verdict, sample="hfo")
    review.mark(None, "A1", 55, 0.05, "ripple")
    return review


def test_the_report_of_saved_events_gives_the_rater_and_the_sample(review, tmp_path, no_plots):
    events = hfo.read_events(review.applied().save(tmp_path))
    page = report.report_page(events, hfo.HFOArea("ripple"))
    assert "Reviewed by A&lt;B: 8 accepted, 2 rejected, 1 added, 40 not judged" in page
    assert page.count("The rater was blinded to") == 2  # in its section, and in the methods
    assert "8 of 10" in page
    assert "40.00 (24.00-48.00)" in page


def test_the_reports_estimates_are_those_of_sample_precision(review):
    review.decide(review.draw_sample("ripple", size=1).index[0], "fast_ripple", sample="ripple")
    (section,) = review_sections(review.applied(), "ripple")
    for row, kind in zip(section["estimates"], ["hfo", "ripple"], strict=True):
        expected = hfo.metrics.sample_precision(review, kind=kind).loc["A1"]
        columns = ["corrected_rate", "corrected_low", "corrected_high"]
        np.testing.assert_allclose(row["corrected"], expected[columns])


def test_one_verdict_without_blinding_is_told(review):
    review.blinded = False
    review.decide(0, "accepted")
    assert "only a part" in methods_text(review.applied().history)[0]


def test_an_older_step_is_described_and_an_empty_review_is_not():
    events = with_counts([3], kind="ripple")
    step = {"name": "review", "parameters": {"events": 2}}
    older = events.with_table(events.to_data_frame(), step=step)
    assert review_line(older) == "Reviewed: 2 judged"
    assert "A verdict was given on 2" in review_sections(older, "ripple")[0]["text"]
    untouched = hfo.Review(events).applied()
    assert review_line(untouched) == ""
    assert "reviewed" not in methods_text(untouched.history)[0]


def test_an_area_without_events_suggests_a_kind_that_has_some(no_plots):
    events = with_counts([0, 5], kind="ripple")
    assert "--kind ripple" in _summary(events, findings_of(events, hfo.HFOArea()))
    assert "--kind ripple" in report.report_page(events, hfo.HFOArea())
    case = Case(events)
    assert "choose ripple in the Area box" in summary_text(case, case.picture())


@pytest.mark.parametrize(("soz", "expected"), [(["A2"], "A2"), ([], "A3")])
def test_without_events_of_the_kind_the_slices_go_through_the_soz_or_the_busiest(soz, expected):
    events = with_counts([0, 1, 5], kind="ripple").with_patient(hfo.Patient(soz=soz))
    places = pd.DataFrame({"x": [0.0, 5, 10, 15], "y": 0.0, "z": 0.0}, ["B1", "A1", "A2", "A3"])
    shown = contact_marks(events, places, [], "frandr")
    assert anatomy._slice_contact(shown, events, SimpleNamespace(electrodes=places))[0] == expected


def test_the_viewer_starts_from_the_results_kind_and_rule_unless_told_otherwise(tmp_path, no_plots):
    events = with_counts([0, 5], kind="ripple")
    hfo.workflows.write_results(events, tmp_path, area=hfo.HFOArea("ripple", "tukey"))
    case = Case(tmp_path)
    first = case.findings.first_area(case.area)
    assert (first.kind, first.rule) == ("ripple", "tukey")
    assert case.findings.first_area(hfo.HFOArea("hfo")).kind == "hfo"
    events.save(tmp_path, overwrite=True)
    assert Case(tmp_path).findings.first_area(hfo.HFOArea()).kind == "frandr"


def test_an_area_that_rejections_moved_to_an_unjudged_channel_is_not_passed_off_as_reviewed():
    events = with_counts([9, 7, 0], ["A1", "A2", "A3"])
    case = Case(events)
    case.area = hfo.HFOArea("hfo")
    assert "Judged in the area: none." in summary_text(case, case.picture())
    for row in events.to_data_frame().query("channel == 'A1'").index[:4]:
        case.findings.decide(row, "rejected")

    assert "No verdict yet on the area's A2" in summary_text(case, case.picture())
    reviewed = case.findings.review.applied()
    assert "No verdict yet on the area's A2" in caution_text(findings_of(reviewed, case.area))
    assert review_line(reviewed, ["A2"]).endswith("Judged in the area: none of 7 HFO events")
    assert review_line(reviewed, ["A1"]).endswith("4 of 9 HFO events, with 4 rejected")
    assert "4 of 16 HFO events (A1 4 of 9, A2 none of 7)" in review_line(reviewed, ["A1", "A2"])


def sampled(counts, accepted, rejected):
    """Return a case in which a sample of the first channel's FRandR has these verdicts."""
    case = Case(with_counts(counts))
    verdicts = ["accepted"] * accepted + ["rejected"] * rejected
    drawn = case.findings.review.draw_sample("frandr", ["A1"], len(verdicts))
    for row, verdict in zip(drawn.index, verdicts, strict=True):
        case.findings.decide(row, verdict, sample="frandr")
    return case


def test_the_panel_the_report_and_the_export_say_that_a_sample_undermines_the_area(
    tmp_path, no_plots
):
    case = sampled([100, 5, 5, 5], 7, 13)
    events = hfo.read_events(case.reviewed_events().save(tmp_path))
    findings = findings_of(events, case.area)
    assert findings.channels == findings.undermined == ["A1"]
    book = pd.read_excel(hfo.export_events(events, tmp_path / "a.xlsx", area=case.area), "Findings")
    for text in (
        summary_text(case, case.picture()),
        unescape(report.report_page(events, case.area)),
        " ".join(book["finding"]),
    ):
        assert "undermines the area's A1: most of it was rejected (13 of" in text
        assert re.search(r"Judged in the area: 20 of 100 \w+ events, with 13 rejected", text)
    assert review_line(events, findings).endswith("20 of 100 FRandR events, with 13 rejected")


@pytest.mark.parametrize(
    ("counts", "accepted", "rejected", "doubt"),
    [
        ([100, 70, 5, 5], 12, 8, "the area would lose A1 to A2 (not yet sampled)"),  # 60 < 70
        ([100, 70, 5, 5], 15, 5, None),  # 75 > 70
        ([100, 55, 55, 55], 12, 8, "no channel would stand out"),  # 60 among 55s
        ([100, 5, 5, 5], 0, 4, None),  # too few verdicts to tell
        ([100, 5, 5, 5], 10, 10, None),
    ],
)
def test_corrected_rates_cast_doubt_on_the_area_and_never_change_it(
    counts, accepted, rejected, doubt
):
    findings = sampled(counts, accepted, rejected).picture().findings
    assert findings.channels == ["A1"] and findings.undermined == (["A1"] if doubt else [])
    assert doubt in caution_text(findings) if doubt else not caution_text(findings)


def test_verdicts_on_another_kind_are_no_check_of_the_area():
    rows = [(onset, 0.05, "A1", "frandr" if onset else "ripple") for onset in range(21)]
    review = hfo.Review(marks(rows, ["A1", "A2"]), rater="AB")
    review.decide(0, "accepted")
    findings = findings_of(review.applied(), hfo.HFOArea("frandr"))
    assert "no detected FRandR there was judged" in caution_text(findings)
    assert review_line(review.applied(), findings).endswith("none of 20 FRandR events")


def test_events_that_release_0_2_saved_as_reviewed_are_checked_too():
    events = sampled([100, 5, 5, 5], 7, 13).reviewed_events()
    expected = findings_of(events, hfo.HFOArea()).check
    del events.history[-1]["tallies"]
    check = findings_of(events, hfo.HFOArea()).check
    assert (check.tallies, check.undermined) == (expected.tallies, ["A1"])


def test_the_raters_agreement_is_told_or_why_there_is_none():
    first, second = (hfo.Review(with_counts([5]), rater=name) for name in ("AB", "CD"))
    assert raters_text([first, second]).startswith("Nobody has")
    for row in range(4):
        first.decide(row, "accepted" if row < 3 else "rejected")
    assert raters_text([first, second]).startswith("Only AB has")
    second.decide(4, "accepted")
    with warnings.catch_warnings(action="error"):
        assert "judged none in common" in raters_text([first, second])
    for row in range(4):
        second.decide(row, "accepted" if row < 2 else "rejected")
    assert raters_text([first, second]) == (
        "AB and CD, on HFOs: kappa 0.50, F1 0.80. Of 4 events, both accepted 2, only AB 1, "
        "only CD 0, and neither 1."
    )


def test_an_added_event_is_no_check_of_a_channels_detections():
    marks = {"onset": np.arange(1.0, 21), "duration": 0.05, "channel": "A1", "kind": "ripple"}
    events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2", "A3"], seconds=60)
    review = hfo.Review(events)
    review.mark(None, "A1", 30, 0.05, "ripple")
    assert findings_of(review.applied(), hfo.HFOArea("ripple")).check.unchecked == ["A1"]
    review.decide(0, "accepted")
    assert findings_of(review.applied(), hfo.HFOArea("ripple")).check.unchecked == []
