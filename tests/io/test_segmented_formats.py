"""Pauses, notes and calibrations of the formats that have no real file with them."""

import mne
import neo.rawio
import numpy as np
import pytest

from mne_hfo_plugin.core.errors import HFOWarning, MissingFileError, ReadError
from mne_hfo_plugin.io.signals.recordings import read_raw

from . import writers as write
from .checks import assert_volts, notes, read, with_gap

VALUES = write.noise(2, 3000)
STEP = 3200e-6 / 32768


def test_micromed_segments_and_accented_notes_lie_at_their_true_times(tmp_path):
    path = write.micromed(
        tmp_path / "a.TRC",
        VALUES,
        labels=["Hé1", "Hé2"],
        segments=[(5120, 0), (7680, 1024)],
        notes=[(512, "début"), (1536, "arrêt")],
        events=[(2048, 2560)],
    )
    raw = read(path)
    assert (raw.ch_names, raw.info["lowpass"], raw.info["highpass"]) == (["Hé1", "Hé2"], 134, 0.15)
    assert notes(raw) == [
        (1, 0, "début"),
        (2, 3, "BAD_ACQ_SKIP"),
        (6, 0, "arrêt"),
        (7, 1, "Seizure"),
    ]
    assert_volts(raw.get_data(), with_gap(VALUES, 1024, 1536) * STEP)


def test_micromed_segments_start_where_neo_says(tmp_path):
    path = write.micromed(tmp_path / "a.TRC", VALUES, segments=[(512, 0), (7680, 1024)])
    reference = neo.rawio.MicromedRawIO(str(path))
    reference.parse_header()
    ((onset, duration, _),) = notes(read(path))
    assert onset + duration == reference.segment_t_start(0, 1) - reference.segment_t_start(0, 0)


def test_a_micromed_segment_beyond_the_end_shows_a_truncation(tmp_path):
    with pytest.raises(ReadError, match="truncated"):
        read_raw(write.micromed(tmp_path / "a.TRC", VALUES, segments=[(1, 0), (9000, 5000)]))


def test_brainvision_pauses_and_bad_intervals_are_annotated(tmp_path):
    markers = [
        "New Segment,,1,1,0,20200203102030000000",
        "New Segment,,1001,1,0,20200203102033500000",
        "Bad Interval,artefact,1501,100,2",
        r"Comment,eyes\1 open,2001,1,0",
    ]
    raw = read(write.brainvision(tmp_path / "a.vhdr", VALUES, markers=markers))
    assert notes(raw) == [
        (1, 2.5, "BAD_ACQ_SKIP"),
        (4, 0.1, "BAD_artefact", "LA2"),
        (4.5, 0.001, "Comment/eyes, open"),
    ]
    assert_volts(raw.get_data(), with_gap(VALUES, 1000, 2500) * 1e-7)


def test_a_pause_of_unknown_length_is_marked_as_a_boundary(tmp_path):
    path = write.brainvision(tmp_path / "a.vhdr", VALUES, markers=["New Segment,,1001,1,0"])
    with pytest.warns(HFOWarning, match="no usable start time"):
        assert notes(read_raw(path)) == [(1, 0, "BAD boundary")]


def test_vectorised_brainvision_is_read_as_in_mne_but_never_in_part(tmp_path):
    path = write.brainvision(tmp_path / "a.vhdr", VALUES, vectorised=True)
    assert_volts(read(path).get_data(start=7), mne.io.read_raw(path).get_data(start=7))
    (tmp_path / "a.eeg").write_bytes(bytes(8000))
    with pytest.raises(ReadError, match="truncated"), pytest.warns(HFOWarning):
        read_raw(path, allow_truncated=True)


def test_brainvision_in_text_is_read(tmp_path):
    path = write.brainvision(tmp_path / "a.vhdr", VALUES)
    header = path.read_text("utf-8").replace("=BINARY", "=ASCII")
    path.write_text(header.replace("[Binary Infos]", "[ASCII Infos]\nSkipLines=0"), "utf-8")
    np.savetxt(tmp_path / "a.eeg", VALUES.T, "%d")
    assert_volts(read(path).get_data(), VALUES * 1e-7)


def test_brainvisions_amplifier_table_gives_the_brain_channels_low_pass(tmp_path):
    comment = """
#     Name      Phys. Chn.    Resolution / Unit   Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]
1     LA 1        1                0.1 µV             10              250              Off
2     ECG         2                0.1 µV             DC              30               Off
"""
    raw = read(
        write.brainvision(tmp_path / "a.vhdr", VALUES, labels=["LA 1", "ECG"], comment=comment)
    )
    assert raw.info["lowpass"] == 250
    assert raw.info["highpass"] == pytest.approx(0.0159, abs=1e-4)


