"""Shapes made from their descriptions, apart from the simulator that the detector learned from.

Each function returns a waveform in volts, for a `Background` into which it is to be planted.
"""

from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

import mne_hfo_plugin as hfo

RIPPLES = (80, 250)
FAST_RIPPLES = (250, 500)
#: Seconds on each side of a planted shape's middle within which a detection belongs to it.
REACH = 0.04
#: Seconds at each end of a background in which nothing is planted.
MARGIN = 2

# The ranges from which shapes are drawn.
RIPPLE_FREQUENCIES = (90, 230)  # Hz
FAST_RIPPLE_FREQUENCIES = (270, 450)  # Hz
MAX_SHARE_OF_SFREQ = 0.42  # the highest frequency at low sampling rates
MIN_CYCLES = 6
MAX_CYCLES = 12
USUAL_SNR = (10, 16)  # dB over the background in the oscillation's band
CLEAR_SNR = (12, 22)
SNR_ON_A_SPIKE = (15, 25)
RAGGED_JITTER = 0.2  # the share by which a cycle's period may differ from the mean
SPIKE_HALF_LENGTH = 0.2  # s
SPIKE_RISE = (0.0015, 0.012)  # s, the SD of a lobe's rising side
SPIKE_FALL_PER_RISE = (1, 2.5)
LOBE_HEIGHTS = (0.4, 1)  # as a share of the spike's scale
SPIKE_SCALE = (100e-6, 600e-6)  # V


@dataclass(frozen=True)
class Background:
    """One channel's samples, with their power spectral density."""

    samples: np.ndarray
    sfreq: float
    freqs: np.ndarray
    density: np.ndarray

    @classmethod
    def of(cls, samples, sfreq):
        """Measure a signal's median spectrum, in which its own events hardly count."""
        freqs, density = signal.welch(samples, sfreq, nperseg=round(sfreq), average="median")
        return cls(samples, sfreq, freqs, density)

    def rms(self, band):
        low, high = band
        inside = (self.freqs >= low) & (self.freqs < high)
        bin_width = self.freqs[1]
        return np.sqrt(self.density[inside].sum() * bin_width)

    def noise(self, rng, seconds):
        """Return Gaussian noise with the same spectrum."""
        length = round(seconds * self.sfreq)
        density = np.interp(np.fft.rfftfreq(length, 1 / self.sfreq), self.freqs, self.density)
        spectrum = np.fft.rfft(rng.standard_normal(length)) * np.sqrt(density * self.sfreq / 2)
        return Background(np.fft.irfft(spectrum, length), self.sfreq, self.freqs, self.density)


def burst(rng, background, frequency, cycles, snr, jitter=0.0, harmonics=()):
    """Return a Hann burst, each cycle of which may have its own period and height."""
    periods = (1 + jitter * rng.uniform(-1, 1, cycles)) / frequency
    borders = np.r_[0, np.cumsum(periods)]
    times = np.arange(0, borders[-1], 1 / background.sfreq)
    cycles_done = np.interp(times, borders, np.arange(cycles + 1))
    phase = 2 * np.pi * (cycles_done + rng.random())
    heights_at_borders = 1 + 2 * jitter * rng.uniform(-1, 1, cycles + 1)
    heights = np.interp(times, borders, heights_at_borders)
    wave = np.sin(phase)
    for order, height in enumerate(harmonics, start=2):
        wave += height * np.sin(order * phase + rng.uniform(0, 2 * np.pi))
    wave *= heights * np.hanning(len(times))
    band = RIPPLES if frequency < RIPPLES[1] else FAST_RIPPLES
    return wave / wave.std() * background.rms(band) * 10 ** (snr / 20)


def ripple(rng, background, snr=USUAL_SNR, **shape):
    frequency = rng.uniform(*RIPPLE_FREQUENCIES)
    cycles = rng.integers(MIN_CYCLES, MAX_CYCLES + 1)
    return burst(rng, background, frequency, cycles, rng.uniform(*snr), **shape)


def fast_ripple(rng, background, snr=USUAL_SNR, **shape):
    lowest, highest = FAST_RIPPLE_FREQUENCIES
    frequency = rng.uniform(lowest, min(highest, MAX_SHARE_OF_SFREQ * background.sfreq))
    cycles = rng.integers(MIN_CYCLES, MAX_CYCLES + 1)
    return burst(rng, background, frequency, cycles, rng.uniform(*snr), **shape)


