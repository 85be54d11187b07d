"""Step 6: from judged candidates to the rows of events, spikes and rejected candidates."""

from dataclasses import dataclass

import numpy as np

from ...core import intervals
from ...core.events.kinds import FAST_RIPPLE, FRANDR, HFO, RIPPLE, SPIKE
from ...dsp.array_types import FloatArray, IntArray
from ...dsp.compiled import kernel
from ...dsp.spans import Spans
from ...dsp.spike_bounds import spike_bounds
from ..engine.bands import FAST_RIPPLES_FROM, Bands, outer_edges
from ..engine.detections import FAST_RIPPLE_COLUMNS, Detections, concatenate, detections, select
from .step1_whitening import Whitened
from .step4_patches import TRANSIENT_REACH
from .step5_networks import MUSCLE, OTHER, Oscillations, Transients

#: Reasons for which an oscillation is not counted.
FAINT = "faint fast ripple"
DOUBTFUL = "doubtful fast ripple"
SUSTAINED = "sustained"
#: The reason for which a spike is not counted.
DOUBTFUL_SPIKE = "doubtful spike"

#: The share by which a frequency may lie outside the band, for the error of its measurement.
_BAND_SLACK = 0.03
#: Seconds. Oscillations of one band with a shorter pause between them are one event.
_PAUSE = 0.008
#: Two frequencies under this ratio are one oscillation, even on opposite sides of 250 Hz.
_SAME_FREQUENCY = 1.25
#: Seconds. An oscillation that lasts longer comes from a machine or a seizure, and is no HFO.
_LONGEST = 1.0
#: Seconds on each side of a candidate in muscle. The candidates of one burst then overlap.
_MUSCLE_REACH = 0.125


@dataclass(frozen=True)
class Judged:
    """Candidate oscillations, as the network has judged them.

    Attributes
    ----------
    measures : Oscillations
        Their confidences, bounds, frequencies and sizes.
    power : array
        Each one's peak over the background.
    level : array
        The background's power there, over its usual power.
    """

    measures: Oscillations
    power: FloatArray
    level: FloatArray

    def __getitem__(self, which: np.ndarray) -> "Judged":
        return Judged(self.measures[which], self.power[which], self.level[which])


@dataclass(frozen=True)
class Cut:
    """The least confidence off a spike, and on one, even a doubtful one."""

    off_spike: float
    on_spike: float

    def admits(self, confidence: FloatArray, spans: Spans, spikes: Spans) -> np.ndarray:
        """Mark the spans that have enough confidence for where they lie."""
        return confidence >= np.where(spans.overlaps(spikes), self.on_spike, self.off_spike)


@dataclass(frozen=True)
class Limits:
    """What a candidate needs to be counted.

    Attributes
    ----------
    oscillation : Cut
        The cut for each peak of the map.
    fast_ripple : Cut
        A further cut for a fast ripple, once its peaks are joined. Only ``legacy`` has one.
    fast_ripple_power : float
        A fast ripple's least power over the background.
    spike_confidence : float
        A spike's least confidence.
    """

    oscillation: Cut
    fast_ripple: Cut
    fast_ripple_power: float
    spike_confidence: float


def event_rows(
    judged: Judged,
    transients: Transients,
    heights: FloatArray,
    x: FloatArray,
    signal: Whitened,
    bands: Bands,
    limits: Limits,
) -> Detections:
    """Return the epoch's events, its spikes, and its rejected candidates with their reasons."""
    sfreq = signal.source.sfreq
    transient_rows = _transient_rows(transients, heights, signal)
    is_spike = transient_rows["reason"] == SPIKE
    is_counted_spike = is_spike & (transient_rows["confidence"] >= limits.spike_confidence)
    # An HFO is on a spike if it comes within `TRANSIENT_REACH` of the apex. The spike's measured
    # bounds would not do: a ripple often follows a narrow spike, and disturbs the measurement.
    surroundings = Spans(transient_rows["start"].copy(), transient_rows["stop"].copy(), sfreq)
    all_spikes = surroundings[is_spike]

    measures = judged.measures
    peak_spans = _in_samples(signal, measures.start, measures.stop)
    accepted = judged[limits.oscillation.admits(measures.confidence, peak_spans, all_spikes)]
    oscillations = _oscillation_rows(accepted, signal, bands)
    spans = _spans(oscillations, sfreq)
    oscillations["with_spike"] = spans.overlaps(surroundings[is_counted_spike])
    power = oscillations.pop("power")
    oscillations["reason"] = _reasons(oscillations, power, all_spikes, limits)

    measured = _measured_spikes(all_spikes, x, signal.source)
    transient_rows["start"][is_spike] = measured.start
    transient_rows["stop"][is_spike] = measured.stop
    transient_rows["with_spike"] = is_counted_spike
    transient_rows["reason"][is_spike & ~is_counted_spike] = DOUBTFUL_SPIKE
    spikes = select(transient_rows, is_counted_spike)
    spikes["kind"][:] = SPIKE
    spikes["reason"][:] = None

    # Every transient is also a rejected candidate, except a counted spike with an event on it.
    event_times = Spans.of(intervals.merge(spans[has_no_reason(oscillations)].bounds), sfreq)
    has_event = surroundings.overlaps(event_times)
    rejected_transients = select(transient_rows, ~(is_counted_spike & has_event))
    return _with_frandrs(concatenate([oscillations, spikes, rejected_transients]))


