"""What goes through neo and MNE, and the faults of theirs for which we keep code of our own.

When a test of an upstream fault fails, upstream has mended it, and our code for it can go.
"""

import pickle
import struct
from datetime import UTC, datetime, timedelta
from pathlib import Path

import mne
import neo
import numpy as np
import pytest
from neo.io.proxyobjects import AnalogSignalProxy

from mne_hfo_plugin.core.errors import HFOWarning, ReadError
from mne_hfo_plugin.io.adapters.neo_store import NeoStore
from mne_hfo_plugin.io.signals.recordings import read_raw

from . import writers as write
from .checks import assert_volts, notes, read, read_quietly, with_gap

VALUES = write.noise(3, 3840)
DATE = datetime(2020, 2, 3, 10, 20, 30, tzinfo=UTC)  # in the writers' headers
MICROMED_STEP = 3200e-6 / 32768


def parsed(reader):
    reader.parse_header()
    return reader


def spy(monkeypatch, owner, method):
    """Return a list that gains the shape of each result of a method."""
    shapes = []
    original = getattr(owner, method)

    def recorded(*arguments, **options):
        result = original(*arguments, **options)
        shapes.append(result.shape)
        return result

    monkeypatch.setattr(owner, method, recorded)
    return shapes


def blackrock(path, values):
    return write.blackrock(path, {90: values})


@pytest.mark.parametrize(
    ("name", "writer", "reader"),
    [
        ("a.TRC", write.micromed, neo.rawio.MicromedRawIO),
        ("a.ns3", blackrock, neo.rawio.BlackrockRawIO),
        ("info.rhd", write.intan, neo.rawio.IntanRawIO),
    ],
)
def test_neo_is_asked_for_just_the_samples_wanted(tmp_path, monkeypatch, name, writer, reader):
    raw = read_quietly(writer(tmp_path / name, VALUES))
    shapes = spy(monkeypatch, reader, "get_analogsignal_chunk")
    raw.get_data([2], 50, 100)
    assert shapes == [(50, 1)]


def test_mne_reads_nicolet_and_the_patients_number_stays_out_of_a_pickle(tmp_path, monkeypatch):
    path = write.nicolet(tmp_path / "a.data", VALUES)
    raw = read(path)
    shapes = spy(monkeypatch, type(mne.io.read_raw_nicolet(path, "eeg")), "get_data")
    assert_volts(raw.get_data([1], 100, 150), VALUES[1:2, 100:150] * 1e-7)
    assert shapes == [(1, 50)]
    assert b"pat_id" not in pickle.dumps(raw)


def test_mne_prints_nothing_while_it_opens_nicolet(tmp_path, capsys):
    with mne.use_log_level("info"):
        read(write.nicolet(tmp_path / "a.data", VALUES))
    assert capsys.readouterr().out == ""


def test_micromed_events_are_pairs_of_begin_and_end(tmp_path):
    events = [(0, 256), (1024, 1536), (3072, 3072)]
    raw = read(write.micromed(tmp_path / "a.TRC", VALUES, events=events))
    assert notes(raw) == [(0, 0.5, "Seizure"), (2, 1, "Seizure"), (6, 0, "Seizure")]


@pytest.mark.parametrize(
    ("stamp", "ticks", "seconds"),
    [(114000, 30000, 3.8), (25 * 10**8, 10**9, 2.5), (10**18, 10**9, 0)],
)
def test_blackrock_starts_at_its_first_time_stamp(tmp_path, stamp, ticks, seconds):
    raw = read(write.blackrock(tmp_path / "a.ns3", {stamp: VALUES}, version=3, ticks=ticks))
    assert raw.info["meas_date"] == DATE + timedelta(seconds=seconds)
    assert_volts(raw.get_data(), VALUES * 0.25e-6)


def test_a_reset_of_blackrocks_clock_is_marked_where_it_happened(tmp_path):
    path = write.blackrock(tmp_path / "a.ns3", {114000: VALUES[:, :1000], 0: VALUES[:, 1000:]})
    assert notes(read_quietly(path)) == [(0.5, 0, "BAD boundary")]


def test_blackrock_with_a_stamp_on_every_sample_keeps_its_filters(tmp_path):
    packets = {10**18 + n * 500_000: VALUES[:, n : n + 1] for n in range(100)}
    raw = read(write.blackrock(tmp_path / "a.ns3", packets, version=3, ticks=10**9))
    assert raw.info["lowpass"] == 500


