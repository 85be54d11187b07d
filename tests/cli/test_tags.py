"""A detection obeys the tags of its own recordings, and no others."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viewing.browsing.sources import RecordingFiles
from mne_hfo_plugin.viewing.browsing.tagging import BAD, Tag, Tagging
from mne_hfo_plugin.viz.periods import time_left_out
from mne_hfo_plugin.workflows.account import read_account
from mne_hfo_plugin.workflows.analysis import Analysis
from mne_hfo_plugin.workflows.bids.recordings import settings_of
from mne_hfo_plugin.workflows.tags import (
    ANALYSE,
    LEAVE_OUT,
    SEIZURE,
    find_tags,
    read_tags,
    remember_tags,
    signature_of,
)
from tests.signals import add_burst, make_raw, noise

pytestmark = [
    pytest.mark.filterwarnings("always::mne_hfo_plugin.HFOWarning"),
    pytest.mark.usefixtures("no_figures"),
]
NAMES = ["A1", "A2", "A3", "A4", "B1", "B2"]
SAVED = Path(__file__).parents[1] / "saved" / "v3" / "tags.json"
EVENING = datetime(2020, 1, 1, 23, 59, 40, tzinfo=UTC)


def record(path, seed=0, start=EVENING):
    """Ripples on A1 at 3, 9, 15, 21 and 27 s from a first sample that is not sample 0."""
    data = noise(30, 1024, channels=len(NAMES), seed=seed)
    for onset in range(3, 30, 6):
        add_burst(data[0], 1024, onset, 140, 0.06, 4e-5)
    path.parent.mkdir(exist_ok=True)
    make_raw(data, 1024, NAMES, first_samp=7 * 1024).set_meas_date(start).save(path)
    return path


def tag(recording, folder, *tags):
    files = RecordingFiles.read([recording], Analysis())
    tagging = Tagging(files, folder / "tags.json")
    for item in tags:
        tagging.add(files.names[0], item)
    return tagging


def analysed(events, channel="A1-A2"):
    return [item.spans[channel].round(2).tolist() for item in events.coverage.values()]


@pytest.fixture
def night(tmp_path):
    return record(tmp_path / "night_ieeg.fif")


def test_the_command_obeys_the_tags_in_its_folder(run, night, tmp_path):
    out = tmp_path / "out"
    spans = [Tag(ANALYSE, "", 2, 25), Tag(SEIZURE, "", 8, 10), Tag(LEAVE_OUT, "", 20, 22)]
    tag(night, out, Tag(BAD, "A4"), *spans)
    status, _, warned = run("detect", night, "--out", out, "--detector", "ste", "--margin", 1)
    assert status == 0 and "margin" not in warned
    (out / "tags.json").unlink()  # the result must stand without it
    events = hfo.read_events(out)
    assert analysed(events) == [[[2, 7], [11, 19], [23, 25]]]
    assert events.to_data_frame()["onset"].round().tolist() == [3, 15]
    assert events.coverage["night_ieeg"].periods["seizure"].tolist() == [[8, 10]]
    assert {row["reason"]: row["holds"] for row in time_left_out(events)} == {
        "Not included": [],
        "Excluded": ["seizure"],
    }
    assert events.skipped.set_index("channel")["reason"]["A3-A4"] == "A4: tagged as bad"
    row = pd.read_csv(out / "channels.tsv", sep="\t", index_col="channel").loc["A3-A4"]
    assert row["status"] == "left out" and row[["hfo", "ripple", "hfo_area"]].isna().all()
    assert "A4: tagged as bad" in (out / "report.html").read_text("utf-8")
    assert hfo.open_signal(events).info["bads"] == ["A3-A4"]
    again = read_account(out, [night]).analysis.run(hfo.Patient([night]))
    assert analysed(again) == analysed(events)
    with pytest.warns(hfo.HFOWarning, match="not taken from it: tags"):
        assert read_account(out, [tmp_path / "another.fif"]).analysis.tags is None


def test_tags_follow_the_signal_and_not_the_name(night, tmp_path):
    path = tag(night, tmp_path / "out", Tag(BAD, "A1"), Tag(SEIZURE, "", 8, 10)).path
    analysis = Analysis(hfo.STEDetector(), tags=path)
    renamed = shutil.copy(night, tmp_path / "renamed_ieeg.fif")
    assert analysis.read(renamed).info["bads"] == ["A1"]
    namesake = record(tmp_path / "other" / night.name, seed=1)
    with pytest.warns(hfo.HFOWarning, match="made on another signal"):
        assert analysed(analysis.run(hfo.Patient([namesake]))) == [[[0, 30]]]
    raw = hfo.read_raw(night).load_data()
    assert signature_of(raw.copy().apply_function(lambda x: 1e3 * x)) == signature_of(raw)


def test_a_data_set_is_warned_of_tags_that_fit_none_of_its_recordings(night, tmp_path, recwarn):
    folder = tmp_path / "raw" / "sub-01" / "ieeg"
    folder.mkdir(parents=True)
    own = record(folder / "sub-01_task-a_ieeg.fif", seed=1)

    def is_warned_of_tags_on(recording):
        tags = tag(recording, tmp_path / recording.stem, Tag(BAD, "B1")).path
        analysis = Analysis(hfo.STEDetector(), tags=tags)
        assert hfo.run_bids(tmp_path / "raw", tmp_path / "out", analysis).analysed == 1
        return any("made on another signal" in str(item.message) for item in recwarn)

    assert not is_warned_of_tags_on(own)
    assert is_warned_of_tags_on(night)


def test_a_tagged_seizures_margin_reaches_the_next_file_unless_it_is_asked_for(night, tmp_path):
    later = record(tmp_path / "later_ieeg.fif", 1, EVENING + timedelta(seconds=30))
    path = tag(night, tmp_path, Tag(SEIZURE, "", 25, 29)).path
    away = Analysis(hfo.STEDetector(), periods=hfo.PeriodSelector(margin=5), tags=path)
    assert analysed(away.run(hfo.Patient([night, later]))) == [[[0, 20]], [[4, 30]]]
    ictal = Analysis(hfo.STEDetector(), periods=hfo.PeriodSelector("seizure"), tags=path)
    assert analysed(ictal.run(hfo.Patient([night]))) == [[[25, 29]]]


def test_a_change_of_the_tags_changes_the_ledgers_key(night, tmp_path):
    path = tag(night, tmp_path, Tag(SEIZURE, "", 1, 2)).path
    before = settings_of(Analysis(tags=path))
    tag(night, tmp_path, Tag(SEIZURE, "", 2, 3))
    assert settings_of(Analysis(tags=path)) != before


def test_spans_join_and_every_change_can_be_undone(night, tmp_path):
    tagging = tag(night, tmp_path, Tag(SEIZURE, "", 1, 5), Tag(SEIZURE, "", 4, 99))
    assert tag(night, tmp_path).listed("night_ieeg") == [Tag(SEIZURE, "", 1, 30)]
    tagging.remove("night_ieeg", Tag(SEIZURE, "", 1, 30))
    assert not read_tags(tmp_path).recordings
    tagging.undo()
    tagging.undo()
    assert tag(night, tmp_path).listed("night_ieeg") == [Tag(SEIZURE, "", 1, 5)]


def test_tags_are_found_again_and_the_command_says_if_it_does_not_use_them(run, night, tmp_path):
    beside = tag(night, tmp_path / "night_ieeg-hfo-tf", Tag(BAD, "A1")).path
    assert find_tags([night]) == beside
    assert f"The tags in {beside} are not used" in run("detect", night, "--out", night)[2]
    other = record(tmp_path / "other_ieeg.fif", seed=1)
    far = tag(other, tmp_path / "far", Tag(BAD, "A1")).path
    assert find_tags([other], tmp_path / "notes") is None
    remember_tags([other], far, tmp_path / "notes")
    assert find_tags([other], tmp_path / "notes") == far


def test_the_saved_sample_is_read_and_written_unchanged(tmp_path):
    tags = read_tags(SAVED)
    (night,) = tags.recordings.values()
    assert (night.bad, night.times[SEIZURE]) == (("A4",), ((8.0, 10.5),))
    assert tags.to_dict() == json.loads(SAVED.read_text("utf-8"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"FormatVersion": 1', '"FormatVersion": 2', "format version 2"),
        ("10.5", "7", "Seizures of night"),
        ("10.5", "NaN", "Seizures of night"),
        ("Seizures", "Seizure", "Seizures of night"),
        ("Signature", "Sign", "lacks"),
        ("]", "", "Cannot read the tags"),
    ],
)
def test_damaged_tags_are_refused_and_never_written_over(old, new, cause, night, tmp_path):
    damaged = SAVED.read_text("utf-8").replace(old, new)
    (tmp_path / "tags.json").write_text(damaged, "utf-8")
    with pytest.raises(hfo.HFOError, match=cause):
        tag(night, tmp_path, Tag(BAD, "A1"))
    assert (tmp_path / "tags.json").read_text("utf-8") == damaged
