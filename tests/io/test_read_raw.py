"""What `read_raw` takes: paths, folders, BIDS and neo's objects."""

import pickle

import mne
import neo
import numpy as np
import pytest
import scipy.io
from mne_bids import BIDSPath

from mne_hfo_plugin.core.errors import HFOWarning, MissingFileError, ParameterError, ReadError
from mne_hfo_plugin.io.signals.recordings import is_recording, read_raw

from . import writers as write
from .checks import assert_volts, notes, read, with_gap

VALUES = write.noise(3, 4000)
CHANNELS = "name\ttype\tstatus\nLA3\tECG\tgood\nLA1\tSEEG\tbad\nLA2\tECOG\tn/a\n"


@pytest.fixture
def run(tmp_path):
    """The recording of a BIDS data set."""
    folder = tmp_path / "sub-01" / "ieeg"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    return write.edf(folder / "sub-01_task-sleep_run-1_ieeg.edf", VALUES)


def sidecar(run, suffix, text):
    run.with_name(f"sub-01_task-sleep_run-1_{suffix}.tsv").write_text(text, "utf-8-sig")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(MissingFileError, match=r"gone\.edf does not exist"):
        read_raw(tmp_path / "nowhere" / "gone.edf")


@pytest.mark.parametrize("name", ["a.pkl", "a.pickle", "a.xyz", "a", "a.e", "a.pl2", "a.txt"])
def test_an_unknown_format_is_refused_and_nothing_is_unpickled(tmp_path, name):
    (tmp_path / name).write_bytes(pickle.dumps(neo.Block()))
    with pytest.raises(ReadError, match=r"unknown format.*EDF"):
        read_raw(tmp_path / name)


@pytest.mark.parametrize("name", ["a.raw", "a.bin", "a.dat"])
def test_bare_binary_is_not_given_a_made_up_rate(tmp_path, name):
    (tmp_path / name).write_bytes(VALUES.astype("<i2").tobytes())
    with pytest.raises(ReadError, match=name):
        read_raw(tmp_path / name)


def test_another_mat_file_is_told_from_ripplelabs(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"x": VALUES})
    with pytest.raises(ReadError, match="not a RIPPLELAB recording"):
        read_raw(tmp_path / "a.mat")


def test_another_of_mnes_formats_is_read(tmp_path):
    places = np.array([("LA1",), ("LA2",), ("LA3",)], [("labels", object)])
    fields = {"nbchan": 3, "pnts": 4000, "trials": 1, "srate": 1000.0, "xmin": 0.0, "event": []}
    scipy.io.savemat(tmp_path / "a.set", {"data": VALUES * 0.1, "chanlocs": places, **fields})
    assert_volts(read(tmp_path).get_data(), VALUES * 1e-7)


@pytest.mark.parametrize(
    "options", [{"unit": "kV"}, {"sfreq": 0}, {"lowpass": "x"}, {"preload": 1}, {"path": None}]
)
def test_a_bad_argument_is_named(run, options):
    with pytest.raises(ParameterError, match=next(iter(options))):
        read_raw(**{"path": run, **options})


def test_a_folder_must_hold_exactly_one_recording(tmp_path):
    (tmp_path / "notes.txt").write_text("x")
    with pytest.raises(ReadError, match=r"holds no recording, but notes\.txt"):
        read_raw(tmp_path)
    write.brainvision(tmp_path / "a.vhdr", VALUES)
    write.edf(tmp_path / "b.edf", VALUES)
    (tmp_path / "._b.edf").write_text("macOS")
    with pytest.raises(ReadError, match=r"2 recordings: a\.vhdr, b\.edf"):
        read_raw(tmp_path)
    assert {file.name for file in tmp_path.iterdir() if is_recording(file)} == {"a.vhdr", "b.edf"}


def test_a_relative_path_is_remembered_as_absolute(run, monkeypatch):
    monkeypatch.chdir(run.parent)
    raw = read(run.name, unit="uV")
    monkeypatch.chdir(run.parents[1])
    assert raw.provenance == {"path": str(run), "options": {"unit": "uV"}, "steps": []}
    assert_volts(raw.get_data(), VALUES * 1e-7)


def test_a_recording_can_be_saved_by_mne(run, tmp_path):
    read(run).crop(1, 2).pick(["LA3"]).save(tmp_path / "a_raw.fif")
    assert_volts(mne.io.read_raw(tmp_path / "a_raw.fif").get_data(), VALUES[2:, 1000:2001] * 1e-7)


def test_bids_types_and_status_are_matched_by_name(run, tmp_path):
    sidecar(run, "channels", CHANNELS)
    whole = BIDSPath("01", task="sleep", run=1, suffix="ieeg", extension=".edf", datatype="ieeg")
    for path in (run, tmp_path, BIDSPath("01", root=tmp_path), whole.update(root=tmp_path)):
        raw = read(path)
        assert (raw.get_channel_types(), raw.info["bads"]) == (["seeg", "ecog", "ecg"], ["LA1"])


