"""Agreement with the original programs on real recordings."""

import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.metrics import f1_score, match_events


def reference(data, detector, sfreq):
    table = pd.read_csv(data / "ripplelab" / "reference_events.tsv", sep="\t")
    channels = table["channel"].unique()
    table = table[(table["detector"] == detector) & (table["sfreq"] == sfreq)]
    table["onset"] = table["first_sample"] / sfreq
    table["duration"] = (table["last_sample"] - table["first_sample"] + 1) / sfreq
    return hfo.HFOEvents.from_data_frame(table, channels=channels, seconds=300)


@pytest.mark.parametrize("sfreq", [1024, 2000])
def test_ste_finds_ripplelabs_events_to_the_sample(data, sfreq):
    expected = reference(data, "ste", sfreq)
    found = hfo.STEDetector().predict(data / "ripplelab" / f"real_{sfreq}.edf")
    assert f1_score(expected, found) >= 0.98
    assert (match_events(expected, found)["onset_error"].abs() < 1e-9).mean() >= 0.98


@pytest.mark.parametrize("sfreq", [1024, 2000])
def test_hilbert_finds_ripplelabs_events_and_ends_them_a_sample_later(data, sfreq):
    expected = reference(data, "hilbert", sfreq)
    found = hfo.HilbertDetector().predict(data / "ripplelab" / f"real_{sfreq}.edf")
    assert f1_score(expected, found) >= 0.98
    assert (match_events(expected, found)["onset_error"].abs() < 1e-9).mean() >= 0.98


def test_mni_finds_the_peers_events_and_none_of_its_unthresholded_spans(data):
    expected = reference(data, "mni", 2000)
    found = hfo.MNIDetector().predict(data / "ripplelab" / "real_2000.edf")
    table = found.to_data_frame()
    inside = pd.Series(False, table.index)
    for span in pd.read_csv(data / "ripplelab" / "mni_unthresholded.tsv", sep="\t").itertuples():
        inside |= (
            (table["channel"] == span.channel)
            & (table["onset"] <= span.last_sample / 2000)
            & (table["onset"] + table["duration"] > span.first_sample / 2000)
        )
    assert f1_score(expected, found.with_table(table[~inside])) >= 0.95
    assert not (table[inside]["duration"] > 0.5).any()


def test_morphology_finds_the_zurich_ripples(data):
    table = pd.read_csv(data / "zurich-50s" / "events.tsv", sep="\t")
    table = table[table["trial_type"] == "ripple_AHR3-4"].assign(channel="AHR3-4")
    expected = hfo.HFOEvents.from_data_frame(table, channels=["AHR3-4"], seconds=50)
    found = hfo.MorphologyDetector().predict(data / "zurich-50s" / "AHR3-4.edf")
    assert len(expected) == 13
    assert len(match_events(expected, found.query("kind != 'fast_ripple'"))) >= 10
