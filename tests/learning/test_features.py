import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from sklearn.utils.estimator_checks import parametrize_with_checks
from statsmodels.stats.diagnostic import lilliefors as reference_lilliefors

import mne_hfo_plugin as hfo
from mne_hfo_plugin.features import (
    CorrelationPruner,
    TreeOfTestsSelector,
    TTestSelector,
    event_images,
)
from mne_hfo_plugin.features.images import centred_windows, image_frequencies, scalograms
from mne_hfo_plugin.features.selection import lilliefors
from tests.learning.reference import looped_features
from tests.signals import make_raw, marks, with_bursts

T = np.arange(120_000) / 2000


def on(raw, rows):
    events = marks(rows, raw.ch_names, raw.duration)
    events.signals["recording"] = raw
    return events


def test_each_event_feature_agrees_with_scipy_and_antropy():
    raw = with_bursts([3, 12, 25], channels=2)
    events = on(raw, [(25, 0.0605, "A1"), (3, 0.06, "A1"), (3.01, 0.03, "A2"), (12, 0.4, "A2")])
    expected = looped_features(raw, events.to_data_frame())
    pd.testing.assert_frame_equal(
        hfo.EventFeatures().transform(events), expected, rtol=1e-4, atol=0
    )


@given(st.floats(0, 2), st.integers(0, 12), st.booleans())
def test_very_short_events_anywhere_have_defined_features(onset, samples, flat):
    raw = make_raw(np.zeros(4000)) if flat else with_bursts([], 2)
    assert np.isfinite(hfo.EventFeatures().transform(on(raw, [(onset, samples / 2000, "A1")]))).all(
        axis=None
    )


def test_what_lies_in_a_bad_span_does_not_reach_a_neighbouring_event():
    raw = with_bursts([4.9], 10)
    data = raw.get_data()
    data[:, 10_000:12_000] = 1
    tables = [
        hfo.EventFeatures().transform(
            hfo.STEDetector().predict(item.set_annotations(mne.Annotations(5, 1, "BAD")))
        )
        for item in (raw, make_raw(data))
    ]
    assert len(tables[0]) == 1
    pd.testing.assert_frame_equal(*tables)


def test_channel_features_of_a_worked_example():
    raw = make_raw([2e-5 * np.sin(2 * np.pi * 150 * T), 1e-5 * np.sin(2 * np.pi * 350 * T), 0 * T])
    rows = [(1, 0.1, "A1", "ripple"), (2, 0.3, "A1", "ripple"), (3, 0.1, "A2", "fast_ripple")]
    table = hfo.ChannelFeatures().transform(on(raw, rows)).droplevel([0, 1])
    assert table.shape == (3, 17) and not table.loc["A3"].any()
    expected = {
        "hfo_rate": [2, 1],
        "ripple_rate": [2, 0],
        "hfo_relative_rate": [1, 0.5],
        "fast_ripple_relative_rate": [0, 1],
        "hfo_duration_share": [0.8, 0.2],
        "ripple_mean_duration": [0.2, 0],
        "hfo_duration_sd": [np.std([0.1, 0.3], ddof=1), 0],
        "ripple_amplitude_sd": [2e-5 / np.sqrt(2), 0],
        "fast_ripple_amplitude_sd": [0, 1e-5 / np.sqrt(2)],
        "ripple_mean_energy": [2e-10 * 0.2, 0],
        "fast_ripple_mean_energy": [0, 5e-11 * 0.1],
    }
    np.testing.assert_allclose(table[list(expected)][:2].T, list(expected.values()), rtol=0.01)


def test_segments_last_ten_minutes_and_what_is_unknown_is_nan():
    events = marks([(10, 0.1, "A1"), (700, 0.1, "A1"), (1250, 0.1, "A1")], seconds=1260)
    with pytest.warns(hfo.HFOWarning, match="amplitude and power are NaN"):
        table = hfo.ChannelFeatures().transform(events)
    np.testing.assert_allclose(table["hfo_rate"], [1 / 10, 2 / 11])
    assert table[["ripple_rate", "hfo_amplitude_sd"]].isna().all(axis=None)


@parametrize_with_checks([TTestSelector(), TreeOfTestsSelector(), CorrelationPruner()])
def test_selectors_keep_scikit_learns_contract(estimator, check):
    if "array_api" not in check.func.__name__:
        check(estimator)