def test_renamed_brainvision_files_are_found(tmp_path):
    write.brainvision(tmp_path / "a.vhdr", VALUES)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("b"))
    assert_volts(read(tmp_path / "b.eeg").get_data(), VALUES * 1e-7)


@pytest.mark.parametrize(
    ("writer", "name", "lost"),
    [
        (write.brainvision, "a.vhdr", "a.eeg"),
        (write.brainvision, "a.vhdr", "a.vmrk"),
        (write.persyst, "a.lay", "a.dat"),
        (write.nicolet, "a.data", "a.head"),
    ],
)
def test_a_missing_companion_is_named(tmp_path, writer, name, lost):
    writer(tmp_path / name, VALUES)
    (tmp_path / lost).unlink()
    with pytest.raises(MissingFileError, match=f"{name}: {lost} is missing"):
        read_raw(tmp_path / name)


def test_nihon_kohden_volts_are_those_of_mne(tmp_path):
    path = write.nihon_kohden(
        tmp_path / "a.EEG", {"102030": VALUES}, inputs=[5, 42], labels=["LA1", "DC01"]
    )
    reference = mne.io.read_raw_nihon(path, verbose="error")
    np.testing.assert_allclose(read(path).get_data(), reference.get_data(), rtol=0, atol=1e-9)
    assert read(path).info["meas_date"] == reference.info["meas_date"]


def test_nihon_kohden_calibrates_by_input_and_not_by_label(tmp_path):
    # C3 is also the name of input 4, and X1 has an X, which makes MNE type it "bio".
    path = write.nihon_kohden(
        tmp_path / "a.EEG", {"102030": VALUES}, inputs=[120, 43], labels=["X1", "C3"]
    )
    raw = read(path)
    assert raw.get_channel_types() == ["eeg", "misc"]
    np.testing.assert_allclose(raw.get_data(), VALUES * [[STEP], [366.3e-6]], atol=2e-5)
    assert_volts(raw.get_data()[0], VALUES[0] * STEP)


def test_nihon_kohden_blocks_and_notes_lie_at_their_true_times(tmp_path):
    path = write.nihon_kohden(
        tmp_path / "a.EEG",
        {"102030": VALUES[:, :1000], "102035": VALUES[:, 1000:]},
        inputs=[0, 1],
        labels=["LA1", "LA2"],
        log=[("000002", "seizure")],
    )
    raw = read(path)
    assert notes(raw) == [(1, 4, "BAD_ACQ_SKIP"), (6, 0, "seizure")]
    assert_volts(raw.get_data(), with_gap(VALUES, 1000, 4000) * STEP)
    path.with_suffix(".21E").unlink()
    with pytest.warns(HFOWarning, match=r"a\.21E is missing"):
        assert read_raw(path).ch_names == ["FP1", "FP2"]
    path.write_bytes(path.read_bytes()[:-6000])
    with pytest.raises(ReadError, match="holds 2 s of the 3 s"):
        read_raw(path)


def test_persyst_keeps_its_labels_and_a_pause_over_midnight(tmp_path):
    path = write.persyst(
        tmp_path / "a.lay",
        VALUES,
        labels=["La1-Ref", "La2-Ref"],
        times=["0=86398.000", "1000=1.500"],
        comments=["2.0,0.5,0,100,spike, left"],
    )
    raw = read(path)
    assert raw.ch_names == ["La1-Ref", "La2-Ref"]
    assert notes(raw) == [(1, 2.5, "BAD_ACQ_SKIP"), (4.5, 0.5, "spike, left")]
    assert_volts(raw.get_data(reject_by_annotation="omit"), mne.io.read_raw(path).get_data())


@pytest.mark.parametrize("version", [2, 3])
def test_blackrock_pauses_are_gaps(tmp_path, version):
    packets = {30000: VALUES[:, :1000], 90000: VALUES[:, 1000:]}
    path = write.blackrock(tmp_path / "a.ns3", packets, version=version)
    raw = read(path)
    assert (notes(raw), raw.info["lowpass"]) == ([(0.5, 1.5, "BAD_ACQ_SKIP")], 500)
    assert_volts(raw.get_data(), with_gap(VALUES, 1000, 3000) * 0.25e-6)
    assert_volts(raw.get_data(), mne.io.read_raw_nsx(path, verbose="error").get_data())


