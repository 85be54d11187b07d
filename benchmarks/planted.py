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


@dataclass(frozen=True)
class Background:
    samples: np.ndarray
    sfreq: float
    freqs: np.ndarray
    density: np.ndarray

    @classmethod
    def of(cls, samples, sfreq):
        """Measure a signal's median spectrum, in which its own events hardly count."""
        return cls(
            samples, sfreq, *signal.welch(samples, sfreq, nperseg=round(sfreq), average="median")
        )

    def rms(self, band):
        inside = (self.freqs >= band[0]) & (self.freqs < band[1])
        return np.sqrt(self.density[inside].sum() * self.freqs[1])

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
    phase = 2 * np.pi * (np.interp(times, borders, np.arange(cycles + 1)) + rng.random())
    heights = np.interp(times, borders, 1 + 2 * jitter * rng.uniform(-1, 1, cycles + 1))
    wave = np.sin(phase)
    for order, height in enumerate(harmonics, start=2):
        wave += height * np.sin(order * phase + rng.uniform(0, 2 * np.pi))
    wave *= heights * np.hanning(len(times))
    band = RIPPLES if frequency < RIPPLES[1] else FAST_RIPPLES
    return wave / wave.std() * background.rms(band) * 10 ** (snr / 20)


def ripple(rng, background, snr=(10, 16), **shape):
    return burst(
        rng, background, rng.uniform(90, 230), rng.integers(6, 13), rng.uniform(*snr), **shape
    )


def fast_ripple(rng, background, snr=(10, 16), **shape):
    frequency = rng.uniform(270, min(450, 0.42 * background.sfreq))
    return burst(rng, background, frequency, rng.integers(6, 13), rng.uniform(*snr), **shape)


def centred(*waves):
    length = max(map(len, waves))
    margins = [length - len(wave) for wave in waves]
    return sum(np.pad(w, (m // 2, m - m // 2)) for w, m in zip(waves, margins, strict=True))


def spike(rng, background, lobes=1):
    times = np.arange(-0.2, 0.2, 1 / background.sfreq)
    wave = np.zeros(len(times))
    peak = 0.0
    for lobe in range(lobes):
        rise = np.exp(rng.uniform(np.log(0.0015), np.log(0.012)))
        fall = rise * rng.uniform(1, 2.5)
        peak += 2 * rise * (lobe > 0)
        widths = np.where(times < peak, rise, fall)
        wave += (-1) ** lobe * rng.uniform(0.4, 1) * np.exp(-0.5 * ((times - peak) / widths) ** 2)
        peak += fall
    return wave * rng.uniform(100e-6, 600e-6)


def switching(rng, background):
    """Return six steps of a 100 µV square wave, 2 to 10 ms apart."""
    lengths = np.rint(rng.uniform(0.002, 0.010, 5) * background.sfreq).astype(int)
    return np.repeat([100e-6, 0, 100e-6, 0, 100e-6], lengths)


def distorted_ripple(rng, background):
    return ripple(
        rng, background, (15, 30), harmonics=(rng.uniform(0.1, 0.4), rng.uniform(0, 0.15))
    )


def pair(rng, background):
    return centred(ripple(rng, background, (12, 22)), fast_ripple(rng, background, (12, 22)))


#: Each shape, with the kind that it should be given.
SHAPES = {
    "spike": (spike, None),
    "polyphasic spike": (lambda rng, noise: spike(rng, noise, 3), None),
    "switching artefact": (switching, None),
    "distorted ripple": (distorted_ripple, "ripple"),
    "ragged ripple": (lambda rng, noise: ripple(rng, noise, (12, 22), jitter=0.2), "ripple"),
    "ragged fast ripple": (
        lambda rng, noise: fast_ripple(rng, noise, (12, 22), jitter=0.2),
        "fast_ripple",
    ),
    "true pair": (pair, "frandr"),
    "ripple on a spike": (
        lambda rng, noise: centred(spike(rng, noise), ripple(rng, noise, (15, 25))),
        "ripple",
    ),
    "fast ripple on a spike": (
        lambda rng, noise: centred(spike(rng, noise), fast_ripple(rng, noise, (15, 25))),
        "fast_ripple",
    ),
}


def kinds_given(rng, background, shape, spacing=1.3, times=None):
    """Plant a shape at these times, or every so many seconds. Return the kinds detected at each."""
    samples = background.samples.copy()
    if times is None:
        times = np.arange(2, len(samples) / background.sfreq - 2, spacing)
    for time in times:
        wave = shape(rng, background)
        samples[round(time * background.sfreq) - len(wave) // 2 :][: len(wave)] += wave
    info = mne.create_info(["A1"], background.sfreq, "seeg")
    events = hfo.TimeFrequencyDetector().predict(
        mne.io.RawArray(samples[None], info, verbose=False)
    )
    table = events.to_data_frame()
    starts = table["onset"] - REACH
    stops = table["onset"] + table["duration"] + REACH
    return [set(table["kind"][(starts < time) & (time < stops)]) for time in times]
