import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from tests.signals import make_raw, noise, with_bursts

FILES = {"events.tsv", "events.json", "channels.tsv", "report.html"}


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "night.edf"
    with_bursts([3, 6], 10, channels=3).export(path)
    return path


def channels(out):
    return pd.read_csv(out / "channels.tsv", sep="\t").set_index("channel")


def test_the_demo_finds_the_planted_focus_and_says_that_it_is_simulated(run, tmp_path):
    status, out, _ = run("demo", "--out", tmp_path)
    assert status == 0 and "Simulated" in out
    area = channels(tmp_path).query("hfo_area == True")
    assert len(area) and area["soz"].all()
    assert "Simulated data" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_zurich_excerpt_is_analysed_as_bipolar(run, data, tmp_path):
    assert run("detect", data / "zurich-excerpt", "--out", tmp_path)[0] == 0
    assert {path.name for path in tmp_path.iterdir()} >= FILES
    assert channels(tmp_path).loc["AHR3-AHR4", "seconds"] == 5


@pytest.mark.parametrize("name", ["real_1024.edf", "real_2000.edf"])
@pytest.mark.usefixtures("no_figures")
def test_ripplelabs_files_are_analysed_as_they_are(run, data, tmp_path, name):
    path = data / "ripplelab" / name
    assert run("detect", path, "--montage", "none", "--detector", "ste", "--out", tmp_path)[0] == 0
    expected = hfo.STEDetector().predict(path).to_data_frame()
    pd.testing.assert_frame_equal(hfo.read_events(tmp_path).to_data_frame(), expected)


def test_info_shows_the_rate_length_and_pairs(run, recording):
    status, out, _ = run("info", recording)
    assert status == 0
    assert all(text in out for text in ("2000 Hz", "10 s", "A1-A2, A2-A3"))


@pytest.mark.usefixtures("no_figures")
def test_parameters_can_be_set_and_results_are_replaced_only_when_asked(run, recording, tmp_path):
    command = ("detect", recording, "--out", tmp_path / "out", "--detector", "ste")
    assert run(*command)[0] == 0
    status, _, err = run(*command, "--set", "threshold=99")
    assert status == 2 and "--overwrite" in err
    assert len(hfo.read_events(tmp_path / "out")) == 2
    assert run(*command, "--set", "threshold=99", "--overwrite")[0] == 0
    assert len(hfo.read_events(tmp_path / "out")) == 0


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("missing.edf", [], "does not exist"),
        ("empty.edf", [], "is empty"),
        ("cut.edf", [], "truncated"),
        ("notes.xyz", [], "format"),
        ("slow.edf", [], "128 Hz is too low"),
        ("night.edf", ["--set", "treshold=3"], "Did you mean 'threshold'"),
        ("night.edf", ["--set", "threshold=high"], "threshold must be a number"),
        ("night.edf", ["--n-jobs", "0"], "n_jobs"),
    ],
)
def test_a_mistake_gives_one_message_and_leaves_nothing(
    run, recording, tmp_path, name, options, cause
):
    (tmp_path / "empty.edf").touch()
    (tmp_path / "notes.xyz").write_text("hello")
    (tmp_path / "cut.edf").write_bytes(recording.read_bytes()[:50_000])
    make_raw(noise(10, 128, 2), 128).export(tmp_path / "slow.edf")
    command = ["detect", tmp_path / name, "--out", tmp_path / "new" / "out", *options]
    run(*command)  # a first run compiles, and may so last long enough for a bar
    status, _, err = run(*command)
    assert status == 2
    assert cause in err and err.count("\n") == 1
    assert not (tmp_path / "new").exists()
