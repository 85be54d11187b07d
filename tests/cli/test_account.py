"""A result holds its whole analysis, for the viewer and for ``--like``."""

import json
from dataclasses import dataclass
from types import SimpleNamespace

import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.cli.parser import parse_detect
from mne_hfo_plugin.cli.saved_options import saved_options
from mne_hfo_plugin.cli.settings import account_from
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.workflows.account import SavedAccount, describe_analysis, read_account
from mne_hfo_plugin.workflows.analysis import Analysis
from mne_hfo_plugin.workflows.results import detect_and_write
from tests.signals import add_burst, make_raw, noise, with_counts

pytestmark = [
    pytest.mark.filterwarnings("always::mne_hfo_plugin.HFOWarning"),
    pytest.mark.usefixtures("no_figures"),
]
NAMES = ["A1", "A2", "A3", "B1", "B2", "B3"]


def record(path, seed=0):
    """Twelve short ripples on A1, and five long ones on B3."""
    data = noise(30, 1024, channels=len(NAMES), seed=seed)
    for onset in range(2, 26, 2):
        add_burst(data[0], 1024, onset, 140, 0.05, 3e-5)
    for onset in range(3, 28, 5):
        add_burst(data[5], 1024, onset, 140, 0.12, 3e-5)
    make_raw(data, 1024, NAMES).save(path)
    return path


@pytest.fixture
def first(tmp_path):
    return record(tmp_path / "sub-01_task-a_ieeg.fif")


@pytest.fixture
def second(tmp_path):
    return record(tmp_path / "sub-02_task-a_ieeg.fif", seed=1)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_viewer_shows_the_area_of_the_reports_query(run, first, tmp_path):
    options = ["--detector", "ste", "--kind", "ripple", "--query", "duration > 0.08"]
    _, said, _ = run("detect", first, *options, "--out", tmp_path / "out")
    assert "rule): B2-B3\n" in said
    channels = Case(tmp_path / "out").picture().channels
    assert channels.index[channels["hfo_area"]].tolist() == ["B2-B3"]


def test_every_parameter_of_an_area_reaches_the_viewer(tmp_path):
    area = hfo.HFOArea("hfo", "vote", percentile=40, n_bootstrap=7, random_state=3)
    hfo.workflows.write_results(with_counts([9, 8, 7, 1]), tmp_path, area=area)
    assert Case(tmp_path).area.get_params() == area.get_params()


@pytest.mark.parametrize(
    "options",
    [
        "--detector ste --set threshold=4 --set band=90,300 --montage shaft --line-noise "
        "--exclude 0-3 20-22 --margin 1 --kind ripple --percentile 50 --query duration>0.02",
        "--detector union --set ste__threshold=4 --reference B1-2 --lowpass 300 --rule tukey "
        "--bad-channels none",
    ],
)
def test_like_gives_the_files_of_the_same_options(run, first, second, tmp_path, options):
    assert run("detect", first, *options.split(), "--out", tmp_path / "first")[0] == 0
    assert run("detect", second, *options.split(), "--out", tmp_path / "typed")[0] == 0
    assert run("detect", second, "--like", tmp_path / "first", "--out", tmp_path / "like")[0] == 0
    like = files(tmp_path / "like")
    typed = files(tmp_path / "typed")
    assert like.keys() == typed.keys()
    assert [name for name in like if like[name] != typed[name]] == []


def test_like_takes_no_other_patients_labels_or_stages_and_yields_to_options(
    run, first, second, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "labels.csv").write_text("participant_id,soz\nP1,A1\n")
    (tmp_path / "stages.csv").write_text("onset,duration,stage\n0,30,N2\n")
    own = ["--labels", "labels.csv", "--hypnogram", "stages.csv"]
    run("detect", first, "--detector", "ste", "--set", "threshold=4", *own, "--out", "first")

    changed = ["--montage", "none", "--set", "min_peaks=5"]
    _, _, warned = run("detect", second, "--like", "first", *changed, "--out", "second")
    assert "not taken from it: labels, hypnogram" in warned
    other = hfo.read_events("second")
    assert (other.patient.id, set(other.patient.soz), other.channels) == (None, set(), NAMES)
    assert other.detector["parameters"].items() >= {"threshold": 4, "min_peaks": 5}.items()

    monkeypatch.chdir(tmp_path / "second")
    run("detect", first, "--like", tmp_path / "first", "--out", tmp_path / "again")
    assert files(tmp_path / "again") == files(tmp_path / "first")


def test_an_account_that_served_another_patient_still_has_its_own_stages(first, second, tmp_path):
    stages = tmp_path / "stages.csv"
    stages.write_text("onset,duration,stage\n0,30,N2\n")
    periods = hfo.PeriodSelector("n2", exclude=[], hypnogram=stages)
    analysis = Analysis(hfo.STEDetector(), periods=periods)
    detect_and_write(hfo.Patient(first), tmp_path / "out", analysis)
    account = SavedAccount(tmp_path / "out")
    with pytest.warns(hfo.HFOWarning, match="not taken from it: hypnogram"):
        assert saved_options(account, [second]) == {"detector": "ste", "include": ["n2"]}
    assert saved_options(account, [first])["hypnogram"] == str(stages)


@pytest.mark.parametrize(
    ("options", "is_warned"),
    [
        ([], False),
        (["--detector", "wavecluster", "--set", "threshold=4"], False),
        (["--detector", "wavecluster", "--set", "threshold=5"], True),
        (["--detector", "ste"], True),
    ],
)
def test_options_that_a_saved_search_overrides_are_warned_of(
    monkeypatch, recwarn, options, is_warned
):
    search = SimpleNamespace(detector_=hfo.WaveclusterDetector(4), context_=None)
    monkeypatch.setattr(hfo.classifiers, "load_model", lambda path: search)
    args = parse_detect(["night.edf", "--out", "out", "--model", "search.json", *options])
    assert account_from(args).analysis.detector.threshold == 4
    assert any("its own detector" in str(item.message) for item in recwarn) == is_warned


