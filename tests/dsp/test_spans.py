from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from mne_hfo_plugin.dsp.energy import mean_plus_sd, moving_rms
from mne_hfo_plugin.dsp.faults import find_faults
from mne_hfo_plugin.dsp.spans import Spans, runs_above


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(1, 150)), min_size=1, max_size=12),
    st.booleans(),
)
def test_runs_are_scipys_connected_components(pieces, inclusive):
    x = np.repeat(*np.array(pieces).T).astype(np.float32)
    found = runs_above(x, 1, Spans.of([0, len(x)], 1000), inclusive=inclusive)
    labelled, _ = ndimage.label(x >= 1 if inclusive else x > 1)
    assert found.bounds.tolist() == [[s.start, s.stop] for (s,) in ndimage.find_objects(labelled)]


@pytest.mark.parametrize(("sfreq", "window"), [(2000, 7), (1024, 3), (1333, 5)])
def test_moving_rms_is_a_centred_odd_window(sfreq, window):
    x = np.random.default_rng(0).standard_normal(500).astype(np.float32)
    expected = np.sqrt(np.convolve(x.astype(float) ** 2, np.ones(window) / window, "same"))
    np.testing.assert_allclose(moving_rms(x, 0.003, sfreq), expected, rtol=1e-5)


def test_thresholds_use_only_the_given_samples():
    x = np.random.default_rng(0).standard_normal(100).astype(np.float32)
    used = np.abs(np.r_[x[:10], x[50:80]])
    level = mean_plus_sd(x, 3, Spans.of([[0, 10], [50, 80]], 1))
    assert level == pytest.approx(used.mean() + 3 * used.std(ddof=1))


def test_joining_counts_from_the_last_sample_to_the_next_first():
    spans = Spans.of([[0, 5], [13, 20], [29, 35]], 1000)  # 9 ms and 10 ms apart
    assert spans.joined(0.010).bounds.tolist() == [[0, 20], [29, 35]]


def test_peaks_are_counted_as_scipy_finds_them():
    x = np.random.default_rng(1).standard_normal(200).astype(np.float32)
    count = len(signal.find_peaks(np.abs(x[20:120]), height=1)[0])
    spans = Spans.of([20, 120], 1000)
    assert [len(spans.with_peaks(x, n, 1)) for n in (count, count + 1)] == [1, 0]


@given(
    st.lists(
        st.tuples(st.sampled_from(["noise", "flat", "nan"]), st.integers(10, 150)),
        min_size=1,
        max_size=6,
    )
)
def test_flat_and_missing_spans_are_found_exactly(pieces):
    rng = np.random.default_rng(0)
    parts = []
    expected = {"noise": [], "flat": [], "nan": []}
    at = 0
    for what, group in groupby(pieces, lambda piece: piece[0]):
        n = sum(length for _, length in group)
        parts.append(
            {"noise": rng.random(n), "flat": np.full(n, 2), "nan": np.full(n, np.nan)}[what]
        )
        expected[what].append([at, at + n])
        at += n
    missing, flat, _ = find_faults(np.concatenate(parts).astype(np.float32), 100)
    assert (missing.tolist(), flat.tolist()) == (expected["nan"], expected["flat"])
