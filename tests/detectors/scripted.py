"""A detector that reports what it is told to, for tests of what the engine does with rows."""

import numpy as np

from mne_hfo_plugin.core.events.kinds import BANDS
from mne_hfo_plugin.detectors import BaseDetector


class Scripted(BaseDetector):
    """Reports `rows` around each sample of over 1 mV. A row is a dict, with times in samples."""

    _finds_spikes = True

    def __init__(self, rows=(), threshold=1e-3, epoch=10.0, picks=None, n_jobs=None, buffer_mb=9):
        self.rows = rows
        self.threshold = threshold
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _bands(self):
        return BANDS

    def _detect_epoch(self, epoch):
        markers = np.flatnonzero(epoch.unfiltered() > self.threshold)

        def column(name, default, dtype):
            return np.tile(np.array([r.get(name, default) for r in self.rows], dtype), len(markers))

        at = np.repeat(markers, len(self.rows))
        return {
            "start": at + column("start", -60, int),
            "stop": at + column("stop", 60, int),
            "kind": column("kind", "hfo", object),
            "reason": column("reason", None, object),
            "peak_frequency": column("peak_frequency", np.nan, float),
            "amplitude": column("amplitude", 1e-5, float),
            "confidence": column("confidence", 0.75, float),
            "with_spike": column("with_spike", False, bool),
            "fast_ripple_start": at + column("fast_ripple_start", np.nan, float),
            "fast_ripple_stop": at + column("fast_ripple_stop", np.nan, float),
            "fast_ripple_frequency": column("fast_ripple_frequency", np.nan, float),
            "fast_ripple_amplitude": column("fast_ripple_amplitude", np.nan, float),
        }
