"""The command's choice of time, runs, layout and montage, and the report on them."""

import mne_bids
import numpy as np
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viz.periods import stage_rates, time_left_out
from tests.signals import make_raw, noise, with_bursts

pytestmark = [
    pytest.mark.filterwarnings("default::mne_hfo_plugin.HFOWarning"),
    pytest.mark.usefixtures("no_figures"),
]
QUICK = ["--detector", "ste", "--kind", "hfo", "--n-jobs", "1"]
EVENTS = {
    "interictal": "0\t20\tSleep stage W\n20\t20\tSleep stage 3\n",
    "ictal": "10\t0\tsz onset\n25\t0\tsz offset\n",
    "SPESclin": "10\t5\telectrical_stimulation\n",
}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("raw")
    for task, rows in EVENTS.items():
        path = mne_bids.BIDSPath("01", task=task, root=root, datatype="ieeg")
        raw = with_bursts([5, 24, 30, 36], seconds=40, channels=4)
        mne_bids.write_raw_bids(
            raw, path, format="BrainVision", allow_preload=True, verbose="error"
        )
        table = path.directory / f"sub-01_task-{task}_events.tsv"
        table.write_text("onset\tduration\ttrial_type\n" + rows)
    return root


def recording(root, task):
    return root / "sub-01" / "ieeg" / f"sub-01_task-{task}_ieeg.vhdr"


def pooled_tasks(out):
    names = hfo.read_events(out / "sub-01" / "summary").recordings
    return [name.split("_")[1].removeprefix("task-") for name in names]


def test_the_report_has_rates_by_stage_and_the_time_left_out(run, root, tmp_path):
    choice = ["--include", "wake,n3", "--exclude", "11-19", "--margin", "1"]
    assert run("detect", recording(root, "interictal"), "--out", tmp_path, *choice, *QUICK)[0] == 0
    events = hfo.read_events(tmp_path)
    rates = stage_rates(events, ["A1-A2"])
    assert rates["seconds"].to_dict() == {"Wake": 10, "N3": 20}
    assert rates["hfo"].tolist() == pytest.approx([6, 9])  # 1 in 10 s, and 3 in 20 s
    assert [(row["reason"], row["times"]) for row in time_left_out(events)] == [
        ("Excluded", "10-20")
    ]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Rates by sleep stage" in page
    assert "left out, with 1 s on each side: 11-19 s" in page


def test_ictal_and_stimulation_runs_stay_out_of_the_summary_unless_asked_for(run, root, tmp_path):
    status, _, said = run("bids", root, tmp_path, *QUICK)
    assert status == 0
    assert pooled_tasks(tmp_path) == ["interictal"]
    assert "left out of the summary" in said
    assert "left out of the summary" in (tmp_path / "sub-01/summary/report.html").read_text(
        encoding="utf-8"
    )
    assert run("bids", root, tmp_path, "--task", "ictal", *QUICK)[0] == 0
    assert pooled_tasks(tmp_path) == ["ictal"]
    assert "15 s of seizure" in (tmp_path / "sub-01/summary/report.html").read_text(
        encoding="utf-8"
    )


def test_an_unknown_task_is_refused(run, root, tmp_path):
    status, _, said = run("bids", root, tmp_path, "--task", "ictl")
    assert status == 2
    assert "Did you mean 'ictal'" in said


def test_a_run_without_the_chosen_time_is_no_failure(run, root, tmp_path):
    status, _, said = run("bids", root, tmp_path, "--include", "n3", *QUICK)
    assert status == 0
    assert "A recording is left out" in said
    assert set(hfo.read_events(tmp_path / "sub-01" / "summary").seconds) == {20}


def test_an_edited_hypnogram_redoes_its_recording(run, root, tmp_path):
    table = tmp_path / "sub-01_task-interictal_ieeg.csv"
    choice = ["--task", "interictal", "--include", "n2", "--hypnogram", tmp_path / "{name}.csv"]
    for seconds in (12, 18):
        table.write_text(f"onset,duration,stage\n0,{seconds},N2\n")
        assert run("bids", root, tmp_path / "out", *choice, *QUICK)[0] == 0
        assert set(hfo.read_events(tmp_path / "out/sub-01/summary").seconds) == {seconds}


def test_bids_events_follow_a_cropped_recording(root):
    raw = hfo.PeriodSelector("n3").transform(hfo.read_raw(recording(root, "interictal")).crop(15))
    (left_out,) = raw.annotations
    assert (left_out["onset"] - raw.first_time, left_out["duration"]) == (0, 5)


@pytest.mark.parametrize(
    ("choice", "weights"),
    [
        (["--montage", "laplacian"], [-1 / 2, 1, -1 / 2, 0, 0]),
        (["--montage", "shaft"], [-1 / 3, 2 / 3, -1 / 3, 0, 0]),
        (["--montage", "contacts", "--reference", "B1-2"], [0, 1, 0, -1 / 2, -1 / 2]),
    ],
)
def test_a_montage_gives_its_formula(run, tmp_path, choice, weights):
    data = noise(5, channels=5)
    make_raw(data, names=["A1", "A2", "A3", "B1", "B2"]).save(tmp_path / "a_raw.fif", verbose=False)
    assert run("detect", tmp_path / "a_raw.fif", "--out", tmp_path / "out", *choice, *QUICK)[0] == 0
    signal = hfo.open_signal(hfo.read_events(tmp_path / "out"))
    np.testing.assert_allclose(signal.get_data(["A2"])[0], weights @ data, atol=1e-10)


def test_a_layout_table_is_followed_and_reported(run, root, tmp_path):
    table = tmp_path / "layout.csv"
    table.write_text("name,role\nA4,auxiliary\n")
    choice = ["--layout", table, "--task", "interictal"]
    assert run("bids", root, tmp_path / "out", *choice, *QUICK)[0] == 0
    summary = tmp_path / "out/sub-01/summary"
    assert hfo.read_events(summary).channels == ["A1-A2", "A2-A3"]
    assert "<td>A1-3</td>" in (summary / "report.html").read_text(encoding="utf-8")


def test_a_summary_has_one_channel_for_two_spellings(run, tmp_path):
    for number, names in enumerate([["EEG RA01-Ref", "EEG RA02-Ref"], ["Ra1", "Ra2"]], 1):
        raw = with_bursts([3], seconds=10, channels=2)
        raw.rename_channels(dict(zip(raw.ch_names, names, strict=True)))
        path = mne_bids.BIDSPath("01", str(number), "a", root=tmp_path / "raw", datatype="ieeg")
        mne_bids.write_raw_bids(
            raw, path, format="BrainVision", allow_preload=True, verbose="error"
        )
    assert run("bids", tmp_path / "raw", tmp_path / "out", *QUICK)[0] == 0
    summary = tmp_path / "out/sub-01/summary"
    events = hfo.read_events(summary)
    assert len(events.channels) == 1
    assert events.seconds.sum() == 20
    for name in events.recordings:
        assert hfo.open_signal(events, name).ch_names == events.channels