def test_the_t_test_keeps_the_smallest_p_even_where_that_is_zero():
    y = np.arange(4000) % 2
    X = np.random.default_rng(0).standard_normal((4000, 4)) + y[:, None] * [0, 5, 0.2, 9]
    selector = TTestSelector(1).fit(X, y)
    assert selector.order_.tolist() == [3, 1, 2, 0] and selector.get_support().tolist() == [
        0,
        0,
        0,
        1,
    ]
    np.testing.assert_allclose(
        selector.pvalues_, stats.ttest_ind(X[y == 0], X[y == 1]).pvalue, atol=1e-300
    )


def test_the_tree_gives_each_feature_its_test_and_the_pruner_drops_a_copy():
    rng, y = np.random.default_rng(1), np.arange(600) % 2
    X = np.column_stack(
        [rng.normal(y), rng.normal(y, 1 + 2 * y), rng.exponential(1 + y), rng.normal(0 * y)]
    )
    selector = TreeOfTestsSelector().fit(X, y)
    assert selector.tests_[:3].tolist() == ["student", "welch", "rank-sum"]
    assert selector.get_support().tolist() == [1, 1, 1, 0]
    assert selector.pvalues_[2] == pytest.approx(stats.ranksums(X[y == 0, 2], X[y == 1, 2]).pvalue)
    for n in (40, 600):
        assert lilliefors(X[:n, 2:3])[0] == pytest.approx(
            reference_lilliefors(X[:n, 2], pvalmethod="approx")[1]
        )
    copy = X[:, 0] + rng.normal(0, 0.3, 600)
    assert CorrelationPruner().fit(np.c_[copy, X], y).get_support().tolist() == [0, 1, 1, 1, 1]


@pytest.mark.parametrize(("sfreq", "size"), [(1024, 224), (2000, 64), (8000, 224)])
def test_images_show_a_ripple_at_its_time_frequency_and_size(sfreq, size):
    events = on(with_bursts([5], 10, sfreq, frequency=200), [(4.8, 0.06, "A1")])
    ((_, windows),) = centred_windows(events, 1.0)
    ((rows, images),) = event_images(events, size=size)
    assert rows.tolist() == [0] and images.shape == (1, 3, size, size)
    row, column = np.unravel_index(images[0, 0].argmax(), (size, size))
    assert image_frequencies(size)[row] == pytest.approx(200, abs=8)
    assert column / size == pytest.approx(0.7, abs=0.02)
    assert scalograms(windows, size)[0, row, column] == pytest.approx(14 * 0.87, rel=0.15)
    assert images[0, 1].any(axis=0).all() and np.ptp(images[0, 2], axis=0).max() == 0


FAST_MEASURES = [
    f"fast_ripple_{name}" for name in ("mean_duration", "amplitude_sd", "mean_energy")
] + ["fast_ripple_duration_share"]


def with_frandr(**columns):
    """Return a 100 ms FRandR on A1 whose fast ripple lasts 20 ms, and a 60 ms one alone on A2."""
    fast = 1e-5 * np.sin(2 * np.pi * 350 * T)
    raw = make_raw([fast * ((T >= 1.04) & (T < 1.06)), fast])
    events = on(raw, [(1, 0.1, "A1", "frandr"), (3, 0.06, "A2", "fast_ripple")])
    return events.with_table(events.to_data_frame().assign(**columns))


def test_the_fast_ripple_of_an_frandr_is_measured_within_its_own_bounds():
    events = with_frandr(fast_ripple_onset=[1.04, np.nan], fast_ripple_duration=[0.02, np.nan])
    row = hfo.ChannelFeatures().transform(events).iloc[0]
    band = signal.butter(4, (250, 500), "bandpass", fs=2000, output="sos")
    fast = signal.sosfiltfilt(band, events.signals["recording"].get_data()[0])[2080:2120]
    expected = [0.02, fast.std(ddof=1), np.sum(fast**2) / 2000, 0.25]
    np.testing.assert_allclose(row[FAST_MEASURES], expected, rtol=0.01)
    assert row["ripple_mean_duration"] == 0.1


def test_an_frandr_without_its_fast_ripples_bounds_never_lends_the_ripples():
    with pytest.warns(hfo.HFOWarning, match="lack fast_ripple_onset"):
        table = hfo.ChannelFeatures().transform(with_frandr())
    assert table[FAST_MEASURES].iloc[0].isna().all()
    assert table["fast_ripple_mean_duration"].iloc[1] == 0.06
    assert table.drop(columns=FAST_MEASURES).notna().all(axis=None)
