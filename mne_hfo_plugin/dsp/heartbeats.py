"""The heart on a brain channel: transients at its pace, and with its waveform."""

import numpy as np

from .array_types import FloatArray, IntArray

#: Seconds between beats, from 130 to 45 a minute.
_PERIODS = np.geomspace(60 / 130, 60 / 45, 24)
#: The share by which an interval may differ from the period.
_VARIABILITY = 0.1
#: The period, and the shares of it at which another rhythm, or chance, has as many pairs.
_LAG_SHARES = np.array([1, 1 / 3, 1 / 2, 0.75, 1.3])
#: The heights of two beats are within this ratio, with the background under them.
_HEIGHT_RATIO = 1.4
#: Fewer transients than this show no rhythm.
FEWEST_BEATS = 10
#: Standard errors by which a pace must stand out before the waveform is looked at.
_LEAST_EVIDENCE = 2.0

#: Seconds from the R wave. The QRS complex lies within this reach.
_QRS_REACH = 0.05
#: Seconds. Waveforms are compared by their changes over this time, which slow waves hardly make.
_SLOPE_LAG = 0.008
#: A beat differs from the usual one by at most this share of its energy.
_MOST_MISMATCH = 0.4
#: Of the beats that the pace implies, this share must be found.
_LEAST_FOUND_SHARE = 0.6
#: An interval usually differs from the one before by less than this share.
_MOST_IRREGULARITY = 0.08
#: Seconds from the R wave: the baseline before the QRS, the flat ST segment, and the T wave.
_BASELINE = (-0.08, -0.05)
_ST_SEGMENT = (0.06, 0.11)
_T_WAVE = (0.16, 0.36)
#: The T wave has at least this share of the R wave's height.
_LEAST_T_WAVE = 0.1
#: The ST segment has at most this share of the T wave's height. A spike's slow wave starts at once.
_MOST_ST_SEGMENT = 0.4
#: Seconds from the R wave at which the P wave may peak, and from that peak to its feet.
_P_WAVE = (-0.21, -0.12)
_P_WAVE_REACH = 0.05
#: Standard errors by which it stands over its feet. No such wave comes before a spike.
_LEAST_P_WAVE = 3.5


def heart_pace(times: FloatArray, heights: FloatArray) -> tuple[float, float]:
    """Return the likeliest period of a heart among sorted times in seconds, and its evidence.

    The evidence is the excess of pairs of one height that lie a period apart, in standard errors.
    """
    longest = np.outer(_LAG_SHARES + _VARIABILITY, _PERIODS)
    shortest = np.outer(_LAG_SHARES - _VARIABILITY, _PERIODS)
    lags = times - times[:, None]
    is_within = heights < _HEIGHT_RATIO * heights[:, None]
    is_near = (lags > 0) & (lags < longest.max())
    lags = np.sort(lags[is_near & is_within & is_within.T])
    pairs = np.searchsorted(lags, longest) - np.searchsorted(lags, shortest)
    at_period = pairs[0]
    elsewhere = pairs[1:].max(axis=0)
    evidence = (at_period - elsewhere) / np.sqrt(at_period + elsewhere + 1)
    best = evidence.argmax()
    return float(_PERIODS[best]), float(evidence[best])


def heartbeats(
    x: FloatArray, sfreq: float, candidates: IntArray, heights: FloatArray, is_spike: np.ndarray
) -> IntArray:
    """Return the R waves among sorted samples of `x`, if the spikes include an unmistakable ECG.

    Discharges can be as regular as a heart, so the beats must also be alike, go on throughout, and
    have a P wave, a flat ST segment and a T wave.
    """
    none = candidates[:0]
    spikes = candidates[is_spike]
    period, evidence = heart_pace(spikes / sfreq, heights[is_spike])
    if evidence < _LEAST_EVIDENCE:
        return none
    is_pair = np.abs((spikes - spikes[:, None]) / (period * sfreq) - 1) < _VARIABILITY
    paced = spikes[is_pair.any(axis=0) | is_pair.any(axis=1)]
    beats = _alike(x, sfreq, paced, candidates)
    if len(beats) < max(_LEAST_FOUND_SHARE * len(x) / (period * sfreq), FEWEST_BEATS):
        return none
    intervals = np.diff(beats)
    irregularity = np.median(np.abs(np.diff(intervals))) / np.median(intervals)
    if irregularity > _MOST_IRREGULARITY:
        return none
    return beats if _has_p_and_t_waves(x, sfreq, beats) else none


def _alike(x: FloatArray, sfreq: float, examples: IntArray, candidates: IntArray) -> IntArray:
    """Return the apexes of the candidates that have the usual waveform and size of the examples."""
    reach = round(_QRS_REACH * sfreq)
    steps = np.arange(-reach, reach + 1)
    lag = round(_SLOPE_LAG * sfreq)

    def apexes(places: IntArray) -> IntArray:
        waves = _around(x, places, steps)
        chords = np.linspace(waves[:, 0], waves[:, -1], len(steps), axis=1)
        return np.unique(places + steps[np.abs(waves - chords).argmax(axis=1)])

    def slopes(places: IntArray) -> FloatArray:
        return _around(x, places, steps + lag) - _around(x, places, steps)

    usual = np.median(slopes(apexes(examples)), axis=0)
    places = apexes(candidates)
    mismatch = np.square(slopes(places) - usual).sum(axis=1)
    return places[mismatch < _MOST_MISMATCH * np.square(usual).sum()]


def _has_p_and_t_waves(x: FloatArray, sfreq: float, beats: IntArray) -> bool:
    """Say whether the beats have a separate wave of their own sign before them, and one after."""

    def waves(seconds: tuple[float, float], shift: float = 0.0) -> FloatArray:
        start, stop = (round(time * sfreq) for time in seconds)
        return _around(x, beats + round(shift * sfreq), np.arange(start, stop))

    baseline = waves(_BASELINE).mean()
    r_wave = x[beats].mean() - baseline
    st_segment = (waves(_ST_SEGMENT).mean() - baseline) / r_wave
    t_wave = ((waves(_T_WAVE).mean(axis=0) - baseline) / r_wave).max()
    has_t_wave = t_wave > _LEAST_T_WAVE and abs(st_segment) < _MOST_ST_SEGMENT * t_wave

    feet = (waves(_P_WAVE, -_P_WAVE_REACH) + waves(_P_WAVE, _P_WAVE_REACH)) / 2
    p_waves = (waves(_P_WAVE) - feet) / r_wave
    error = p_waves.std(axis=0) / np.sqrt(len(beats))
    return bool(has_t_wave and (p_waves.mean(axis=0) > _LEAST_P_WAVE * error).any())


def _around(x: FloatArray, places: IntArray, steps: IntArray) -> FloatArray:
    return x.take(places[:, None] + steps, mode="clip")
