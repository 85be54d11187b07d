import errno
import json
import os
import shutil
import subprocess
import sys
import warnings

import mne_bids
import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.workflows.bids import tasks
from mne_hfo_plugin.workflows.bids.ledger import Ledger
from tests.signals import add_spike, make_raw, noise, with_bursts

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")
RECORDINGS = {("01", 1): 960, ("01", 2): 30, ("02", 1): 30}
LONG = "sub-01/ieeg/sub-01_task-sleep_run-1"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("raw")
    for seed, ((subject, run), seconds) in enumerate(RECORDINGS.items()):
        raw = with_bursts(np.arange(5, seconds, 14.75), seconds, 1024, channels=3, seed=seed)
        path = mne_bids.BIDSPath(subject, task="sleep", run=run, root=root, datatype="ieeg")
        mne_bids.write_raw_bids(
            raw, path, format="BrainVision", allow_preload=True, verbose="error"
        )
    (root / "participants.tsv").write_text(
        "participant_id\tresected\tilae\nsub-01\tA1-2\t1\nsub-02\tA2-3\t4\n"
    )
    return root


def command(root, out):
    return ["bids", str(root), str(out), "--kind", "ripple"]


def contents(out):
    return {str(p.relative_to(out)): p.is_file() and p.read_bytes() for p in out.rglob("*")}


@pytest.fixture(scope="module")
def whole(root, tmp_path_factory):
    from mne_hfo_plugin.cli import main

    out = tmp_path_factory.mktemp("whole")
    assert main(command(root, out)) == 0
    return out


