"""The default detector's parameters, and the order of its steps."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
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
from .step5_networks import Oscillations, judge_oscillations, judge_transients
from .step6_events import Accepted, FastRippleLimits, event_rows
from .step7_common_artefacts import reject_common

#: A peak's height is the root of its power over the background's.
DEFAULT_THRESHOLD = 4.1
#: Background reaches this height many times a second, so a lower threshold would add nothing.
LOWEST_THRESHOLD = 2.5
#: A candidate needs this share of `threshold`. By default, background has ten such peaks a minute.
_RIPPLE_SHARE = 0.8
#: A fast ripple needs this many times `threshold`. By default its power is then 24 times the
#: background's, which is where one begins to show in a band-passed trace.
_FAST_RIPPLE_SHARE = 1.2
#: At the default threshold, a ripple must be more likely than not. A false fast ripple can move a
#: resection, so one needs more, and most of all on a spike, whose roughness makes most false ones.
_LEAST_CONFIDENCE = 0.5
_LEAST_FAST_RIPPLE_CONFIDENCE = 0.6
_LEAST_FAST_RIPPLE_CONFIDENCE_ON_SPIKE = 0.8
#: Under the default threshold, all fall as the threshold to this power, to a seventh at most.
_LENIENCE = 4
#: The networks have seen no lower peak than this, and call almost none near it an oscillation.
LOWEST_POWER = 6.0
#: A peak's frequency may be this many times off that of its oscillation.
_FREQUENCY_ERROR = 1.08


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
    above_lower_edge = peaks.frequency > band[0] / _FREQUENCY_ERROR
    below_upper_edge = peaks.frequency < band[1] * _FREQUENCY_ERROR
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
    """Find oscillations that stand out from the background, from spikes and from harmonics.

    The signal is whitened against its own background, after the idea of Roehri et al. (2016). Each
    peak of its wavelet map is a candidate, and a small network judges the patch around it. A
    second network finds spikes and artefacts. Both were trained on simulation alone, and nothing is
    tuned for a patient.

    Events have the columns ``confidence``, the probability that the event is an oscillation, as
    calibrated in simulation; ``snr``, their RMS over the background's in their band, in dB; and
    ``with_spike``. ``amplitude`` is the oscillation's, without the spike. `HFOEvents.spikes` holds
    the spikes. `HFOEvents.rejected` holds what is not counted, as ``spike``, ``pop or glitch``,
    ``muscle``, ``faint fast ripple``, ``doubtful fast ripple``, ``sustained`` (over a second) or
    ``common artefact``.

    Parameters
    ----------
    threshold : float
        The height that an event needs in the wavelet map, in units of the background's RMS there.
        A ripple needs 0.8 times this, and a fast ripple 1.2 times. They also need a ``confidence``
        of 0.5 and 0.6, or 0.8 for a fast ripple on a spike, which a threshold under the default
        lowers too. Values below 2.5, which background reaches many times a second, count as 2.5.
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
        check_band("band", self.band, lowest=60)
        check_number("The upper edge of band", self.band[1], at_most=550)
        if self.common_share is not None:
            check_number("common_share", self.common_share, at_least=0, at_most=1)

    def _bands(self) -> Bands:
        return split_band(*self.band)

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        threshold = max(self.threshold, LOWEST_THRESHOLD)
        least_power = max((_RIPPLE_SHARE * threshold) ** 2, LOWEST_POWER)
        strictness = min(threshold / DEFAULT_THRESHOLD, 1) ** _LENIENCE
        fast_ripples_need = FastRippleLimits(
            power=(_FAST_RIPPLE_SHARE * threshold) ** 2,
            confidence=strictness * _LEAST_FAST_RIPPLE_CONFIDENCE,
            confidence_on_spike=strictness * _LEAST_FAST_RIPPLE_CONFIDENCE_ON_SPIKE,
        )

        found = find_candidates(epoch.unfiltered(), epoch.analysed, self.band, least_power)
        peaks = found.oscillations
        steady = found.describer.steady_amplitude(peaks)
        judged = judge_oscillations(found.oscillation_inputs, peaks, steady)
        transients = judge_transients(found.transient_inputs, found.transients)

        sure = judged.confidence >= strictness * _LEAST_CONFIDENCE
        measures = Oscillations(*(getattr(judged, field.name)[sure] for field in fields(judged)))
        accepted = Accepted(measures, peaks.power[sure], found.describer.level(peaks[sure]))
        return event_rows(
            accepted,
            transients,
            found.transient_heights,
            found.signal,
            epoch.bands,
            fast_ripples_need,
        )

    def _review(self, rows: pd.DataFrame, coverage: Coverage) -> pd.DataFrame:
        if self.common_share is None:
            return rows
        working = int(np.count_nonzero([len(spans) for spans in coverage.spans.values()]))
        return reject_common(rows, working, self.common_share)
