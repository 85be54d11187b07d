"""Runs that ``hfo bids`` cannot open, and writes that fail."""

import errno
import json
import os
from pathlib import Path

import mne_bids
import pandas as pd
import pytest

from mne_hfo_plugin.io.signals.bids_names import events_name, recordings_among
from tests.io import writers as write

pytestmark = [
    pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning"),
    pytest.mark.usefixtures("no_figures"),
]


@pytest.fixture
def folder(tmp_path):
    """The folder of a patient with one intact run."""
    folder = tmp_path / "raw" / "sub-01" / "ieeg"
    folder.mkdir(parents=True)
    write.edf(folder / "sub-01_task-a_run-1_ieeg.edf", write.noise(3, 20000), n_records=10)
    return folder


@pytest.fixture
def bids(run, tmp_path):
    def bids(detector="ste"):
        return run("bids", tmp_path / "raw", tmp_path / "out", "--detector", detector)

    return bids


def failures(tmp_path):
    return pd.read_csv(tmp_path / "out" / "failures.tsv", sep="\t").to_numpy().tolist()


def detectors(tmp_path):
    description = json.loads(
        (tmp_path / "out" / "dataset_description.json").read_text(encoding="utf-8")
    )
    text = " ".join(item["Description"] for item in description["GeneratedBy"])
    return [name for name in ("STEDetector", "HilbertDetector") if name in text]


def test_every_run_that_cannot_be_opened_is_listed(bids, folder, tmp_path):
    names = [f"sub-01_task-{task}_ieeg.{task}" for task in ("mefd", "nwb", "xyz")]
    (folder / names[0]).mkdir()
    for name in names[1:]:
        (folder / name).write_bytes(b"not a recording")
    assert bids()[0] == 1
    assert [Path(source).name for source, _ in failures(tmp_path)] == names


@pytest.mark.parametrize("links", [[".eeg"], [".eeg", ".vhdr", ".vmrk"]])
def test_a_run_that_was_not_fetched_fails_once(bids, run, folder, tmp_path, links):
    header = write.brainvision(folder / "sub-01_task-a_run-2_ieeg.vhdr", write.noise(3, 100))
    for file in map(header.with_suffix, links):
        file.unlink()
        file.symlink_to(tmp_path / "annex" / file.name)
    assert bids()[0] == 1
    ((source, reason),) = failures(tmp_path)
    assert source.endswith(".vhdr") and "fetch" in reason
    assert "fetch" in run("info", header)[2]


def test_we_find_the_runs_that_mne_bids_passes_over(folder, tmp_path):
    (folder / "sub-01_task-b_ieeg.mefd").mkdir()
    (folder / "sub-01_task-c_ieeg.edf").symlink_to(tmp_path / "absent")
    (folder / "sub-01_task-d_night-2_ieeg.edf").touch()
    assert len(mne_bids.find_matching_paths(tmp_path / "raw", suffixes="ieeg")) == 1
    assert recordings_among(folder.iterdir()) == sorted(folder.iterdir())


@pytest.mark.parametrize(
    ("entities", "expected"),
    [
        ("sub-01_ses-2_task-a_run-01", "sub-01_ses-2_task-a_run-01_desc-hfo"),
        ("sub-01_task-a_desc-clean", "sub-01_task-a_desc-cleanHFO"),
        ("sub-01_night-2_task-a", "sub-01_night-2_task-a_desc-hfo"),
        ("sub-01_task-a_extra", "sub-01_task-a_extra_desc-hfo"),
    ],
)
def test_results_keep_the_entities_of_their_run(entities, expected):
    assert events_name(Path(f"{entities}_ieeg.edf")) == f"{expected}_events.tsv"


@pytest.mark.parametrize(("code", "status"), [(errno.ENOSPC, 2), (errno.EIO, 1)])
@pytest.mark.parametrize(
    ("failing", "expected"), [(1, ["STEDetector"]), (2, ["STEDetector", "HilbertDetector"])]
)
def test_the_description_names_the_detectors_whose_results_are_there(
    bids, folder, tmp_path, monkeypatch, code, status, failing, expected
):
    write.edf(folder / "sub-01_task-a_run-2_ieeg.edf", write.noise(3, 20000), n_records=10)
    assert bids()[0] == 0
    to_csv = pd.DataFrame.to_csv

    def fail(table, path, **options):
        if any(f"run-{number}" in path.name for number in range(failing, 3)):
            raise OSError(code, os.strerror(code))
        return to_csv(table, path, **options)

    with monkeypatch.context() as patch:
        patch.setattr(pd.DataFrame, "to_csv", fail)
        result, said, errors = bids("hilbert")
    assert result == status
    assert f"run-{failing}_desc-hfo_events.tsv" in said + errors
    assert detectors(tmp_path) == expected
    assert bids("hilbert")[0] == 0
    assert detectors(tmp_path) == ["HilbertDetector"]


@pytest.mark.parametrize("authors", [None, ["A. Author"]])
def test_the_fields_that_the_bids_validator_asks_for_are_there(bids, folder, tmp_path, authors):
    (tmp_path / "raw" / "dataset_description.json").write_text(json.dumps({"Authors": authors}))
    assert bids()[0] == 0
    credited = json.loads(
        (tmp_path / "out" / "dataset_description.json").read_text(encoding="utf-8")
    )["Authors"]
    assert len(credited) == 2 and set(authors or []) <= set(credited)
    assert json.loads((tmp_path / "out" / "events.json").read_text(encoding="utf-8"))["Description"]


def test_a_change_in_an_inherited_sidecar_redoes_the_run(bids, folder, tmp_path):
    assert "1 analysed" in bids()[1]
    (tmp_path / "raw" / "task-a_ieeg.json").write_text("{}")
    assert "1 analysed" in bids()[1]


def test_the_cohorts_methods_say_that_patients_were_analysed_differently(bids, folder, tmp_path):
    other = tmp_path / "raw" / "sub-02" / "ieeg"
    other.mkdir(parents=True)
    pairs = ["A1-A2", "A2-A3", "A3-A4"]  # which get no montage, unlike the first patient's contacts
    path = other / "sub-02_task-a_ieeg.edf"
    write.edf(path, write.noise(3, 20000), labels=pairs, n_records=10)
    assert bids()[0] == 0
    assert "not all analysed alike" in (tmp_path / "out" / "cohort.html").read_text("utf-8")
