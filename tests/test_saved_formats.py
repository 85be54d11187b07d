"""Files as each format version wrote them, from simulated data. They are never regenerated."""

from pathlib import Path

import numpy as np
import pytest

import mne_hfo_plugin as hfo
from tests.signals import with_bursts

SAVED = Path(__file__).parent / "saved" / "v1"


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
