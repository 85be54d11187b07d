"""Where a signal ends that was upsampled or filtered, judged from a few short windows of it."""

import math

import numpy as np
from scipy import fft, ndimage

from .array_types import ComplexArray, FloatArray

#: Hz. No higher end is looked for: it would leave most of the fast-ripple band.
_HIGHEST_END = 400.0
#: Hz. The spectrum is judged from here up, above the slow rhythms.
_LOWEST_FREQUENCY = 16.0
#: With fewer windows than this, chance could pass for an end.
_FEWEST_WINDOWS = 2
_SHORTEST_WINDOW = 1.0  # s
#: A window has no background unless so many of its steps are over a small share of its largest.
_LEAST_MOVING_SHARE = 0.1
_LEAST_STEP_SHARE = 1e-4
#: Hz. A brain has far more power here than an unplugged amplifier has.
_BRAIN_BAND = (10.0, 45.0)
#: A window with under this share of the power of its channel's loudest ones holds no brain signal.
_LEAST_POWER_SHARE = 0.01
_LOUD_QUANTILE = 0.8
#: Power under this share of a window's highest is the taper's leakage from a noiseless sine.
_LEAKAGE = 1e-8

#: The spectrum is taken at this many frequencies in each octave.
_PER_OCTAVE = 16
#: Each of them has the median of this share on either side, which passes over lines and notches.
_SMOOTHING = 0.06
#: A fall is measured over each of these numbers of steps: a quarter, a half and a whole octave.
_FALL_STEPS = (4, 8, 16)
#: dB an octave. A brain's power falls no faster than this, which is as 1/f^5.5.
_STEEPEST_BRAIN = 16.5
#: Hz. No cliff begins lower than this, where the spectra of spikes and of the ECG fall.
_LOWEST_CLIFF = 55.0
#: dB by which a cliff must outdo the steepest brain, by what lies at its foot. Ripples and spikes
#: give a spectrum a steep shoulder too, but that ends on the amplifier's noise.
_MARGIN_OVER_ROUNDING = 2.5
_MARGIN_OVER_SILENCE = 9.0
_MARGIN_OVER_NOISE = 18.0
#: V²/Hz. A contact of 1.5 kΩ has this much thermal noise, so a lower floor is silence.
_SILENCE = 5e-9**2
#: A floor is that noise if their powers are within this factor. A bipolar pair has twice.
_ROUNDING_FLOOR = 3.0
#: The floor is measured above this share of the Nyquist frequency.
_TOP_FROM = 0.75
#: A step under this share of the largest is an error of floating point.
_FLOAT_ERROR = 1e-6
#: dB under the trend of the octave before. A filter's cutoff is where it halves the amplitude.
_CUTOFF_LOSS = 6.0

#: Hz. Noise that swells with each half cycle of the mains has a mirror too, at 100 or 120 Hz.
_LOWEST_MIRROR = 90.0
_LOWEST_OLD_RATE = 125.0
#: By how much the coherence at an old rate exceeds that at the rates beside it, of 1 at most.
_LEAST_COHERENCE = 0.25
#: The rates beside it, in bins.
_NEIGHBOURS = 21
#: A cliff that lies above this share of half the old rate is the resampler's own filter.
_RESAMPLER_SHARE = 0.8


def signal_end(windows: FloatArray, sfreq: float) -> float:
    """Return the frequency in Hz above which most channels hold no signal, or infinity.

    `windows` has the shape (channels, windows, samples). One that holds a NaN is passed over.
    """
    n_samples = windows.shape[-1]
    freqs = fft.rfftfreq(n_samples, 1 / sfreq)
    if sfreq < _LOWEST_OLD_RATE or n_samples < _SHORTEST_WINDOW * sfreq:
        return math.inf
    taper = np.blackman(n_samples)
    channels = [_brain_spectra(channel, taper, freqs) for channel in windows]
    judged = [number for number, spectra in enumerate(channels) if len(spectra) >= _FEWEST_WINDOWS]
    if not judged:
        return math.inf
    margins = [_margin(windows[number], channels[number], taper, sfreq) for number in judged]
    channels = [channels[number] for number in judged]
    cliff = _cliff(channels, freqs, float(np.median(margins)))
    old_nyquist = _old_rate(channels, freqs) / 2
    end = cliff if cliff < _RESAMPLER_SHARE * old_nyquist else old_nyquist
    return float(round(end)) if end <= _HIGHEST_END else math.inf


def _brain_spectra(windows: FloatArray, taper: FloatArray, freqs: FloatArray) -> ComplexArray:
    """Return the transforms of those of a channel's windows that hold a brain's background."""
    windows = windows[np.isfinite(windows).all(axis=1)]
    steps = np.abs(np.diff(windows))
    moving = steps > _LEAST_STEP_SHARE * steps.max(axis=1, keepdims=True)
    windows = windows[moving.mean(axis=1) > _LEAST_MOVING_SHARE]
    spectra = fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper)
    if not len(spectra):
        return spectra
    first, stop = np.searchsorted(freqs, _BRAIN_BAND)
    amplitudes = np.abs(spectra)
    power = _median(amplitudes[:, first:stop]) ** 2
    has_background = power > _LEAKAGE * amplitudes.max(axis=1) ** 2
    is_plugged_in = power > _LEAST_POWER_SHARE * np.sort(power)[int(_LOUD_QUANTILE * len(power))]
    return spectra[has_background & is_plugged_in]