def _reasons(rows: Detections, power: FloatArray, spikes: Spans, limits: Limits) -> np.ndarray:
    """Return why each oscillation is not counted, or None. Of several reasons, the last holds."""
    spans = _spans(rows, spikes.sfreq)
    is_fast = rows["kind"] == FAST_RIPPLE
    reasons = np.full(len(power), None)
    reasons[is_fast & ~limits.fast_ripple.admits(rows["confidence"], spans, spikes)] = DOUBTFUL
    reasons[is_fast & (power < limits.fast_ripple_power)] = FAINT
    reasons[spans.lengths > _LONGEST * spans.sfreq] = SUSTAINED
    return reasons


def _measured_spikes(surroundings: Spans, x: FloatArray, within: Spans) -> Spans:
    """Return the bounds of the spike in the middle of each of the `surroundings`."""
    middles = (surroundings.start + surroundings.stop) // 2
    span = np.searchsorted(within.start, middles, side="right") - 1
    return spike_bounds(x, middles, within[span])


def has_no_reason(rows: Detections) -> np.ndarray:
    """Mark the rows that have no reason to be rejected."""
    return np.equal(rows["reason"], np.array(None))


def _oscillation_rows(accepted: Judged, signal: Whitened, bands: Bands) -> Detections:
    """Return a row for each ripple and each fast ripple, with the measures of its largest peak."""
    measures = accepted.measures
    lowest, highest = outer_edges(bands)
    above_lowest = measures.frequency >= (1 - _BAND_SLACK) * lowest
    below_highest = measures.frequency <= (1 + _BAND_SLACK) * highest
    in_band = np.flatnonzero(above_lowest & below_highest)
    # With a single band, all events are of its kind, on whichever side of the border they lie.
    in_upper_band = (measures.frequency >= FAST_RIPPLES_FROM) & (len(bands) == 2)
    main, start, stop, confidence = _joined(accepted, in_band, in_upper_band)

    band_number = in_upper_band[main].astype(int)
    kind = np.array(list(bands), object)[band_number]
    usual_rms = np.array([signal.band_rms(*edges) for edges in bands.values()])
    background = usual_rms[band_number] * np.sqrt(accepted.level[main])
    frequency = np.clip(measures.frequency[main], lowest, highest)
    return detections(
        _in_samples(signal, start, stop),
        kind=kind,
        peak_frequency=frequency,
        amplitude=measures.amplitude[main],
        snr=20 * np.log10(measures.rms[main] / background),
        with_spike=False,
        confidence=confidence,
        power=accepted.power[main],
    )


