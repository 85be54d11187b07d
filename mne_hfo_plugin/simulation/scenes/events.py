"""Events: shapes that are combined, scaled to a channel's background, and recorded as its truth."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import fft

from ...core.events.kinds import BANDS, FAST_RIPPLE, RIPPLE, SPIKE
from ...detectors.time_frequency.step5_networks import MUSCLE, POP
from ...dsp.array_types import FloatArray
from . import shapes
from .draws import Chance, Generator, LogUniform, Uniform, coloured_noise, from_decibels, sign
from .tissue import Tissue

#: A row of the truth is this, or one of the detector's classes `SPIKE`, `POP` and `MUSCLE`.
OSCILLATION = "oscillation"

_RIPPLES_FROM, _RIPPLES_TO = BANDS[RIPPLE]  # Hz

_RIPPLE_FREQUENCY = Uniform(80.0, 248.0)  # Hz
_FAST_RIPPLE_FREQUENCY = Uniform(252.0, 500.0)  # Hz
_GAMMA_FREQUENCY = Uniform(30.0, 80.0)  # Hz
_VERY_FAST_FREQUENCY = Uniform(500.0, 720.0)  # Hz
_SLOW_RHYTHM_FREQUENCY = LogUniform(7.0, 30.0)  # Hz
#: An oscillation's whole length, its rise and fall included.
_CYCLES = LogUniform(4.0, 15.0)
_IS_LONG = Chance(0.08)
_LONG_CYCLES = LogUniform(15.0, 45.0)
_SUSTAINED_SECONDS = Uniform(0.4, 2.0)
_IS_RAGGED = Chance(0.5)
_IS_DISTORTED = Chance(0.5)
#: dB. An oscillation's RMS over that of all noise in its band at that moment.
_SNR = Uniform(3.0, 20.0)
#: During a swell, the noise that a ripple must stand out from is far above the background.
_SNR_IN_SWELL = Uniform(-3.0, 10.0)
_IS_LARGE = Chance(0.3)
_LARGE_SNR = Uniform(18.0, 36.0)
#: A fast ripple lies this far from its ripple's middle at most, as a share of the ripple's length.
_PAIR_OFFSET = Uniform(-0.3, 0.3)
_OFFSET_ON_SPIKE = Uniform(-0.025, 0.025)  # s

#: The odds of one, two and three lobes; a polyphasic spike has three to five.
_LOBE_ODDS = (0.4, 0.35, 0.25)
_POLYPHASIC_LOBES = (3, 6)  # the upper bound is never drawn
_SPIKE_HEIGHT = LogUniform(1.5, 14.0)  # times the background's RMS
#: dB. A spike is no larger than this over the background, as its matched filter sees it. Without
#: a limit, sharp spikes on a steep spectrum would be far beyond any real one.
_SPIKE_SNR_LIMIT = Uniform(22.0, 60.0)
#: A deflection is a spike when it is this many times the background's RMS in `_SPIKE_BAND`.
_SPIKE_STANDS_OUT = 3.0
_SPIKE_BAND = (10.0, 80.0)  # Hz
_SPIKE_EVENT_REACH = 2  # SDs of its main lobe that count as the event, on each side of its peak
#: s. A wider lobe than this makes a slow wave: with its other side, it lasts over 200 ms.
_SLOW_WAVE_WIDTH = LogUniform(0.045, 0.15)
_SLOW_WAVE_HEIGHT = LogUniform(1.0, 6.0)  # times the background's RMS
_SLOW_RHYTHM_HEIGHT = LogUniform(0.2, 2.0)  # the same

#: A swell is a short rise of broadband power, which is no oscillation. Real spikes come with one,
#: and are then called rough here. It may include the firing of neurons, whose spectrum is flat.
_SWELL_LEVEL = Uniform(3.0, 33.0)  # dB over the background, among the ripples
_LONE_SWELL_LEVEL = Uniform(3.0, 20.0)  # the same, with no spike
_SWELL_WIDTH = LogUniform(0.006, 0.05)  # s, the SD of its envelope
_LONE_SWELL_WIDTH = LogUniform(0.025, 0.15)  # s
_SWELL_DELAY = Uniform(-0.015, 0.025)  # s after the spike's peak
#: A swell has the spectrum of the channel's fast activity, or multiplies that of its background.
_SWELL_FOLLOWS_BACKGROUND = Chance(0.6)
_SWELL_FROM = 15.0  # Hz
_SWELL_UP_TO = LogUniform(110.0, 450.0)  # Hz
_SWELL_ORDER = 5  # the power of frequency with which it ends on both sides
_NEURONS_FIRE = Chance(0.5)
_FIRING_LEVEL = Uniform(0.0, 18.0)  # dB over the background, at `_FIRING_REFERENCE`
_FIRING_REFERENCE = 350  # Hz
_SWELL_REACH = 3.5  # SDs

_ARTEFACT_HEIGHT = LogUniform(8.0, 1500.0)  # times the background's RMS among the ripples
_GLITCH_SECONDS = LogUniform(0.0002, 0.0015)
_POP_SECONDS = 0.01  # how much of a pop is the event
_MUSCLE_SECONDS = LogUniform(0.06, 1.5)
_MUSCLE_LEVEL = Uniform(4.0, 28.0)  # dB over the background among the ripples


@dataclass(frozen=True)
class Truth:
    """One thing in an event. `start` and `stop` are samples from the event's middle."""

    what: str
    start: int
    stop: int
    frequency: float = np.nan
    amplitude: float = np.nan
    rms: float = np.nan


