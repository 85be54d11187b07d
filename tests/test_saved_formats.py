"""Files as each format version wrote them, from simulated data. They are never regenerated."""

import json
import pickle
import shutil
import warnings
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viewing.contact_drafts import Draft, DraftKeeper
from mne_hfo_plugin.viewing.contact_editor import ContactEditor
from mne_hfo_plugin.viz.methods import methods_text
from mne_hfo_plugin.workflows.account import read_account
from tests.signals import with_bursts

SAVED = Path(__file__).parent / "saved" / "v1"
VERSION_2 = SAVED.with_name("v2")
SPIKE_KINDS = ["spike", "spike_ripple", "cross"]


def test_results_and_their_review_open_whole():
    events = hfo.read_events(SAVED)
    assert events.rates()["ripple"].tolist() == [18, 0] and events.patient.soz == {"A1"}
    assert hfo.Review(events, SAVED).applied().rates()["ripple"].tolist() == [12, 0]
    assert hfo.read_events(SAVED / "events.xlsx").rates().equals(events.rates())


@pytest.mark.parametrize("name", ["soz.skops", "events.skops", "deep.safetensors"])
def test_models_give_the_answers_that_they_gave(name):
    events = hfo.read_events(SAVED)
    events.signals["recording"] = with_bursts([2, 5, 8], 10, channels=2)
    found = hfo.load_model(SAVED / name).predict_proba(events)
    np.testing.assert_allclose(found, np.loadtxt(SAVED / f"{name}.txt"), atol=1e-3)


def test_a_search_keeps_its_thresholds():
    search = hfo.load_model(SAVED / "search.skops")
    assert search.detector_.bins() == [27] and len(search.tested_) == 8


@pytest.mark.parametrize("name", ["events.tsv", "events.xlsx"])
def test_version_1_has_no_spike_rates_even_when_saved_again(name, tmp_path):
    events = hfo.read_events(SAVED / name)
    for each in (events, hfo.read_events(events.save(tmp_path))):
        assert each.rates(SPIKE_KINDS).isna().all(axis=None) and each.spikes.empty
        assert each.rates()["ripple"].tolist() == [18, 0]


@pytest.mark.parametrize("name", ["events.tsv", "events.xlsx"])
@pytest.mark.parametrize("saved_again", [False, True])
def test_version_2_keeps_spikes_confidence_and_fast_ripples(name, saved_again, tmp_path):
    events = hfo.read_events(VERSION_2 / name)
    if saved_again:
        events = hfo.read_events(hfo.export_events(events, tmp_path / name))
    assert events.counts(SPIKE_KINDS).to_numpy().tolist() == [[8, 1, 4], [1, 0, 0]]
    assert events.spikes.iloc[0].tolist() == [0.3125, 0.07, "A1", "recording", 0.0004, 0.99]
    table = events.to_data_frame()
    assert table["confidence"].tolist() == [0.9, 0.8]
    assert table.filter(like="fast_ripple_").iloc[0].tolist() == [2.04, 0.02, 350, 5e-6]
    assert table.filter(like="fast_ripple_").iloc[1].isna().all()


def test_annotations_keep_confidence_and_fast_ripples(tmp_path):
    events = hfo.read_events(VERSION_2)
    path = hfo.export_events(events, tmp_path / "a-annot.fif")
    table = hfo.read_events(path, channels=events.channels, seconds=10).to_data_frame()
    columns = ["confidence", "fast_ripple_onset", "fast_ripple_duration", "fast_ripple_frequency"]
    np.testing.assert_allclose(table[columns], [[0.9, 2.04, 0.02, 350], [0.8, *[np.nan] * 3]])


def test_a_lost_table_of_spikes_gives_nan_and_not_zero(tmp_path):
    shutil.copytree(VERSION_2, tmp_path / "a", ignore=shutil.ignore_patterns("*_spikes.tsv"))
    with pytest.warns(hfo.HFOWarning, match="events_spikes.tsv is missing"):
        assert hfo.read_events(tmp_path / "a").rates(SPIKE_KINDS).isna().all(axis=None)


@pytest.mark.parametrize("name", ["soz.skops", "events.skops", "deep.safetensors"])
def test_models_of_the_first_default_detector_are_warned_of_on_the_present_one(name):
    events = hfo.TimeFrequencyDetector().predict(with_bursts([2, 5, 8], 10, channels=2))
    with pytest.warns(hfo.HFOWarning, match=r"not TimeFrequencyDetector \(revision 3\)"):
        hfo.load_model(SAVED / name).predict_proba(events)


def test_a_model_of_the_present_detector_is_warned_of_on_earlier_events():
    events = hfo.TimeFrequencyDetector().predict(with_bursts([2, 5, 8], 10, channels=2))
    model = hfo.SOZClassifier(features=hfo.ChannelFeatures(["rate"]))
    model.fit([events] * 3, [["A1"]] * 3)
    with warnings.catch_warnings(action="error", category=hfo.HFOWarning):
        model.predict_proba(events)
    with pytest.warns(hfo.HFOWarning, match=r"\(revision 3\), not TimeFrequencyDetector\."):
        model.predict_proba(hfo.read_events(SAVED))


