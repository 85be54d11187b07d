"""A folder of one patient's files: its order, margins across files, resuming, bursts and nights."""

import json
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from mne_hfo_plugin.io.signals.samples import recording_name

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.findings import findings_of
from mne_hfo_plugin.detectors.engine.scan import Scan
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viz.findings_wording import caution_text, night_rows, summary_lines
from mne_hfo_plugin.viz.stay import draw_stay
from mne_hfo_plugin.workflows import Analysis
from napari_hfo.summary import summary_text
from tests.signals import marks, with_bursts

pytestmark = [
    pytest.mark.filterwarnings("always::mne_hfo_plugin.HFOWarning"),
    pytest.mark.usefixtures("no_figures"),
]
EVENING = datetime(2020, 3, 1, 23, 58, tzinfo=UTC)
OPTIONS = ("--detector", "ste", "--montage", "none")
CHANNELS = [f"{shaft}{number}" for shaft in "AB" for number in range(1, 5)]
COLUMNS = ("onset", "duration", "channel", "kind", "recording")


def record(path, start, seizure=None):
    raw = with_bursts(range(3, 60, 6), 60, 1024, channels=2)
    raw.set_meas_date(None if start is None else EVENING + timedelta(seconds=start))
    if seizure is not None:
        raw.set_annotations(mne.Annotations(*seizure, "seizure"))
    path.parent.mkdir(exist_ok=True)
    raw.save(path)


@pytest.fixture
def stay(tmp_path):
    """Three minutes in a row, whose names are not in their order. A seizure lasts 110-115 s."""
    record(tmp_path / "stay" / "c_raw.fif", 0)
    record(tmp_path / "stay" / "a_raw.fif", 60, seizure=(50, 5))
    record(tmp_path / "stay" / "b_raw.fif", 120)
    return tmp_path / "stay"


def analysed(out):
    return {name: item.spans["A1"].tolist() for name, item in hfo.read_events(out).coverage.items()}


def test_a_folder_is_taken_in_its_order_of_time_with_margins_across_files(run, stay):
    out = stay / "results"
    run("detect", stay, *OPTIONS, "--exclude", "seizure", "--margin", "20", "--out", out)
    assert list(analysed(out).items()) == [
        ("c_raw", [[0, 60]]),
        ("a_raw", [[0, 30]]),
        ("b_raw", [[15, 60]]),
    ]


def test_seconds_of_one_recording_are_left_out_of_it_alone(run, stay, tmp_path):
    out = tmp_path / "out"
    run("detect", stay, *OPTIONS, "--exclude", "a_raw:5-20", "--margin", "10", "--out", out)
    assert analysed(out) == {"c_raw": [[0, 55]], "a_raw": [[30, 60]], "b_raw": [[0, 60]]}
    assert "Nothing is excluded" not in (out / "report.html").read_text("utf-8")


def test_no_rate_is_drawn_over_time_that_was_left_out(run, stay, tmp_path):
    run("detect", stay / "c_raw.fif", *OPTIONS, "--exclude", "20-30", "--out", tmp_path / "out")
    events = hfo.read_events(tmp_path / "out")
    (ax,) = draw_stay(events, findings_of(events), fig=Figure()).axes
    pieces = ax.lines[0].get_xdata().reshape(-1, 3)[:, :2]
    assert pieces.tolist() == [[-120, -100], [-90, -60]]  # seconds before midnight


def test_the_warnings_of_an_analysis_reach_its_workbook_and_its_viewer(run, stay, tmp_path):
    out = tmp_path / "out"
    run("detect", stay / "a_raw.fif", *OPTIONS, "--exclude", "z_raw:5-20", "--out", out)
    run("export", out, tmp_path / "events.xlsx")
    said = "a_raw.fif is not z_raw"
    assert pd.read_excel(tmp_path / "events.xlsx", "Findings")["finding"].str.contains(said).any()
    assert any(said in warning for warning in Case(out).findings.warnings)


