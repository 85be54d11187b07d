"""The detector of the Montreal Neurological Institute."""

from typing import Any

import numpy as np

from ..core import intervals
from ..core.checks import check_number, check_option, check_seconds
from ..dsp.compiled import FloatArray, IntArray
from ..dsp.energy import moving_rms
from ..dsp.entropy import noise_entropy, wavelet_entropy
from ..dsp.gamma import peeled_level, peeled_level_by_runs, window_levels
from ..dsp.responses import BandPass
from ..dsp.spans import Spans, runs_above
from .engine.epoch import Epoch
from .engine.planning import SHORT_SHARE
from .single_band import SingleBandDetector

#: Where each threshold begins to hold, and its level.
Steps = tuple[IntArray, FloatArray]


class MNIDetector(SingleBandDetector):
    """The detector of Zelmann et al. (2012).

    Wavelet entropy finds baseline. With enough of it, thresholds on the RMS come from windows
    that start in it; otherwise from each block, by peeling off its largest values. Where no
    window reaches, the nearest threshold holds: RIPPLELAB reports such a span as one event.

    Parameters
    ----------
    threshold : float
        The value of the fitted gamma CDF that sets a window's threshold.
    variant : {"ripplelab", "zelmann"}
        ``ripplelab``, which published studies used, takes *low* entropy for baseline and fits whole
        windows. ``zelmann``, the paper as we read it, takes *high* entropy, fits the baseline
        alone, and peels off only runs longer than `min_duration`.
    band : (float, float)
        The passband in Hz.
    rms_window : float
        The seconds over which the RMS is taken.
    min_duration : float
        Runs must be longer than this many seconds.
    min_gap : float
        Runs less than this many seconds apart are joined.
    segment : float
        The seconds in each half-overlapping segment whose entropy is taken.
    baseline_entropy : float
        The share of noise's entropy that parts baseline from the rest.
    min_baseline : float
        The seconds of baseline a minute that are enough.
    window, block : float
        The seconds in a window, and in a block.
    block_threshold : float
        The value of the fitted gamma CDF that sets a block's threshold.
    epoch : float
        The seconds of recording over which it is decided whether there is enough baseline.
    picks : str, list, slice or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.

    References
    ----------
    Zelmann R et al. (2012). Clin Neurophysiol 123:106-116.
    """

    def __init__(
        self,
        threshold: float = 0.999999,
        *,
        variant: str = "ripplelab",
        band: tuple[float, float] = (80.0, 500.0),
        rms_window: float = 0.002,
        min_duration: float = 0.010,
        min_gap: float = 0.010,
        segment: float = 0.125,
        baseline_entropy: float = 0.67,
        min_baseline: float = 5.0,
        window: float = 10.0,
        block: float = 60.0,
        block_threshold: float = 0.95,
        epoch: float = 600.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.variant = variant
        self.band = band
        self.rms_window = rms_window
        self.min_duration = min_duration
        self.min_gap = min_gap
        self.segment = segment
        self.baseline_entropy = baseline_entropy
        self.min_baseline = min_baseline
        self.window = window
        self.block = block
        self.block_threshold = block_threshold
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("variant", self.variant, ("ripplelab", "zelmann"))
        for name in ("threshold", "block_threshold", "baseline_entropy"):
            check_number(name, getattr(self, name), above=0, at_most=1)
        check_number("segment, in seconds,", self.segment, at_least=0.02, at_most=1)
        check_number("min_baseline", self.min_baseline, at_least=0)
        check_number("window", self.window, at_least=1)
        check_number("block", self.block, at_least=1)
        check_seconds(
            rms_window=self.rms_window, min_duration=self.min_duration, min_gap=self.min_gap
        )

    def _detect_band(self, epoch: Epoch, band: BandPass) -> Spans:
        energy = moving_rms(epoch.filtered(band), self.rms_window, epoch.sfreq)
        values, baseline = epoch.own.take(energy), self._baseline(epoch, band)
        enough = 60 * baseline.lengths.sum() >= self.min_baseline * len(values)
        steps = self._by_window(values, baseline) if enough else None
        starts, levels = steps or self._by_block(values, epoch.sfreq)
        edges = np.r_[0, epoch.own.position(starts[1:]), len(energy)]
        energy -= np.repeat(levels, np.diff(edges))
        spans = runs_above(energy, 0, epoch.analysed, inclusive=True)
        return spans.longer_than(self.min_duration).joined(self.min_gap)

    def _baseline(self, epoch: Epoch, band: BandPass) -> Spans:
        """Return the baseline, in samples counted along the epoch with its gaps closed."""
        length = epoch.own.samples(self.segment)
        starts = epoch.own.pieces(length, (length + 1) // 2).start
        scale = (length, epoch.sfreq, band.low, band.high)
        entropy = wavelet_entropy(epoch.filtered(band), starts, *scale)
        limit = self.baseline_entropy * noise_entropy(*scale)
        starts = starts[entropy < limit if self.variant == "ripplelab" else entropy > limit]
        places = intervals.length_before(epoch.own.bounds, starts).round()
        return Spans.of(intervals.merge(np.column_stack([places, places + length])), epoch.sfreq)

    def _by_window(self, values: FloatArray, baseline: Spans) -> Steps | None:
        length = baseline.samples(self.window)
        reaching = Spans(baseline.start, baseline.stop + length - 1, baseline.sfreq)
        starts = reaching.pieces(length).start
        if not len(starts := starts[starts + length <= len(values)]):
            return None
        bounds = np.array([starts, starts + length])
        if self.variant == "zelmann":
            values = baseline.take(values)
            bounds = intervals.length_before(baseline.bounds, bounds).round().astype(np.int64)
        levels = window_levels(values, bounds[0], bounds[1], self.threshold)
        # A later window overwrites an earlier one; where neither reaches, the nearer holds.
        starts[1:] = np.minimum(starts[1:], (starts[:-1] + length + starts[1:]) // 2)
        return starts, levels

    def _by_block(self, values: FloatArray, sfreq: float) -> Steps:
        length, least = round(self.block * sfreq), int(self.min_duration * sfreq + 0.5)
        starts = np.arange(0, max(len(values) - int(SHORT_SHARE * length), 1), length)
        peel = peeled_level if self.variant == "ripplelab" else peeled_level_by_runs
        levels = [peel(values[i : i + length], self.block_threshold, least) for i in starts]
        return starts, np.array(levels, np.float32)
