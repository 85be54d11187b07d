"""What holds for a recording in any format."""

import logging
import pickle
import time
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_hfo_plugin.core.errors import HFOError, HFOWarning, ReadError
from mne_hfo_plugin.io.signals.recordings import is_recording, read_raw

from . import writers as write
from .checks import assert_volts, read, read_quietly

VALUES = write.noise(3, 7680)
LABELS = ["LA1", "LA2", "LA3"]


def fif(path, values):
    info = mne.create_info(LABELS, 1000.0, "seeg")
    info["subject_info"] = {"last_name": write.NAME}
    info["description"] = write.NAME
    mne.io.RawArray(values * 1e-7, info).save(path)
    return path


def mat(path, values):
    header = {"Sampling": 1000.0, "Labels": np.array(LABELS, object)}
    scipy.io.savemat(path, {"Data": values.T * 0.1, "Header": header})
    return path


def neuralynx(path, values):
    path.mkdir()
    for label, row in zip(LABELS, values, strict=True):
        write.ncs(path / f"{label}.ncs", row)
    return path


def nihon_kohden(path, values, **options):
    return write.nihon_kohden(path, {"102030": values}, inputs=[0, 1, 2], labels=LABELS, **options)


# File name: writer, volts a step, rate, the extension of the file with the samples.
FORMATS = {
    "a.edf": (lambda p, v: write.edf(p, v, stamps=range(4), kind="EDF+C"), 1e-7, 1920, ".edf"),
    "a.bdf": (write.edf, 1e-8, 1920, ".bdf"),
    "a.vhdr": (write.brainvision, 1e-7, 1000, ".eeg"),
    "a_raw.fif": (fif, 1e-7, 1000, ".fif"),
    "a_raw.fif.gz": (fif, 1e-7, 1000, None),
    "a.trc": (write.micromed, 3200e-6 / 32768, 512, ".trc"),
    "neuralynx": (neuralynx, 1e-7, 2000, ".ncs"),
    "a.eeg": (lambda p, v: nihon_kohden(p, v, extended=True), 3200e-6 / 32768, 1000, ".eeg"),
    "a.data": (write.nicolet, 1e-7, 1000, ".data"),
    "a.lay": (write.persyst, 1e-7, 1000, ".dat"),
    "a.ns3": (lambda p, v: write.blackrock(p, {90: v}), 0.25e-6, 2000, ".ns3"),
    "a.smr": (
        lambda p, v: write.spike2(p, [{0: row[:4000], 4000: row[4000:]} for row in v]),
        *(1e-7, 1000, ".smr"),
    ),
    "a.rhd": (write.intan, 0.195e-6, 2000, ".rhd"),
    "info.rhd": (write.intan, 0.195e-6, 2000, None),
    "a.mat": (mat, 1e-7, 1000, None),
    "a.edr": (write.winedr, 1e-7, 1000, None),
}
every_format = pytest.mark.parametrize("name", FORMATS)


def make(folder, name):
    writer, step, _, _ = FORMATS[name]
    return writer(folder / name, VALUES), VALUES * step


@every_format
def test_a_recording_opens_lazily_in_volts(tmp_path, name):
    path, volts = make(tmp_path, name)
    raw = read(path)
    assert not raw.preload
    assert raw.ch_names == LABELS
    assert raw.info["sfreq"] == pytest.approx(FORMATS[name][2], rel=1e-12)
    assert (len(raw.annotations), raw.left_out, raw.filenames) == (0, {}, (path,))
    assert raw.provenance == {"path": str(path), "options": {}, "steps": []}
    assert is_recording(path)
    assert_volts(raw.get_data(), volts)
    assert_volts(read(tmp_path, preload=True).get_data(), volts)


@pytest.mark.parametrize("name", sorted(set(FORMATS) - {"info.rhd"}))
def test_extensions_may_be_in_upper_case(tmp_path, name):
    _, volts = make(tmp_path, name)
    for file in [file for file in tmp_path.rglob("*") if file.is_file()]:
        stem, _, extension = file.name.partition(".")
        file.rename(file.with_name(f"{stem}.{extension.upper()}"))
    assert_volts(read(tmp_path).get_data(), volts)