def centred(*waves):
    """Add waves of different lengths, with their middles aligned."""
    total = np.zeros(max(map(len, waves)))
    for wave in waves:
        start = (len(total) - len(wave)) // 2
        total[start : start + len(wave)] += wave
    return total


def spike(rng, background, lobes=1):
    """Return Gaussian lobes of alternating sign, each of which rises faster than it falls."""
    times = np.arange(-SPIKE_HALF_LENGTH, SPIKE_HALF_LENGTH, 1 / background.sfreq)
    wave = np.zeros(len(times))
    peak_time = 0.0
    for lobe in range(lobes):
        rise = np.exp(rng.uniform(*np.log(SPIKE_RISE)))
        fall = rise * rng.uniform(*SPIKE_FALL_PER_RISE)
        height = (-1) ** lobe * rng.uniform(*LOBE_HEIGHTS)
        if lobe > 0:
            peak_time += 2 * rise
        widths = np.where(times < peak_time, rise, fall)
        wave += height * np.exp(-0.5 * ((times - peak_time) / widths) ** 2)
        peak_time += fall
    return wave * rng.uniform(*SPIKE_SCALE)


def polyphasic_spike(rng, background):
    return spike(rng, background, lobes=3)


def switching(rng, background):
    """Return six steps of a 100 µV square wave, 2 to 10 ms apart."""
    levels = [100e-6, 0, 100e-6, 0, 100e-6]
    seconds = rng.uniform(0.002, 0.010, len(levels))
    return np.repeat(levels, np.rint(seconds * background.sfreq).astype(int))


def distorted_ripple(rng, background):
    """Return a strong ripple whose harmonics could be taken for a fast ripple."""
    second_harmonic = rng.uniform(0.1, 0.4)
    third_harmonic = rng.uniform(0, 0.15)
    return ripple(rng, background, snr=(15, 30), harmonics=(second_harmonic, third_harmonic))


def ragged_ripple(rng, background):
    return ripple(rng, background, CLEAR_SNR, jitter=RAGGED_JITTER)


def ragged_fast_ripple(rng, background):
    return fast_ripple(rng, background, CLEAR_SNR, jitter=RAGGED_JITTER)


def pair(rng, background):
    return centred(ripple(rng, background, CLEAR_SNR), fast_ripple(rng, background, CLEAR_SNR))


def ripple_on_a_spike(rng, background):
    return centred(spike(rng, background), ripple(rng, background, SNR_ON_A_SPIKE))


def fast_ripple_on_a_spike(rng, background):
    return centred(spike(rng, background), fast_ripple(rng, background, SNR_ON_A_SPIKE))


#: Each shape, with the kind that it should be given.
SHAPES = {
    "spike": (spike, None),
    "polyphasic spike": (polyphasic_spike, None),
    "switching artefact": (switching, None),
    "distorted ripple": (distorted_ripple, "ripple"),
    "ragged ripple": (ragged_ripple, "ripple"),
    "ragged fast ripple": (ragged_fast_ripple, "fast_ripple"),
    "true pair": (pair, "frandr"),
    "ripple on a spike": (ripple_on_a_spike, "ripple"),
    "fast ripple on a spike": (fast_ripple_on_a_spike, "fast_ripple"),
}


def kinds_given(rng, background, shape, spacing=1.3, times=None):
    """Plant a shape at these times, or every so many seconds. Return the kinds detected at each."""
    samples = background.samples.copy()
    if times is None:
        duration = len(samples) / background.sfreq
        times = np.arange(MARGIN, duration - MARGIN, spacing)
    for time in times:
        wave = shape(rng, background)
        start = round(time * background.sfreq) - len(wave) // 2
        samples[start : start + len(wave)] += wave
    info = mne.create_info(["A1"], background.sfreq, "seeg")
    raw = mne.io.RawArray(samples[None], info, verbose=False)
    table = hfo.TimeFrequencyDetector().predict(raw).to_data_frame()
    starts = table["onset"] - REACH
    stops = table["onset"] + table["duration"] + REACH
    return [set(table["kind"][(starts < time) & (time < stops)]) for time in times]
