"""Pages of signal, against the Raw and scipy."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.layout import Correction, Layout
from mne_hfo_plugin.io.signals.lazy import make_info
from mne_hfo_plugin.viewing.browsing.pages import PageReader, PageRequest, extremes
from mne_hfo_plugin.viewing.browsing.position import in_shaft_order, neighbours
from mne_hfo_plugin.viewing.browsing.scales import time_ticks

SFREQ = 2000
TIMES = np.arange(10 * SFREQ) / SFREQ
SLOW = 500e-6 * np.sin(2 * np.pi * 3 * TIMES)
RIPPLE = 20e-6 * np.sin(2 * np.pi * 141 * TIMES)
FAST = 5e-6 * np.sin(2 * np.pi * 373 * TIMES)
EVERY_SAMPLE = 100_000  # columns


def recording(*rows, sfreq=SFREQ, first_samp=0, **filters):
    names = [f"A{number + 1}" for number in range(len(rows))]
    info = make_info(names, sfreq, ["seeg"] * len(rows), **filters)
    return mne.io.RawArray(np.array(rows), info, first_samp=first_samp)


def read(raw, start, seconds, columns=EVERY_SAMPLE):
    request = PageRequest("night", tuple(raw.ch_names), "A1", start, seconds, columns)
    return PageReader(raw).read(request)


def test_a_cropped_recording_is_drawn_from_its_own_first_sample():
    raw = recording(0.3 + SLOW + RIPPLE + FAST, first_samp=777).crop(2.0)
    page = read(raw, 1.25, 1.0)
    source = slice(6500, 8501)
    np.testing.assert_allclose(page.times, TIMES[source] - 2.0)
    whole = (SLOW + RIPPLE + FAST)[source]
    np.testing.assert_allclose(page.traces["raw"][0], whole - whole.mean(), atol=1e-9)
    np.testing.assert_allclose(page.traces["ripple"][0], RIPPLE[source], atol=0.5e-6)
    np.testing.assert_allclose(page.traces["fast_ripple"][0], FAST[source], atol=0.15e-6)


def test_a_page_has_no_edge_effects_and_agrees_with_scipy():
    noise = 1e-5 * np.random.default_rng(0).standard_normal(len(TIMES))
    raw = recording(noise + 10 * SLOW)
    short = read(raw, 4.0, 0.25).traces["ripple"][0]
    long = read(raw, 0.0, 10.0).traces["ripple"][0]
    np.testing.assert_allclose(short, long[8000:8501], atol=2e-8)
    taps = signal.firwin(801, [75, 255], pass_zero=False, window=("kaiser", 8), fs=SFREQ)
    expected = signal.fftconvolve(noise, taps, "same")[8000:8501]
    assert np.std(short - expected) < 0.05 * np.std(expected)


@pytest.mark.parametrize("fault", ["gap", "missing", "flat", "join"])
def test_nothing_is_filtered_across_a_break(fault):
    samples = SLOW + RIPPLE + 0.01 * (TIMES >= 5.5)  # a step of 10 mV would ring
    broken = (TIMES >= 5.0) & (TIMES < 5.5)
    if fault != "join":
        samples[broken] = np.nan if fault == "missing" else 1.0
    raw = recording(samples, first_samp=4000)
    if fault == "gap":
        raw.set_annotations(mne.Annotations(5.0, 0.5, "BAD_ACQ_SKIP"))
    if fault == "join":
        raw.set_annotations(mne.Annotations(5.5, 0.0, "EDGE boundary"))
    page = read(raw, 4.5, 1.5)
    blank = broken[9000:12001] & (fault != "join")
    ripple = page.traces["ripple"][0]
    np.testing.assert_array_equal(np.isnan(ripple), blank)
    np.testing.assert_array_equal(np.isnan(page.traces["raw"][0]), blank & (fault != "flat"))
    np.testing.assert_array_equal(np.isnan(page.spectrogram.decibels).any(axis=0), blank)
    np.testing.assert_allclose(ripple[~blank], RIPPLE[9000:12001][~blank], atol=2e-6)
    np.testing.assert_allclose(page.live["A1"], [[4.5, 5.5 if fault == "join" else 5], [5.5, 6]])


def test_an_artefact_stays_in_sight():
    raw = recording(SLOW + RIPPLE).set_annotations(mne.Annotations(1, 2, "BAD_movement"))
    assert np.isfinite(read(raw, 1.5, 1).traces["ripple"]).all()


def test_a_page_inside_a_gap_is_blank():
    raw = recording(SLOW).set_annotations(mne.Annotations(1, 8, "BAD_ACQ_SKIP"))
    page = read(raw, 4, 1, columns=300)
    assert all(np.isnan(values).all() for values in page.traces.values())
    assert np.isnan(page.spectrogram.decibels).all()


@pytest.mark.parametrize("limits", [{"sfreq": 512}, {"lowpass": 300}])
def test_a_band_that_is_not_carried_has_no_trace(limits):
    page = read(recording(SLOW + RIPPLE, **limits), 2, 1)
    assert page.carries("ripple")
    assert not page.carries("fast_ripple")
    assert np.isnan(page.traces["fast_ripple"]).all()


def test_one_channels_own_filter_blanks_only_that_channel():
    raw = recording(SLOW + FAST, SLOW + FAST)
    raw.passbands = {"A2": (0.0, 200.0)}
    page = read(raw, 2, 1)
    assert np.isnan(page.traces["fast_ripple"]).all(axis=1).tolist() == [False, True]
    assert page.bands["A2"] == {"ripple": (80, 200)}


def test_the_map_peaks_at_a_bursts_time_and_frequency():
    noise = 1e-6 * np.random.default_rng(0).standard_normal(len(TIMES))
    burst = 1e-4 * np.exp(-0.5 * ((TIMES - 4.3) / 0.02) ** 2) * np.sin(2 * np.pi * 200 * TIMES)
    found = read(recording(noise + burst), 4, 2, columns=500).spectrogram
    row, column = np.unravel_index(found.decibels.argmax(), found.decibels.shape)
    assert found.freqs[row] == pytest.approx(200, rel=0.06)
    time = found.start + (column + 0.5) / 500 * (found.stop - found.start)
    assert time == pytest.approx(4.3, abs=0.004)


def test_a_peak_of_one_sample_survives_on_a_long_page():
    samples = RIPPLE.copy()
    samples[12_345] = 1e-3
    page = read(recording(samples), 0, 10, columns=400)
    assert page.traces["raw"].shape == (1, 800)
    assert page.traces["raw"].max() == pytest.approx(1e-3, rel=1e-3)
    assert page.times[page.traces["raw"].argmax()] == pytest.approx(12_345 / SFREQ, abs=10 / 800)


@given(st.lists(st.lists(st.integers(-99, 99), min_size=2, max_size=9), min_size=1, max_size=9))
def test_each_column_keeps_its_lowest_and_highest_value(columns):
    edges = np.cumsum([0, *map(len, columns)])
    pairs = extremes(np.concatenate(columns)[None], edges).reshape(-1, 2)
    assert np.sort(pairs).tolist() == [[min(column), max(column)] for column in columns]


def test_a_page_beyond_the_end_is_refused():
    with pytest.raises(HFOError, match="ends at 10 s"):
        read(recording(SLOW), 11, 1)


def test_neighbours_follow_the_shaft_and_not_the_file():
    names = ["B2", "A10", "ECG", "A2", "B1", "A1", "A3", "A9"]
    layout = Layout.of(names)
    ordered = in_shaft_order(names, layout)
    assert ordered == ["B1", "B2", "A1", "A2", "A3", "A9", "A10", "ECG"]
    assert neighbours(ordered, "A1", 3, layout) == ["A1", "A2", "A3"]
    assert neighbours(ordered, "B2", 3, layout) == ["B1", "B2", "A1"]
    assert neighbours(ordered, "ECG", 99, layout) == ordered


def test_a_grids_neighbours_are_in_the_next_rows_too():
    names = [f"G{number}" for number in range(1, 25)]
    layout = Layout.of(names, (Correction("G", row_length=8),))
    assert neighbours(names, "G12", 5, layout) == ["G4", "G11", "G12", "G13", "G20"]


def test_times_late_in_the_night_keep_their_decimals():
    texts = [text for _, text in time_ticks(86_399.7, 86_399.95, 5)]
    assert texts == ["86399.70", "86399.75", "86399.80", "86399.85", "86399.90", "86399.95"]
