import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols, viz
from mne_hfo_plugin.clinical.activity_index import ActivityIndex, compare_groups
from mne_hfo_plugin.detectors.wavecluster import BINS
from mne_hfo_plugin.dsp.morlet import magnitudes, runs_between
from mne_hfo_plugin.workflows import Case, write_results
from tests.signals import add_burst, found_near, make_raw, middles, noise, with_bursts


@pytest.mark.parametrize("frequency", [2.3, 30.0, 268.0])
def test_magnitudes_are_those_of_the_morlet_wavelet(frequency):
    x, cycles = (
        noise(40, 1000)[0],
        np.arange(-round(15_000 / frequency), round(15_000 / frequency) + 1) * frequency / 1000,
    )
    wavelet = np.exp(-(cycles**2) / 18 + 2j * np.pi * cycles)
    expected = 2 * signal.fftconvolve(x, wavelet, "same") / abs(wavelet).sum()
    expected *= np.exp(-2j * np.pi * frequency * np.arange(len(x)) / 1000)  # smooth, to interpolate
    ((found, step),) = magnitudes(x.astype("f4"), 1000.0, [frequency])
    expected = abs(np.interp(np.arange(len(found)) * step, np.arange(len(x)), expected))
    middle = slice(len(found) // 4, -len(found) // 4)
    np.testing.assert_allclose(found[middle], expected[middle], atol=0.02 * expected[middle].mean())


def test_a_run_lies_between_the_levels_with_interpolated_ends():
    x = np.array([0, 2, 2, 0, 2, 6, 2, 0], "f4")
    np.testing.assert_allclose(
        runs_between(x, 0, 8, 1.0, 4.0, 0.0), [[0.5, 2, 2], [3.5, 1, 2], [5.5, 1, 2]]
    )


@pytest.mark.parametrize("sfreq", [1000, 1024, 2048, 30000])
def test_events_carry_their_bin_and_slow_ones_are_no_hfos(sfreq):
    data = noise(30, sfreq, 4)
    add_burst(data[0], sfreq, 5, 129, 0.1, 4e-6)
    add_burst(data[0], sfreq, 14.5, 10, 1.5, 3e-5)
    events = hfo.WaveclusterDetector(4, high_threshold=50, freqs=[10, 130], epoch=15).predict(
        make_raw(data, sfreq)
    )
    assert events.to_data_frame()[["kind", "bin"]].to_numpy().tolist() == [
        ["ripple", 27],
        ["slow", 13],
    ]
    np.testing.assert_allclose(middles(events), [5.05, 15.25], atol=0.05)
    assert events.rates().iloc[0].tolist()[:2] == [2, 2] and events.rates().iloc[0, 2:].isna().all()


def test_bins_that_cannot_be_carried_are_named():
    with pytest.warns(hfo.HFOWarning, match="too low for the bins at 223"):
        events = hfo.WaveclusterDetector(high_threshold=99).predict(with_bursts([5], sfreq=512))
    assert found_near(events, [5]).all() and events.rates()["fast_ripple"].isna().all()


@pytest.fixture(scope="module")
def indexed():
    patient = hfo.simulate_patient(
        shafts={"A": 3}, duration=40, n_recordings=2, rhythms=(10,), random_state=0
    )
    patient.recordings[0].set_annotations(
        mne.Annotations([12, 30], 2, "BAD", ch_names=[[], ["A2"]])
    )
    return patient, ActivityIndex(patient, hfo.WaveclusterDetector(freqs=[10, 155], epoch=15))


@pytest.mark.parametrize("seed", range(8))
def test_the_index_counts_what_the_detector_finds(indexed, seed):
    (patient, index), rng = indexed, np.random.default_rng(seed)
    low, high, seconds = rng.uniform(1, 2.5), rng.uniform(2.6, 6), rng.choice([0, 0.01, 0.03])
    settings = {"high_threshold": high, "min_duration": seconds, "freqs": [10, 155], "epoch": 15}
    found = hfo.WaveclusterDetector(low, **settings).predict(patient).to_data_frame()
    for k in index.bins:
        expected = (
            found[found["bin"] == k]["channel"].value_counts().reindex(index.channels, fill_value=0)
        )
        assert (
            expected.sum()
            and index.counts(k, np.array([[low, high, seconds]]), [0, 1])[0].tolist()
            == expected.tolist()
        )


GROUP = st.lists(st.sampled_from([0.0, 25, 50, 100]) | st.floats(0, 100), min_size=2, max_size=9)


@given(GROUP, GROUP)
def test_u_and_p_are_scipys_and_patients_without_a_channel_drop_out(free, other):
    found = compare_groups(
        np.array([[*free, np.nan, *other]]), np.arange(len(free) + len(other) + 1) <= len(free)
    )
    expected = stats.mannwhitneyu(other, free, alternative="less", method="asymptotic")
    assert found["u"][0] == expected.statistic
    assert found["p"][0] == pytest.approx(np.nan_to_num(expected.pvalue, nan=1))
    assert found["dif_r"][0] == pytest.approx(np.mean(free) - np.mean(other))


def patients(null=False):
    quiet = dict.fromkeys(["soz_rate", "other_rate", "spike_rate", "line_amplitude"], 0)
    return hfo.simulate_cohort(
        24,
        null=null,
        shafts={"A": 6, "B": 6},
        duration=40,
        sfreq=500,
        rhythms=(30,),
        random_state=3,
        **quiet,
    )


def search(freqs=(8, 30, 110)):
    return hfo.OutcomeSearch(
        hfo.WaveclusterDetector(freqs=freqs), population=30, patience=3, random_state=0
    )


def test_a_search_finds_the_planted_band_in_new_patients_and_can_be_saved_and_shown(tmp_path):
    cohort = patients()
    fitted = search().fit(cohort[:16])
    assert fitted.detector_.freqs == [BINS[19]] and fitted.score(cohort[16:]) > 60
    assert search().set_params(n_jobs=2).fit(cohort[:16]).thresholds_.equals(fitted.thresholds_)
    loaded = hfo.load_model(hfo.save_model(fitted, tmp_path / "search.skops"))
    positive = loaded.predict(cohort[-1])
    assert set(positive) & cohort[-1].soz
    events = loaded.detect(cohort[-1])
    with pytest.warns(hfo.HFOWarning, match="no HFO area"):
        write_results(events, tmp_path / "out")
    contacts = Case(hfo.read_events(tmp_path / "out").with_patient(None)).picture().contacts
    assert contacts.query("positive == 1").index.tolist() == positive
    assert len(viz.plot_detections(events, positive[0], 0, 40).axes[1].patches) == len(
        events.query("channel == @positive[0]")
    )
    cloud = viz.plot_thresholds(loaded)
    assert len(cloud.axes) == 2 and "Simulated" in cloud.get_suptitle()


@pytest.mark.parametrize("null", [False, True])
def test_validation_passes_only_what_was_planted(null):
    table, _ = protocols.validate_search(
        search((8, 30)), patients(null), n_repeats=3, n_permutations=19
    )
    assert (table["permutation_p"] <= 0.05).tolist() == [False, not null]
    np.testing.assert_allclose(
        table["binomial_p"],
        [stats.binomtest(n, 3, 0.05, "greater").pvalue for n in table["significant"]],
    )
