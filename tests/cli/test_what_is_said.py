"""The commands say what they leave out, and nothing that is untrue."""

import warnings

import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.channels.picks import spelled_as
from mne_hfo_plugin.workflows.analysis import Analysis
from mne_hfo_plugin.workflows.overview import describe_recording
from tests.signals import make_raw, marks, noise, with_bursts

pytestmark = pytest.mark.filterwarnings("default::mne_hfo_plugin.HFOWarning")

WITH_REFERENCE = ["A6-A1", "A2-A1", "A7-A1"]


@pytest.mark.parametrize("name", ["a6-a1", "A6-a1", "a6-A1", "a6"])
def test_a_shared_reference_is_known_in_any_case(name):
    assert spelled_as([name], WITH_REFERENCE) == {name: "A6-A1"}
    assert spelled_as(["a6-a2"], WITH_REFERENCE) == {}


@pytest.mark.parametrize("montage", ["auto", "laplacian"])
def test_detect_names_dropped_channels_and_says_why_the_area_is_empty(run, tmp_path, montage):
    path = tmp_path / "night.edf"
    make_raw(noise(5, channels=4), names=[*WITH_REFERENCE, "ECG"]).export(path)
    options = ["--detector", "ste", "--montage", montage]
    status, out, err = run("detect", path, *options, "--out", tmp_path / "out")
    assert status == 0
    assert "montage leaves out A2-A1 (" in err
    assert "ECG" not in err
    assert "empty, since no marker leads" in out
    assert "there are no FRandR events" in out
    assert "montage leaves out A2-A1" in (tmp_path / "out" / "report.html").read_text(
        encoding="utf-8"
    )


def test_info_doubts_a_grids_rows_only_if_nothing_gives_them():
    raw = make_raw(noise(2, channels=24), names=[f"C{n + 1}" for n in range(24)])
    assert "likely a grid" in describe_recording(raw)
    assert "likely a grid" not in describe_recording(raw, Analysis(grids={"C": 6}))
    for number, channel in enumerate(raw.info["chs"]):
        channel["loc"][:3] = (number % 6 / 100, number // 6 / 100, 0.05)
    assert "likely a grid" not in describe_recording(raw)


@pytest.mark.parametrize("job", ["run", "sweep", "bids"])
@pytest.mark.usefixtures("no_figures")
def test_long_jobs_take_verbose(tmp_path, job):
    folder = tmp_path / "data" / "sub-01" / "ieeg"
    folder.mkdir(parents=True)
    (tmp_path / "data" / "dataset_description.json").write_text("{}")
    path = folder / "sub-01_task-a_ieeg.edf"
    with_bursts([2], 5, sfreq=512, channels=2).export(path)  # too slow for fast ripples: a warning
    analysis = Analysis(hfo.STEDetector())

    def shown(verbose):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            if job == "run":
                analysis.run(hfo.Patient(recordings=[path]), verbose=verbose)
            elif job == "sweep":
                truth = marks([(2, 0.06, "A1", "ripple")], ["A1", "A2"], 5)
                hfo.threshold_sweep(analysis.detector, path, truth, [3], verbose=verbose)
            else:
                hfo.run_bids(tmp_path / "data", tmp_path / verbose, analysis, verbose=verbose)
        return [item for item in caught if item.category is hfo.HFOWarning]

    assert shown("warning")
    assert not shown("error")