@dataclass
class Event:
    """Waveforms around one moment, each with the sample at which it starts, and what they are."""

    rng: Generator
    tissue: Tissue
    #: Hz. No oscillation is planted above this, as the amplifier would not pass it.
    highest: float
    #: dB. If set, every oscillation has this SNR.
    snr: float | None = None
    waves: list[tuple[int, FloatArray]] = field(default_factory=list)
    truths: list[Truth] = field(default_factory=list)
    #: The power density that a swell adds at its height, at each whole number of hertz.
    swell: FloatArray | None = None

    def add_wave(self, wave: FloatArray, middle: float = 0.0) -> tuple[int, int]:
        """Add a waveform whose middle is at a time, and return its bounds."""
        start = round(middle * self.tissue.rate) - len(wave) // 2
        self.waves.append((start, wave))
        return start, start + len(wave)

    def _noise_rms(self, frequency: float) -> float:
        """Return the RMS of the noise, a swell included, in the band around a frequency."""
        density = self.tissue.density if self.swell is None else self.tissue.density + self.swell
        low, high = BANDS[RIPPLE if frequency < _RIPPLES_TO else FAST_RIPPLE]
        band_power = density[int(low) : int(high)].sum()
        # On a steep spectrum, an oscillation at the band's low end must stand out there too. So
        # the noise is at least that of half the band at the density of its own frequency.
        local_power = density[int(frequency)] * (high - low) / 2
        return float(np.sqrt(max(band_power, local_power)))

    def _draw_snr(self, frequency: float) -> float:
        """Return the SNR in dB of an oscillation that is about to be added."""
        if self.snr is not None:
            return self.snr
        if self.swell is not None and frequency < _RIPPLES_TO:
            return _SNR_IN_SWELL(self.rng)
        return _LARGE_SNR(self.rng) if _IS_LARGE(self.rng) else _SNR(self.rng)

    def add_oscillation(
        self,
        frequencies: Uniform,
        middle: float = 0.0,
        *,
        ragged: bool | None = None,
        distorted: bool | None = None,
        seconds: float | None = None,
    ) -> float:
        """Add an oscillation, unless it would be too fast to record. Return its seconds."""
        rng = self.rng
        if frequencies.low >= self.highest:
            return 0.0
        frequency = Uniform(frequencies.low, min(frequencies.high, self.highest))(rng)
        cycles = _LONG_CYCLES(rng) if _IS_LONG(rng) else _CYCLES(rng)
        if seconds is not None:
            cycles = seconds * frequency
        if ragged is None:
            ragged = _IS_RAGGED(rng)
        if distorted is None:
            distorted = _IS_DISTORTED(rng)
        burst = shapes.oscillation(
            rng, self.tissue.rate, frequency, cycles, ragged=ragged, distorted=distorted
        )
        scale = self._noise_rms(frequency) * from_decibels(self._draw_snr(frequency))
        start, stop = self.add_wave(scale * (burst.fundamental + burst.harmonics), middle)
        amplitude = scale * float(burst.envelope.max())
        self.truths.append(Truth(OSCILLATION, start, stop, burst.frequency, amplitude, scale))
        return (stop - start) / self.tissue.rate

    def add_pair(self, middle: float = 0.0) -> None:
        """Add a ripple with a fast ripple of its own frequency, length and phase."""
        seconds = self.add_oscillation(_RIPPLE_FREQUENCY, middle, distorted=False)
        offset = seconds * _PAIR_OFFSET(self.rng)
        self.add_oscillation(_FAST_RIPPLE_FREQUENCY, middle + offset, distorted=False)

    def add_spike(self, lobes: int | None = None) -> None:
        """Add a smooth spike."""
        rng = self.rng
        tissue = self.tissue
        if not lobes:
            lobes = 1 + int(rng.choice(len(_LOBE_ODDS), p=_LOBE_ODDS))
        wave, width = shapes.spike(rng, tissue.rate, lobes)
        largest = from_decibels(_SPIKE_SNR_LIMIT(rng)) / self._matched_output(wave)
        height = min(_SPIKE_HEIGHT(rng) * tissue.rms(0, _RIPPLES_FROM), largest)
        self.add_wave(sign(rng) * height * wave)
        if height > _SPIKE_STANDS_OUT * tissue.rms(*_SPIKE_BAND):
            reach = round(_SPIKE_EVENT_REACH * width * tissue.rate)
            self.truths.append(Truth(SPIKE, -reach, reach, amplitude=height))

    def _matched_output(self, wave: FloatArray) -> float:
        """Return the output of a waveform's matched filter, over that filter's RMS on noise."""
        rate = self.tissue.rate
        length = fft.next_fast_len(len(wave), real=True)
        energy = np.abs(fft.rfft(wave, length)) ** 2 / (rate * length)
        freqs = fft.rfftfreq(length, 1 / rate)
        # With a one-sided noise density, a matched filter's squared SNR is four times this sum.
        # The bin at 0 Hz is left out.
        energy_over_noise = energy[1:] / self.tissue.density_at(freqs[1:])
        return float(np.sqrt(4 * np.sum(energy_over_noise)))

    def add_swell(self, level: Uniform, widths: LogUniform) -> None:
        """Add a burst of broadband activity, which is no oscillation."""
        rng = self.rng
        tissue = self.tissue
        hertz = np.arange(len(tissue.density), dtype=float)
        gain = from_decibels(level(rng)) ** 2
        if _SWELL_FOLLOWS_BACKGROUND(rng):
            above_slow_waves = (hertz / (hertz + _SWELL_FROM)) ** _SWELL_ORDER
            below_corner = 1 / (1 + (hertz / _SWELL_UP_TO(rng)) ** _SWELL_ORDER)
            self.swell = gain * tissue.density * above_slow_waves * below_corner
        else:
            shape = tissue.fast_activity.varied(rng).shape(hertz)
            self.swell = gain * tissue.reference_density * shape
        if _NEURONS_FIRE(rng):
            self.swell += tissue.density[_FIRING_REFERENCE] * from_decibels(_FIRING_LEVEL(rng)) ** 2
        width = widths(rng)
        length = fft.next_fast_len(round(2 * _SWELL_REACH * width * tissue.rate), real=True)
        density = np.interp(fft.rfftfreq(length, 1 / tissue.rate), hertz, self.swell)
        envelope = shapes.bell(np.linspace(-_SWELL_REACH, _SWELL_REACH, length), 1.0)
        noise = coloured_noise(rng, density, length, tissue.rate)
        self.add_wave(noise * (envelope - envelope[0]), _SWELL_DELAY(rng))

    def add_artefact(self, wave: FloatArray, seconds: float | None = None) -> None:
        """Add something with sharp edges, of which the first `seconds` are the event."""
        height = _ARTEFACT_HEIGHT(self.rng) * self.tissue.rms(*BANDS[RIPPLE])
        self.waves.append((0, sign(self.rng) * height * wave))
        stop = len(wave) if seconds is None else round(seconds * self.tissue.rate)
        self.truths.append(Truth(POP, 0, stop, amplitude=height))


