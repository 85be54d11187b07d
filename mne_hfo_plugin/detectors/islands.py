"""From the shapes found in a whitened signal to events, spikes and artefacts."""

from bisect import bisect, insort

import numpy as np

from ..core import intervals
from ..core.kinds import FAST_RIPPLE, FRANDR, HFO
from ..dsp.compiled import FloatArray
from ..dsp.spans import Spans
from ..dsp.surroundings import NOISE, OSCILLATION, TRANSIENT
from ..dsp.whitening import Whitened
from .engine.bands import Bands
from .engine.detections import Detections, concatenate, detections, select

SPIKE, SHARP, MUSCLE, SUSTAINED = "spike", "pop or glitch", "muscle", "sustained"

# Times are samples of the whitened signal, which are milliseconds.
_SPIKE_ENERGY = 18.0
_SPIKE_REACH = 35.0
_RESIDUE = 0.15  # of the energy at its frequency close by, below which an oscillation is none
_JOIN = 8.0
_LONGEST = 1000.0
_SLACK = 0.03  # of a band's outer edges, for the error of a frequency
_APART = 1.3  # the ratio of two frequencies that are two oscillations


def describe_islands(
    shapes: Detections, signal: Whitened, x: FloatArray, bands: Bands, least: float
) -> Detections:
    """Return the events, and the rejected candidates with their reasons."""
    waves = select(shapes, shapes["what"] == OSCILLATION)
    waves["frequency"] = _untilted(waves, signal)
    edges = [edge for band in bands.values() for edge in band]
    inside = waves["frequency"] >= (1 - _SLACK) * min(edges)
    waves = select(waves, inside & (waves["frequency"] <= (1 + _SLACK) * max(edges)))
    waves["frequency"] = np.clip(waves["frequency"], min(edges), max(edges))
    # Muscle is broad in both directions, so it is still there when an oscillation is taken out.
    noise = waves["noise"]
    clear = (noise < 1.5) | (waves["energy"] > least * noise * np.minimum(noise / 1.5, 2))
    bursts = select(shapes, shapes["what"] == NOISE)
    bursts = concatenate([bursts, select(waves, ~clear & (noise > 2.5))])
    clear &= (waves["floor"] < 2) | (waves["energy"] > least * waves["floor"])
    # An island has water below it. A fast ripple may stand on a ripple.
    clear &= (waves["below"] < 0.4) | (waves["frequency"] > 220)
    # No real spike is quite like the model, and what is left of a large one can pass for a ripple.
    clear &= waves["rms"] ** 2 * 2 * (waves["stop"] - waves["start"]) > _RESIDUE * waves["dwarfing"]
    muscle = intervals.merge(np.column_stack([bursts["start"] - 25, bursts["stop"] + 25]))
    for first, last in muscle:  # at its edges, half of the noise that counts lies to one side
        loudest = bursts["noise"][(bursts["start"] > first) & (bursts["stop"] < last)].max()
        near = (waves["stop"] > first) & (waves["start"] < last)
        clear &= ~near | (waves["energy"] > 2 * least * loudest)
    transients = select(shapes, (shapes["what"] == TRANSIENT) & (shapes["energy"] > _SPIKE_ENERGY))
    transients = select(transients, transients["energy"] > _SPIKE_ENERGY * transients["noise"])
    times = _largest_apart(transients["start"] + 1, transients["energy"])
    around = signal.to_source(times - _SPIKE_REACH, times + _SPIKE_REACH)
    sharp = np.array([_jumps(x[a:b], around.sfreq) for a, b in around.bounds], bool)
    events = _events(select(waves, clear), signal, bands, least, times[~sharp])
    found = np.column_stack([events["start"], events["stop"]])
    alone = ~around.overlaps(Spans.of(intervals.merge(found), around.sfreq)) | sharp
    noisy = signal.to_source(muscle[:, 0], muscle[:, 1])
    alone &= ~around.overlaps(noisy)
    reasons = np.where(sharp, SHARP, SPIKE)[alone]
    spikes = _rejected(around[~sharp & ~around.overlaps(noisy)], x, None)
    spikes["kind"][:] = SPIKE
    rows = concatenate(
        [events, spikes, _rejected(around[alone], x, reasons), _rejected(noisy, x, MUSCLE)]
    )
    fast = np.isin(rows["kind"], (FAST_RIPPLE, FRANDR))
    own = {
        "start": "start",
        "stop": "stop",
        "frequency": "peak_frequency",
        "amplitude": "amplitude",
    }
    rows |= {f"fast_ripple_{name}": np.where(fast, rows[of], np.nan) for name, of in own.items()}
    return rows | {"confidence": np.ones(len(fast))}


