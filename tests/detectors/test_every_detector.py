"""What holds for all detectors, because they stand on one engine."""

import mne
import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.choices import DETECTORS
from mne_hfo_plugin.core.feedback.progress import listen
from tests.signals import add_burst, found_near, make_raw, middles, noise, with_bursts

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")
#: The wavecluster detector has a row for each bin instead, and tests of its own for these.
by_band = pytest.mark.parametrize(
    "detector", [name for name in DETECTORS if name != "wavecluster"], indirect=True
)
ONSETS = [2.0, 7.5, 11.0, 18.3, 27.0]


def with_epoch(detector, seconds):
    names = [name for name in detector.get_params() if name.split("__")[-1] == "epoch"]
    return detector.set_params(**dict.fromkeys(names, seconds))


@pytest.mark.parametrize("sfreq", [500, 999.41, 1000, 1024, 2000, 2048, 4096, 30000, 32000])
@by_band
def test_planted_ripples_are_found_at_every_rate(detector, sfreq):
    events = detector.predict(with_bursts(ONSETS, sfreq=sfreq))
    assert found_near(events, ONSETS).all()
    table = events.to_data_frame()
    strongest = table.nlargest(len(ONSETS), "amplitude")
    assert strongest["kind"].isin(["ripple", "frandr"]).all()
    np.testing.assert_allclose(strongest["peak_frequency"], 140, rtol=0.1)
    np.testing.assert_allclose(strongest["amplitude"], 14e-6, rtol=0.35)


@pytest.mark.parametrize("sfreq", [1024, 2000, 30000])
@by_band
def test_fast_ripples_are_told_from_ripples_with_a_fast_ripple(detector, sfreq):
    x = noise(30, sfreq)[0]
    add_burst(x, sfreq, 5, 350, 0.04)
    add_burst(x, sfreq, 15, 140)
    add_burst(x, sfreq, 15.01, 350, 0.04, 7e-6)  # equal sizes would beat the envelope down to 0
    events = detector.predict(make_raw(x, sfreq))
    kinds = events.to_data_frame()["kind"]
    assert set(kinds[abs(middles(events) - 5.02) < 0.04]) == {"fast_ripple"}
    assert set(kinds[abs(middles(events) - 15.03) < 0.04]) == {"frandr"}


def test_results_do_not_depend_on_how_the_work_is_done(detector, tmp_path):
    raw = with_bursts(ONSETS, channels=5)
    raw.save(tmp_path / "a_ieeg.fif", fmt="double")
    before = raw.get_data().copy()
    with_epoch(detector, 12)
    expected = detector.predict(raw).to_data_frame().drop(columns="recording")
    np.testing.assert_array_equal(raw.get_data(), before)
    for other, settings in [
        (raw, {"buffer_mb": 0.001}),
        (raw, {"n_jobs": 3}),
        (mne.io.read_raw(tmp_path / "a_ieeg.fif"), {"buffer_mb": 1}),
        (raw.copy().reorder_channels(raw.ch_names[::-1]), {}),
    ]:
        table = detector.set_params(**settings).predict(other).to_data_frame()
        pd.testing.assert_frame_equal(table.drop(columns="recording"), expected, check_exact=True)


@by_band
def test_an_event_on_the_border_of_two_epochs_counts_once(detector):
    events = with_epoch(detector, 15).predict(with_bursts([14.97]))
    assert (abs(middles(events) - 15) < 0.04).sum() == 1


def test_a_short_last_epoch_gives_no_long_event(detector):
    events = with_epoch(detector, 30).predict(with_bursts([5, 30.4], seconds=31))
    assert found_near(events, [5, 30.4]).all()
    assert events.to_data_frame()["duration"].max() < 0.5
    assert events.seconds.item() == 31


def test_what_lies_in_a_bad_span_changes_nothing(detector):
    clean = with_bursts(ONSETS)
    data = clean.get_data()
    data[:, 26_000:32_000] = 1e-2 * np.random.default_rng(0).standard_normal(6000)
    data[:, 32_000:] += 0.05  # a DC step across it
    results = [
        detector.predict(raw.set_annotations(mne.Annotations([13], [3], ["BAD_ACQ_SKIP"])))
        for raw in (clean, make_raw(data))
    ]
    np.testing.assert_allclose(middles(results[1]), middles(results[0]), atol=1e-3)
    assert found_near(results[1], ONSETS).all()
    assert not (abs(middles(results[1]) - 14.5) < 1.5).any()
    assert results[1].seconds.item() == 27


def test_a_bad_span_of_one_channel_leaves_the_others_whole(detector):
    raw = with_bursts(ONSETS, channels=2)
    raw.set_annotations(mne.Annotations([0], [10], ["bad"], ch_names=[["A2"]]))
    events = detector.predict(raw)
    assert events.seconds.tolist() == [30, 20]
    assert found_near(events.query("channel == 'A1'"), ONSETS).all()


def test_flat_clipped_and_nan_channels_are_named_and_have_no_rate(detector):
    data = with_bursts(ONSETS, channels=4).get_data()
    data[1] = 1e-4
    data[2] = np.nan
    data[3] = np.clip(data[3], -5e-6, 5e-6)
    with pytest.warns(hfo.HFOWarning, match=r"A2 \(flat\), A3 \(missing \(NaN\)\), A4 \(clipped\)"):
        events = detector.predict(make_raw(data))
    assert found_near(events, ONSETS).all()
    assert events.rates()["hfo"].isna().tolist() == [False, True, True, True]


@by_band
def test_a_band_that_cannot_be_carried_is_not_a_rate_of_zero(detector):
    with pytest.warns(hfo.HFOWarning, match="fast ripple band .* is not analysed"):
        rates = detector.predict(with_bursts(ONSETS, sfreq=512)).rates().iloc[0]
    assert rates["ripple"] >= 10
    assert rates[["fast_ripple", "frandr"]].isna().all()


@by_band
def test_a_hardware_low_pass_narrows_the_band(detector):
    raw = with_bursts(ONSETS).filter(None, 400)
    with pytest.warns(hfo.HFOWarning, match="low-pass filter at 400 Hz"):
        assert detector.predict(raw).coverage["recording"].bands["fast_ripple"][1] == 400


def test_a_rate_too_low_for_any_band_is_refused(detector):
    with pytest.raises(hfo.HFOError, match="200 Hz is too low"):
        detector.predict(make_raw(noise(10, 200), 200))


def test_onsets_count_from_the_first_sample_of_a_cropped_recording(detector):
    assert found_near(detector.predict(with_bursts([17]).crop(10)), [7]).all()


def test_only_good_brain_channels_are_taken_unless_picked(detector):
    raw = make_raw(
        noise(10, channels=4), names=["A1", "A2", "EKG", "T"], types=["seeg", "seeg", "eeg", "stim"]
    )
    raw.info["bads"] = ["A2"]
    assert detector.predict(raw).channels == ["A1"]
    assert detector.set_params(picks=["A2"]).predict(raw).channels == ["A2"]


@pytest.mark.parametrize(
    "setting",
    [{"threshold": "high"}, {"threshold": -1}, {"n_jobs": 0}, {"picks": ["Z9"]}, {"buffer_mb": 0}],
)
def test_a_bad_parameter_is_named(detector, setting):
    with pytest.raises(hfo.HFOError, match=next(iter(setting))):
        detector.set_params(**setting).predict(with_bursts([], 5))


def test_progress_rises_to_one(detector):
    shares = []
    with listen(lambda label, share: shares.append(share) if label == "recording" else None):
        with_epoch(detector, 10).predict(with_bursts([], channels=2))
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)