def test_spike2_starts_at_its_first_sample_to_the_hundredth(tmp_path):
    path = write.spike2(tmp_path / "a.smr", [{1500: VALUES[0]}])
    content = bytearray(path.read_bytes())
    struct.pack_into("<6BH", content, 52, 25, 30, 20, 10, 3, 2, 2020)
    path.write_bytes(content)
    assert read(path).info["meas_date"] == DATE + timedelta(seconds=1.75)


@pytest.mark.parametrize("name", ["a.rhd", "a.RHD", "info.rhd"])
def test_every_kind_of_intan_file_keeps_its_gaps_and_filters(tmp_path, name):
    stamps = 2**31 - 90 + np.r_[0:600, 1000:4240]
    raw = read(write.intan(tmp_path / name, VALUES, stamps=stamps, dsp=300))
    assert (raw.info["highpass"], raw.info["lowpass"]) == (300, 750)
    assert_volts(raw.get_data(), with_gap(VALUES, 600, 400) * 0.195e-6)


@pytest.mark.parametrize("name", ["a.rhs", "a.RHS"])
def test_intans_currents_and_digital_lines_are_left_out(tmp_path, name):
    raw = read_quietly(write.intan_rhs(tmp_path / name, VALUES))
    assert set(raw.left_out) == {"LA1_STIM", "LA2_STIM", "LA3_STIM", "DIN1", "DIN2"}
    assert_volts(raw.get_data(), VALUES * 0.195e-6)


def test_every_analog_input_of_intan_reads_as_in_neo(tmp_path):
    path = write.intan_with_all_inputs(tmp_path / "a.rhd")
    reader = parsed(neo.rawio.IntanRawIO(path))
    for stream, (name, volts) in enumerate({"LA1": 1e-6, "AUX1": 1, "VDD1": 1, "ADC1": 1}.items()):
        stored = reader.get_analogsignal_chunk(stream_index=stream)
        expected = reader.rescale_signal_raw_to_float(stored, "float64", stream).T * volts
        raw = read_quietly(path, sfreq=reader.get_signal_sampling_rate(stream))
        assert_volts(raw.get_data(name), expected)


def test_neo_loads_a_time_stamp_for_every_intan_sample(tmp_path, monkeypatch):
    path = write.intan(tmp_path / "a.rhd", VALUES)
    shapes = spy(monkeypatch, neo.rawio.IntanRawIO, "get_intan_timestamps")
    read(path)
    assert shapes == [(0,)]
    parsed(neo.rawio.IntanRawIO(path))
    assert shapes[-1] == (3840,)


@pytest.mark.parametrize(("name", "writer"), [("a.rhd", write.intan), ("a.RHS", write.intan_rhs)])
def test_intans_notes_stay_out_of_the_temporary_header(tmp_path, monkeypatch, name, writer):
    path = writer(tmp_path / name, VALUES)
    copies = []
    parse_header = neo.rawio.IntanRawIO.parse_header

    def recorded(reader):
        if Path(reader.filename) != path:
            copies.append(Path(reader.filename).read_bytes())
        parse_header(reader)

    monkeypatch.setattr(neo.rawio.IntanRawIO, "parse_header", recorded)
    assert_volts(read_quietly(path).get_data(), VALUES * 0.195e-6)
    (copy,) = copies
    patient = write.NAME.encode("utf-16-le")
    assert patient in path.read_bytes()
    assert patient not in copy


def test_a_cut_dat_file_of_intan_is_refused_unless_that_is_allowed(tmp_path):
    path = write.intan(tmp_path / "info.rhd", VALUES)
    (tmp_path / "amplifier.dat").write_bytes(VALUES[:, :2000].T.astype("<i2").tobytes())
    with pytest.raises(ReadError, match="truncated: it holds 1 s"):
        read_raw(path)
    with pytest.warns(HFOWarning, match="truncated"):
        assert_volts(read_raw(path, allow_truncated=True).get_data(), VALUES[:, :2000] * 0.195e-6)


def test_a_lazy_neo_block_stays_lazy(tmp_path, monkeypatch):
    values = write.noise(3, 20000)
    path = write.micromed(tmp_path / "a.TRC", values, segments=[(512, 0), (10752, 10000)])
    shapes = spy(monkeypatch, AnalogSignalProxy, "load")
    raw = read(neo.io.MicromedIO(str(path)).read_block(lazy=True))
    assert sum(length for length, _ in shapes) < 10000
    shapes.clear()
    expected = with_gap(values, 10000, 240) * MICROMED_STEP
    assert_volts(raw.copy().get_data([2, 0], 9990, 10250), expected[[2, 0], 9990:10250])
    assert shapes == [(10, 2), (10, 2)]
    assert_volts(raw.get_data(), expected)
    assert write.NAME.encode() not in pickle.dumps(raw)
    assert_volts(pickle.loads(pickle.dumps(raw)).get_data(), expected)


