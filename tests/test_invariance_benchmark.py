"""The invariance benchmark's counting, on tables whose answer is plain."""

import numpy as np
import pandas as pd

from benchmarks.invariance import Agreement, after_shift, agreements, count_differences, detect
from mne_hfo_plugin import STEDetector
from tests.signals import make_raw, noise


def table(*rows):
    return pd.DataFrame(rows, columns=["onset", "duration", "channel", "kind"])


def test_a_lost_fast_ripple_counts_against_fast_ripples_only():
    original = table((1, 0.05, "A1", "frandr"), (2, 0.02, "A1", "fast_ripple"))
    changed = table((1, 0.05, "A1", "ripple"), (2.01, 0.02, "A1", "frandr"))
    found = agreements(original, changed)
    assert str(found["hfo"]) == "1.000 (2/2/2)"
    assert str(found["fast_ripple"]) == "0.667 (1/2/1)"
    assert count_differences(original, changed) == 4


def test_events_on_two_channels_do_not_match():
    found = agreements(table((1, 0.05, "A1", "ripple")), table((1, 0.05, "A2", "ripple")))
    assert found["hfo"] == Agreement(matched=0, original=1, changed=1)
    assert str(found["fast_ripple"]) == "undefined"


def test_a_shift_longer_than_an_event_is_undone_before_matching():
    volts = noise(10, 2000, 1)
    volts[..., 9000:9060] += 50 * volts.std() * np.sin(2 * np.pi * 200 * np.arange(60) / 2000)
    raw = make_raw(volts, 2000)
    detector = STEDetector()
    found = after_shift(detector, raw, detect(detector, raw), 500)
    assert found["hfo"] == Agreement(matched=1, original=1, changed=1)
