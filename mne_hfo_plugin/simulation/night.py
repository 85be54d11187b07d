"""Long recordings with known sleep stages, whose samples are made when they are read."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..core.checks import check_number
from ..core.periods.stages import EPOCH
from ..dsp.array_types import FloatArray
from ..io.signals.lazy import LazyRaw, make_info

_DAY_EPOCHS = 2880
#: Each stage's amplitude of delta and of alpha, as factors of waking's. These are assumptions.
_GAINS = {"W": (1, 1), "N1": (1.2, 0.8), "N2": (2, 0.8), "N3": (3.5, 0.7), "REM": (1.1, 0.75)}
#: The stages of a cycle of sleep with their usual epochs, which make 90 minutes.
_CYCLE = (("N1", 10), ("N2", 50), ("N3", 55), ("N2", 25), ("REM", 36), ("W", 4))
#: The SD of the natural logarithm of a stage's length, and of a band's amplitude in an epoch.
_LENGTH_SPREAD = 0.3
_AMPLITUDE_SPREAD = 0.15
#: The least and the most that a channel follows sleep, as a power of the stage's gains.
_RESPONSE = (0.6, 1.2)
#: The shortest and the longest period of the drift, in epochs: 2 and 12 hours.
_DRIFT_PERIODS = (240, 1440)
#: The seconds after which the noise of delta, of alpha and of the rest repeats. They differ, so
#: that their sum does not repeat.
_LOOP_SECONDS = (625, 576, 540)
_DELTA_BELOW = 4.0  # Hz
_ALPHA = (8.0, 13.0)  # Hz
_KNEE = 1.0  # Hz; the spectrum is level below it
_WAKING_ALPHA = 2.0  # the amplitude of alpha over the background's
_RMS = 50e-6  # V, of the background


@dataclass(frozen=True)
class _NightSource:
    """Sums three loops of noise. Each channel starts at its own place, and has its own gains."""

    sfreq: float
    loops: list[FloatArray]
    shifts: NDArray[np.int64]  # samples, by channel and loop
    gains: FloatArray  # by channel, loop and epoch

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        samples = np.arange(start, start + out.shape[1])
        times = samples / self.sfreq
        middles = (np.arange(self.gains.shape[-1]) + 0.5) * EPOCH
        out[:] = 0
        for row, channel in zip(out, channels, strict=True):
            parts = zip(self.loops, self.shifts[channel], self.gains[channel], strict=True)
            for loop, shift, gains in parts:
                row += np.interp(times, middles, gains) * loop[(samples + shift) % len(loop)]


def simulate_night(
    duration: float = 28800.0,
    *,
    sleep_share: float = 0.5,
    sfreq: float = 200.0,
    channels: Any = ("A1", "A2", "A3", "A4"),
    exponent: float = 2.0,
    drift: float = 1.0,
    random_state: int | None = None,
) -> tuple[mne.io.BaseRaw, list[str]]:
    """Simulate the background of a night or of a stay, lazily. It holds no HFOs or spikes.

    Parameters
    ----------
    duration : float
        The length in seconds. Each 24 h, or all of a shorter recording, has one night's sleep.
    sleep_share : float
        The share of the time from falling asleep to getting up. About 70% of it is N2 or N3.
    sfreq : float
        The sampling rate in Hz.
    channels : list of str
        The contacts' names.
    exponent : float
        The power falls with this power of the frequency.
    drift : float
        The factor between the highest and the lowest alpha-delta ratio that a slow drift gives.
    random_state : int or None
        The seed.

    Returns
    -------
    raw : Raw
        The recording. Crop copies of it to get a stay in several files.
    stages : list of str
        The true stage of each 30 s, which ``PeriodSelector`` takes as a hypnogram.

    See Also
    --------
    mne_hfo_plugin.SleepFinder : Propose likely NREM.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> raw, stages = hfo.simulation.simulate_night(24 * 3600, sleep_share=0.3, random_state=0)
    >>> len(stages), stages[0]
    (2880, 'W')
    """
    check_number("duration", duration, above=0)
    check_number("sleep_share", sleep_share, at_least=0, at_most=1)
    check_number("sfreq", sfreq, above=2 * _ALPHA[1])
    check_number("drift", drift, at_least=1)
    rng = np.random.default_rng(random_state)
    stages = _stages(int(np.ceil(duration / EPOCH)), sleep_share, rng)
    loops = _loops(sfreq, exponent, rng)
    shifts = rng.integers([len(loop) for loop in loops], size=(len(channels), len(loops)))
    source = _NightSource(sfreq, loops, shifts, _gains(stages, len(channels), drift, rng))
    info = make_info(channels, sfreq, ["seeg"] * len(channels))
    return LazyRaw(info, source, round(duration * sfreq)), stages


def _stages(n_epochs: int, sleep_share: float, rng: np.random.Generator) -> list[str]:
    """Put one span of sleep cycles in the middle of each day."""
    day = min(n_epochs, _DAY_EPOCHS)
    n_asleep = round(sleep_share * day)
    n_before = (day - n_asleep) // 2
    stages: list[str] = []
    while len(stages) < n_epochs:
        night: list[str] = []
        while len(night) < n_asleep:
            for stage, usual in _CYCLE:
                night += [stage] * round(usual * rng.lognormal(0, _LENGTH_SPREAD))
        stages += ["W"] * n_before + night[:n_asleep] + ["W"] * (day - n_asleep - n_before)
    return stages[:n_epochs]


def _loops(sfreq: float, exponent: float, rng: np.random.Generator) -> list[FloatArray]:
    """Return periodic noise for delta, for alpha and for the rest of the spectrum."""
    loops = []
    for part, seconds in enumerate(_LOOP_SECONDS):
        length = round(seconds * sfreq)
        freqs = fft.rfftfreq(length, 1 / sfreq)
        amplitude = np.maximum(freqs, _KNEE) ** (-exponent / 2)
        amplitude *= _RMS * length / np.sqrt(2 * np.sum(amplitude**2))
        is_delta = freqs < _DELTA_BELOW
        is_alpha = (freqs >= _ALPHA[0]) & (freqs <= _ALPHA[1])
        weights = (is_delta, _WAKING_ALPHA * is_alpha, ~is_delta & ~is_alpha)[part]
        phases = np.exp(2j * np.pi * rng.random(len(freqs)))
        loops.append(fft.irfft(weights * amplitude * phases, length))
    return loops


def _gains(
    stages: list[str], n_channels: int, drift: float, rng: np.random.Generator
) -> FloatArray:
    """Return the amplitude of each loop, by channel, loop and epoch."""
    by_stage = np.log([_GAINS[stage] for stage in stages]).T
    responses = rng.uniform(*_RESPONSE, (n_channels, 1, 1))
    logs = responses * by_stage + rng.normal(0, _AMPLITUDE_SPREAD, by_stage.shape)
    cycles = np.arange(len(stages)) / rng.uniform(*_DRIFT_PERIODS) + rng.random()
    # A sine spans twice its height, and power is the square of amplitude.
    logs[:, 0] += np.log(drift) / 4 * np.sin(2 * np.pi * cycles)
    steady_rest = np.ones((n_channels, 1, len(stages)))
    return np.concatenate([np.exp(logs), steady_rest], axis=1)