def _untilted(waves: Detections, signal: Whitened) -> FloatArray:
    """Undo the shift that whitening a sloping spectrum gives to a short event's frequency."""
    frequency, seconds = waves["frequency"], (waves["stop"] - waves["start"]) / signal.within.sfreq
    width = 0.75 / seconds
    low, high = (np.interp(frequency + side * width, signal.freqs, signal.gain) for side in (-1, 1))
    return frequency - np.clip(np.log(high / low) / 2, -0.5, 0.5) * width


def _largest_apart(times: FloatArray, energies: FloatArray) -> FloatArray:
    """Keep one time for each spike: that of its largest part."""
    kept: list[float] = []
    for time in times[np.argsort(-energies, kind="stable")].tolist():
        if bisect(kept, time - 2 * _SPIKE_REACH) == bisect(kept, time + 2 * _SPIKE_REACH):
            insort(kept, time)
    return np.array(kept)


def _jumps(x: FloatArray, sfreq: float) -> bool:
    """Say whether most of a transient's height comes within half a millisecond."""
    lag = max(int(sfreq / 2000), 1)
    return len(x) > lag and bool(np.abs(x[lag:] - x[:-lag]).max() > 0.5 * np.ptp(x))


def _events(
    waves: Detections, signal: Whitened, bands: Bands, least: float, spikes: FloatArray
) -> Detections:
    """Make one event of oscillations that overlap, or that continue each other."""
    border = bands[FAST_RIPPLE][0] if len(bands) == 2 else np.inf
    start, stop, frequency, energy = (waves[n] for n in ("start", "stop", "frequency", "energy"))
    rows, free = [], np.ones(len(start), bool)
    for main in np.argsort(-energy, kind="stable"):
        if not free[main] or energy[main] < least:
            continue
        ratio = np.maximum(frequency / frequency[main], frequency[main] / frequency)
        same = ((frequency < border) == (frequency[main] < border)) | (ratio < _APART)
        first, last, kind = start[main], stop[main], next(iter(bands))
        kind = FAST_RIPPLE if frequency[main] >= border else kind
        bounding = same & (energy >= max(least, 0.15 * energy[main]))
        while (near := free & same & (start < last + _JOIN) & (stop > first - _JOIN)).any():
            free &= ~near
            first = start[near & bounding].min(initial=first)
            last = stop[near & bounding].max(initial=last)
        shared = np.minimum(stop, last) - np.maximum(start, first)
        others = free & (shared > 0) & ((energy >= least) | (2 * shared > stop - start))
        free &= ~others
        if (others := others & (energy > 0.01 * energy[main])).any():
            other, kind = np.flatnonzero(others)[energy[others].argmax()], FRANDR
            if frequency[other] < border:  # the row is the ripple's
                main, first, last = other, start[other], stop[other]
                free &= ~((start < last) & (stop > first))
        rows.append((main, first, last, kind))
    mains = np.array([row[0] for row in rows], int)
    first, last = (np.array([row[column] for row in rows], float) for column in (1, 2))
    middle, frequency = (first + last) / 2, frequency[mains]
    volts, level = signal.volts(middle, frequency), signal.level(middle, frequency)
    volts *= np.sqrt(1 - 2.5 / energy[mains])  # the fit takes in about that much background
    band_rms = [signal.band_rms(*edges) for edges in bands.values()]
    background = np.where(frequency < border, band_rms[0], band_rms[-1]) * level
    before = np.searchsorted(spikes, first - _SPIKE_REACH)
    return detections(
        signal.to_source(first, last),
        kind=np.array([row[3] for row in rows], object),
        peak_frequency=frequency,
        amplitude=waves["height"][mains] * volts,
        snr=20 * np.log10(waves["rms"][mains] * volts / background),
        with_spike=np.searchsorted(spikes, last + _SPIKE_REACH) > before,
        reason=np.where(last - first > _LONGEST, np.array(SUSTAINED, object), np.array(None)),
    )


def _rejected(spans: Spans, x: FloatArray, reason: object) -> Detections:
    heights = [np.ptp(x[start:stop]) if stop > start else 0.0 for start, stop in spans.bounds]
    return detections(
        spans,
        kind=HFO,
        peak_frequency=np.nan,
        amplitude=np.array(heights, float),
        snr=np.nan,
        with_spike=np.asarray(reason) == SPIKE,
        reason=reason,
    )
