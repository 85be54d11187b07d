"""Spikes from a file to channels.tsv and the report."""

import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from tests.signals import add_burst, add_spike, make_raw, noise

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")
KINDS = ["spike", "spike_ripple", "cross"]


def detect(run, folder, sfreq, *options):
    """Detect in a minute with 8 bare spikes on A1, and 4 with a ripple on A2."""
    data = noise(60, sfreq, channels=3)
    for time in range(4, 60, 7):
        add_spike(data[0], sfreq, time)
    for time in range(6, 60, 14):
        add_spike(data[1], sfreq, time)
        add_burst(data[1], sfreq, time - 0.03, 140, amplitude=3e-5)
    make_raw(data, sfreq).save(folder / "a_ieeg.fif")
    command = ("detect", folder / "a_ieeg.fif", "--out", folder / "out", "--montage", "none")
    status, said, _ = run(*command, *options)
    assert status == 0
    return said, pd.read_csv(folder / "out" / "channels.tsv", sep="\t")


@pytest.mark.parametrize(
    ("sfreq", "kind", "area"), [(500, "spike", "A1"), (1024, "cross", "A2"), (500, KINDS[1], "A2")]
)
def test_spikes_define_an_area_at_low_sampling_rates(run, tmp_path, sfreq, kind, area):
    said, channels = detect(run, tmp_path, sfreq, "--kind", kind)
    assert f"rule): {area}\n" in said
    assert channels[KINDS].to_numpy().tolist() == [[8, 0, 0], [4, 4, 4], [0, 0, 0]]
    assert len(hfo.read_events(tmp_path / "out").spikes) == 12
    assert "Example spikes" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_detector_that_finds_no_spikes_gives_no_rate_and_no_area(run, tmp_path):
    said, channels = detect(run, tmp_path, 1024, "--kind", "spike", "--detector", "ste")
    assert "rule): unknown" in said
    assert channels[[*KINDS, "hfo_area"]].isna().all(axis=None)