def test_blackrock_with_a_stamp_on_every_sample_keeps_its_gaps(tmp_path):
    stamps = 10**18 + np.r_[0:1000, 1200:3200] * 500_000
    packets = {int(stamp): VALUES[:, n : n + 1] for n, stamp in enumerate(stamps)}
    raw = read(write.blackrock(tmp_path / "a.ns3", packets, version=3, ticks=10**9))
    assert_volts(raw.get_data(), with_gap(VALUES, 1000, 200) * 0.25e-6)


def test_spike2_channels_keep_their_own_pauses(tmp_path):
    channels = [{0: VALUES[0]}, {0: VALUES[1, :1000], 2000: VALUES[1, 2000:]}]
    raw = read(write.spike2(tmp_path / "a.smr", channels))
    assert notes(raw) == [(1, 1, "BAD_ACQ_SKIP", "LA2")]
    assert_volts(raw.get_data(start=2000), VALUES[:, 2000:] * 1e-7)


def test_intan_gaps_are_kept_across_the_wrap_of_its_counter(tmp_path):
    raw = read(write.intan(tmp_path / "a.rhd", VALUES, stamps=2**32 - 90 + np.r_[0:600, 1000:3400]))
    assert_volts(raw.get_data(), with_gap(VALUES, 600, 400) * 0.195e-6)


def test_a_split_cropped_fif_keeps_its_times_types_and_bad_channels(tmp_path):
    info = mne.create_info(["LA1", "LA2", "EKG"], 1000.0, ["seeg", "ecog", "eeg"])
    info["bads"] = ["LA2"]
    saved = mne.io.RawArray(write.noise(3, 200_000) * 1e-7, info, first_samp=700)
    saved.set_annotations(mne.Annotations([3], [1], ["BAD"], ch_names=[["LA1"]]))
    saved.save(tmp_path / "a_raw.fif", split_size="3MB")
    raw = read(tmp_path)
    assert (raw.first_samp, notes(raw), raw.info["bads"]) == (700, notes(saved), ["LA2"])
    assert raw.get_channel_types() == ["seeg", "ecog", "ecg"]
    assert_volts(raw.get_data(), saved.get_data())
    (tmp_path / "a_raw-1.fif").unlink()
    with pytest.raises(MissingFileError, match=r"a_raw\.fif"):
        read_raw(tmp_path)


def test_mnes_numbering_of_a_repeated_label_is_undone(tmp_path):
    saved = mne.io.RawArray(VALUES * 1e-7, mne.create_info(["LA1-0", "LA1-1"], 1000.0, "seeg"))
    saved.set_annotations(mne.Annotations([1], [1], ["BAD"], ch_names=[["LA1-1"]]))
    saved.save(tmp_path / "a_raw.fif")
    with pytest.warns(HFOWarning, match="one label"):
        raw = read_raw(tmp_path)
    assert (raw.ch_names, notes(raw)) == (["LA1", "LA1#2"], [(1, 1, "BAD", "LA1#2")])


def test_a_marker_stays_on_the_second_channel_of_a_repeated_label(tmp_path):
    markers = ["Bad Interval,,1,1000,2"]
    path = write.brainvision(tmp_path / "a.vhdr", VALUES, labels=["LA1"] * 2, markers=markers)
    with pytest.warns(HFOWarning, match="one label"):
        assert notes(read_raw(path)) == [(0, 1, "BAD_interval", "LA1#2")]


def test_nihon_kohden_blocks_that_seem_to_touch_have_a_boundary(tmp_path):
    blocks = {"102030": VALUES[:, :1500], "102031": VALUES[:, 1500:]}
    path = write.nihon_kohden(tmp_path / "a.EEG", blocks, inputs=[0, 1], labels=["LA1", "LA2"])
    assert notes(read(path)) == [(1.5, 0, "BAD boundary")]


@pytest.mark.parametrize(
    ("first", "count", "expected"),
    [(500, 1000, (0.5, 5)), (500, 500, (0.5, 0.5)), (1000, 500, (5, 0.5))],
)
def test_a_note_that_lasts_across_a_pause_covers_all_its_samples(tmp_path, first, count, expected):
    values = write.noise(2, 3000)  # at 1000 Hz, with a pause from 1 s to 5 s
    markers = [
        "New Segment,,1,1,0,20200203102030000000",
        "New Segment,,1001,1,0,20200203102035000000",
        f"Bad Interval,move,{first + 1},{count},0",
    ]
    comments = [f"{first / 1000},{count / 1000},0,0,BAD_move"]
    times = ["0=0.000", "1000=5.000"]
    for path in (
        write.brainvision(tmp_path / "a.vhdr", values, markers=markers),
        write.persyst(tmp_path / "b.lay", values, times=times, comments=comments),
    ):
        assert (*expected, "BAD_move") in notes(read(path))
