"""The default detector's parameters, and the order of its steps."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...core.checks import check_band, check_flag, check_number
from ...core.docs import fill_doc
from ...core.events.coverage import Coverage
from ...dsp.array_types import FloatArray
from ...dsp.spans import Spans
from ..base import BaseDetector
from ..engine.bands import Bands, split_band
from ..engine.detections import Detections
from ..engine.epoch import Epoch
from .interference import reject_heartbeats, reject_mains_bursts, warn_of_heart, warn_of_mains
from .step1_whitening import Whitened, whiten
from .step2_map import wavelet_map
from .step3_candidates import Peaks, oscillation_peaks, transient_peaks
from .step4_patches import TRANSIENT_FREQUENCY, Describer, raw_shape
from .step5_networks import judge_oscillations, judge_transients
from .step6_events import Cut, Judged, Limits, event_rows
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
#: What a fast ripple also needed in release 0.2, off a spike and on one.
_LEGACY_FAST_RIPPLE_CONFIDENCE = (0.6, 0.8)
#: The parameters that give the events of release 0.2, which had none of them.
_AS_RELEASE_0_2 = {
    "confidence": 0.5,
    "confidence_on_spike": 0.5,
    "spike_confidence": 0.0,
    "legacy": True,
}
#: Under the default threshold, the cuts of HFOs are multiplied by (threshold / default) to this
#: power. At the lowest threshold, that factor is about a seventh.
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
    x: FloatArray,
    within: Spans,
    band: tuple[float, float],
    least_power: float,
    *,
    legacy: bool = False,
) -> Candidates:
    """Run steps 1 to 4 on the spans `within` of a signal, with `legacy` as release 0.2 did."""
    signal = whiten(x, within)
    wavelets = wavelet_map(signal)
    peaks = oscillation_peaks(wavelets, least_power, legacy=legacy)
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


@fill_doc
class TimeFrequencyDetector(BaseDetector):
    r"""The default detector, which tells oscillations from spikes, artefacts and harmonics.

    The signal is whitened against its own background, after the idea of Roehri et al. (2016). Each
    peak of its wavelet map is a candidate, and a small network judges the patch around it. A
    second network finds spikes and artefacts. Both were trained on simulation alone, and nothing is
    tuned for a patient.

    Events have three further columns. ``confidence`` is the probability that the event is an
    oscillation, as calibrated in simulation. ``snr`` is its RMS over the background's in its band,
    in dB. ``with_spike`` says whether it comes within 35 ms of a counted spike's apex.
    ``amplitude`` is the oscillation's, without the spike.

    ``HFOEvents.spikes`` holds the counted spikes, each with its measured bounds.
    ``HFOEvents.rejected`` holds what is not counted, as ``spike`` (one with no HFO),
    ``doubtful spike``, ``pop or glitch``, ``muscle``, ``faint fast ripple``, ``sustained`` (over a
    second), ``mains burst``, ``heartbeat`` or ``common artefact``.

    Parameters
    ----------
    threshold : float
        The height that an event needs in the wavelet map, in units of the background's RMS there.
        A ripple needs 0.8 times this, and a fast ripple 1.2 times. A threshold under the default
        also lowers the confidence that an HFO needs. Values below 2.5 count as 2.5.
    confidence : float
        The least confidence of an HFO off a spike, from 0 to 1.
    confidence_on_spike : float
        The least confidence of an HFO on a spike, even a doubtful one. It is lower because real
        HFOs on spikes are short and irregular, and a false one still marks spiking tissue.
    spike_confidence : float
        The least confidence of a counted spike. Any other is doubtful: an HFO on it needs only
        `confidence_on_spike`, but is not ``with_spike``, and so is no spike ripple.
    legacy : bool
        Whether to find peaks as release 0.2 did, and to reject a fast ripple with a confidence
        under 0.6, or 0.8 on a spike, as a ``doubtful fast ripple``. Bursts of mains and
        heartbeats are then not rejected. Together with ``confidence_on_spike=0.5`` and
        ``spike_confidence=0``, this gives that release's events.
    band : (float, float)
        The frequencies, in Hz, that an event may have: within 60 to 550.
    common_share : float or None
        An event on more than this share of the picked channels at once, and on four at least, is
        an artefact. None keeps such events, and makes channels independent of each other.
    epoch : float
        The seconds of recording that share a background spectrum. Its level is followed over 5 s.
    %(picks)s
    %(n_jobs)s
    %(buffer_mb)s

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

    .. math:: c \ge c_0 \min(\theta / 4.1, 1)^4,

    where :math:`c_0` is ``confidence_on_spike`` if its bounds come within 35 ms of a spike's apex,
    and ``confidence`` otherwise. A fast ripple also needs :math:`P \ge (1.2\,\theta)^2`.
    Oscillations of one band that are under 8 ms apart are joined, and a ripple that overlaps a fast
    ripple becomes one FRandR.

    On each side, a spike lasts twice as long as it takes to fall from its apex to half its height.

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
    _revision = 3

    def __init__(
        self,
        threshold: float = DEFAULT_THRESHOLD,
        *,
        confidence: float = 0.5,
        confidence_on_spike: float = 0.2,
        spike_confidence: float = 0.9,
        legacy: bool = False,
        band: tuple[float, float] = (80.0, 500.0),
        common_share: float | None = 0.5,
        epoch: float = 60.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.confidence = confidence
        self.confidence_on_spike = confidence_on_spike
        self.spike_confidence = spike_confidence
        self.legacy = legacy
        self.band = band
        self.common_share = common_share
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Let a detector that release 0.2 pickled go on finding the events that it found."""
        super().__setstate__(_AS_RELEASE_0_2 | state)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("threshold", self.threshold, at_least=0)
        for name in ("confidence", "confidence_on_spike", "spike_confidence"):
            check_number(name, getattr(self, name), at_least=0, at_most=1)
        check_flag("legacy", self.legacy)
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
        x = epoch.unfiltered()
        found = find_candidates(x, epoch.analysed, self.band, least_power, legacy=self.legacy)
        peaks = found.oscillations
        level = found.describer.level(peaks)
        steady = found.describer.steady_amplitude(peaks, level)
        measures = judge_oscillations(found.oscillation_inputs, peaks, steady)
        transients = judge_transients(found.transient_inputs, found.transients)
        rows = event_rows(
            Judged(measures, peaks.power, level),
            transients,
            found.transient_heights,
            x,
            found.signal,
            epoch.bands,
            self._limits(threshold),
        )
        if self.legacy:
            return rows
        rows = reject_mains_bursts(rows, found.signal, *found.describer.whitened())
        return reject_heartbeats(rows, x, found.signal, transients, found.transient_heights)

    def _limits(self, threshold: float) -> Limits:
        factor = min(threshold / DEFAULT_THRESHOLD, 1) ** _CONFIDENCE_EXPONENT
        fast_off_spike, fast_on_spike = _LEGACY_FAST_RIPPLE_CONFIDENCE if self.legacy else (0, 0)
        return Limits(
            oscillation=Cut(factor * self.confidence, factor * self.confidence_on_spike),
            fast_ripple=Cut(factor * fast_off_spike, factor * fast_on_spike),
            fast_ripple_power=(_FAST_RIPPLE_SHARE * threshold) ** 2,
            spike_confidence=self.spike_confidence,
        )

    def _review(self, rows: pd.DataFrame, coverage: Coverage) -> pd.DataFrame:
        if self.common_share is None:
            return rows
        n_analysed = sum(len(spans) > 0 for spans in coverage.spans.values())
        return reject_common(rows, n_analysed, self.common_share)

    def _warn_of(self, name: str, rows: pd.DataFrame) -> None:
        warn_of_mains(name, rows)
        warn_of_heart(name, rows)
