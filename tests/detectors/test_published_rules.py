"""Each method's own rules, against a plain reading of its description."""

import numpy as np
import pytest
from scipy import ndimage, signal

import mne_hfo_plugin as hfo
from tests.signals import add_burst, found_near, make_raw, noise, with_bursts


def test_frame_events_are_five_frames_of_scipys_butterworth_energy():
    raw = with_bursts([3, 9.0123, 20])
    sections = signal.butter(4, [80, 250], "bandpass", fs=2000, output="sos")
    energy = (signal.sosfiltfilt(sections, raw.get_data()[0]).reshape(-1, 10) ** 2).sum(axis=1)
    runs = ndimage.find_objects(ndimage.label(energy > energy.mean() + 3 * energy.std())[0])
    expected = [(r.start, r.stop - r.start) for (r,) in runs if r.stop - r.start >= 5]
    found = hfo.FrameEnergyDetector().predict(raw).to_data_frame()[["onset", "duration"]]
    np.testing.assert_allclose(found, np.array(expected) * 0.005)


def test_line_length_flattens_a_steep_spectrum_and_so_finds_a_faint_fast_ripple():
    x = 1e-8 * np.cumsum(np.cumsum(np.random.default_rng(0).standard_normal(60_000)))
    x = signal.sosfilt(signal.butter(2, 5, "highpass", fs=2000, output="sos"), x)
    add_burst(x, 2000, 12, 420, 0.04, 4e-8)  # less than the ripple band's background
    assert found_near(hfo.LineLengthDetector().predict(make_raw(x)), [12]).all()


def test_morphology_drops_what_is_too_large_or_too_short():
    x = noise(30)[0]
    add_burst(x, 2000, 5, 140)
    add_burst(x, 2000, 10, 140, amplitude=60e-6)
    add_burst(x, 2000, 15, 100, duration=0.012, amplitude=5e-6)
    events = hfo.MorphologyDetector().predict(make_raw(x)).query("kind != 'fast_ripple'")
    assert found_near(events, [5, 10, 14.97], 0.06).tolist() == [True, False, False]


@pytest.mark.parametrize("variant", ["ripplelab", "zelmann"])
@pytest.mark.parametrize("min_baseline", [0, 61])
def test_both_mni_variants_find_ripples_with_and_without_baseline(variant, min_baseline):
    detector = hfo.MNIDetector(variant=variant, min_baseline=min_baseline)
    events = detector.predict(with_bursts([5, 22, 57], 60))
    assert found_near(events, [5, 22, 57]).all()
    assert events.to_data_frame()["duration"].max() < 0.3
