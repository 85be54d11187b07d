import numpy as np
import pytest
from scipy import signal

import mne_hfo_plugin as hfo

QUIET = {
    "spike_rate": 0,
    "artefact_rate": 0,
    "common_artefact_rate": 0,
    "line_amplitude": 0,
    "level_change": 0,
}


def test_a_seed_gives_the_same_patient():
    first, second, other = (
        hfo.simulate_patient(duration=3, random_state=seed).recordings[0].get_data()
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, second)
    assert not np.array_equal(first, other)


def test_planted_ripples_have_the_stated_time_frequency_and_snr():
    settings = QUIET | {
        "shafts": {"A": 1},
        "soz": "A1",
        "snr": 10,
        "on_spike": 0,
        "chirp": 0,
        "soz_kinds": (1, 0, 0),
        "random_state": 0,
    }
    patient = hfo.simulate_patient(soz_rate=20, **settings)
    background = hfo.simulate_patient(soz_rate=0, **settings).recordings[0].get_data()[0]
    planted = patient.recordings[0].get_data()[0] - background
    freqs, density = signal.welch(background, 2000, nperseg=2000)
    band_power = density[(freqs >= 80) & (freqs < 250)].sum()
    assert len(patient.true_events) > 10
    for event in patient.true_events.to_data_frame().itertuples():
        part = planted[round(event.onset * 2000) : round((event.onset + event.duration) * 2000)]
        assert 10 * np.log10(np.mean(part**2) / band_power) == pytest.approx(10, abs=0.5)
        assert np.abs(np.fft.rfft(part, 2000)).argmax() == pytest.approx(
            event.peak_frequency, rel=0.03
        )
        part[:] = 0
    assert np.abs(planted).max() < 1e-15


def test_the_soz_has_the_most_hfos_and_other_events_are_listed():
    patient = hfo.simulate_patient(soz="HR3-4", duration=120, artefact_rate=1, random_state=0)
    rates = patient.true_events.rates()["hfo"].droplevel("recording")
    assert set(rates.nlargest(2).index) == patient.soz == {"HR3", "HR4"}
    assert {"spike", "pop", "glitch", "muscle"} <= set(patient.true_events.rejected["reason"])


def test_an_unknown_setting_is_named():
    with pytest.raises(hfo.HFOError, match="Did you mean 'spike_rate'"):
        hfo.simulate_patient(spikes_rate=1)


def test_a_setting_of_one_number_in_a_tuple_is_that_number():
    settings = {"shafts": {"A": 1}, "soz": "A1", "duration": 20, "random_state": 0}
    events = hfo.simulate_patient(snr=(0.5,), **settings).true_events.to_data_frame()
    assert set(events["snr"]) == {0.5}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"snr": (20, 10)}, "lower number first"),
        ({"line_freq": (50, 60)}, "line_freq must be a number"),
        ({"soz_kinds": (0, 0, 0), "soz_rate": 120}, "all zero"),
    ],
)
def test_a_setting_that_cannot_be_drawn_from_is_named(setting, message):
    with pytest.raises(hfo.HFOError, match=message):
        hfo.simulate_patient(shafts={"A": 1}, soz="A1", duration=4, random_state=0, **setting)