def test_neo_refuses_micromeds_accented_labels(tmp_path):
    path = write.micromed(tmp_path / "a.TRC", VALUES, labels=["Hé1", "Hé2", "Hé3"])
    with pytest.raises(UnicodeDecodeError):
        parsed(neo.rawio.MicromedRawIO(str(path)))
    assert_volts(read(path).get_data(), VALUES * MICROMED_STEP)


def test_neo_misplaces_micromeds_notes_and_events(tmp_path):
    path = write.micromed(
        tmp_path / "a.TRC",
        VALUES,
        segments=[(512, 0), (5632, 1024)],
        notes=[(1536, "note")],
        events=[(256, 512), (640, 768)],
    )
    assert notes(read(path)) == [
        (0.5, 0.5, "Seizure"),
        (1.25, 0.25, "Seizure"),
        (2, 8, "BAD_ACQ_SKIP"),
        (11, 0, "note"),
    ]
    reader = parsed(neo.rawio.MicromedRawIO(str(path)))
    note_stamps, _, _ = reader.get_event_timestamps(0, 1, 1)
    assert note_stamps[0] / 512 < reader.segment_t_start(0, 1)
    _, event_lengths, _ = reader.get_event_timestamps(0, 0, 2)
    assert 128 not in event_lengths


@pytest.mark.parametrize(
    ("name", "writer", "reader"),
    [
        ("a.trc", write.micromed, neo.rawio.MicromedRawIO),
        ("a.ns3", blackrock, neo.rawio.BlackrockRawIO),
        ("a.rhd", write.intan, neo.rawio.IntanRawIO),
    ],
)
def test_neo_refuses_a_cut_file(tmp_path, name, writer, reader):
    path = writer(tmp_path / name, VALUES)

    def samples_by_neo():
        store = NeoStore(path, reader.__name__, {"filename": str(path)})  # which closes the file
        return store.reader().get_analogsignal_chunk(stream_index=0).copy()

    assert samples_by_neo().shape == (3840, 3)
    path.write_bytes(path.read_bytes()[:-1001])
    with pytest.raises(ValueError, match="size"):
        samples_by_neo()


def test_neo_joins_the_pause_of_a_later_spike2_channel(tmp_path):
    channels = [{0: VALUES[0]}, {0: VALUES[1, :1000], 2000: VALUES[1, 2000:]}]
    path = write.spike2(tmp_path / "a.smr", channels)
    reader = parsed(neo.rawio.Spike2RawIO(str(path)))
    assert reader.segment_count(0) == 1
    shifted = reader.get_analogsignal_chunk(0, 0, 0, 3840, 0)[1000:2840, 1]
    np.testing.assert_array_equal(shifted, VALUES[1, 2000:])
    assert_volts(read(path).get_data(start=2000)[1], VALUES[1, 2000:] * 1e-7)


def test_neo_refuses_neuralynx_channels_whose_gaps_differ(tmp_path):
    write.ncs(tmp_path / "LA1.ncs", VALUES[0, :1536], number=1)
    write.ncs(tmp_path / "LA2.ncs", VALUES[1, :1024], number=2, starts=[0, 1024])
    with pytest.raises((IndexError, OSError)):
        parsed(neo.rawio.NeuralynxRawIO(str(tmp_path), gap_tolerance_ms=0.5))
    assert notes(read(tmp_path)) == [(0.256, 0.256, "BAD_ACQ_SKIP", "LA2")]


def neo_ncs(path):
    """Open one Neuralynx file of 2 kHz, with a tolerance of just under a sample."""
    options = {"include_filenames": [path.name], "gap_tolerance_ms": 0.475}
    return parsed(neo.rawio.NeuralynxRawIO(str(path.parent), **options))


def test_neo_misreads_neuralynx_records_that_are_not_full(tmp_path):
    valid = [100, 512, 12, 512]
    path = tmp_path / "LA1.ncs"
    write.ncs(path, VALUES[0, :2048], starts=[0, 100, 612, 1124], valid=valid)
    expected = np.r_[VALUES[0, :100], VALUES[0, 512:1036]]
    by_neo = neo_ncs(path).get_analogsignal_chunk(0, 0, 0, len(expected), 0)[:, 0]
    assert not np.array_equal(by_neo, expected)
    assert_volts(read(path).get_data(stop=len(expected))[0], expected * 1e-7)


