"""Step 6: from judged candidates to the rows of events, spikes and rejected candidates."""

from dataclasses import dataclass

import numpy as np

from ...core import intervals
from ...core.events.kinds import BANDS, FAST_RIPPLE, FRANDR, HFO, RIPPLE, SPIKE
from ...dsp.compiled import FloatArray, IntArray
from ...dsp.spans import Spans
from ..engine.bands import Bands
from ..engine.detections import Detections, concatenate, detections, select
from .step1_whitening import Whitened
from .step4_patches import TRANSIENT_REACH
from .step5_networks import MUSCLE, OTHER, Oscillations, Transients

FAINT = "faint fast ripple"
DOUBTFUL = "doubtful fast ripple"
SUSTAINED = "sustained"

#: The share by which a frequency may lie outside the band, for the error of its measurement.
_BAND_SLACK = 0.03
#: Seconds. Oscillations of one band with a shorter pause between them are one event.
_PAUSE = 0.008
#: Two frequencies under this ratio are one oscillation, even on opposite sides of 250 Hz.
_SAME_FREQUENCY = 1.25
#: Seconds. An oscillation that lasts longer is a machine's or a seizure's, and no HFO.
_LONGEST = 1.0
#: The columns that an FRandR takes from its fast ripple. The engine fills them for a lone one.
_FAST_RIPPLE_COLUMNS = {
    "fast_ripple_start": "start",
    "fast_ripple_stop": "stop",
    "fast_ripple_frequency": "peak_frequency",
    "fast_ripple_amplitude": "amplitude",
}
#: Seconds on each side of a candidate in muscle. The candidates of one burst then overlap.
_MUSCLE_REACH = 0.125


@dataclass(frozen=True)
class Accepted:
    """The candidates that are oscillations.

    Attributes
    ----------
    measures : Oscillations
        Their bounds, frequencies and sizes.
    power : array
        Each one's peak over the background.
    level : array
        The background's power there, over its usual power.
    """

    measures: Oscillations
    power: FloatArray
    level: FloatArray


@dataclass(frozen=True)
class FastRippleLimits:
    """The least power over the background, and the least confidence, of a fast ripple."""

    power: float
    confidence: float
    confidence_on_spike: float


def event_rows(
    accepted: Accepted,
    transients: Transients,
    heights: FloatArray,
    signal: Whitened,
    bands: Bands,
    limits: FastRippleLimits,
) -> Detections:
    """Return the epoch's events, its spikes, and its rejected candidates with their reasons."""
    found = _oscillations(accepted, signal, bands)
    not_oscillations = _transient_rows(transients, heights, signal)
    is_spike = not_oscillations["with_spike"]
    spikes = select(not_oscillations, is_spike)
    found["with_spike"] = _spans(found, signal).overlaps(_spans(spikes, signal))
    spikes["kind"][:] = SPIKE
    spikes["reason"][:] = None

    is_fast = found["kind"] == FAST_RIPPLE
    too_long = found["stop"] - found["start"] > _LONGEST * signal.source.sfreq
    needed = np.where(found["with_spike"], limits.confidence_on_spike, limits.confidence)
    found["reason"][is_fast & (found["confidence"] < needed)] = DOUBTFUL
    found["reason"][is_fast & (found.pop("power") < limits.power)] = FAINT
    found["reason"][too_long] = SUSTAINED

    is_counted = np.equal(found["reason"], np.array(None))
    bears_event = _spans(not_oscillations, signal).overlaps(_merged(found, is_counted, signal))
    rejected_transients = select(not_oscillations, ~(is_spike & bears_event))
    return _paired(concatenate([found, spikes, rejected_transients]))


def _oscillations(accepted: Accepted, signal: Whitened, bands: Bands) -> Detections:
    """Return a row for each ripple and each fast ripple, with the measures of its largest peak."""
    measures = accepted.measures
    lowest = min(low for low, _ in bands.values())
    highest = max(high for _, high in bands.values())
    is_fast = measures.frequency >= (BANDS[FAST_RIPPLE][0] if len(bands) == 2 else np.inf)
    in_band = (measures.frequency >= (1 - _BAND_SLACK) * lowest) & (
        measures.frequency <= (1 + _BAND_SLACK) * highest
    )
    main, start, stop, confidence = _joined(accepted, np.flatnonzero(in_band), is_fast)

    band_number = is_fast[main].astype(int)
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


