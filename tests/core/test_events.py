import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from tests.signals import marks, with_bursts

ROWS = [(1, 0.05, "A1", "ripple"), (2, 0.02, "A1", "fast_ripple"), (3, 0.05, "A1", "frandr")]


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.to_data_frame(), second.to_data_frame(), check_exact=True)
    pd.testing.assert_frame_equal(first.rejected, second.rejected, check_exact=True)
    pd.testing.assert_frame_equal(first.rates(), second.rates(), check_exact=True)
    assert (first.detector, first.history, first.versions) == (
        second.detector,
        second.history,
        second.versions,
    )


def test_rates_count_frandr_in_both_bands_and_include_silent_channels():
    rates = marks(ROWS, ["A1", "A2"], seconds=30).rates().droplevel("recording")
    assert rates.loc["A1"].to_dict() == {"hfo": 6, "ripple": 4, "fast_ripple": 4, "frandr": 2}
    assert (rates.loc["A2"] == 0).all()


def test_marks_without_kinds_have_no_rate_by_band():
    rates = marks([(1, 0.05, "A1")]).rates().iloc[0]
    assert rates["hfo"] == 1
    assert rates.drop("hfo").isna().all()


def test_a_query_keeps_the_analysed_time():
    least = 0.03  # noqa: F841, the query reads it
    events = marks(ROWS, seconds=30).query("duration > @least")
    assert len(events) == 2
    assert events.rates()["hfo"].item() == 4


def test_a_detection_is_saved_and_read_without_loss(tmp_path):
    patient = hfo.Patient(
        with_bursts([3, 9], channels=2), id="p1", soz="A1", resected="A1-2", ilae=2
    )
    events = hfo.STEDetector().predict(patient).query("duration > 0")
    back = hfo.read_events(events.save(tmp_path))
    assert_same(back, events)
    assert (back.patient.id, back.patient.soz, back.patient.resected) == (
        "p1",
        {"A1"},
        {"A1", "A2"},
    )
    assert back.patient.seizure_free is False
    assert json.loads((tmp_path / "events.json").read_text())["FormatVersion"] == 2


@given(
    st.lists(
        st.text(st.characters(codec="utf-8", exclude_characters="\0\r"), min_size=1, max_size=6),
        min_size=1,
        max_size=4,
        unique=True,
    ),
    st.floats(0, 59),
)
def test_any_name_and_time_survives_saving(tmp_path_factory, names, onset):
    events = marks([(onset, 0.01, name, "ripple") for name in names], names)
    assert_same(hfo.read_events(events.save(tmp_path_factory.mktemp("saved"))), events)


def test_names_that_look_like_numbers_formulas_or_gaps_stay_text(tmp_path):
    names = ["=A1", "01", "n/a", "NA", "+1", "'x"]
    events = marks([(1, 0.01, name, "ripple") for name in names], names)
    path = events.save(tmp_path)
    assert "\t=A1" not in path.read_text()
    assert hfo.read_events(path).to_data_frame()["channel"].tolist() == names


def test_no_events_survive_saving(tmp_path):
    events = marks([], ["A1"])
    assert_same(hfo.read_events(events.save(tmp_path)), events)


def test_saving_overwrites_only_when_asked(tmp_path):
    marks(ROWS).save(tmp_path)
    with pytest.raises(FileExistsError, match="overwrite"):
        marks(ROWS[:1]).save(tmp_path)
    assert len(hfo.read_events(tmp_path)) == 3
    assert len(hfo.read_events(marks(ROWS[:1]).save(tmp_path, overwrite=True))) == 1


def test_a_failed_save_leaves_the_earlier_one_whole(tmp_path, monkeypatch):
    marks(ROWS).save(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def full(*args):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        marks(ROWS[:1]).save(tmp_path, overwrite=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_truncated_table_and_a_later_format_are_refused(tmp_path):
    path = marks(ROWS).save(tmp_path)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(hfo.HFOError, match="truncated"):
        hfo.read_events(path)
    sidecar = tmp_path / "events.json"
    sidecar.write_text(json.dumps(json.loads(sidecar.read_text()) | {"FormatVersion": 99}))
    with pytest.raises(hfo.HFOError, match="Upgrade"):
        hfo.read_events(path)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((1, 0.01, "B1", "ripple"), "not among the channels"),
        ((2000, 0.01, "A1", "ripple"), "in seconds"),
        ((np.nan, 0.01, "A1", "ripple"), "onset"),
        ((1, 0.01, "A1", "wiggle"), "Unknown kind"),
    ],
)
def test_senseless_marks_are_refused(row, cause):
    with pytest.raises(hfo.HFOError, match=cause):
        marks([row])


def test_annotations_fit_the_cropped_recording_and_its_montage():
    raw = with_bursts([13], channels=3).crop(10)
    bipolar = hfo.BipolarMontage().transform(raw)
    events = hfo.STEDetector().predict(bipolar)
    assert events.to_data_frame()["onset"].item() == pytest.approx(3, abs=0.02)
    for target, names in [(raw, ("A1", "A2")), (bipolar, ("A1-A2",))]:
        (note,) = target.set_annotations(events.to_annotations()).annotations
        assert note["ch_names"] == names
        assert note["onset"] - target.first_time == pytest.approx(3, abs=0.02)
