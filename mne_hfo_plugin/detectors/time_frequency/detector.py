"""The default detector's parameters, and the order of its steps."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...core.checks import check_band, check_number
from ...core.events.coverage import Coverage
from ...dsp.compiled import FloatArray
from ...dsp.spans import Spans
from ..base import BaseDetector
from ..engine.bands import Bands, split_band
from ..engine.detections import Detections
from ..engine.epoch import Epoch
from .step1_whitening import Whitened, whiten
from .step2_map import wavelet_map
from .step3_candidates import Peaks, oscillation_peaks, transient_peaks
from .step4_patches import TRANSIENT_FREQUENCY, Describer, raw_shape
from .step5_networks import judge_oscillations, judge_transients
from .step6_events import Accepted, FastRippleLimits, event_rows
from .step7_common_artefacts import reject_common

#: The default `threshold`. It is a height: the root of a peak's power over the background's.
DEFAULT_THRESHOLD = 4.1
#: A lower `threshold` counts as this one, which white noise reaches several times a second.
LOWEST_THRESHOLD = 2.5
#: A candidate needs this share of `threshold`. At the default, simulated white noise gives about
#: six candidates a minute from 80 to 500 Hz.
_RIPPLE_SHARE = 0.8
#: A fast ripple needs this many times `threshold`. By default its power is then 24 times the
#: background's, which is where one begins to show in a band-passed trace.
_FAST_RIPPLE_SHARE = 1.2
#: At the default threshold, a ripple must be more likely than not. A false fast ripple can move a
#: resection, so one needs more, and most of all on a spike, whose roughness makes most false ones.
_LEAST_CONFIDENCE = 0.5
_LEAST_FAST_RIPPLE_CONFIDENCE = 0.6
_LEAST_FAST_RIPPLE_CONFIDENCE_ON_SPIKE = 0.8
#: Under the default threshold, these three are multiplied by (threshold / default) to this power.
#: At the lowest threshold, that factor is about a seventh.
_CONFIDENCE_EXPONENT = 4
#: The networks have seen no lower peak than this, and call almost none near it an oscillation.
LOWEST_POWER = 6.0
#: A peak's frequency may be this many times off that of its oscillation.
_FREQUENCY_ERROR = 1.08
#: Hz. The networks were trained on the candidates in this band, so `band` must lie within it.
WIDEST_BAND = (60.0, 550.0)


@dataclass(frozen=True)
class Candidates:
    """The outcome of steps 1 to 4 for one epoch, which is also what the networks learn from."""

    signal: Whitened
    describer: Describer
    oscillations: Peaks
    oscillation_inputs: FloatArray
    transients: Peaks
    transient_inputs: FloatArray
    transient_heights: FloatArray


def find_candidates(
    x: FloatArray, within: Spans, band: tuple[float, float], least_power: float
) -> Candidates:
    """Run steps 1 to 4 on the stretches `within` of a signal."""
    signal = whiten(x, within)
    wavelets = wavelet_map(signal)
    peaks = oscillation_peaks(wavelets, least_power)
    low, high = band
    above_lower_edge = peaks.frequency > low / _FREQUENCY_ERROR
    below_upper_edge = peaks.frequency < high * _FREQUENCY_ERROR
    peaks = peaks[above_lower_edge & below_upper_edge]
    transients = transient_peaks(wavelets, TRANSIENT_FREQUENCY)
    heights, jumps = raw_shape(x, signal, transients)
    describer = Describer(signal, wavelets)
    return Candidates(
        signal=signal,
        describer=describer,
        oscillations=peaks,
        oscillation_inputs=describer.oscillations(peaks),
        transients=transients,
        transient_inputs=describer.transients(transients, heights, jumps),
        transient_heights=heights,
    )


class TimeFrequencyDetector(BaseDetector):
    r"""The default detector, which tells oscillations from spikes, artefacts and harmonics.

    The signal is whitened against its own background, after the idea of Roehri et al. (2016). Each
    peak of its wavelet map is a candidate, and a small network judges the patch around it. A
    second network finds spikes and artefacts. Both were trained on simulation alone, and nothing is
    tuned for a patient.

    Events have three further columns. ``confidence`` is the probability that the event is an
    oscillation, as calibrated in simulation. ``snr`` is its RMS over the background's in its band,
    in dB. ``with_spike`` says whether it overlaps a spike. ``amplitude`` is the oscillation's,
    without the spike.

    ``HFOEvents.spikes`` holds the spikes. ``HFOEvents.rejected`` holds what is not counted, as
    ``spike``, ``pop or glitch``, ``muscle``, ``faint fast ripple``, ``doubtful fast ripple``,
    ``sustained`` (over a second) or ``common artefact``.

    Parameters
    ----------
    threshold : float
        The height that an event needs in the wavelet map, in units of the background's RMS there.
        A ripple needs 0.8 times this, and a fast ripple 1.2 times. They also need a ``confidence``
        of 0.5 and 0.6, or 0.8 for a fast ripple on a spike, which a threshold under the default
        lowers too. Values below 2.5 count as 2.5.
    band : (float, float)
        The frequencies, in Hz, that an event may have: within 60 to 550.
    common_share : float or None
        An event on more than this share of the picked channels at once, and on four at least, is
        an artefact. None keeps such events, and makes channels independent of each other.
    epoch : float
        The seconds of recording that share a background spectrum. Its level is followed over 5 s.
    picks : str, list, slice or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.

    See Also
    --------
    STEDetector : A published detector, for comparison with earlier studies.
    UnionDetector : The events of this detector together with those of others.

    Notes
    -----
    The method is this package's own, and has no paper.

    Let :math:`X` be the spectrum of an epoch. Its background's power density :math:`S` is Welch's
    estimate from the quietest 60% of half-second segments at each frequency, smoothed across
    frequencies. :math:`L` is the density of narrow, steady lines such as mains, and :math:`G`
    fades out the spectrum below 8 Hz and at its top. The whitened signal has the spectrum

    .. math:: Y(f) = \frac{G(f) \, X(f)}{\sqrt{S(f)} \, (1 + L(f) / S(f))}.

    It goes through Morlet wavelets :math:`\psi_f` with a time SD of 1.4 cycles, five to an octave.
    The map is their power over its local level :math:`m`:

    .. math:: P(f, t) = |(y * \psi_f)(t)|^2 / m(f, t).

    The level is a weighted mean over about 5 s, in which a value has the weight
    :math:`(1 - P / 6)^2`, or none if :math:`P > 6`, so that events do not raise it. It is scaled
    so that :math:`P` has the mean 1 on background.

    With :math:`\theta` for ``threshold``, a candidate is a peak of the map with
    :math:`P \ge \max((0.8\,\theta)^2, 6)`. A perceptron gives it a confidence :math:`c`, bounds,
    a frequency and an amplitude. It is accepted if

    .. math:: c \ge 0.5\,s, \qquad s = \min(\theta / 4.1, 1)^4.

    A fast ripple also needs :math:`P \ge (1.2\,\theta)^2`, and :math:`c \ge 0.6\,s`, or
    :math:`c \ge 0.8\,s` on a spike. Oscillations of one band that are under 8 ms apart are joined,
    and a ripple that overlaps a fast ripple becomes one FRandR.

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.TimeFrequencyDetector().predict(patient)
    >>> events.query("confidence > 0.9").to_data_frame()["channel"].unique().tolist()
    ['HL2']
    """

    _finds_spikes = True
    _revision = 2

    def __init__(
        self,
        threshold: float = DEFAULT_THRESHOLD,
        *,
        band: tuple[float, float] = (80.0, 500.0),
        common_share: float | None = 0.5,
        epoch: float = 60.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.band = band
        self.common_share = common_share
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("threshold", self.threshold, at_least=0)
        lowest, highest = WIDEST_BAND
        check_band("band", self.band, lowest=lowest)
        check_number("The upper edge of band", self.band[1], at_most=highest)
        if self.common_share is not None:
            check_number("common_share", self.common_share, at_least=0, at_most=1)

    def _bands(self) -> Bands:
        return split_band(*self.band)

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        threshold = max(self.threshold, LOWEST_THRESHOLD)
        least_power = max((_RIPPLE_SHARE * threshold) ** 2, LOWEST_POWER)
        confidence_factor = min(threshold / DEFAULT_THRESHOLD, 1) ** _CONFIDENCE_EXPONENT
        fast_ripple_limits = FastRippleLimits(
            power=(_FAST_RIPPLE_SHARE * threshold) ** 2,
            confidence=confidence_factor * _LEAST_FAST_RIPPLE_CONFIDENCE,
            confidence_on_spike=confidence_factor * _LEAST_FAST_RIPPLE_CONFIDENCE_ON_SPIKE,
        )

        found = find_candidates(epoch.unfiltered(), epoch.analysed, self.band, least_power)
        peaks = found.oscillations
        level = found.describer.level(peaks)
        steady = found.describer.steady_amplitude(peaks, level)
        judged = judge_oscillations(found.oscillation_inputs, peaks, steady)
        transients = judge_transients(found.transient_inputs, found.transients)

        is_accepted = judged.confidence >= confidence_factor * _LEAST_CONFIDENCE
        accepted = Accepted(judged[is_accepted], peaks.power[is_accepted], level[is_accepted])
        return event_rows(
            accepted,
            transients,
            found.transient_heights,
            found.signal,
            epoch.bands,
            fast_ripple_limits,
        )

    def _review(self, rows: pd.DataFrame, coverage: Coverage) -> pd.DataFrame:
        if self.common_share is None:
            return rows
        n_analysed = sum(len(spans) > 0 for spans in coverage.spans.values())
        return reject_common(rows, n_analysed, self.common_share)
