import re

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viz import write_report
from tests.signals import marks, with_bursts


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