def test_a_result_without_the_cuts_of_confidence_still_has_its_methods():
    parameters = {"threshold": 4.1, "band": [80, 500], "common_share": 0.5, "epoch": 60}
    step = {"name": "TimeFrequencyDetector", "parameters": parameters, "revision": 2}
    text, _ = methods_text([step])
    assert "threshold was 4.1" in text and "confidence" not in text


def test_a_detector_pickled_without_the_cuts_of_confidence_gets_those_of_release_0_2():
    earlier = hfo.TimeFrequencyDetector(5)
    for name in ("confidence", "confidence_on_spike", "spike_confidence", "legacy"):
        delattr(earlier, name)
    recipe = hfo.TimeFrequencyDetector(5, confidence_on_spike=0.5, spike_confidence=0, legacy=True)
    assert pickle.loads(pickle.dumps(earlier)).get_params() == recipe.get_params()


def test_an_soz_model_of_release_0_1_measures_an_frandr_as_it_learned_to(tmp_path):
    events = hfo.read_events(SAVED)
    events.signals["recording"] = with_bursts([2, 5, 8], 10, channels=2)
    table = events.to_data_frame().assign(kind="frandr")
    model = hfo.load_model(hfo.save_model(hfo.load_model(SAVED / "soz.skops"), tmp_path / "m"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert model.predict_proba(events.with_table(table)).notna().all()
    assert not any("fast_ripple_onset" in str(warning.message) for warning in caught)


def test_a_review_of_version_1_can_be_carried_on(tmp_path):
    folder = shutil.copytree(SAVED, tmp_path / "a")
    events = hfo.read_events(folder)
    hfo.Review(events, folder).decide(1, "accepted")
    actions = hfo.Review(events, folder).actions()
    assert actions["verdict"].tolist() == ["rejected", "accepted"]
    assert actions["time"].isna().tolist() == [True, False]


def test_a_review_of_version_2_keeps_its_rater_marks_moves_stretches_and_sample():
    review = hfo.Review(hfo.read_events(VERSION_2), VERSION_2, "zoë b")
    assert review.rater == "Zoë B" and review.actions()["blinded"].sum() == 5
    truth = review.marks()
    assert truth.to_data_frame()[
        ["channel", "onset", "duration", "review"]
    ].to_numpy().tolist() == [
        ["A1", 1.99, 0.08, "accepted"],
        ["A2", 3.5, 0.04, "spike"],
    ]
    assert truth.seconds.tolist() == [4, 4]
    assert hfo.metrics.sample_precision(review).loc["A1", "precision"] == 0.5


def test_a_draft_of_contacts_is_restored_whole(tmp_path):
    case = Case(mri=hfo.simulation.simulate_head(["HL1", "HL2"], voxel_size=8).mri)
    editor = ContactEditor(case)
    sample = Path(__file__).parent / "saved" / "v2" / "contact_draft.json"
    copy = Path(shutil.copy(sample, tmp_path))  # restoring deletes the draft
    DraftKeeper(editor, tmp_path).restore(Draft(copy, "mri", datetime.now()))
    rows = editor.unsaved_rows
    assert rows.loc["HL2", ["x", "y", "z"]].tolist() == [-22.0, 13.5, -16.0]
    assert rows["placement"].tolist() == ["on metal", "by hand"]


def test_a_result_of_release_0_3_keeps_its_account_clock_and_screened_time():
    folder = SAVED.with_name("v3") / "result"
    events = hfo.read_events(folder)
    (coverage,) = events.coverage.values()
    assert (len(events), len(events.spikes), len(events.rejected)) == (34, 26, 21)
    assert coverage.start.replace(tzinfo=None) == datetime(2020, 3, 1, 23)
    assert coverage.screened["flat"]["HL3-HL4"].tolist() == [[3.75, 8.25]]
    account = read_account(folder)
    assert account.analysis.detector.confidence_on_spike == 0.2
    assert (account.area.kind, account.area.percentile) == ("ripple", 90)
    assert account.area.query == "duration > 0.03"


def test_a_result_with_a_label_that_is_now_refused_opens_with_the_contacts_that_it_had(tmp_path):
    folder = shutil.copytree(VERSION_2, tmp_path / "a")
    sidecar = json.loads((folder / "events.json").read_text("utf-8"))
    written = {"resected": {"typed": ["B1-4?"], "pairs": {}, "read": ["B1"]}}  # as 0.2 wrote it
    sidecar["Patient"] |= {"resected": ["B1"], "as_written": written}
    (folder / "events.json").write_text(json.dumps(sidecar), "utf-8")
    with pytest.warns(hfo.HFOWarning, match=r"'B1-4\?' are unclear"):
        patient = hfo.read_events(folder).patient
    assert hfo.resection_ratio(["B1", "B2"], patient) == 0.5