def test_neo_ignores_a_neuralynx_clock_that_is_off_its_nominal_rate(tmp_path):
    starts = np.arange(200) * 512 * 2000 / 2003.2
    path = write.ncs(tmp_path / "LA1.ncs", write.noise(1, 200 * 512), starts=starts)
    reader = neo_ncs(path)
    assert (reader.segment_count(0), reader.get_signal_sampling_rate(0)) == (1, 2000)
    assert read(path).info["sfreq"] == pytest.approx(2003.2)


def test_neo_gives_neither_date_nor_filters_of_blackrock_3(tmp_path):
    path = write.blackrock(tmp_path / "a.ns3", {0: VALUES}, version=3)
    block = parsed(neo.rawio.BlackrockRawIO(str(path))).raw_annotations["blocks"][0]
    assert block.get("rec_datetime") is None
    assert "lo_freq_corner" not in block["segments"][0]["signals"][0]["__array_annotations__"]
    info = read(path).info
    assert (info["meas_date"], info["lowpass"]) == (DATE, 500)


def test_mne_ignores_brainvisions_byte_order(tmp_path):
    path = write.brainvision(tmp_path / "a.vhdr", VALUES)
    header = path.read_text("utf-8").replace("INT_16", "INT_16\nUseBigEndianOrder=YES")
    path.write_text(header, "utf-8")
    path.with_suffix(".eeg").write_bytes(VALUES.T.astype(">i2").tobytes())
    assert not np.allclose(mne.io.read_raw(path, verbose="error").get_data() * 1e7, VALUES)
    assert_volts(read(path).get_data(), VALUES * 1e-7)


def test_mne_joins_brainvisions_pauses_and_drops_a_markers_channel(tmp_path):
    markers = [
        "New Segment,,1,1,0,20200203102030000000",
        "New Segment,,1001,1,0,20200203102033500000",
        "Bad Interval,,1501,100,2",
    ]
    path = write.brainvision(tmp_path / "a.vhdr", VALUES, markers=markers)
    assert notes(mne.io.read_raw(path, verbose="error"))[-1] == (1.5, 0.1, "Bad Interval/")
    assert notes(read(path))[-1] == (4, 0.1, "BAD_interval", "LA2")


def test_mne_ignores_the_numbers_in_persysts_channel_map(tmp_path):
    path = write.persyst(tmp_path / "a.lay", VALUES)
    path.write_text(path.read_text().replace("LA1=1\nLA2=2", "LA2=2\nLA1=1"))
    assert_volts(mne.io.read_raw(path, verbose="error").get_data("LA2")[0], VALUES[0] * 1e-7)
    assert_volts(read(path).get_data("LA2")[0], VALUES[1] * 1e-7)


def test_mne_calibrates_nihon_kohden_by_label(tmp_path):
    # Input 43 is a DC input, with 366.3 µV a step, but C3 is also the name of an EEG input.
    values = VALUES[:1, :3000]
    path = write.nihon_kohden(tmp_path / "a.EEG", {"102030": values}, inputs=[43], labels=["C3"])
    assert np.abs(mne.io.read_raw_nihon(path, verbose="error").get_data()).max() < 1e-3
    np.testing.assert_allclose(read_quietly(path).get_data(), values * 366.3e-6, atol=2e-5)


def test_mne_takes_nicolets_32_bit_samples_for_16(tmp_path):
    path = write.nicolet(tmp_path / "a.data", VALUES)
    path.write_bytes(VALUES.T.astype("<i4").tobytes())
    head = path.with_suffix(".head")
    head.write_text(head.read_text() + "sample_bytes=4\n")
    assert not np.allclose(mne.io.read_raw_nicolet(path, "eeg").get_data() * 1e7, VALUES)
    assert_volts(read(path).get_data(), VALUES * 1e-7)


def test_mne_joins_the_pauses_of_persyst_and_nihon_kohden(tmp_path):
    persyst = write.persyst(tmp_path / "a.lay", VALUES[:, :3000], times=["0=0.000", "1000=5.000"])
    blocks = {"102030": VALUES[:2, :1000], "102035": VALUES[:2, 1000:3000]}
    nihon = write.nihon_kohden(tmp_path / "b.EEG", blocks, inputs=[0, 1], labels=["LA1", "LA2"])
    assert mne.io.read_raw_persyst(persyst, verbose="error").duration == 3
    assert mne.io.read_raw_nihon(nihon, verbose="error").duration == 3
    assert read(persyst).duration == read(nihon).duration == 7
