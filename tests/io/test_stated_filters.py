"""Filters and units that headers, tables and sidecars state, and the rates that follow."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.detectors.engine.bands import Bandwidth
from mne_hfo_plugin.io.parsing.cutoffs import of_filters
from tests.signals import with_bursts

from . import writers as write
from .checks import assert_volts, read

VALUES = write.noise(2, 8000)


@pytest.fixture
def path(tmp_path):
    folder = tmp_path / "sub-01" / "ieeg"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    return write.edf(folder / "sub-01_task-a_ieeg.edf", VALUES)


def table(path, columns, first, second=None):
    text = f"name\t{columns}\nLA1\t{first}\nLA2\t{second or first}\n"
    path.with_name("sub-01_task-a_channels.tsv").write_text(text, "utf-8")


def band(raw):
    return raw.info["highpass"], raw.info["lowpass"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("0.5\t200", (0.5, 200)),
        ("200\t0.5", (0.5, 200)),
        ("200\t0", (0, 200)),
        ("n/a\t0.2 kHz", (0, 200)),
        ("n/a\t0,15", (0.15, 1000)),
        ("250\tn/a", (250, 1000)),
        ("1000\t250", (250, 1000)),
        ("0.0\t1000.0", (0, 1000)),
        ("n/a\tn/a", (0, 1000)),
    ],
)
def test_cutoffs_are_read_from_either_column(path, cells, expected):
    table(path, "low_cutoff\thigh_cutoff", cells)
    assert band(read(path)) == expected


def test_each_channel_keeps_the_narrowest_of_its_own_and_the_sidecars_filters(path):
    table(path, "low_cutoff\thigh_cutoff", "1\t900", "2\t300")
    path.with_suffix(".json").write_text(json.dumps({"HardwareFilters": {"LowPass": 600}}))
    with pytest.warns(hfo.HFOWarning, match=r"low-pass of LA2 \(300 Hz\)"):
        assert hfo.read_raw(path).passbands == {"LA1": (1, 600), "LA2": (2, 300)}
    assert read(path, lowpass=700).passbands == {"LA1": (1, 700), "LA2": (2, 700)}


def test_a_lone_cutoff_follows_the_order_of_the_other_rows(path):
    table(path, "low_cutoff\thigh_cutoff", "300\t0.5", "300\tn/a")
    assert band(read(path)) == (0, 300)


def test_the_narrower_of_header_and_table_holds_unless_the_user_says_otherwise(path):
    write.edf(path, VALUES, filters=["HP:1Hz LP:300Hz"] * 2)
    table(path, "low_cutoff\thigh_cutoff", "2\t1000")
    assert band(read(path)) == (2, 300)
    assert band(read(path, lowpass=600)) == (2, 600)


@pytest.mark.parametrize(
    ("second", "said"), [("250\t900", r"high-pass of LA2 \(250 Hz\)"), ("1\tlots", "cutoffs lots")]
)
def test_an_odd_row_is_named(path, second, said):
    table(path, "low_cutoff\thigh_cutoff", "1\t900", second)
    with pytest.warns(hfo.HFOWarning, match=said):
        hfo.read_raw(path)


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"Bandpass RC filter": {"low cutoff (Hz)": 200, "high cutoff (Hz)": 0.5}}, (0.5, 200)),
        (
            {"HighpassFilter": {"CutoffFrequency": 1}, "LowpassFilter": {"CutoffFrequency": 232}},
            (1, 232),
        ),
        (
            {"Highpass RC filter": {"Half amplitude cutoff (Hz)": 250, "Roll-off": "6dB/Octave"}},
            (250, None),
        ),
        ({"Anti-aliasing filter": {"half-amplitude cutoff (Hz)": 300, "Order": 4}}, (None, 300)),
        ({"Filter 1": {"Type": "low-pass", "Frequency": "0.2 kHz"}}, (None, 200)),
        ({"Amplifier": {"Passband": "0.1-200 Hz"}}, (0.1, 200)),
        ({"Band-pass": {"Cutoffs": [0.1, 200]}}, (0.1, 200)),
        ({"LowPass": 200, "HighPass": 0.5}, (0.5, 200)),
        ({"Notch": {"low cutoff": 48, "high cutoff": 52}}, (None, None)),
        ({"Sampling": {"Downsampled (Hz)": 2000}}, (None, None)),
        ("n/a", (None, None)),
    ],
)
def test_filters_are_read_under_the_keys_that_data_sets_use(filters, expected):
    assert of_filters(filters) == expected


@pytest.mark.parametrize("field", ["HardwareFilters", "SoftwareFilters"])
def test_a_sidecars_filters_are_inherited_and_a_nearer_one_replaces_them(path, tmp_path, field):
    def state(file, cutoff):
        file.write_text(json.dumps({field: {"Lowpass": {"Cutoff (Hz)": cutoff}}}))

    state(tmp_path / "task-a_ieeg.json", 200)
    path.with_suffix(".json").write_text("{}")
    assert band(read(path)) == (0, 200)
    state(path.with_suffix(".json"), 600)
    assert band(read(path)) == (0, 600)


@pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")
@pytest.mark.parametrize(
    "detector", ["TimeFrequencyDetector", "STEDetector", "MultibandRMSDetector"]
)
@pytest.mark.parametrize(
    ("filters", "lost", "kept"),
    [("HP:250Hz", "ripple", "fast_ripple"), ("HP:0.5Hz LP:200Hz", "fast_ripple", "ripple")],
)
def test_a_band_that_a_filter_removed_has_no_rate(path, detector, filters, lost, kept):
    steps = np.rint(with_bursts([5, 10, 15], seconds=20).get_data() * 1e7)
    write.edf(path, steps, n_records=20, filters=[filters])
    rates = getattr(hfo, detector)().predict(path).rates()
    assert rates[[lost, "frandr"]].isna().all(axis=None)
    assert rates[kept].notna().all()


def test_a_high_pass_above_every_band_is_named(path):
    write.edf(path, VALUES, filters=["HP:600Hz"] * 2)
    with pytest.raises(hfo.HFOError, match=r"high-pass filter at 600 Hz.*Give the recording"):
        hfo.STEDetector().predict(path)


@settings(derandomize=True, max_examples=50)
@given(st.integers(0, 600), st.integers(30, 1000))
def test_a_carried_band_lies_within_the_filters_and_any_loss_is_said(highpass, lowpass):
    wanted = {"ripple": (80, 250), "fast_ripple": (250, 500)}
    limits = Bandwidth(4000, lowpass, highpass)
    assert all(highpass <= low < high <= lowpass for low, high in limits.carried(wanted).values())
    assert (limits.shortfall(wanted) is None) == (highpass <= 80 and lowpass >= 500)


@pytest.mark.parametrize("header", ["", "?V"])
def test_the_table_gives_the_unit_that_the_header_lacks(path, header):
    write.edf(path, VALUES, units=[header, "uV"], physical=("-3.2768", "3.2767"))
    table(path, "units", "mV", "V")
    with pytest.warns(hfo.HFOWarning, match=r"small for brain signals, in LA2\."):
        assert_volts(hfo.read_raw(path).get_data(), VALUES * [[1e-7], [1e-10]])
