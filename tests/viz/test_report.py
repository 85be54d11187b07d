import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.findings import Findings
from mne_hfo_plugin.viz import report, write_report
from mne_hfo_plugin.viz.methods import methods_text
from mne_hfo_plugin.viz.periods import time_left_out
from tests.signals import marks, with_bursts, with_counts


def test_the_report_needs_no_network_and_keeps_names_as_text(tmp_path):
    raw = with_bursts([3, 9], channels=2).rename_channels({"A1": "<b>$A1$"})
    events = hfo.STEDetector().predict(hfo.Patient(raw, id="<script>x"))
    path = write_report(events, tmp_path / "r.html", area=hfo.HFOArea("ripple"))
    page = path.read_text("utf-8")
    assert "<script" not in page and "<b>" not in page
    assert "&lt;b&gt;$A1$" in page
    assert "not a medical device" in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}


def test_a_report_without_events_or_signal_says_so(tmp_path):
    page = write_report(marks([]), tmp_path / "a.html").read_text("utf-8")
    assert "no FRandR events" in page
    marked = marks([(1, 0.1, "A1", "frandr")])
    page = write_report(marked, tmp_path / "b.html").read_text("utf-8")
    assert "signal is not at hand" in page


@pytest.fixture
def drawn(monkeypatch):
    """The first argument of each plot of a report, none of which is drawn."""
    arguments = {}
    monkeypatch.setattr(report, "image", lambda plot, x, *_, **__: arguments.update({plot: x}))
    return arguments


def test_the_map_without_an_mri_keeps_its_doubts(tmp_path, drawn, monkeypatch):
    monkeypatch.setattr(Findings, "undermined", ["A1"])
    contacts = pd.DataFrame({"name": ["A1", "A2"], "x": [-30, -35], "y": 10, "z": 5})
    contacts.to_csv(tmp_path / "contacts.csv", index=False)
    with pytest.warns(hfo.HFOWarning, match="scanner RAS is assumed"):
        path = write_report(
            with_counts([30, 0]), tmp_path / "r.html", electrodes=tmp_path / "contacts.csv"
        )
    assert "scanner RAS is assumed" in path.read_text("utf-8")
    assert drawn[report.draw_electrodes].table["doubted"].tolist() == [True, False]


def test_times_on_a_later_day_are_written_with_all_their_digits():
    events = with_counts([1], seconds=200_000)
    spans = {"A1": np.array([[0, 123456.2], [123456.4, 200_000]])}
    coverage = {"run0": replace(events.coverage["run0"], spans=spans)}
    (row,) = time_left_out(hfo.HFOEvents(events.to_data_frame(), coverage))
    assert row["times"] == "123456.2-123456.4"
    periods = {"include": [[123456.5, 1234567]], "exclude": None, "hypnogram": None}
    text, _ = methods_text([{"name": "PeriodSelector", "parameters": periods}])
    assert "123456.5-1234567 s" in text
