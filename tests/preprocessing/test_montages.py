import mne
import numpy as np
import pytest

import mne_hfo_plugin as hfo
from tests.signals import make_raw, noise, with_bursts


def named(*names):
    return make_raw(noise(2, channels=len(names)), names=names, types="eeg")


def test_pairs_are_lazy_and_have_mnes_values():
    raw = named("A2", "B1", "A1", "A3", "B2")
    ours = hfo.BipolarMontage().transform(raw)
    theirs = mne.set_bipolar_reference(raw, ["A1", "A2", "B1"], ["A2", "A3", "B2"])
    assert not ours.preload
    assert ours.ch_names == ["A1-A2", "A2-A3", "B1-B2"]
    np.testing.assert_allclose(ours.get_data(), theirs.get_data(ours.ch_names), atol=1e-18)


def test_no_pair_spans_a_missing_contact_or_two_shafts_or_takes_an_ecg():
    raw = named(
        "EEG A 1-Ref", "EEG A 2-Ref", "EEG A 4-Ref", "POL B5", "ECG1", "ECG2", "DC01", "DC02"
    )
    out = hfo.BipolarMontage().transform(raw)
    assert out.ch_names == ["A1-A2"]
    assert set(out.left_out) == set(raw.ch_names[2:])


@pytest.mark.parametrize(
    "scalp",
    [
        "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2",
        " ".join(mne.channels.make_standard_montage("biosemi64").ch_names),
    ],
    ids=["10-20", "10-10"],
)
def test_scalp_positions_are_no_shafts(scalp):
    out = hfo.BipolarMontage().transform(named("HL1", "HL2", *scalp.split()))
    assert out.ch_names == ["HL1-HL2"]
    assert "scalp" in out.left_out["C3"]


def test_shafts_with_scalp_letters_are_paired_beside_a_few_scalp_channels():
    out = hfo.BipolarMontage().transform(named("Fz", "Cz", "Pz", "F1", "F2", "F3", "F4"))
    assert out.ch_names == ["F1-F2", "F2-F3", "F3-F4"]


def test_no_pair_spans_the_end_of_a_grids_row():
    raw = named(*(f"G{n}" for n in range(1, 9)))
    expected = ["G1-G2", "G2-G3", "G3-G4", "G5-G6", "G6-G7", "G7-G8"]
    assert hfo.BipolarMontage(grids={"G": 4}).transform(raw).ch_names == expected
    places = {f"G{n + 1}": [0.01 * (n % 4), 0.01 * (n // 4), 0.05] for n in range(8)}
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    assert hfo.BipolarMontage().transform(raw).ch_names == expected


def test_pairs_can_be_given():
    raw = named("A1", "A2", "A3")
    out = hfo.BipolarMontage(["A1-A3", ("A3", "A2")]).transform(raw)
    data = raw.get_data()
    np.testing.assert_array_equal(out.get_data(), [data[0] - data[2], data[2] - data[1]])
    with pytest.raises(hfo.HFOError, match="needs a channel 'A9'"):
        hfo.BipolarMontage(["A1-A9"]).transform(raw)


def test_bad_status_and_bad_spans_carry_over_to_both_pairs():
    raw = named("A1", "A2", "A3", "A4", "A5")
    raw.info["bads"] = ["A2"]
    raw.set_annotations(mne.Annotations([0.5], [0.2], ["BAD_pop"], ch_names=[["A4"]]))
    out = hfo.BipolarMontage().transform(raw)
    assert out.info["bads"] == ["A1-A2", "A2-A3"]
    assert out.annotations.ch_names[0] == ("A3-A4", "A4-A5")


def test_the_average_leaves_out_bad_and_other_channels_as_mne_does():
    raw = named("A1", "A2", "A3", "A4", "ECG")
    raw.set_channel_types({"ECG": "ecg"})
    raw.info["bads"] = ["A4"]
    ours, good = hfo.AverageReference().transform(raw), ["A1", "A2", "A3", "ECG"]
    assert not ours.preload
    theirs = raw.copy().set_eeg_reference("average")
    np.testing.assert_allclose(ours.get_data(good), theirs.get_data(good), atol=1e-18)


def test_a_nan_channel_does_not_spoil_the_average():
    data = noise(2, channels=3)
    data[2] = np.nan
    out = hfo.AverageReference().transform(make_raw(data)).get_data()
    np.testing.assert_allclose(out[0], (data[0] - data[1]) / 2, atol=1e-18)


def test_cropping_either_recording_shifts_nothing():
    raw = named("A1", "A2")
    expected = np.subtract(*raw.get_data())
    out = hfo.BipolarMontage().transform(raw)
    raw.crop(1)
    np.testing.assert_array_equal(out.crop(0.5).get_data()[0], expected[1000:])


def test_saved_events_lead_back_to_their_signal(tmp_path):
    path = tmp_path / "night_ieeg.fif"
    with_bursts([13], channels=3).save(path)
    signal = hfo.BipolarMontage().transform(hfo.read_raw(path).crop(10))
    saved = hfo.STEDetector().predict(signal).save(tmp_path / "out")
    np.testing.assert_array_equal(
        hfo.open_signal(hfo.read_events(saved)).get_data(), signal.get_data()
    )
    with_bursts([13], channels=3, seed=1).save(path, overwrite=True)
    with pytest.raises(hfo.HFOError, match="has changed"):
        hfo.open_signal(hfo.read_events(saved))