def _margin(windows: FloatArray, spectra: ComplexArray, taper: FloatArray, sfreq: float) -> float:
    """Return the margin that a cliff needs, by the floor at the top of a channel's spectrum."""
    steps = np.abs(np.diff(windows))
    # A montage leaves tiny steps where the difference of two contacts has stayed the same.
    smallest_step = steps[steps > _FLOAT_ERROR * np.nanmax(steps)].min()
    rounding_density = smallest_step**2 / 12 / (sfreq / 2)
    top = spectra[:, round(_TOP_FROM * spectra.shape[1]) :]
    power = np.median(np.abs(top)) ** 2 / np.log(2)  # the mean of an exponential distribution
    density = power / np.square(taper).sum() / (sfreq / 2)
    if 1 / _ROUNDING_FLOOR < density / rounding_density < _ROUNDING_FLOOR:
        return _MARGIN_OVER_ROUNDING
    return _MARGIN_OVER_SILENCE if density < _SILENCE else _MARGIN_OVER_NOISE


def _cliff(channels: list[ComplexArray], freqs: FloatArray, margin: float) -> float:
    """Return where the spectrum falls faster than a brain's, and stays down."""
    top = min(freqs[-1], 4 * _HIGHEST_END)
    grid = 2 ** np.arange(np.log2(_LOWEST_FREQUENCY), np.log2(top), 1 / _PER_OCTAVE)
    level = _level(channels, freqs, grid)
    # A fall counts from the lowest level so far, so that the far side of a hump is no cliff.
    before = np.minimum.accumulate(level)
    for start in np.flatnonzero((grid >= _LOWEST_CLIFF) & (grid <= _HIGHEST_END)):
        slope = (before[start - _PER_OCTAVE] - before[start]) / _PER_OCTAVE
        fall = before[start] - level[start:]
        loss = fall - slope * np.arange(len(fall))
        for steps in _FALL_STEPS:
            least_fall = _STEEPEST_BRAIN * steps / _PER_OCTAVE + margin
            if steps >= len(fall) or fall[steps] < least_fall or loss[steps] < _CUTOFF_LOSS:
                continue
            # The median passes over the images that a resampler leaves around the old rate.
            stays_down = np.median(fall[steps:]) >= least_fall
            cutoff = start + int(np.argmax(loss >= _CUTOFF_LOSS)) - 1
            if stays_down and _goes_on_falling(level[cutoff:]):
                return float(grid[cutoff])
    return math.inf


def _goes_on_falling(level: FloatArray) -> bool:
    """Say whether the levels from a cutoff on fall for half an octave, or reach their floor."""
    foot = level[: _PER_OCTAVE // 2 + 1].min()
    is_steep = level[0] - foot >= _STEEPEST_BRAIN / 2 + _MARGIN_OVER_ROUNDING
    return bool(is_steep or foot - level.min() < _CUTOFF_LOSS)


def _level(channels: list[ComplexArray], freqs: FloatArray, grid: FloatArray) -> FloatArray:
    """Return the usual channel's spectrum on the grid, in dB from its level at the start."""
    firsts = np.searchsorted(freqs, grid * (1 - _SMOOTHING))
    stops = np.searchsorted(freqs, grid * (1 + _SMOOTHING)) + 1
    amplitudes = np.array([_median(np.abs(spectra).T) for spectra in channels])
    bins = zip(firsts, stops, strict=True)
    smooth = np.array([_median(amplitudes[:, first:stop]) for first, stop in bins])
    level = 20 * np.log10(smooth + np.finfo(float).tiny)
    return _median(level - level[:_PER_OCTAVE].mean(axis=0))


def _old_rate(channels: list[ComplexArray], freqs: FloatArray) -> float:
    """Return the rate F from which the signal was interpolated, or infinity.

    Interpolation leaves at F - f the mirror image of what is at f, so the phases of the two add
    up to the same angle for every f. The convolution of the phases with themselves then peaks at F.
    """
    count = np.searchsorted(freqs, 2 * _HIGHEST_END, side="right")
    size = fft.next_fast_len(2 * count)
    pairs = np.arange(1, count + 1)
    by_channel = []
    for spectra in channels:
        part = spectra[:, :count]
        phases = (part / (np.abs(part) + np.finfo(float).tiny)).astype(np.complex64)
        sums = fft.ifft(fft.fft(phases, size) ** 2)[:, :count]
        by_channel.append(np.abs(sums).mean(axis=0) / pairs)
    coherence = _median(np.transpose(by_channel))
    # A spike is coherent at every F alike.
    excess = coherence - ndimage.median_filter(coherence, _NEIGHBOURS, mode="mirror")
    is_peak = excess == ndimage.maximum_filter1d(excess, _NEIGHBOURS)
    rates = freqs[:count][is_peak & (excess >= _LEAST_COHERENCE)]
    rates = rates[rates >= _LOWEST_MIRROR]
    return float(rates[0]) if len(rates) and rates[0] >= _LOWEST_OLD_RATE else math.inf


def _median(rows: FloatArray) -> FloatArray:
    """Return each row's upper median, in a fraction of the time that NumPy takes on short rows."""
    return np.sort(rows)[:, rows.shape[1] // 2]