def _on_spike(event: Event, add: Callable[[Event, float], object]) -> None:
    event.add_spike()
    add(event, _OFFSET_ON_SPIKE(event.rng))


def _on_rough_spike(event: Event, add: Callable[[Event, float], object]) -> None:
    event.add_swell(_SWELL_LEVEL, _SWELL_WIDTH)
    _on_spike(event, add)


def _ripple(event: Event, middle: float = 0.0, **options: bool) -> None:
    event.add_oscillation(_RIPPLE_FREQUENCY, middle, **options)


def _fast_ripple(event: Event, middle: float = 0.0, ragged: bool | None = None) -> None:
    event.add_oscillation(_FAST_RIPPLE_FREQUENCY, middle, ragged=ragged, distorted=False)


def _polyphasic_spike(event: Event) -> None:
    event.add_spike(int(event.rng.integers(*_POLYPHASIC_LOBES)))


def _rough_spike(event: Event) -> None:
    event.add_swell(_SWELL_LEVEL, _SWELL_WIDTH)
    event.add_spike()


def _slow_wave(event: Event) -> None:
    """Add a slow wave on whose crest fast activity swells, as in sleep."""
    width = _SLOW_WAVE_WIDTH(event.rng)
    reach = 2 * _SWELL_REACH * width
    wave = shapes.bell(np.arange(-reach, reach, 1 / event.tissue.rate), width)
    height = _SLOW_WAVE_HEIGHT(event.rng) * event.tissue.rms(0, _RIPPLES_FROM)
    event.add_wave(sign(event.rng) * height * wave)
    event.add_swell(_LONE_SWELL_LEVEL, _LONE_SWELL_WIDTH)


