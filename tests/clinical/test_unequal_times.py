"""Time counts by its length, and only where a kind and a channel were searched."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.naive_bayes import GaussianNB

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.findings import findings_of
from tests.signals import with_counts


def test_a_recording_that_is_too_slow_for_a_kind_makes_no_burst_of_the_other():
    steady = {"onset": np.arange(60.0), "duration": 0.05, "channel": "A1", "kind": "fast_ripple"}
    events = hfo.HFOEvents.from_data_frame(
        pd.DataFrame(steady).assign(recording="fast"),
        channels=["A1", "A2", "A3"],
        seconds={"fast": 60.0, "slow": 3600.0},
    )
    slow = replace(events.coverage["slow"], bands={"ripple": (80.0, 250.0)})
    events = hfo.HFOEvents(**events.parts() | {"coverage": events.coverage | {"slow": slow}})
    findings = findings_of(events, hfo.HFOArea("fast_ripple"))
    assert findings.channels == ["A1"]
    assert findings.bursts == ()


def test_the_area_of_all_intervals_is_the_final_one_though_a_channel_was_brief():
    # A3 has the top rate, from one event in its 2 s.
    events = with_counts([20, 2, 1])
    coverage = events.coverage["run0"]
    brief = replace(coverage, spans=coverage.spans | {"A3": np.array([[29.0, 31.0]])})
    events = hfo.HFOEvents(**events.parts() | {"coverage": {"run0": brief}})
    last = hfo.area_convergence(events).iloc[-1]
    assert last["channels"] == hfo.HFOArea().predict(events) == ["A1"]
    assert last["with_final"] == 1


def with_a_short_recording(rows_of_short):
    """Return ten minutes in which A1 leads, then A2 and A3; and 2 s with some more events."""
    rows = with_counts([30, 20, 10, 5], seconds=600.0).to_data_frame()
    short = rows[rows["channel"] == "A3"].head(rows_of_short).assign(onset=1.0, recording="short")
    return hfo.HFOEvents.from_data_frame(
        pd.concat([rows, short]),
        channels=["A1", "A2", "A3", "A4"],
        seconds={"run0": 600.0, "short": 2.0},
        patient=hfo.Patient(soz="A1-2"),
    )


def test_one_event_in_a_short_recording_does_not_reorder_the_channels_rates():
    pair = {"with": with_a_short_recording(1), "without": with_a_short_recording(0)}
    assert hfo.metrics.detector_agreement(pair)["rate_correlation"].item() == pytest.approx(1)
    model = hfo.SOZClassifier(GaussianNB(), features=hfo.ChannelFeatures(["rate"]))
    table, _ = hfo.protocols.leave_one_patient_out(model, list(pair.values()))
    assert table["rate_auc"].tolist() == [1, 1]
