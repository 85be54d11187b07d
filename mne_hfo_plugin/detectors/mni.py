"""The detector of the Montreal Neurological Institute."""

from typing import Any, NamedTuple

import numpy as np

from ..core import intervals
from ..core.checks import check_number, check_option, check_seconds
from ..core.docs import fill_doc
from ..core.units import SECONDS_PER_MINUTE
from ..dsp.array_types import FloatArray, IntArray
from ..dsp.energy import moving_rms
from ..dsp.entropy import noise_entropy, wavelet_entropy
from ..dsp.gamma import peeled_level, peeled_level_by_runs, window_levels
from ..dsp.responses import BandPass
from ..dsp.spans import Spans, runs_above
from .engine.epoch import Epoch
from .engine.planning import SHORT_SHARE
from .single_band import SingleBandDetector

#: The limits of `segment`, in seconds. They catch a value that is given in milliseconds.
_SHORTEST_SEGMENT = 0.02
_LONGEST_SEGMENT = 1


class Steps(NamedTuple):
    """A threshold that changes in steps: where each level begins to hold, and that level.

    Samples are counted along the epoch's own, with its gaps closed.
    """

    starts: IntArray
    levels: FloatArray


@fill_doc
class MNIDetector(SingleBandDetector):
    r"""The detector of the Montreal Neurological Institute, by Zelmann et al. (2012).

    An event is a run of RMS that a gamma distribution, fitted to the RMS nearby, makes unlikely
    [1]_. Where to fit depends on how much *baseline* a channel has, which is found by its wavelet
    entropy. The filter and the defaults are those of RIPPLELAB [2]_.

    Parameters
    ----------
    threshold : float
        The value of the fitted gamma CDF that sets a window's threshold.
    variant : {"ripplelab", "zelmann"}
        ``ripplelab``, which published studies used, takes *low* entropy for baseline and fits whole
        windows. ``zelmann``, the paper as we read it, takes *high* entropy, fits the baseline
        alone, and peels off only runs longer than ``min_duration``.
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
    %(picks)s
    %(n_jobs)s
    %(buffer_mb)s

    See Also
    --------
    STEDetector : One threshold on the RMS for each epoch.
    UnionDetector : By default, the events of this detector together with those of STE.

    Notes
    -----
    The signal is band-passed, without a shift of phase, by a Chebyshev II filter that
    attenuates by 100 dB from 0.5 Hz outside ``band``. :math:`E_n` is its moving RMS.

    The autocorrelation of each segment is transformed by Gabor wavelets, 5 Hz apart, with a time
    SD of three cycles. With :math:`P_f` for the mean power at a frequency, the entropy is

    .. math:: H = -\sum_f p_f \ln p_f, \qquad p_f = P_f \Big/ \sum_g P_g.

    A segment is baseline if :math:`H` is below ``baseline_entropy`` times the median entropy of
    uniform noise, or above that for ``variant="zelmann"``.

    With ``min_baseline`` seconds of baseline a minute, a window starts at each run of baseline,
    and again after each ``window`` seconds within it. A gamma distribution with the CDF :math:`F`
    is fitted to the window's RMS by maximum likelihood. With :math:`c` for ``threshold``, the
    window's level is

    .. math:: T = \max \{E_n : F(E_n) \le c\}.

    A later window overwrites an earlier one. Where none reaches, the nearest one's level holds;
    RIPPLELAB reports such a span as one event.

    With less baseline, each block has a level, which starts at the block's largest value.
    :math:`T` is computed as above, with ``block_threshold`` for :math:`c`. If more than
    ``min_duration`` of samples exceed :math:`T`, it becomes the level, the samples that reach it
    are set to zero, and the fit is repeated, now by the method of moments.

    Events are runs in which :math:`E_n` reaches the level for longer than ``min_duration``. Those
    closer than ``min_gap`` are joined. The peaks of an event's spectrum
    then say whether it is a ripple, a fast ripple or both.

    References
    ----------
    .. [1] Zelmann R, Mari F, Jacobs J, Zijlmans M, Dubeau F, Gotman J (2012). A comparison between
       detectors of high frequency oscillations. Clin Neurophysiol 123:106-116.
    .. [2] %(navarrete_2016)s

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> table = hfo.MNIDetector().predict(patient).to_data_frame()
    >>> table.loc[table["amplitude"].idxmax(), "channel"]  # of the largest event
    'HL2'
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
        check_number(
            "segment, in seconds,",
            self.segment,
            at_least=_SHORTEST_SEGMENT,
            at_most=_LONGEST_SEGMENT,
        )
        check_number("min_baseline", self.min_baseline, at_least=0)
        check_number("window", self.window, at_least=1)
        check_number("block", self.block, at_least=1)
        check_seconds(
            rms_window=self.rms_window, min_duration=self.min_duration, min_gap=self.min_gap
        )

    def _detect_band(self, epoch: Epoch, band: BandPass) -> Spans:
        energy = moving_rms(epoch.filtered(band), self.rms_window, epoch.sfreq)
        own_energy = epoch.own.take(energy)
        baseline = self._baseline(epoch, band)

        steps = None
        if SECONDS_PER_MINUTE * baseline.lengths.sum() >= self.min_baseline * len(own_energy):
            steps = self._levels_by_window(own_energy, baseline)
        if steps is None:
            steps = self._levels_by_block(own_energy, epoch.sfreq)

        energy -= _level_of_each_sample(steps, epoch.own, len(energy))
        runs = runs_above(energy, 0, epoch.analysed, inclusive=True)
        return runs.longer_than(self.min_duration).joined(self.min_gap)

    def _baseline(self, epoch: Epoch, band: BandPass) -> Spans:
        """Return the baseline, in samples counted along the epoch with its gaps closed."""
        length = epoch.own.samples(self.segment)
        starts = epoch.own.pieces(length, hop=(length + 1) // 2).start
        signal = epoch.filtered(band)
        entropy = wavelet_entropy(signal, starts, length, epoch.sfreq, band.low, band.high)
        limit = self.baseline_entropy * noise_entropy(length, epoch.sfreq, band.low, band.high)
        is_baseline = entropy < limit if self.variant == "ripplelab" else entropy > limit

        places = _samples_before(epoch.own, starts[is_baseline])
        segments = np.column_stack([places, places + length])
        return Spans.of(intervals.merge(segments), epoch.sfreq)

    def _levels_by_window(self, energy: FloatArray, baseline: Spans) -> Steps | None:
        """Fit the windows that start in baseline. Return None if all would pass the epoch's end."""
        length = baseline.samples(self.window)
        # A window may start at any sample of a run of baseline, and reach past its end.
        reach = Spans(baseline.start, baseline.stop + length - 1, baseline.sfreq)
        windows = reach.pieces(length)
        windows = windows[windows.stop <= len(energy)]
        if not len(windows):
            return None

        if self.variant == "ripplelab":
            levels = window_levels(energy, windows.start, windows.stop, self.threshold)
        else:
            starts = _samples_before(baseline, windows.start)
            stops = _samples_before(baseline, windows.stop)
            levels = window_levels(baseline.take(energy), starts, stops, self.threshold)

        # A level holds from its window's start, or from the middle of a gap before that window.
        middles = (windows.stop[:-1] + windows.start[1:]) // 2
        holds_from = windows.start.copy()
        holds_from[1:] = np.minimum(windows.start[1:], middles)
        return Steps(holds_from, levels)

    def _levels_by_block(self, energy: FloatArray, sfreq: float) -> Steps:
        """Lower each block's level by setting its largest values to zero and fitting again."""
        length = round(self.block * sfreq)
        shortest_block = int(SHORT_SHARE * length)  # a shorter rest takes the level before it
        starts = np.arange(0, max(len(energy) - shortest_block, 1), length)
        least_samples = int(self.min_duration * sfreq + 0.5)
        level_of = peeled_level if self.variant == "ripplelab" else peeled_level_by_runs
        levels = [
            level_of(energy[start : start + length], self.block_threshold, least_samples)
            for start in starts
        ]
        return Steps(starts, np.array(levels, np.float32))


def _samples_before(spans: Spans, places: IntArray) -> IntArray:
    """Count the spans' samples before each place, which is its place once the gaps are closed."""
    return intervals.length_before(spans.bounds, places).round().astype(np.int64)


def _level_of_each_sample(steps: Steps, own: Spans, n_samples: int) -> FloatArray:
    """Spread the levels over an epoch's arrays. The first and the last cover the context too."""
    edges = np.r_[0, own.position(steps.starts[1:]), n_samples]
    return np.repeat(steps.levels, np.diff(edges))