def _slow_rhythm(event: Event) -> None:
    """Add a spindle, or a burst of alpha or beta."""
    rng = event.rng
    frequency = _SLOW_RHYTHM_FREQUENCY(rng)
    burst = shapes.oscillation(
        rng, event.tissue.rate, frequency, _CYCLES(rng), ragged=True, distorted=_IS_DISTORTED(rng)
    )
    height = _SLOW_RHYTHM_HEIGHT(rng) * event.tissue.rms(0, _RIPPLES_FROM)
    event.add_wave(height * (burst.fundamental + burst.harmonics))


def _sustained(event: Event) -> None:
    frequencies = Uniform(_RIPPLE_FREQUENCY.low, _FAST_RIPPLE_FREQUENCY.high)
    event.add_oscillation(frequencies, seconds=_SUSTAINED_SECONDS(event.rng))


def _pop(event: Event) -> None:
    event.add_artefact(shapes.pop(event.rng, event.tissue.rate), _POP_SECONDS)


def _glitch(event: Event) -> None:
    length = int(np.ceil(_GLITCH_SECONDS(event.rng) * event.tissue.rate))
    event.add_artefact(np.ones(length))


def _switching(event: Event) -> None:
    event.add_artefact(shapes.switching(event.rng, event.tissue.rate))


def _muscle(event: Event) -> None:
    wave = shapes.muscle(event.rng, event.tissue.rate, _MUSCLE_SECONDS(event.rng))
    height = event.tissue.rms(*BANDS[RIPPLE]) * from_decibels(_MUSCLE_LEVEL(event.rng))
    start, stop = event.add_wave(height * wave)
    event.truths.append(Truth(MUSCLE, start, stop, amplitude=height))


#: Each shape, with its odds in a scene and the function that adds it to an event.
SHAPES: dict[str, tuple[float, Callable[[Event], object]]] = {
    "ripple": (5, partial(_ripple, ragged=False, distorted=False)),
    "ragged ripple": (4, partial(_ripple, ragged=True, distorted=False)),
    "distorted ripple": (8, partial(_ripple, distorted=True)),
    "fast ripple": (4, partial(_fast_ripple, ragged=False)),
    "ragged fast ripple": (3, partial(_fast_ripple, ragged=True)),
    "pair": (11, Event.add_pair),
    "ripple on a spike": (13, partial(_on_spike, add=_ripple)),
    "fast ripple on a spike": (4, partial(_on_spike, add=_fast_ripple)),
    "pair on a spike": (2, partial(_on_spike, add=Event.add_pair)),
    "ripple on a rough spike": (19, partial(_on_rough_spike, add=_ripple)),
    "fast ripple on a rough spike": (1, partial(_on_rough_spike, add=_fast_ripple)),
    "pair on a rough spike": (0.5, partial(_on_rough_spike, add=Event.add_pair)),
    "spike": (8, Event.add_spike),
    "polyphasic spike": (5, _polyphasic_spike),
    "rough spike": (18, _rough_spike),
    "slow wave": (4, _slow_wave),
    "slow rhythm": (2, _slow_rhythm),
    "gamma burst": (3, lambda event: event.add_oscillation(_GAMMA_FREQUENCY)),
    "very fast ripple": (0.7, lambda event: event.add_oscillation(_VERY_FAST_FREQUENCY)),
    "sustained oscillation": (0.2, _sustained),
    "pop": (2, _pop),
    "glitch": (1.5, _glitch),
    "switching artefact": (4, _switching),
    "muscle": (2, _muscle),
}
