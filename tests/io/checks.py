"""Comparisons that the tests of all readers share."""

import warnings

import numpy as np

from mne_hfo_plugin.core.errors import HFOWarning
from mne_hfo_plugin.io.signals.recordings import read_raw


def read(path, **options):
    """Open a recording that should give no warning."""
    with warnings.catch_warnings(action="error"):
        return read_raw(path, **options)


def read_quietly(path, **options):
    with warnings.catch_warnings(action="ignore", category=HFOWarning):
        return read_raw(path, **options)


def assert_volts(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-12)


def notes(raw):
    """Annotations as (onset, duration, description, *channels), to the microsecond."""
    return [
        (
            round(note["onset"], 6),
            round(note["duration"], 6),
            note["description"],
            *note.get("ch_names", ()),
        )
        for note in raw.annotations
    ]


def with_gap(values, at, length):
    return np.insert(values, [at] * length, 0, axis=-1)
