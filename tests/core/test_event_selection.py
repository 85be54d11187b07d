from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.rates import interval_rates
from tests.signals import marks, with_bursts, with_counts, with_spikes

pytestmark = pytest.mark.filterwarnings("error::mne_hfo_plugin.core.errors.HFOWarning")


@pytest.fixture
def hour():
    """An hour with an HFO every 10 s on A1 and every 20 s on A2, and a spike every 5 s."""
    return with_spikes(with_counts([360, 180], seconds=3600.0), [720, 720])


def test_crop_keeps_the_rates_of_steady_events_in_every_interval(hour, tmp_path):
    part = hfo.read_events(hour.crop(1000, 2000).save(tmp_path))
    assert part.seconds.tolist() == [1000, 1000]
    np.testing.assert_allclose(part.rates(["hfo", "spike"]), [[6, 12], [3, 12]])
    np.testing.assert_allclose(interval_rates(part), [[6, 3]] * 4)
    assert part.to_data_frame()["onset"].min() == 1005
    assert hour.seconds.tolist() == [3600, 3600]


def test_crop_and_pick_cover_rejected_rows_spikes_and_periods(hour):
    hour.coverage["run0"] = replace(hour.coverage["run0"], periods={"n3": np.array([[50, 500]])})
    events = hour.rejecting(hour.to_data_frame()["onset"] < 60, "artefact")
    part = events.crop(40, 100).pick("a02")
    assert part.channels == ["A2"]
    assert part.to_data_frame()["onset"].tolist() == [70, 90]
    assert part.rejected["onset"].tolist() == [50]
    assert len(part.spikes) == 12
    assert part.coverage["run0"].periods["n3"].tolist() == [[50, 100]]
    assert part.skipped["channel"].tolist() == ["A1"]
    assert interval_rates(part).to_dict("list") == {"A2": [2]}


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 59), min_size=1), st.integers(1, 59))
def test_two_crops_share_out_the_events_and_the_time(onsets, cut):
    events = marks([(onset, 0.5, "A1") for onset in onsets])
    before = events.crop(tmax=cut)
    after = events.crop(cut)
    assert len(before) == sum(onset < cut for onset in onsets)
    assert len(before) + len(after) == len(onsets)
    assert [before.seconds.item(), after.seconds.item()] == [cut, 60 - cut]


@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        ("crop", (20, 10), "tmax"),
        ("crop", (-1, 10), "tmin"),
        ("crop", (4000,), "lasts 3600"),
        ("pick", (["A3"],), "Did you mean"),
        ("pick", ([],), "A1, A2"),
    ],
)
def test_senseless_selections_are_refused(hour, method, arguments, cause):
    with pytest.raises(hfo.HFOError, match=cause):
        getattr(hour, method)(*arguments)


def test_only_a_query_on_time_or_channel_warns(hour):
    with pytest.warns(hfo.HFOWarning, match="whole time.*crop"):
        hour.query("`onset` < 30")
    with pytest.warns(hfo.HFOWarning, match="pick"):
        hour.query("channel == 'A1'")
    assert len(hour.query("duration > 0 and kind != 'onset'")) == 540


@pytest.mark.parametrize("date", [None, datetime(2020, 3, 1, 22, tzinfo=UTC)])
@pytest.mark.parametrize("start", [0, 4])
@pytest.mark.parametrize("saved", [False, True])
def test_annotations_add_to_the_recordings_own(date, start, saved, tmp_path):
    raw = with_bursts([13], 20, channels=3).set_meas_date(date)
    raw.set_annotations(mne.Annotations([17], [0], ["note"])).crop(start)
    events = hfo.STEDetector().predict(hfo.BipolarMontage().transform(raw))
    if saved:
        events = hfo.read_events(events.save(tmp_path))
    ours = events.to_annotations()
    exported = mne.read_annotations(hfo.export_events(events, tmp_path / "a-annot.fif"))
    assert exported.orig_time is None
    cases = [
        (raw.annotations + ours, [13, 17]),
        (ours + raw.annotations, [13, 17]),
        (raw.annotations + ours + ours, [13, 13, 17]),
        (ours, [13]),
        (exported, [13]),
    ]
    for annotations, times in cases:
        attached = raw.copy().set_annotations(annotations).annotations
        assert type(attached) is mne.Annotations
        np.testing.assert_allclose(attached.onset, times, atol=0.02)
    assert len(hfo.metrics.match_events(raw.annotations + ours, events)) == 1