@every_format
def test_values_do_not_depend_on_chunks_or_picks(tmp_path, name):
    raw = read(make(tmp_path, name)[0])
    whole = raw.get_data()

    @settings(max_examples=20)
    @given(st.integers(0, 7679), st.integers(1, 5000), st.permutations(range(3)), st.integers(1, 3))
    def check(start, length, order, count):
        part = raw.get_data(order[:count], start, start + length)
        np.testing.assert_array_equal(part, whole[order[:count], start : start + length])

    check()


@every_format
def test_pickles_and_copies_read_the_same_from_threads(tmp_path, name):
    path, volts = make(tmp_path, name)
    raw = pickle.loads(pickle.dumps(read(path))).copy()
    assert raw.provenance["path"] == str(path)
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda at: raw.get_data(None, at, at + 480), range(0, 7680, 480))
    assert_volts(np.hstack(list(parts)), volts)


@every_format
def test_the_patient_is_not_named_in_the_object_or_in_a_log(tmp_path, name, capsys, caplog):
    path, _ = make(tmp_path, name)
    with mne.use_log_level("debug"), caplog.at_level(logging.DEBUG):
        raw = read(path)
    assert raw.info["subject_info"] is None
    assert write.NAME.encode() not in pickle.dumps(raw)
    assert write.NAME not in "".join(capsys.readouterr()) + caplog.text


@pytest.mark.parametrize("name", [name for name, entry in FORMATS.items() if entry[3]])
def test_a_truncated_file_is_refused_unless_that_is_allowed(tmp_path, name):
    path, volts = make(tmp_path, name)
    file = max(tmp_path.rglob(f"*{FORMATS[name][3]}"))
    file.write_bytes(file.read_bytes()[:-1001])
    with pytest.raises(
        ReadError, match=rf"{file.name} is truncated: it holds [\d.]+ s.*--allow-tr"
    ):
        read_raw(path)
    with pytest.warns(HFOWarning, match="truncated"):
        raw = read_raw(path, allow_truncated=True)
    held = raw.get_data(reject_by_annotation="omit")
    assert 4000 <= held.shape[1] < 7680
    assert_volts(held, volts[:, : held.shape[1]])
    assert raw.provenance["options"] == {"allow_truncated": True}


@pytest.mark.parametrize("name", ["a_raw.fif.gz", "a.mat", "a.edr"])
def test_a_truncated_file_of_a_librarys_format_is_refused(tmp_path, name):
    path, _ = make(tmp_path, name)
    path.write_bytes(path.read_bytes()[:-1001])
    with pytest.raises(ReadError, match="truncated"):
        read_raw(path)


@pytest.mark.parametrize("name", sorted(set(FORMATS) - {"neuralynx"}))
@pytest.mark.parametrize(
    "content", [b"", b"\0" * 20000, f"{write.NAME}\n".encode() * 3000], ids=len
)
def test_an_empty_or_foreign_file_gives_one_message(tmp_path, name, content):
    path = tmp_path / name
    path.write_bytes(content)
    with pytest.raises(ReadError, match=name) as caught:
        read_raw(path)
    assert write.NAME not in str(caught.value)
    assert content or "empty" in str(caught.value)


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("a.edf", 160, 1280),
        ("a.vhdr", 50, 330),
        ("a.trc", 128, 416),
        ("a.eeg", 0x17FE, 0x1830),
        ("a.lay", 0, 300),
        ("a.ns3", 280, 525),
        ("a.smr", 0, 940),
        ("neuralynx", 16384, 16404),
        ("a.rhd", 0, 300),
        ("a_raw.fif", 0, 700),
    ],
)
def test_a_corrupted_header_is_read_or_refused_at_once(tmp_path, name, first, last):
    path, _ = make(tmp_path, name)
    read(path)
    file = path / "LA1.ncs" if path.is_dir() else path
    original = file.read_bytes()
    patches = st.sampled_from(
        [b"\0\0\0\0", b"\xff\xff\xff\x7f", b"99999999", b"-1", b"1e99", b"nan"]
    )

    @settings(max_examples=25)
    @given(st.integers(first, last), patches | st.binary(min_size=1, max_size=4))
    def check(position, patch):
        file.write_bytes(original[:position] + patch + original[position + len(patch) :])
        began = time.process_time()
        try:
            with warnings.catch_warnings(action="ignore"):
                read_quietly(path).get_data(stop=100)
        except HFOError as error:
            assert write.NAME not in str(error)
        assert time.process_time() - began < 1

    tracemalloc.start()
    try:
        check()
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