def test_a_file_that_is_left_out_whole_still_gives_its_margin_and_its_seizure(run, stay, tmp_path):
    out = tmp_path / "out"
    run("detect", stay, *OPTIONS, "--exclude", "seizure", "--margin", "60", "--out", out)
    assert analysed(out) == {"c_raw": [[0, 50]], "b_raw": [[55, 60]]}
    events = hfo.read_events(out)
    fig = draw_stay(events, findings_of(events), fig=Figure())
    labels = [text.get_text() for text in fig.legends[0].get_texts()]
    assert {"Marked seizure", "Excluded", "No chosen time in the file"} <= set(labels)
    (ax,) = fig.axes
    seizure = ax.collections[0].get_paths()[0].vertices[:, 0]
    assert (seizure.min(), seizure.max()) == (-10, -5)  # seconds before midnight
    assert ax.xaxis.get_major_formatter()(-60, 0) == "23:59"


def test_files_without_dates_are_taken_by_their_names_and_that_is_said(run, tmp_path):
    record(tmp_path / "stay" / "part10_raw.fif", None)
    record(tmp_path / "stay" / "part9_raw.fif", None, seizure=(50, 5))
    options = [*OPTIONS, "--exclude", "seizure", "--margin", "20", "--out", tmp_path / "out"]
    _, _, warned = run("detect", tmp_path / "stay", *options)
    assert list(analysed(tmp_path / "out")) == ["part9_raw", "part10_raw"]
    assert "order of their names" in warned and "not left out of the neighbouring" in warned


def test_a_folder_of_several_patients_is_refused(run, tmp_path):
    record(tmp_path / "all" / "sub-01_task-a_ieeg.fif", 0)
    record(tmp_path / "all" / "sub-02_task-a_ieeg.fif", 60)
    status, _, error = run("detect", tmp_path / "all", "--out", tmp_path / "out")
    assert status == 2 and "holds the patients sub-01, sub-02" in error


def contents(out):
    return {path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file()}


def test_an_interrupted_run_goes_on_and_only_what_changed_is_searched_again(
    run, stay, tmp_path, monkeypatch
):
    run("detect", stay, *OPTIONS, "--out", tmp_path / "whole")
    searched = []
    process = Scan.run

    def interrupted_once(scan, windows, **options):
        searched.append(recording_name(scan.raw))
        if len(searched) == 2:
            raise KeyboardInterrupt
        return process(scan, windows, **options)

    monkeypatch.setattr(Scan, "run", interrupted_once)
    command = ["detect", stay, *OPTIONS, "--out", tmp_path / "out"]
    assert [run(*command)[0] for _ in range(2)] == [130, 0]
    assert searched == ["c_raw", "a_raw", "a_raw", "b_raw"]
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")

    (stay / "b_raw.fif").unlink()
    record(stay / "d_raw.fif", 180)
    run(*command, "--kind", "ripple", "--overwrite")
    assert searched[4:] == ["d_raw"]
    assert len(list((tmp_path / "out").rglob("*.npz"))) == 3
    run(*command, "--set", "threshold=4", "--overwrite")
    assert len(searched) == 8


@pytest.mark.parametrize("n_recordings", [1, 3])
def test_a_search_removes_nothing_but_its_own_parts(stay, n_recordings):
    (stay / "empty").mkdir()
    before = set(stay.iterdir())
    paths = sorted(stay.glob("*.fif"))[:n_recordings]
    Analysis(hfo.STEDetector(), montage="none").run(hfo.Patient(paths), keep=stay)
    assert before <= set(stay.iterdir())


def test_a_recording_that_was_changed_in_memory_does_not_take_over_its_files_parts(stay, tmp_path):
    analysis = Analysis(hfo.STEDetector(), montage="none")
    raws = [hfo.read_raw(path).load_data() for path in sorted(stay.iterdir())]
    first = analysis.run(hfo.Patient(raws), keep=tmp_path / "parts").to_data_frame()
    for raw in raws:
        raw.apply_function(lambda signal: 2 * signal, picks="all")
    doubled = analysis.run(hfo.Patient(raws), keep=tmp_path / "parts").to_data_frame()
    assert len(first) > 0
    np.testing.assert_allclose(doubled["amplitude"], 2 * first["amplitude"], rtol=1e-4)


def focus(channel, seconds, recording="night", step=12):
    return [(onset, 0.05, channel, "frandr", recording) for onset in np.arange(1, seconds, step)]


