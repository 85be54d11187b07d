import mne
import numpy as np
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.layout import layout_of_events
from mne_hfo_plugin.workflows.overview import describe_recording
from tests.signals import make_raw, noise


def named(text, seconds=2):
    names = text.split() if isinstance(text, str) else text
    return make_raw(noise(seconds, channels=len(names)), names=names, types="eeg")


def signals(raw):
    return dict(zip(raw.ch_names, raw.get_data(), strict=True))


def assert_signals(raw, expected):
    assert not raw.preload
    assert raw.ch_names == list(expected)
    np.testing.assert_allclose(raw.get_data(), list(expected.values()), atol=1e-18)


def test_the_laplacian_uses_good_neighbours_on_the_same_shaft():
    raw = named("A1 A2 A3 A4 A6 B7 ECG")
    raw.info["bads"] = ["A4"]
    raw.set_annotations(mne.Annotations([0.5], [0.2], ["BAD_pop"], ch_names=[["A1"]]))
    x = signals(raw)
    out = hfo.LaplacianReference().transform(raw)
    expected = {
        "A1": x["A1"] - x["A2"],
        "A2": x["A2"] - (x["A1"] + x["A3"]) / 2,
        "A3": x["A3"] - x["A2"],
        "A4": x["A4"] - x["A3"],
    }
    assert_signals(out, expected)
    assert out.info["bads"] == ["A4"]
    assert set(out.left_out) == {"A6", "B7", "ECG"}
    assert set(out.annotations.ch_names) == {("A1",), ("A2",)}


