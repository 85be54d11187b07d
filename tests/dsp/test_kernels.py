"""Kernels that write into their caller's arrays, against plain Python and known signals."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_hfo_plugin.dsp.faults import find_faults
from mne_hfo_plugin.dsp.padding import continuation
from mne_hfo_plugin.dsp.spans import Spans, runs_above


def test_a_thousand_faults_are_all_found():
    piece = [1, 2, np.nan, 3, 4, 4, 4, 4, 5, np.inf]
    missing, flat, _ = find_faults(np.tile(piece, 400), 40)
    starts = range(0, 4000, 10)
    assert missing.tolist() == [[s + at, s + at + 1] for s in starts for at in (2, 9)]
    assert flat.tolist() == [[s + 4, s + 8] for s in starts]


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(1, 4)), min_size=2, max_size=80))
def test_clipped_samples_are_runs_of_three_at_an_extreme(pieces):
    values = [value for value, length in pieces for _ in range(length)]
    runs = [(value, len(list(run))) for value, run in groupby(values)]
    extremes = (min(values), max(values))
    expected = sum(length for value, length in runs if length >= 3 and value in extremes)
    x = np.array([np.nan, *values], np.float32)
    assert find_faults(x, 10000)[2] == expected


def test_a_signal_that_crosses_at_every_sample_gives_every_run():
    x = np.tile(np.float32([0, 1]), 500)
    found = runs_above(x, 0.5, Spans.of([0, 1000], 1000))
    assert found.bounds.tolist() == [[i, i + 1] for i in range(1, 1000, 2)]


def test_a_small_half_wave_breaks_the_row():
    x = np.float32([2, -2, 0.5, -2, 2, -2, 0.5])
    spans = Spans.of([0, len(x)], 1000)
    assert [len(spans.with_half_waves(x, count, 1)) for count in (3, 4)] == [1, 0]


def test_two_sines_are_continued():
    times = np.arange(3000) / 1000
    sines = np.sin(2 * np.pi * 50 * times) + np.sin(2 * np.pi * 133 * times)
    noise = np.random.default_rng(0).normal(0, 1e-3, 2000)
    fade = np.cos(np.linspace(0, np.pi / 2, 1000)) ** 2
    predicted = continuation(sines[:2000] + noise, 1000, 1000)
    assert predicted[:100] == pytest.approx((sines[2000:] * fade)[:100], abs=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_clipping_at_one_rail_counts_in_either_polarity(sign):
    x = sign * np.float32([0, 1, 2, 5, 5, 5, 5, 2, 1, 0])
    assert find_faults(x, 1000)[2] == 4
