"""The filters, the clock and the reasons of a page, without a window."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.events.coverage import Coverage
from mne_hfo_plugin.io.signals.lazy import LazyRaw, make_info
from mne_hfo_plugin.viewing.browsing.filters import Filters
from mne_hfo_plugin.viewing.browsing.overlays import not_analysed, reasons_for
from mne_hfo_plugin.viewing.browsing.pages import PageReader, PageRequest
from mne_hfo_plugin.viewing.browsing.scales import clock_text, clock_ticks, time_of_clock
from mne_hfo_plugin.viewing.browsing.session import Session
from mne_hfo_plugin.viewing.browsing.sources import RecordingFiles
from mne_hfo_plugin.viewing.browsing.tagging import Tag
from mne_hfo_plugin.workflows.analysis import Analysis
from tests.signals import make_raw, noise

TIMES = np.arange(40_000) / 2000
HOUR = 3600.0
ELEVEN_PM = 23 * HOUR


def page_of(hertz, filters):
    raw = make_raw(1e-4 * np.sin(2 * np.pi * hertz * TIMES + 0.3)[None], names=["A1"])
    return PageReader(raw).read(PageRequest("night", ("A1",), None, 9.0, 2.0, 100_000, filters))


@pytest.mark.parametrize(
    ("hertz", "filters", "gain"),
    [
        (1, Filters(highpass=1), 0.5),  # a Butterworth filter run twice: 1 / (1 + (fc / f) ** 4)
        (1, Filters(highpass=2), 1 / 17),
        (30, Filters(lowpass=30), 0.5),
        (10, Filters(notch=50), 1),
        (50, Filters(notch=50), 0),
        (180, Filters(notch=60), 0),
        (30, Filters(lowpass=1000), 1),
    ],
)
def test_a_filter_has_its_gain_and_shifts_nothing(hertz, filters, gain):
    page = page_of(hertz, filters)
    expected = gain * 1e-4 * np.sin(2 * np.pi * hertz * page.times + 0.3)
    np.testing.assert_allclose(page.traces["raw"][0], expected, atol=1e-6)


def test_the_low_pass_spares_the_bands_and_the_notch_does_not():
    assert page_of(150, Filters(lowpass=30)).traces["ripple"].max() == pytest.approx(1e-4, rel=0.05)
    assert page_of(150, Filters(notch=50)).traces["ripple"].max() < 1e-6


@pytest.mark.parametrize("start", [0.0, 19.0])
def test_the_notch_makes_no_false_ripple_at_a_recordings_ends(start):
    raw = make_raw(1e-4 * np.sin(2 * np.pi * 150 * TIMES + 1.2)[None], names=["A1"])
    request = PageRequest("night", ("A1",), None, start, 1.0, 100_000, Filters(notch=50))
    assert np.abs(PageReader(raw).read(request).traces["ripple"]).max() < 1e-6


def test_looking_at_three_days_and_tagging_them_reads_only_minutes(tmp_path):
    lengths = []

    class Noise:
        def read(self, channels, start, out):
            lengths.append(out.shape[1])
            out[:] = 1e-5 * np.random.default_rng(start).standard_normal(out.shape)

    info = make_info(["A1", "A2", "A3"], 2000.0, ["seeg"] * 3)
    raw = LazyRaw(info, Noise(), round(72 * HOUR * 2000))
    files = RecordingFiles(["stay"], lambda _: raw, Analysis())
    session = Session.of_recordings(files, tmp_path / "tags.json", 10.0, 24)
    session.tagging.add("stay", Tag("analyse", "", 24 * HOUR, 60 * HOUR))
    session.set_montage("average")
    session.position.go_to(50 * HOUR)
    reader = PageReader(session.signal.open("stay"), session.position.shown)
    assert reader.read(session.position.request(1000, Filters(0.3))).times[0] >= 50 * HOUR
    assert session.position.coverage.spans["A1"].tolist() == [[24 * HOUR, 60 * HOUR]]
    assert sum(lengths) < 300 * 2000


def test_an_upsampled_signal_has_no_fast_ripple_trace():
    slow = noise(20, 500, channels=2)
    raw = make_raw(signal.resample(slow, 4 * slow.shape[1], axis=1), names=["A1", "A2"])
    request = PageRequest("night", ("A1",), None, 1.0, 1.0, 1000)
    assert PageReader(raw).read(request).carries("fast_ripple")
    assert not PageReader(raw, raw.ch_names).read(request).carries("fast_ripple")


def test_a_time_of_day_is_found_past_midnight_and_on_its_day():
    assert time_of_clock("01:30", ELEVEN_PM, 8 * HOUR, near=0) == 2.5 * HOUR
    assert time_of_clock("1:30 am", ELEVEN_PM, 72 * HOUR, near=30 * HOUR) == 26.5 * HOUR
    assert time_of_clock("day 4, 01:30", ELEVEN_PM, 72 * HOUR, near=0) == 50.5 * HOUR
    with pytest.raises(hfo.HFOError, match="from 23:00:00 to 07:00:00"):
        time_of_clock("12:00", ELEVEN_PM, 8 * HOUR, near=0)
    for text in ("soon", "25:00", "2020-01-01 01:30"):
        with pytest.raises(hfo.HFOError, match="Type a time of day"):
            time_of_clock(text, ELEVEN_PM, 8 * HOUR, near=0)


@given(st.integers(0, 86_399), st.integers(0, 300_000), st.integers(0, 200_000))
def test_the_clock_that_is_shown_leads_back_to_its_time(offset, time, rest):
    assert time_of_clock(clock_text(time, offset, time + rest), offset, time + rest, time) == time


def test_the_axis_has_round_times_of_the_clock():
    times, texts = zip(*clock_ticks(0.0, 1.0, 2, 86_399.25), strict=True)
    assert (times, texts) == ((0.25, 0.75), ("23:59:59.5", "00:00:00.0"))


def test_time_left_out_has_its_reason_on_its_own_channel():
    coverage = Coverage(
        10.0,
        {"A1": np.array([[0.0, 2], [5, 7], [8, 10]]), "A2": np.array([[0.0, 2], [5, 10]])},
        periods={"excluded": np.array([[2.0, 5]]), "seizure": np.array([[3.0, 4]])},
        screened={"flat": {"A1": np.array([[7.0, 8]])}},
    )
    common = [(2, 3, "excluded"), (3, 4, "seizure"), (4, 5, "excluded")]
    for channel, expected in {"A1": [*common, (7, 8, "flat")], "A2": common, None: common}.items():
        assert reasons_for(coverage, channel, not_analysed(coverage, channel, 0, 10)) == expected
