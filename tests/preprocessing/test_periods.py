"""Choosing time: stages, seizures, hypnograms, and what is read."""

from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.periods.episodes import EPISODES, episode_of_task
from mne_hfo_plugin.core.periods.stages import parse_stage
from mne_hfo_plugin.io.signals.lazy import LazyRaw, make_info
from mne_hfo_plugin.io.signals.selection import usable_samples
from mne_hfo_plugin.preprocessing.periods import PeriodSelector
from tests.signals import found_near, make_raw, noise, with_bursts

SFREQ = 100.0


def annotated(*rows, seconds=150, first_samp=0):
    raw = make_raw(np.zeros((1, round(seconds * SFREQ))), SFREQ, first_samp=first_samp)
    return raw.set_annotations(mne.Annotations(*zip(*rows, strict=True))) if rows else raw


def kept(raw, *args, **kwargs):
    selected = PeriodSelector(*args, **kwargs).transform(raw)
    return (usable_samples(selected).common / raw.info["sfreq"]).tolist()


@pytest.mark.parametrize(
    ("stage", "texts"),
    {
        "n3": ["Sleep stage 3", "Sleep stage 4", "N3", "SWS", "NREM 3", "slow-wave sleep"],
        "n2": ["Sleep stage N2", "Stage - N2", "sleep_stage_2", "Comment/N2", "Stage II"],
        "rem": ["Sleep stage R", "REM", "REM sleep"],
        "wake": ["Sleep stage W", "Wake", "AWAKE"],
        "unscored": ["Sleep stage ?", "Movement time"],
        None: ["3", "R", "S2", "Stimulus/S  3", "sleep spindle", "remove", "N3-N4 noisy"],
    }.items(),
)
def test_stages_are_known_in_their_spellings(stage, texts):
    assert {text: parse_stage(text) for text in texts} == dict.fromkeys(texts, stage)


@pytest.mark.parametrize(
    ("kind", "texts"),
    {
        "seizure": ["Seizure", "sz onset", "SZ EVENT # (EEG SZ)", "Z ELECTROGRAPHIC END", "Sz1"],
        "stimulation": ["electrical_stimulation", "Stim Start LA1-LA2", "SPES", "StimOff"],
        None: ["interictal", "Z POST-ICTAL DEPRESS", "no seizure", "Stimulus/S  1", "photic stim"],
    }.items(),
)
def test_episodes_are_known_in_their_spellings(kind, texts):
    for text in texts:
        assert next((name for name in EPISODES if EPISODES[name].matches(text)), None) == kind


def test_an_interictal_task_is_not_ictal():
    tasks = ["ictal", "Seizure2", "SPESclin", "stim", "interictal", "interictalsleep", "nostim"]
    expected = ["seizure", "seizure", "stimulation", "stimulation", None, None, None]
    assert list(map(episode_of_task, tasks)) == expected


@pytest.mark.parametrize("first_samp", [0, 777])
def test_stages_less_a_seizure_and_its_margin(first_samp):
    rows = [(0, 30, "W"), (30, 30, "N2"), (60, 60, "Sleep stage 4"), (80, 5, "Seizure")]
    raw = annotated(*rows, first_samp=first_samp)
    assert kept(raw, "nrem", "seizure", margin=10) == [[30, 70], [95, 120]]
    assert kept(raw, exclude=["wake", (140, None)]) == [[30, 140]]
    assert len(raw.annotations) == len(rows)


def test_a_stage_with_no_duration_lasts_until_the_next():
    changes = annotated((0, 0, "Wake"), (20, 0, "N3"), (50, 0, "cough"), (70, 0, "REM"))
    assert kept(changes, "n3") == [[20, 70]]
    assert kept(changes, "rem") == [[70, 150]]
    every_epoch = annotated((0, 0, "N2"), (30, 0, "N3"), (60, 0, "N3"))
    assert kept(every_epoch, "n3") == [[30, 90]]


def test_an_onset_over_some_contacts_does_not_end_a_seizure():
    raw = annotated((130, 0, "Seizure onset over left grid"), (140, 0, "seizure over"))
    assert kept(raw, exclude="seizure") == [[0, 130], [140, 150]]


def test_a_seizure_runs_from_its_onset_mark_to_its_offset_mark():
    raw = annotated(
        (20, 0, "sz onset"), (45, 0, "sz offset"), (90, 0, "Seizure"), (99, 0, "sz end")
    )
    assert kept(raw, exclude="seizure", margin=1) == [[0, 19], [46, 89], [100, 150]]
    with pytest.warns(hfo.HFOWarning, match="only one end of the seizure"):
        assert kept(annotated((10, 0, "sz onset")), exclude="seizure") == [[0, 10], [130, 150]]


