"""Events are indexed, copied, shown and cut as a user of MNE expects."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viz.mne_report import add_to_report
from tests.signals import make_raw, marks, noise, with_bursts, with_counts

ROWS = [(1, 0.05, "R1", "ripple"), (2, 0.05, "R2", "frandr"), (3, 0.05, "R2", "fast_ripple")]


@pytest.fixture(scope="module")
def events():
    return marks(ROWS, ["R1", "R2"], 10, patient=hfo.Patient(soz="R1"))


def onsets(events):
    return events.to_data_frame()["onset"].tolist()


@given(st.slices(3))
def test_a_slice_is_that_of_a_list(events, key):
    assert onsets(events[key]) == [1, 2, 3][key]


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        (-1, [3]),
        (np.int64(0), [1]),
        ([2, 0], [3, 1]),
        ([], []),
        ([True, False, True], [1, 3]),
        (pd.Series([True, False, False], [2, 1, 0]), [3]),
        ("ripple", [1]),
        ("hfo", [1, 2, 3]),
        (["FR", "frandr"], [2, 3]),
        ("R2", [2, 3]),
        ("r02", [2, 3]),
        ("kind != 'frandr'", [1, 3]),
    ],
    ids=repr,
)
def test_indexing_keeps_the_rows_and_the_analysed_time(events, key, expected):
    assert onsets(events[key]) == expected
    assert set(events[key].seconds) == {10}


def test_a_query_sees_the_callers_variables(events):
    wanted = "frandr"  # noqa: F841
    assert onsets(events["kind == @wanted"]) == onsets(events.query("kind == @wanted")) == [2]


@pytest.mark.parametrize(
    ("key", "error", "cause"),
    [
        (3, IndexError, "below 3"),
        ([True], IndexError, "mask"),
        (slice(0.5, 2.5), IndexError, "positions"),
        (None, IndexError, "positions"),
        ("onset", KeyError, "to_data_frame"),
        ("spike", KeyError, "spikes"),
        ("riple", KeyError, "Did you mean 'ripple'"),
    ],
)
def test_a_wrong_key_is_named(events, key, error, cause):
    with pytest.raises(error, match=cause) as caught:
        events[key]
    assert isinstance(caught.value, hfo.HFOError)


def test_events_stay_one_sample(events):
    for cohort in (np.asarray([events] * 2), np.array([events] * 2, object), pd.Series([events])):
        assert cohort.ndim == 1
        assert cohort[0] is events
    with pytest.raises(TypeError):
        list(events)


def test_a_copy_shares_only_the_signal():
    raw = with_bursts([1], seconds=4)
    events = hfo.STEDetector().predict(hfo.Patient(raw, ilae=1))
    other = events.copy()
    other.patient.ilae = 4
    other.detector["parameters"].clear()
    other.coverage.clear()
    assert events.patient.ilae == 1
    assert events.detector["parameters"]
    assert events.coverage
    assert other.patient.recordings[0] is raw
    assert other.signals[events.recordings[0]] is hfo.open_signal(events)


def test_a_notebook_shows_rates_and_names_as_text():
    page = marks([(1, 0.05, "<b>1")] * 3, ["<b>1", "A2"], 30)._repr_html_()
    assert "&lt;b&gt;1: 6<" in page
    assert "<b>" not in page
    assert "0 events" in marks([])._repr_html_()


def test_the_plot_has_the_rates(events):
    figure = events.plot(fig=Figure())
    np.testing.assert_allclose([bar.get_height() for bar in figure.axes[1].patches], [0, 12])
    assert events.plot("timeline", fig=Figure()).axes
    with pytest.raises(hfo.HFOError, match="timeline"):
        events.plot("map")


def test_epochs_hold_the_samples_around_each_onset(events, tmp_path):
    data = noise(10, channels=3)
    raw = make_raw(data, names=["R1", "R2", "R3"], first_samp=777)
    epochs = events[::-1].to_epochs(-0.1, 0.05, raw=raw)
    expected = [data[:2, 2000 * onset - 200 : 2000 * onset + 101] for onset in (3, 2, 1)]
    np.testing.assert_array_equal(epochs.get_data(), expected)
    assert epochs["frandr"].metadata["onset"].tolist() == [2]
    epochs.save(tmp_path / "a-epo.fif")
    assert len(mne.read_epochs(tmp_path / "a-epo.fif")) == 3


def test_simultaneous_events_keep_their_epochs_and_lost_ones_are_counted():
    rows = [(1, 0.05, "A1"), (1, 0.05, "A2"), (1.0005, 0.05, "A3"), (0.01, 0.05, "A1")]
    with pytest.warns(hfo.HFOWarning) as said:
        epochs = marks(rows, ["A1", "A2", "A3"]).to_epochs(raw=make_raw(noise(2, channels=3)))
    assert epochs.events[:, 0].tolist() == [2000, 2002, 2001]
    assert epochs.metadata["shift"].tolist() == [0, 0.001, 0]
    assert "1 ms late" in str(said[0].message)
    assert "1 of 4 events have no epoch" in str(said[1].message)


def test_epochs_refuse_a_signal_on_another_clock_and_no_events():
    raw = with_bursts([3], seconds=6)
    events = hfo.STEDetector().predict(raw.copy().crop(1))
    assert events.to_epochs().events[0, 0] == pytest.approx(6000, abs=40)
    with pytest.raises(hfo.HFOError, match="count from 1 s"):
        events.to_epochs(raw=raw)
    with pytest.raises(hfo.HFOError, match="no events"):
        events[:0].to_epochs()


@pytest.mark.parametrize(
    ("counts", "expected"), [([40, 0], "rule): &lt;i&gt;1."), ([5, 5], "No channel stands out")]
)
def test_a_section_of_an_mne_report_states_the_area(counts, expected):
    report = mne.Report()
    add_to_report(report, with_counts(counts, ["<i>1", "A2"]))
    (page,) = report.html
    assert expected in page
    assert "<i>" not in page
    assert "data:image/png" in page
    assert "signal is not at hand" in page
