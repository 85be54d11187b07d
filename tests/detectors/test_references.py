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