def test_a_linked_recording_keeps_its_sidecars(run, tmp_path):
    run.rename(tmp_path / "annexed")
    run.symlink_to(tmp_path / "annexed")
    sidecar(run, "channels", CHANNELS)
    assert read(run).info["bads"] == ["LA1"]


def test_a_table_is_inherited_but_not_taken_from_another_run(run):
    run.with_name("sub-01_task-sleep_run-10_channels.tsv").write_text(CHANNELS)
    assert read(run).info["bads"] == []
    (run.parents[1] / "sub-01_channels.tsv").write_text(CHANNELS)
    assert read(run).info["bads"] == ["LA1"]


def test_a_sibling_channels_table_applies_outside_bids(tmp_path):
    (tmp_path / "channels.tsv").write_text(CHANNELS)
    assert read(write.edf(tmp_path / "a.edf", VALUES)).info["bads"] == ["LA1"]


def test_a_bids_path_must_match_exactly_one_recording(run, tmp_path):
    with pytest.raises(MissingFileError, match="sub-02"):
        read_raw(BIDSPath("02", root=tmp_path))
    write.edf(run.with_name("sub-01_task-sleep_run-2_ieeg.edf"), VALUES)
    with pytest.raises(ReadError, match="matches 2 recordings"):
        read_raw(BIDSPath("01", root=tmp_path))


@pytest.mark.parametrize("text", ["", CHANNELS.replace("\t", ","), CHANNELS.replace("bad", "bda")])
def test_a_faulty_channels_table_is_refused(run, text):
    sidecar(run, "channels", text)
    with pytest.raises(ReadError, match=r"Cannot use .*channels\.tsv"):
        read_raw(run)


def test_rows_and_channels_that_do_not_match_are_named(run):
    sidecar(run, "channels", CHANNELS.replace("LA1", "RA1"))
    with pytest.warns(HFOWarning, match="RA1 match no"), pytest.warns(match="no row for LA1"):
        assert read_raw(run).info["bads"] == []


@pytest.mark.parametrize("names", [("LA1", "LA1"), ("LA1-0", "LA1-1")])
def test_rows_find_channels_with_a_repeated_label(run, names):
    write.edf(run, VALUES[:2], labels=["LA1", "LA1"])
    sidecar(run, "channels", "name\tstatus\n{}\tgood\n{}\tbad\n".format(*names))
    with pytest.warns(HFOWarning, match="one label"):
        assert read_raw(run).info["bads"] == ["LA1#2"]


def test_bad_events_become_annotations_with_their_channel(run):
    rows = ["1\t0.5\tBAD_move\tn/a", "2\t0.1\tripple_LA1-2\tn/a", "3\t0.25\tbad_pop\tLA2"]
    sidecar(run, "events", "\n".join(["onset\tduration\ttrial_type\tchannel", *rows]))
    assert notes(read(run)) == [(1, 0.5, "BAD_move"), (3, 0.25, "bad_pop", "LA2")]
    sidecar(run, "events", "onset\tduration\ttrial_type\nn/a\t1\tBAD_move")
    with pytest.raises(ReadError, match="no valid onset"):
        read_raw(run)


def signal(values, start):
    seconds = neo.Event([start], units="s").times[0]
    return neo.AnalogSignal(
        values.T * 1e-4,
        units="mV",
        sampling_period=neo.Event([1], units="ms").times[0],
        t_start=seconds,
        array_annotations={"channel_names": ["LA1", "LA2", "ECG"]},
    )


def test_a_neo_signal_is_converted_to_volts():
    raw = read(signal(VALUES, 5))
    assert (raw.info["sfreq"], raw.get_channel_types()) == (1000, ["eeg", "eeg", "ecg"])
    assert not hasattr(raw, "provenance")
    assert_volts(raw.get_data(), VALUES * 1e-7)


def test_the_segments_of_a_neo_block_lie_at_their_true_times():
    block = neo.Block()
    for start, values in [(10, VALUES[:, :1000]), (13, VALUES[:, 1000:])]:
        block.segments.append(neo.Segment())
        block.segments[-1].analogsignals.append(signal(values, start))
    block.segments[1].events.append(neo.Event([14000], labels=["seizure"], units="ms"))
    assert notes(read(block)) == [(1, 2, "BAD_ACQ_SKIP"), (4, 0, "seizure")]
    assert_volts(read(block).get_data(), with_gap(VALUES, 1000, 2000) * 1e-7)
    assert notes(read(block.segments[1])) == [(1, 0, "seizure")]


def test_a_lazy_neo_block_is_converted(tmp_path):
    block = neo.io.WinEdrIO(str(write.winedr(tmp_path / "a.edr", VALUES))).read_block(lazy=True)
    assert_volts(read(block).get_data(), VALUES * 1e-7)


def test_a_neo_object_without_signals_is_refused():
    with pytest.raises(ParameterError, match="holds no signals"):
        read_raw(neo.Block())
