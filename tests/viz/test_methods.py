"""The methods paragraph says what was done, with the parameters that were used."""

from pathlib import Path

import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.choices import DETECTORS
from mne_hfo_plugin.core.estimators import describe
from mne_hfo_plugin.viz.methods import methods_text, steps_of
from mne_hfo_plugin.viz.step_wording import WORDING, filled_in

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")


def paragraph(*cohort):
    return methods_text(steps_of(cohort[0]), cohort)[0]


def recording(sfreq=2000):
    patient = hfo.simulate_patient(shafts={"A": 3}, duration=5, sfreq=sfreq, random_state=0)
    return patient.recordings[0]


def test_the_paragraph_gives_the_values_that_were_set_in_a_papers_units(tmp_path):
    recording().save(tmp_path / "a_ieeg.fif")
    detector = hfo.STEDetector(3.25, band=(90, 400), min_duration=0.007, epoch=120)
    events = detector.predict(hfo.BipolarMontage().transform(tmp_path / "a_ieeg.fif"))
    text, references = methods_text(steps_of(events), [events])
    for words in (
        "3.25 SD",
        "90-400 Hz",
        "more than 7 ms",
        "epochs of 120 s",
        "2000 Hz",
        "bipolar",
    ):
        assert words in text
    assert references == ["Staba RJ et al. J Neurophysiol 2002;88:1743-1752."]


@pytest.mark.parametrize("name", DETECTORS)
def test_every_detectors_threshold_is_given(name):
    detector = hfo.detectors.make_detector(name, threshold=0.9876543)
    assert "0.9876543" in methods_text([describe(detector)])[0]


@pytest.mark.parametrize("name", [name for name in WORDING if hasattr(hfo, name)])
def test_the_wording_names_only_parameters_that_exist(name):
    _, settings = WORDING[name]
    parameters = describe(getattr(hfo, name)())["parameters"]
    assert bool(filled_in(settings, parameters)) == bool(settings)


def test_a_band_that_the_recording_cannot_carry_is_not_claimed():
    assert "fast ripple band was not searched" in paragraph(
        hfo.STEDetector().predict(recording(500))
    )


def test_steps_that_were_not_recorded_are_not_passed_over_in_silence():
    events = hfo.STEDetector().predict(hfo.BipolarMontage().transform(recording()))
    assert "Preprocessing was not recorded" in paragraph(events)


def test_a_cohort_that_was_analysed_in_two_ways_says_so():
    first, second = (hfo.STEDetector(threshold).predict(recording()) for threshold in (3, 4))
    assert "not all analysed alike" in paragraph(first, second)
    assert "not all analysed alike" not in paragraph(first, first)


def test_an_earlier_result_names_the_version_that_made_it():
    text = paragraph(hfo.read_events(Path(__file__).parents[1] / "saved" / "v1"))
    assert "mne-hfo-plugin 0.1" in text
    assert "Networks" not in text