@pytest.mark.parametrize("grids", [{"G": 4}, None], ids=["stated", "from coordinates"])
def test_the_laplacian_of_a_grid_has_four_neighbours(grids):
    raw = named([f"G{n}" for n in range(1, 13)])
    if grids is None:
        places = {f"G{n + 1}": [0.01 * (n % 4), 0.01 * (n // 4), 0.05] for n in range(12)}
        raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    x = signals(raw)
    out = signals(hfo.LaplacianReference(grids=grids).transform(raw))
    np.testing.assert_allclose(out["G6"], x["G6"] - (x["G2"] + x["G5"] + x["G7"] + x["G10"]) / 4)
    np.testing.assert_allclose(out["G4"], x["G4"] - (x["G3"] + x["G8"]) / 2)


def test_each_shaft_has_its_own_mean():
    raw = named("A1 A2 A3 B1 B2 D1")
    x = signals(raw)
    means = {"A": (x["A1"] + x["A2"] + x["A3"]) / 3, "B": (x["B1"] + x["B2"]) / 2}
    with pytest.warns(hfo.HFOWarning, match="D1"):
        out = hfo.AverageReference(by="shaft").transform(raw)
    assert_signals(out, {name: x[name] - means[name[0]] for name in raw.ch_names[:-1]})


def test_chosen_contacts_are_the_reference():
    raw = named(["EEG A 01-Ref", "EEG A 02-Ref", "B1"])
    a1, a2, b1 = raw.get_data()
    out = hfo.AverageReference(contacts="A1-2").transform(raw)
    np.testing.assert_allclose(out.get_data("B1")[0], b1 - (a1 + a2) / 2, atol=1e-18)
    out = hfo.AverageReference(contacts=["B1"]).transform(raw)
    assert_signals(out, {"EEG A 01-Ref": a1 - b1, "EEG A 02-Ref": a2 - b1})
    with pytest.raises(hfo.HFOError, match=r"'B2'.*Did you mean 'B1'"):
        hfo.AverageReference(contacts="B2").transform(raw)


def test_time_without_a_reference_is_not_analysed():
    raw = named("A1 A2 B1", seconds=10)
    raw.set_annotations(mne.Annotations([2], [3], ["BAD_pop"], ch_names=[["B1"]]))
    events = hfo.STEDetector().predict(hfo.AverageReference(contacts="B1").transform(raw))
    assert events.seconds.tolist() == pytest.approx([7, 7], abs=0.05)


def test_scalp_is_left_out_beside_shafts_unless_picked_or_alone():
    cap = "Fp1 Fp2 C3 Cz C4"
    raw = named(f"HL1 HL2 {cap}")
    x = signals(raw)
    out = hfo.AverageReference().transform(raw)
    np.testing.assert_allclose(signals(out)["HL1"], (x["HL1"] - x["HL2"]) / 2, atol=1e-18)
    assert hfo.STEDetector().predict(out).channels == ["HL1", "HL2"]
    assert hfo.STEDetector(picks=["Cz"]).predict(raw).channels == ["Cz"]
    assert hfo.STEDetector().predict(named(cap)).channels == cap.split()


def test_shafts_that_end_in_a_number_are_paired():
    out = hfo.BipolarMontage().transform(named("RAF1-1 RAF1-2 RAF2-1 RAF2-2 LA_1_1 LA_1_2"))
    assert out.ch_names == ["RAF1-1-RAF1-2", "RAF2-1-RAF2-2", "LA_1_1-LA_1_2"]


@pytest.mark.parametrize(
    ("names", "said"),
    [([f"G{n}" for n in range(1, 21)], "likely a grid"), ("B2 B3-0 B3-1", "B3-1")],
)
def test_a_montage_warns_of_what_it_had_to_guess(names, said):
    with pytest.warns(hfo.HFOWarning, match=said):
        hfo.BipolarMontage().transform(named(names))


@pytest.mark.parametrize(
    "step",
    [
        hfo.BadChannelFinder(),
        hfo.BipolarMontage(),
        hfo.LaplacianReference(),
        hfo.AverageReference(by="shaft"),
        hfo.AverageReference(contacts="RA3"),
        hfo.PeriodSelector((0, 4)),
    ],
    ids=repr,
)
def test_two_spellings_are_one_channel_and_both_nights_reopen(step, tmp_path):
    paths = [tmp_path / "one_ieeg.fif", tmp_path / "two_ieeg.fif"]
    named([f"EEG RA0{n}-Ref" for n in (1, 2, 3)], seconds=4).save(paths[0])
    named("Ra1 Ra2 Ra3", seconds=4).save(paths[1])
    events = hfo.STEDetector().predict(hfo.Patient(step.transform(paths)))
    assert set(events.seconds.groupby("channel").sum()) == {8}
    saved = hfo.read_events(events.save(tmp_path / "out"))
    reopened = hfo.open_signal(saved, "two_ieeg")
    assert reopened.ch_names == events.channels
    np.testing.assert_array_equal(reopened.get_data(), events.signals["two_ieeg"].get_data())


def test_corrections_reach_the_montage_the_saved_events_and_the_overview(tmp_path):
    named("DC1 DC2 DC3 HL1 HL2").save(tmp_path / "night_ieeg.fif")
    table = tmp_path / "layout.csv"
    table.write_text("name,role\nDC,shaft\nHL,auxiliary\n")
    raw = hfo.read_raw(tmp_path / "night_ieeg.fif", layout=table)
    table.unlink()
    assert "shaft (3): DC1-3" in describe_recording(raw)
    events = hfo.STEDetector().predict(hfo.BipolarMontage().transform(raw.copy()))
    saved = hfo.read_events(events.save(tmp_path / "out"))
    assert list(layout_of_events(saved).shafts) == ["DC"]
    assert hfo.open_signal(saved).ch_names == saved.channels == ["DC1-DC2", "DC2-DC3"]


def test_a_montage_has_a_spectrum():
    raw = named("A1 A2")
    expected = mne.set_bipolar_reference(raw, "A1", "A2").compute_psd().get_data()
    spectrum = hfo.BipolarMontage().transform(raw).compute_psd()
    np.testing.assert_allclose(spectrum.get_data(), expected)


@pytest.mark.parametrize("form", ["{}", "EEG {}-Ref"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_contact_is_not_taken_for_the_scalp_position_with_its_number(form, order):
    names = ["Fp1", "Fp2", "C3", "C4", "Cz", "C01", "C02", "C03", "C04", "C05"][::order]
    raw = named([form.format(name) for name in names])
    x = dict(zip(names, raw.get_data(), strict=True))

    given = hfo.BipolarMontage(pairs=["C03-C04", "C3-Cz"]).transform(raw)
    np.testing.assert_array_equal(given.get_data(), [x["C03"] - x["C04"], x["C3"] - x["Cz"]])

    referred = hfo.AverageReference(contacts="C03-04").transform(raw)
    expected = x["C01"] - (x["C03"] + x["C04"]) / 2
    np.testing.assert_allclose(signals(referred)[form.format("C01")], expected, atol=1e-18)


@pytest.mark.parametrize("order", [1, -1])
def test_an_event_on_a_pair_is_annotated_on_its_contacts_and_not_on_their_twins(order):
    scalp = ["Fp1", "Fp2", "C3", "C4", "Cz"]
    raw = named([*scalp, "C01", "C02", "C03", "C04", "POL A1", "POL A2", "POL $A1", "A3"][::order])
    marks = {"onset": [0.5, 1.0], "duration": 0.05, "channel": ["C03-C04", "A1-A2"]}
    events = hfo.HFOEvents.from_data_frame(marks, channels=marks["channel"], seconds=2)
    annotated = events.to_annotations(raw=raw).ch_names.tolist()
    assert annotated == [("C03", "C04"), ("POL A1", "POL A2")]