def seizure(start, channel="B3", recording="night"):
    return [(onset, 0.05, channel, "frandr", recording) for onset in start + np.arange(0, 40, 0.25)]


def test_an_area_that_rests_on_one_burst_says_so_first_everywhere(tmp_path):
    events = marks(focus("A2", 600) + seizure(200), CHANNELS, {"night": 600}, COLUMNS)
    hfo.workflows.write_results(events, tmp_path, area=hfo.HFOArea("auto"))
    case = Case(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    first = "The area rests on one burst, at 200-240 s, which may be a seizure"
    assert summary_lines(findings_of(events))[0].startswith(first)
    assert summary_text(case, case.picture()).startswith(first)
    assert page.index(first) < page.index("<h2>")
    assert "Without it: HFO area (FRandR, percentile rule): A2." in page


def test_the_advice_on_a_burst_names_its_recording():
    rows = focus("A2", 600) + focus("A2", 600, "day") + seizure(200)
    events = marks(rows, CHANNELS, {"night": 600, "day": 600}, COLUMNS)
    assert "--exclude night:200-240." in caution_text(findings_of(events))


def with_a_brief_channel(events_in_8_seconds):
    """Five events a minute on A2 for 10 min, beside B3, which was analysed for 8 s only."""
    rows = focus("A2", 600) + focus("B3", 8, step=7 / events_in_8_seconds)
    events = marks(rows, CHANNELS, {"night": 600}, COLUMNS)
    events.coverage["night"].spans["B3"] = np.array([[0.0, 8.0]])
    return events


def test_a_channel_with_seconds_of_signal_does_not_take_the_area_by_chance():
    events = with_a_brief_channel(2)  # 15 a minute, with a lower 95% limit of 1.8
    findings = findings_of(events)
    assert findings.channels == ["A2"]
    assert findings.rates.loc["B3", "frandr"] == pytest.approx(15)
    assert "too little time: B3 (2 in 8 s)" in caution_text(findings)
    assert hfo.HFOArea().uncertainty(events).loc["A2", "probability"] > 0.8


def test_a_brief_channel_whose_rate_is_surely_the_highest_is_the_area():
    assert hfo.HFOArea().predict(with_a_brief_channel(7)) == ["B3"]  # a lower limit of 21


def test_two_seizures_are_both_named():
    rows = focus("A2", 600) + seizure(100) + seizure(400)
    said = caution_text(findings_of(marks(rows, CHANNELS, {"night": 600}, COLUMNS)))
    assert "rests on 2 bursts" in said and "100-140 s" in said and "400-440 s" in said


def test_a_burst_on_the_focus_itself_and_steady_rates_give_no_caution():
    rows = focus("A2", 600) + seizure(200, "A2")
    assert not caution_text(findings_of(marks(rows, CHANNELS, {"night": 600}, COLUMNS)))
    rng = np.random.default_rng(0)
    for _ in range(20):  # two channels vie for the area, so leaving out any minute may change it
        rows = [(rng.uniform(0, 299), 0.05, name, "frandr") for name in ["A1", "A2"] * 20]
        assert not findings_of(marks(rows, CHANNELS, 300)).bursts


def test_each_night_has_its_area_and_a_moving_focus_is_named(tmp_path):
    starts = {"late": "2020-03-01T23:50", "early": "2020-03-02T03:00", "next": "2020-03-02T23:00"}
    rows = focus("A2", 300, "late") + focus("A2", 300, "early") + focus("B1", 300, "next", step=6)
    marks(rows, CHANNELS, dict.fromkeys(starts, 300), COLUMNS).save(tmp_path)
    sidecar = json.loads((tmp_path / "events.json").read_text("utf-8"))
    for recording in sidecar["Recordings"]:
        recording["Start"] = starts[recording["Name"]]
    (tmp_path / "events.json").write_text(json.dumps(sidecar), "utf-8")

    findings = findings_of(hfo.read_events(tmp_path))
    nights = [(row["name"], row["area"], row["minutes"]) for row in night_rows(findings)]
    assert nights == [("Night 1", "A2 (50)", "10.0"), ("Night 2", "B1 (50)", "5.0")]
    assert "differs between nights (Night 1: A2, Night 2: B1)" in caution_text(findings)
