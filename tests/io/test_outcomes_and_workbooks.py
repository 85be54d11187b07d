"""Outcomes that are stated three times, and what a workbook says was analysed."""

import importlib

import pandas as pd
import pytest

import mne_hfo_plugin as hfo


def test_the_second_of_three_plain_outcomes_can_contradict_the_others(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("participant_id,seizure_free,outcome,engel\n01,yes,F,S\n", "utf-8")
    with pytest.warns(hfo.HFOWarning, match="contradicts"):
        assert hfo.read_labels(path).seizure_free is None


def test_a_workbooks_coverage_is_read_by_its_first_name(tmp_path):
    exports = importlib.import_module("mne_hfo_plugin.io.exports")
    marks = pd.DataFrame({"onset": [1.5], "duration": [0.04], "channel": ["A1"]})
    events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2"], seconds=60)
    path = hfo.export_events(events, tmp_path / "events.xlsx")
    (coverage,) = exports.workbook_coverage(path).values()
    assert {name: spans.tolist() for name, spans in coverage.spans.items()} == {
        "A1": [[0, 60]],
        "A2": [[0, 60]],
    }