def _joined(
    accepted: Judged, numbers: IntArray, in_upper_band: np.ndarray
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """Join the peaks of one oscillation. Return each group's main peak, bounds and confidence."""
    by_start = numbers[np.argsort(accepted.measures.start[numbers], kind="stable")]
    # Each peak begins as a group of its own. These are copies, which the joining changes.
    groups = accepted.measures[by_start]
    main = np.arange(len(by_start))
    is_first = np.ones(len(by_start), bool)
    _join_peaks(
        groups.start,
        groups.stop,
        groups.confidence,
        groups.frequency,
        accepted.power[by_start],
        in_upper_band[by_start],
        main,
        is_first,
    )
    groups = groups[is_first]
    return by_start[main[is_first]], groups.start, groups.stop, groups.confidence


@kernel
def _join_peaks(
    start: FloatArray,
    stop: FloatArray,
    confidence: FloatArray,
    frequency: FloatArray,
    power: FloatArray,
    in_upper_band: np.ndarray,
    main: IntArray,
    is_first: np.ndarray,
) -> None:
    """Add each peak to the earliest group that it continues. The peaks are sorted by start.

    A group's `stop`, `confidence` and `main` peak, which is its largest, are kept at its first.
    """
    earliest = 0  # all groups before this one have ended
    for peak in range(len(start)):
        for group in range(earliest, peak):
            if not is_first[group] or stop[group] + _PAUSE <= start[peak]:
                if group == earliest:
                    earliest += 1
                continue
            ratio = frequency[peak] / frequency[main[group]]
            is_near = 1 / _SAME_FREQUENCY < ratio < _SAME_FREQUENCY
            if is_near or in_upper_band[peak] == in_upper_band[main[group]]:
                is_first[peak] = False
                stop[group] = max(stop[group], stop[peak])
                confidence[group] = max(confidence[group], confidence[peak])
                if power[peak] > power[main[group]]:
                    main[group] = peak
                break


def _with_frandrs(rows: Detections) -> Detections:
    """Make each ripple that overlaps a fast ripple an FRandR, which replaces the fast ripple's row.

    An FRandR has the lower confidence of its two parts. Of several fast ripples it has the largest.
    """
    count = len(rows["start"])
    rows |= {column: np.full(count, np.nan) for column in FAST_RIPPLE_COLUMNS}
    is_counted = has_no_reason(rows)
    is_ripple = is_counted & (rows["kind"] == RIPPLE)
    fast_ripples = np.flatnonzero(is_counted & (rows["kind"] == FAST_RIPPLE))
    kept = np.ones(count, bool)
    largest_first = np.argsort(-rows["amplitude"][fast_ripples], kind="stable")
    for fast in fast_ripples[largest_first]:
        shared_from = np.maximum(rows["start"], rows["start"][fast])
        shared_until = np.minimum(rows["stop"], rows["stop"][fast])
        overlap = (shared_until - shared_from) * is_ripple
        ripple = overlap.argmax()
        if overlap[ripple] <= 0:
            continue
        kept[fast] = False
        if rows["kind"][ripple] == RIPPLE:  # no larger fast ripple has made it an FRandR yet
            rows["kind"][ripple] = FRANDR
            rows["confidence"][ripple] = rows["confidence"][[ripple, fast]].min()
            rows["with_spike"][ripple] |= rows["with_spike"][fast]
            for column, source in FAST_RIPPLE_COLUMNS.items():
                rows[column][ripple] = rows[source][fast]
    return select(rows, kept)


def _transient_rows(transients: Transients, heights: FloatArray, signal: Whitened) -> Detections:
    """Return spikes and artefacts as rejected rows. Those of one class that overlap make one."""
    chosen = np.flatnonzero(transients.what != OTHER)
    chosen = chosen[np.lexsort([transients.time[chosen], transients.what[chosen]])]
    what = transients.what[chosen]
    reach = np.where(what == MUSCLE, _MUSCLE_REACH, TRANSIENT_REACH)
    start = transients.time[chosen] - reach
    stop = transients.time[chosen] + reach
    begins_row = np.ones(len(chosen), bool)
    begins_row[1:] = (what[1:] != what[:-1]) | (start[1:] > stop[:-1])
    first = np.flatnonzero(begins_row)
    return detections(
        _in_samples(signal, start[first], np.maximum.reduceat(stop, first)),
        kind=HFO,
        peak_frequency=np.nan,
        amplitude=np.maximum.reduceat(heights[chosen], first),
        snr=np.nan,
        with_spike=False,
        confidence=np.maximum.reduceat(transients.confidence[chosen], first),
        reason=what[first],
    )


def _in_samples(signal: Whitened, start: FloatArray, stop: FloatArray) -> Spans:
    """Turn times into the epoch's samples. Each pair is cut to the span its middle is in."""
    span = signal.span_at((start + stop) / 2)
    return Spans(signal.to_samples(start, span), signal.to_samples(stop, span), signal.source.sfreq)


def _spans(rows: Detections, sfreq: float) -> Spans:
    return Spans(rows["start"], rows["stop"], sfreq)