def test_a_run_gives_a_derivative_with_the_detectors_events_and_reports(root, whole):
    description = json.loads((whole / "dataset_description.json").read_text(encoding="utf-8"))
    assert description["DatasetType"] == "derivative" and description["GeneratedBy"][0]["Version"]
    expected = hfo.TimeFrequencyDetector().predict(
        hfo.BipolarMontage().transform(root / f"{LONG}_ieeg.vhdr")
    )
    found = hfo.read_events(whole / f"{LONG}_desc-hfo_events.tsv").to_data_frame()
    pd.testing.assert_frame_equal(
        found.drop(columns=["trial_type", "sample"]), expected.to_data_frame()
    )
    assert len(hfo.read_events(whole / "sub-01" / "summary").recordings) == 2
    cohort = pd.read_csv(whole / "cohort.tsv", sep="\t")
    assert cohort[["hfo_area", "resection_ratio"]].to_numpy().tolist() == [
        ["A1-A2", 1],
        ["A1-A2", 0],
    ]
    markers = pd.read_csv(whole / "markers.tsv", sep="\t", index_col="kind")
    assert markers.loc["ripple", ["patients", "area_auc", "area_n"]].tolist() == [2, 1, 2]
    assert "1 of 1 were predicted" in (whole / "cohort.html").read_text(encoding="utf-8")
    assert "data:image" in (whole / "sub-02" / "summary" / "report.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.usefixtures("no_figures")
def test_only_what_changed_is_redone_and_a_bad_recording_stops_no_other(run, root, tmp_path):
    mine, out = (
        shutil.copytree(root, tmp_path / "raw", ignore=shutil.ignore_patterns("sub-01*run-1*")),
        tmp_path / "out",
    )
    assert "2 analysed" in run(*command(mine, out))[1]
    written = {path: path.stat().st_mtime_ns for path in out.rglob("*.*") if path.is_file()}
    assert "0 analysed, 2 unchanged" in run(*command(mine, out))[1]
    assert written == {path: path.stat().st_mtime_ns for path in written}
    (table,) = mine.glob("sub-02/ieeg/*channels.tsv")
    rows = table.read_text(encoding="utf-8")
    table.write_text("bad".join(rows.rsplit("good", 1)), encoding="utf-8")
    assert "1 analysed, 1 unchanged" in run(*command(mine, out))[1]
    next(mine.glob("sub-01/ieeg/*.eeg")).write_bytes(b"")
    status, said, err = run(*command(mine, out), "--detector", "ste")
    assert status == 1 and "1 analysed" in said and "is empty" in err
    assert (out / "sub-01" / "summary" / "OUTDATED.txt").exists()
    assert "sub-01" in (out / "failures.tsv").read_text(encoding="utf-8") and "sub-01" not in (
        out / "cohort.tsv"
    ).read_text(encoding="utf-8")


def test_a_long_recording_resumes_at_its_next_part(run, root, whole, tmp_path, monkeypatch):
    done, original = [], tasks.run_task

    def interrupted_once(task):
        done.append(task.number)
        if len(done) == 3:
            raise KeyboardInterrupt
        return original(task)

    monkeypatch.setattr(tasks, "run_task", interrupted_once)
    assert [run(*command(root, tmp_path))[0] for _ in range(2)] == [130, 0]
    assert done == [0, 1, 2, 2, 3, 0, 0]
    assert contents(tmp_path) == contents(whole)


def test_a_run_that_is_killed_in_the_middle_of_writing_gives_the_same_files(
    run, root, whole, tmp_path
):
    code = """
import os, pathlib, sys
from mne_hfo_plugin.cli import main
replace, ending = pathlib.Path.replace, sys.argv.pop(1)
pathlib.Path.replace = lambda a, b: os._exit(9) if b.name.endswith(ending) else replace(a, b)
main()
"""
    for ending in ("-2.npz", "run-1_desc-hfo_events.json", "report.html"):
        assert (
            subprocess.run(
                [sys.executable, "-c", code, ending, *command(root, tmp_path)]
            ).returncode
            == 9
        )
    assert run(*command(root, tmp_path))[0] == 0
    assert contents(tmp_path) == contents(whole)


def test_a_full_disk_leaves_earlier_results_whole(run, root, whole, tmp_path, monkeypatch):
    out = shutil.copytree(whole, tmp_path / "out")

    def full(table, path, **options):
        path.write_text("onset")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(pd.DataFrame, "to_csv", full)
    status, _, err = run(*command(root, out), "--detector", "ste")
    assert status == 2 and "No space" in err
    assert contents(whole).items() <= contents(out).items()


def test_dask_gives_the_same_files_although_a_worker_is_killed(
    run, root, whole, tmp_path, tmp_path_factory
):
    from distributed import Client, LocalCluster

    death = tmp_path_factory.mktemp("worker") / "died"

    def die_in_the_first_task():
        from mne_hfo_plugin.workflows.bids import tasks

        scan_of = tasks._scan_of

        def scan_or_die(task):
            try:
                death.mkdir()  # which succeeds in only one worker, once
            except FileExistsError:
                return scan_of(task)
            os._exit(9)

        tasks._scan_of = scan_or_die

    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        client.run(die_in_the_first_task)
        assert run(*command(root, tmp_path), "--scheduler", cluster.scheduler_address)[0] == 0
    assert death.exists()
    assert contents(tmp_path) == contents(whole)


@pytest.mark.parametrize(
    ("out", "options", "cause"),
    [
        ("", [], "raw data"),
        ("..", [], "other files"),
        ("derivatives/a", ["--participant-label", "03"], "no patient '03'"),
    ],
)
def test_mistakes_are_named_before_anything_is_written(run, root, out, options, cause):
    status, _, err = run(*command(root, root / out), *options)
    assert status == 2 and cause in err and not (root / "derivatives").exists()


@pytest.mark.filterwarnings("always::mne_hfo_plugin.HFOWarning")
@pytest.mark.usefixtures("no_figures")
def test_patients_of_other_settings_and_a_short_file_are_warned_of(run, root, whole, tmp_path):
    mine, out = shutil.copytree(root, tmp_path / "raw"), shutil.copytree(whole, tmp_path / "out")
    (signal,) = mine.glob("sub-02/ieeg/*.eeg")
    os.truncate(signal, signal.stat().st_size // 2)
    warnings.simplefilter("default", hfo.HFOWarning)  # as for a user; pytest restores the filters
    err = run(*command(mine, out), "--detector", "ste", "--participant-label", "2")[2]
    assert "leaves out sub-01" in err and err.count("Is it truncated?") == 1


@pytest.mark.parametrize("members", [None, ["ste", "tf"]])
@pytest.mark.usefixtures("no_figures")
def test_results_and_parts_of_an_earlier_revision_are_redone(root, tmp_path, monkeypatch, members):
    detector = hfo.UnionDetector(members) if members else hfo.TimeFrequencyDetector()
    options = {"analysis": hfo.workflows.Analysis(detector), "participants": ["02"]}
    done = []
    original = tasks.run_task
    monkeypatch.setattr(tasks, "run_task", lambda task: done.append(task) or original(task))
    with monkeypatch.context() as earlier:
        earlier.setattr(hfo.TimeFrequencyDetector, "_revision", 1)
        earlier.setattr(Ledger, "drop_parts", lambda self, name: None)
        hfo.run_bids(root, tmp_path, **options)
    assert hfo.run_bids(root, tmp_path, **options).analysed == 1
    assert len(done) == 2


def test_a_patients_summary_has_the_spikes_of_all_recordings(tmp_path):
    for run, times in [(1, [3, 9]), (2, [5])]:
        data = noise(15, 1024, channels=2, seed=run)
        for peak in times:
            add_spike(data[0], 1024, peak)
        path = mne_bids.BIDSPath("01", task="a", run=run, root=tmp_path / "raw", datatype="ieeg")
        mne_bids.write_raw_bids(
            make_raw(data, 1024), path, format="BrainVision", allow_preload=True, verbose="error"
        )
    assert not hfo.run_bids(tmp_path / "raw", tmp_path / "out", kind="spike").failed
    summary = hfo.read_events(tmp_path / "out" / "sub-01" / "summary")
    assert summary.rates(["spike"])["spike"].tolist() == [8, 4]
    assert pd.read_csv(tmp_path / "out" / "cohort.tsv", sep="\t")["hfo_area"][0] == "A1-A2"
