"""Picks mean what they do in MNE."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.io.signals.selection import pick_channels
from tests.signals import make_raw, marks, noise

NAMES = ["A1", "A2", "A3", "B1", "B2", "heart", "STI"]
TYPES = ["seeg", "seeg", "seeg", "ecog", "ecog", "ecg", "stim"]


@pytest.fixture(scope="module")
def raw():
    raw = make_raw(noise(4, channels=7), names=NAMES, types=TYPES)
    raw.info["bads"] = ["A2"]
    return raw


@pytest.fixture(scope="module")
def events(raw):
    return hfo.STEDetector(picks=slice(5)).predict(raw)


@pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")
@pytest.mark.parametrize(
    "picks",
    [
        *["data", ["data"], "data_or_ica", "all", "seeg", ("seeg", "ecog"), "A2", 1, -3],
        *[slice(1, 4), slice(None, None, -2), range(3), np.array(2), np.array([4, -7])],
        *[np.array(["B2", "A2"]), np.array([0, 3], np.uint8)],
    ],
    ids=repr,
)
def test_picks_choose_what_mne_does(raw, picks):
    expected = raw.copy().pick(picks, exclude="bads").ch_names
    assert pick_channels(raw, picks)[0] == [name for name in NAMES if name in expected]


@given(st.lists(st.booleans(), min_size=7, max_size=7).filter(any))
def test_a_mask_chooses_its_channels(raw, mask):
    expected = np.array(NAMES)[mask].tolist()
    for picks in (mask, np.array(mask), pd.Series(mask), pd.Series(mask, NAMES)[::-1]):
        assert pick_channels(raw, picks)[0] == expected


@pytest.mark.parametrize(
    "picks", [[True, False], 7, -8, 1.0, [0, True], [[0]], slice("A1", "A3"), slice(0), [], "meg"]
)
def test_wrong_picks_are_named(raw, picks):
    with pytest.raises(hfo.HFOError, match="picks"):
        pick_channels(raw, picks)


def test_data_has_no_ecg_that_is_called_eeg_and_names_the_scalp():
    raw = make_raw(noise(1, channels=4), names=["LH1", "LH2", "Cz", "EKG"], types="eeg")
    with pytest.warns(hfo.HFOWarning, match="Cz: a scalp"):
        assert pick_channels(raw, "data")[0] == ["LH1", "LH2", "Cz"]
    with pytest.warns(hfo.HFOWarning, match="EKG: not a brain"):
        assert pick_channels(raw, "all")[0] == raw.ch_names


@pytest.mark.parametrize("picks", [slice(0, 2), pd.Index(["A1", "A2"]), np.arange(3) < 2])
def test_a_reference_with_any_picks_is_repeated_from_saved_events(picks, tmp_path):
    data = noise(4, channels=3)
    make_raw(data).save(tmp_path / "a_ieeg.fif", fmt="double")
    referred = hfo.AverageReference(picks).transform(tmp_path / "a_ieeg.fif")
    saved = hfo.STEDetector(picks=picks).predict(referred).save(tmp_path / "out")
    signal = hfo.open_signal(hfo.read_events(saved))
    np.testing.assert_allclose(signal.get_data(), data - data[:2].mean(axis=0), atol=1e-12)


@pytest.mark.parametrize("picks", ["all", "data", None, "ecog", -1, [3, 0], slice(1, 3)], ids=repr)
def test_events_pick_what_mne_does(events, picks):
    same = mne.io.RawArray(np.zeros((5, 1)), mne.create_info(NAMES[:5], 1000, TYPES[:5]))
    assert events.pick(picks).channels == same.pick(picks).ch_names


def test_events_exclude_channels_and_take_a_mask_of_rates():
    events = marks([(1, 0.05, "A2")], ["A1", "A2", "A3"])
    assert events.pick("all", exclude=["a01"]).channels == ["A2", "A3"]
    assert events.pick(events.rates()["hfo"] > 0).channels == ["A2"]
    with pytest.raises(hfo.HFOError, match="no channel types"):
        events.pick("seeg")


def test_the_bads_of_events_are_the_channels_that_were_not_analysed():
    with pytest.warns(hfo.HFOWarning, match="flat"):
        events = hfo.STEDetector().predict(make_raw(noise(4, channels=2) * [[0], [1]]))
    assert events.pick(None, exclude="bads").channels == ["A2"]
