import mne
import numpy as np
import pytest

import mne_hfo_plugin as hfo
from tests.signals import add_burst, make_raw, noise

T = np.arange(40_000) / 2000


def mains(frequency):
    return sum(4e-5 / n * np.sin(2 * np.pi * n * frequency * T + n) for n in (1, 3, 5, 7))


@pytest.mark.parametrize("frequency", [49.93, 60.04])
def test_mains_noise_is_found_and_removed_and_a_ripple_stays(frequency):
    clean = noise(20, channels=2) + 0.02
    add_burst(clean[0], 2000, 5, 140)
    out = hfo.LineNoiseFilter().transform(make_raw(clean + mains(frequency) * (1 + T / 40)))
    assert out.line_noise.frequency == pytest.approx(frequency, abs=0.02)
    assert out.info["line_freq"] == round(frequency) and not out.preload
    assert np.abs(out.get_data() - clean).max() < 2.5e-6


def test_a_clean_recording_is_left_as_it_is():
    raw = make_raw(noise(20, channels=30))
    out = hfo.LineNoiseFilter().transform(raw)
    assert out.line_noise.frequency is None and "no peak" in out.line_noise.reason
    np.testing.assert_array_equal(out.get_data(), raw.get_data())


def test_the_filter_crosses_no_gap_spreads_no_nan_and_does_not_depend_on_chunks():
    clean = noise(20, channels=3)
    data = clean + mains(50)
    data[:, 20_000:22_000], data[1, 5000:6000], data[2, 30_000] = 1.0, 1.0, np.nan
    raw = make_raw(data).set_annotations(
        mne.Annotations([10, 2.5], [1, 0.5], "BAD", ch_names=[[], ["A2"]])
    )
    out = hfo.LineNoiseFilter().transform(raw)
    whole = out.get_data()
    assert np.abs(whole - clean)[:2][data[:2] != 1].max() < 3e-6
    assert np.isnan(whole).sum() == 1
    parts = [out.get_data([1], start, start + 777) for start in range(0, 40_000, 777)]
    np.testing.assert_allclose(np.hstack(parts)[0], whole[1], rtol=0, atol=1e-15)


def test_each_bad_channel_gets_its_reason_and_a_busy_one_none():
    data = noise(20, channels=14)
    data[0], data[1] = 0, np.clip(data[1], -8e-6, 8e-6)
    data[2] *= 1000
    data[3] /= 1000
    data[4] += 2e-5 * np.random.default_rng(1).standard_normal(len(T))
    data[5] += 10 * mains(50)
    data[6] *= 3
    for onset in np.arange(0.5, 19, 0.5):
        add_burst(data[6], 2000, onset, 330, amplitude=6e-5)
    raw = make_raw(data)
    out = hfo.BadChannelFinder().transform(raw)
    expected = ["flat", "clipped", "mis-scaled", "mis-scaled", "noisy", "noisy"]
    assert [why.split()[0].strip(":") for why in out.bad_reasons.values()] == expected
    assert out.info["bads"] == raw.ch_names[:6] and raw.info["bads"] == []
    events = hfo.STEDetector().predict(hfo.BipolarMontage().transform(out))
    assert events.skipped.set_index("channel")["reason"]["A6-A7"].startswith("A6: noisy")


def test_a_mains_frequency_whose_harmonics_lie_beyond_the_search_is_found():
    raw = make_raw(noise(20) + 4e-5 * np.sin(2 * np.pi * 400.2 * T))
    assert hfo.LineNoiseFilter(400).find(raw).frequency == pytest.approx(400.2, abs=0.02)
