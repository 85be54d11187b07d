import itertools

import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viz import search, validation
from tests.signals import with_bursts, with_counts


@pytest.fixture(scope="module")
def partly_analysed():
    raw = with_bursts([3, 9], channels=2)
    raw.annotations.append(onset=5, duration=2, description="BAD_movement")
    return hfo.STEDetector(picks=["A1"]).predict(raw)


@pytest.mark.parametrize(
    ("channel", "start", "title"),
    [
        ("A1", 1.0, "0 detections"),
        ("A1", 4.5, "0 detections; 0.5 s not analysed"),
        ("A1", 5.5, "Not analysed"),
        ("A2", 1.0, "Not analysed"),
    ],
)
def test_time_that_was_not_analysed_is_not_said_to_have_no_detections(
    partly_analysed, channel, start, title
):
    fig = search.plot_detections(partly_analysed, channel, start, start + 1, fig=Figure())
    assert fig.axes[1].get_title() == title


def test_plot_validation_can_be_imported_from_the_search_module():
    assert search.plot_validation is validation.plot_validation


def test_the_detectors_numbers_of_patients_do_not_run_together():
    table = pd.DataFrame({"detector": list("aabbcc"), "size": 3 * [100, 1000], "n": 120})
    fig = validation.plot_training_sizes(table.assign(auc=0.7, auc_low=0.5, auc_high=0.9))
    fig.draw_without_rendering()
    boxes = [text.get_window_extent() for text in fig.axes[0].texts]
    pyplot.close(fig)
    assert len(boxes) == 6
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [(10, 14.4, ["10", "14.4"]), (30, 30, ["30"]), (10, 90, ["10", "20", "50", "100"])],
)
def test_a_narrow_range_of_frequencies_has_a_scale(low, high, labels):
    axis = Figure().subplots().xaxis
    validation.frequency_ticks(axis, low, high)
    assert [label.get_text() for label in axis.get_ticklabels()] == labels


@pytest.mark.parametrize("area", ["A10", ["A10"], pd.Index(["A10"])])
def test_an_area_of_one_name_highlights_only_that_channel(area):
    events = with_counts([1, 9], ["A1", "A10"])
    timeline = hfo.viz.plot_timeline(events, area=area, fig=Figure())
    rates = hfo.viz.plot_rates(events, area, fig=Figure())
    for labels in (timeline.axes[0].get_yticklabels(), rates.axes[-1].get_xticklabels()):
        assert [label.get_text() for label in labels if label.get_weight() == "bold"] == ["A10"]