def test_a_result_without_its_analysis_is_not_guessed_at(run, first, tmp_path):
    with_counts([1]).save(tmp_path / "saved")
    status, _, error = run("detect", first, "--like", tmp_path / "saved", "--out", tmp_path / "out")
    assert status == 2 and "does not hold its whole analysis" in error


def test_a_saved_account_can_name_only_our_estimators(first, tmp_path):
    detect_and_write(hfo.Patient(first), tmp_path / "out", Analysis(hfo.STEDetector()))
    sidecar = tmp_path / "out" / "events.json"
    sidecar.write_text(sidecar.read_text("utf-8").replace("STEDetector", "make_detector"), "utf-8")
    with pytest.raises(hfo.HFOError, match="make_detector, which is not part of"):
        read_account(tmp_path / "out")


def test_a_new_parameter_is_saved_unlisted_and_a_password_never(first, tmp_path):
    @dataclass(frozen=True)
    class Extended(Analysis):
        novelty: int = 7

    analysis = Extended(hfo.STEDetector(), reading={"password": "open sesame"})
    detect_and_write(hfo.Patient(first), tmp_path / "out", analysis)
    written = files(tmp_path / "out")
    assert json.loads(written["events.json"])["Account"]["Analysis"]["novelty"] == 7
    assert not any(b"sesame" in content for content in written.values())
    assert "sesame" not in repr(analysis) + json.dumps(describe_analysis(analysis))


def test_overwriting_removes_an_earlier_copy_of_the_contacts_but_not_the_users(
    run, first, tmp_path
):
    table = tmp_path / "contacts.csv"
    pd.DataFrame({"name": NAMES, "x": range(-40, -10, 5), "y": 1, "z": 2}).to_csv(table)
    command = ["detect", first, "--detector", "ste", "--out", tmp_path / "out", "--overwrite"]
    copy = tmp_path / "out" / "electrodes.tsv"
    run(*command, "--electrodes", table)
    edited = copy.read_text("utf-8").replace("-40", "-41")
    run(*command)
    assert not copy.exists()
    run(*command, "--electrodes", table)
    copy.write_text(edited, "utf-8")
    run(*command)
    assert copy.read_text("utf-8") == edited


@pytest.mark.parametrize("read", [str, hfo.read_layout])
def test_a_layouts_row_holds_for_its_own_patient(first, second, tmp_path, read):
    table = tmp_path / "layout.csv"
    table.write_text("participant_id,name,role\n1,B,auxiliary\n,A3,auxiliary\nsub-02,A3,shaft\n")
    analysis = Analysis(hfo.STEDetector(), reading={"layout": read(table)})
    assert analysis.run(hfo.Patient(first)).channels == ["A1-A2"]
    assert analysis.run(hfo.Patient(second)).channels == ["A1-A2", "A2-A3", "B1-B2", "B2-B3"]
    assert analysis.run(hfo.Patient(second, id="01")).channels == ["A1-A2"]
    with pytest.raises(hfo.HFOError, match="not known whose recording"):
        hfo.read_raw(record(tmp_path / "night_raw.fif"), layout=read(table))


@pytest.mark.parametrize(
    ("pattern", "name"),
    [("{participant_id}", "sub-01"), ("{subject}", "01"), ("{name}", "sub-01_task-a_ieeg")],
)
def test_a_layouts_path_may_differ_by_patient(run, first, second, tmp_path, pattern, name):
    (tmp_path / f"{name}.csv").write_text("name,role\nB,auxiliary\n")
    _, said, _ = run("info", first, "--layout", tmp_path / f"{pattern}.csv")
    assert "To analyse (2)" in said
    assert run("info", second, "--layout", tmp_path / f"{pattern}.csv")[0] == 2


def test_an_export_has_the_reports_area_and_a_review_only_when_asked(run, first, tmp_path):
    out = tmp_path / "out"
    options = ["--detector", "ste", "--kind", "ripple", "--query", "duration > 0.08"]
    run("detect", first, *options, "--out", out)
    events = hfo.read_events(out)
    hfo.Review(events, out, "AB").decide(0, "rejected")

    _, _, warned = run("export", out, tmp_path / "plain.xlsx")
    assert "reviewed by AB (1 action)" in warned
    sheets = pd.read_excel(tmp_path / "plain.xlsx", None)
    assert len(sheets["Events"]) == len(events)
    assert sheets["Rates"].query("hfo_area")["channel"].tolist() == ["B2-B3"]

    assert run("export", out, tmp_path / "ab.xlsx", "--rater", "ab")[0] == 0
    assert len(pd.read_excel(tmp_path / "ab.xlsx", "Events")) == len(events) - 1
    status, _, error = run("export", out, tmp_path / "cd.xlsx", "--rater", "CD")
    assert status == 2 and "reviewed by AB" in error


def test_a_derivative_is_exported_as_one_workbook(run, tmp_path):
    for subject in ("sub-01", "sub-02"):
        folder = tmp_path / "raw" / subject / "ieeg"
        folder.mkdir(parents=True)
        record(folder / f"{subject}_task-a_ieeg.fif")
    run("bids", tmp_path / "raw", tmp_path / "out", "--detector", "ste")
    assert run("export", tmp_path / "out", tmp_path / "all.xlsx")[0] == 0
    assert set(pd.read_excel(tmp_path / "all.xlsx", "Rates")["patient"]) == {"sub-01", "sub-02"}