@pytest.mark.parametrize(
    "text",
    [
        "Epoch,Stage\n0,WAKE\n1,N3\n2,N3\n3,REM\n4,ART\n",
        "Epoch;Stage\n1;W\n2;S3\n3;S4\n4;R\n5;?\n",
        ",Stage,Confidence\n0,W,0.9\n1,N3,0.8\n2,N3,0.9\n3,R,0.7\n4,W,1\n",
        "Epoch,YASA\n0,WAKE\n1,N3\n2,N3\n3,REM\n4,UNS\n",
        "Stage\n0\n3\n3\n4\n-1\n",
        "0.0e+00\n3.0e+00\n3.0e+00\n4.0e+00\n0.0e+00\n",
        "0\n3\n4\n5\n0\n",
        "epoch,onset,duration,value,description\n0,0,30,0,WAKE\n1,30,60,3,N3\n2,90,30,4,REM\n",
        "onset (min)\tstage\n0\tW\n0.5\tSWS\n1.5\tREM\n2\tW\n",
        "Time,Stage\n2020-01-01 23:59:30,N3\n2020-01-02 00:00:30,REM\n2020-01-02 00:01:00,W\n",
        "Time,Stage\n23:59:30,N3\n00:00:30,REM\n00:01:00,W\n",
    ],
)
def test_a_hypnogram_replaces_the_recordings_stages(text, tmp_path):
    path = tmp_path / "stages.csv"
    path.write_text(text)
    raw = annotated((0, 150, "N3")).set_meas_date(datetime(2020, 1, 1, 23, 59, tzinfo=UTC))
    assert kept(raw, "n3", hypnogram=path) == [[30, 90]]
    assert kept(raw, "rem", hypnogram=path) == [[90, 120]]


@pytest.mark.parametrize("form", [list, np.array, pd.Series, lambda x: pd.DataFrame({"Stage": x})])
def test_a_hypnogram_may_be_in_memory(form):
    assert kept(annotated(), "n3", hypnogram=form([0, 3, 3, 4, 0])) == [[30, 90]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"include": "n3"}, "no sleep stages.*hypnogram"),
        ({"exclude": "wake"}, "no sleep stages"),
        ({"include": "basline"}, "Did you mean 'baseline'"),
        ({"include": (200, 300)}, "lasts 150 s"),
        ({"include": (30, 10)}, "start < stop"),
        ({"include": "baseline", "exclude": (0, 99)}, "no time left"),
        ({"exclude": "seizure", "margin": -1}, "margin"),
        ({"hypnogram": ["W", "N7"]}, "'N7', which is no sleep stage"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(arguments, message):
    with pytest.raises(hfo.HFOError, match=message):
        kept(annotated((0, 10, "baseline")), **arguments)


def test_one_hypnogram_is_not_given_to_two_nights():
    with pytest.raises(hfo.HFOError, match="cannot score 2 recordings"):
        PeriodSelector("n3", hypnogram=[3] * 5).transform([annotated(), annotated()])


SPANS = st.lists(st.tuples(st.integers(0, 140), st.integers(1, 9)), min_size=1, max_size=4)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(SPANS, SPANS, st.integers(0, 5))
def test_the_time_kept_agrees_with_a_mask_of_seconds(included, excluded, margin):
    mask = np.zeros(150, bool)
    for start, length in included:
        mask[start : start + length] = True
    for start, length in excluded:
        mask[max(start - margin, 0) : start + length + margin] = False
    if mask.any():
        pairs = [[(start, start + length) for start, length in x] for x in (included, excluded)]
        edges = np.flatnonzero(np.diff(np.r_[False, mask, False]))
        assert kept(annotated(), *pairs, margin=margin) == edges.reshape(-1, 2).tolist()


class CountingSource:
    def __init__(self, data):
        self.data = data
        self.was_read = np.zeros(data.shape[1], bool)

    def read(self, channels, start, out):
        self.was_read[start : start + out.shape[1]] = True
        out[:] = self.data[channels, start : start + out.shape[1]]


def test_unselected_time_is_never_read():
    sfreq = 2000
    source = CountingSource(noise(120, sfreq, channels=4))
    raw = LazyRaw(make_info(["A1", "A2", "A3", "A4"], sfreq, ["seeg"] * 4), source, 120 * sfreq)
    steps = [hfo.BadChannelFinder(), hfo.BipolarMontage(), hfo.LineNoiseFilter(50)]
    for step in [PeriodSelector([(20, 30), (80, 95)]), *steps]:
        raw = step.transform(raw)
    hfo.STEDetector().predict(raw)
    edges = np.flatnonzero(np.diff(np.r_[False, source.was_read, False])) / sfreq
    assert edges.tolist() == [20, 30, 80, 95]


def test_onsets_stay_true_and_the_signal_reopens_without_its_hypnogram(tmp_path):
    with_bursts([10, 35, 50, 70], seconds=90).save(tmp_path / "night_raw.fif", verbose=False)
    hypnogram = tmp_path / "stages.csv"
    hypnogram.write_text("Stage\nW\nN3\nW\n")
    raw = PeriodSelector("n3", hypnogram=hypnogram).transform(tmp_path / "night_raw.fif")
    hfo.STEDetector().predict(raw).save(tmp_path / "out")
    hypnogram.unlink()
    events = hfo.read_events(tmp_path / "out")
    assert found_near(events, [10, 35, 50, 70]).tolist() == [False, True, True, False]
    assert events.seconds.tolist() == [30]
    assert usable_samples(hfo.open_signal(events)).common.tolist() == [[60_000, 120_000]]


def test_an_analysed_seizure_is_warned_of(recwarn):
    raw = with_bursts([5], seconds=20).set_annotations(mne.Annotations([8], [4], ["seizure"]))
    hfo.STEDetector().predict(PeriodSelector(exclude="seizure").transform(raw))
    assert not [note for note in recwarn if "seizure" in str(note.message)]
    with pytest.warns(hfo.HFOWarning, match=r"seizure time is analysed \(8-12 s\)"):
        hfo.STEDetector().predict(raw)