@dataclass
class _Group:
    """Peaks of one oscillation. `main` is the number of the largest."""

    main: int
    start: float
    stop: float
    confidence: float


def _joined(
    accepted: Accepted, numbers: IntArray, is_fast: np.ndarray
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """Join the peaks of one oscillation. Return each group's main peak, bounds and confidence."""
    measures = accepted.measures
    power = accepted.power

    def continues(group: _Group, peak: int) -> bool:
        ratio = measures.frequency[peak] / measures.frequency[group.main]
        is_near = 1 / _SAME_FREQUENCY < ratio < _SAME_FREQUENCY
        return bool(is_near or is_fast[peak] == is_fast[group.main])

    groups: list[_Group] = []
    unfinished: list[_Group] = []
    for peak in numbers[np.argsort(measures.start[numbers], kind="stable")].tolist():
        joined = _Group(peak, measures.start[peak], measures.stop[peak], measures.confidence[peak])
        unfinished = [group for group in unfinished if group.stop + _PAUSE > joined.start]
        for group in unfinished:
            if continues(group, peak):
                group.stop = max(group.stop, joined.stop)
                group.confidence = max(group.confidence, joined.confidence)
                if power[peak] > power[group.main]:
                    group.main = peak
                break
        else:
            groups.append(joined)
            unfinished.append(joined)
    return (
        np.array([group.main for group in groups], np.int64),
        np.array([group.start for group in groups], float),
        np.array([group.stop for group in groups], float),
        np.array([group.confidence for group in groups], float),
    )


def _paired(rows: Detections) -> Detections:
    """Make each ripple that overlaps a fast ripple an FRandR, which replaces the fast ripple's row.

    An FRandR is as sure as the less sure of its parts. Of several fast ripples it has the largest.
    """
    count = len(rows["start"])
    rows |= {column: np.full(count, np.nan) for column in _FAST_RIPPLE_COLUMNS}
    is_counted = np.equal(rows["reason"], np.array(None))
    is_ripple = is_counted & (rows["kind"] == RIPPLE)
    fast_ripples = np.flatnonzero(is_counted & (rows["kind"] == FAST_RIPPLE))
    kept = np.ones(count, bool)
    for fast in fast_ripples[np.argsort(-rows["amplitude"][fast_ripples], kind="stable")]:
        shared_from = np.maximum(rows["start"], rows["start"][fast])
        shared_until = np.minimum(rows["stop"], rows["stop"][fast])
        overlap = (shared_until - shared_from) * is_ripple
        ripple = overlap.argmax()
        if overlap[ripple] <= 0:
            continue
        kept[fast] = False
        if rows["kind"][ripple] == RIPPLE:
            rows["kind"][ripple] = FRANDR
            rows["confidence"][ripple] = rows["confidence"][[ripple, fast]].min()
            rows["with_spike"][ripple] |= rows["with_spike"][fast]
            for column, source in _FAST_RIPPLE_COLUMNS.items():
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
        with_spike=what[first] == SPIKE,
        confidence=np.maximum.reduceat(transients.confidence[chosen], first),
        reason=what[first],
    )


def _in_samples(signal: Whitened, start: FloatArray, stop: FloatArray) -> Spans:
    stretch = signal.stretch_at((start + stop) / 2)
    return Spans(
        signal.to_samples(start, stretch), signal.to_samples(stop, stretch), signal.source.sfreq
    )


def _spans(rows: Detections, signal: Whitened) -> Spans:
    return Spans(rows["start"], rows["stop"], signal.source.sfreq)


def _merged(rows: Detections, which: np.ndarray, signal: Whitened) -> Spans:
    return Spans.of(intervals.merge(_spans(rows, signal).bounds[which]), signal.source.sfreq)
