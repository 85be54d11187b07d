"""The signal of one contact, with the events planted in it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.errors import ParameterError
from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, RIPPLE, kind_at
from ..core.units import SECONDS_PER_MINUTE
from ..dsp.array_types import FloatArray
from . import waveforms
from .background import Background, background, mains
from .recipe import Range, Recipe, draw
from .scenes.draws import from_decibels

ARTEFACTS = ("pop", "glitch", "muscle")
#: The kinds of HFO, in the order of a recipe's odds.
_KINDS = (RIPPLE, FAST_RIPPLE, FRANDR)
_ONLY_RIPPLES = (1.0, 0.0, 0.0)
#: Nothing oscillates faster than this share of the sampling rate.
_HIGHEST_SHARE = 0.42
_CLEARANCE = 0.1  # s between planted events

# Each pair below is the (low, high) of a uniform draw, unless it says otherwise.
_FREQUENCIES = {RIPPLE: (85.0, 240.0), FAST_RIPPLE: (260.0, 480.0)}  # Hz

_PHYSIOLOGICAL_FREQUENCY = (90, 140)  # Hz
_PHYSIOLOGICAL_CYCLES = (10, 20)
_PHYSIOLOGICAL_TAPER = 0.8  # the share that rises and falls

_RHYTHM_CYCLES = 15
_RHYTHM_TAPER = 0.5  # the share that rises and falls
_RHYTHM_SNR = 18  # dB
_RHYTHM_MOST_TIME = 0.25  # the share of a recording that one rhythm's bursts may fill

_SPIKE_RATE_OUTSIDE_SOZ = 0.2  # times that inside it
#: The seconds of a spike that count as the event, before and after its peak.
_BEFORE_SPIKE_PEAK = 0.03
_AFTER_SPIKE_PEAK = 0.04
#: The middle of an HFO on a spike lies within so many seconds of the spike's peak.
_OFFSET_ON_SPIKE = 0.015

_MUSCLE_SNR = (6, 24)  # dB over the background among the ripples
_ARTEFACT_HEIGHT = (1, 12)  # of a pop or a glitch, times the background's RMS
_POP_SECONDS = 0.01  # how much of a pop counts as the event


@dataclass
class Planted:
    """A waveform to add to a contact."""

    wave: FloatArray
    #: The samples of `wave` that count as the event.
    start: int
    stop: int
    #: What the table of true events says of it.
    columns: dict[str, Any] = field(default_factory=dict)


def highest_frequency(sfreq: float) -> float:
    """Return the highest frequency that is planted at a sampling rate."""
    return _HIGHEST_SHARE * sfreq


def has_fast_ripples(sfreq: float) -> bool:
    """Say whether fast ripples are planted at a sampling rate."""
    slowest, _ = _FREQUENCIES[FAST_RIPPLE]
    return highest_frequency(sfreq) >= slowest


class Contact:
    """A background of `n` samples to which events are added, each recorded in `rows`.

    What a seed gives depends on the order of the random draws, so keep that order.
    """

    def __init__(self, rng: np.random.Generator, n: int, sfreq: float, recipe: Recipe) -> None:
        self.rng = rng
        self.sfreq = sfreq
        self.recipe = recipe
        self.background: Background = background(rng, n, sfreq, recipe)
        self.samples = self.background.samples + mains(rng, n, sfreq, recipe)
        self.rows: list[dict[str, Any]] = []

    def populate(self, in_soz: bool, physiological: bool = False) -> None:
        """Plant HFOs, spikes and artefacts at random times, none on top of another.

        The bursts of the recipe's rhythms are planted afterwards, and may overlap those.
        """
        events = self._hfos(in_soz)
        if physiological:
            for _ in range(self._draw_count(self.recipe.physiological_rate)):
                events.append(self.physiological())
        spike_share = 1.0 if in_soz else _SPIKE_RATE_OUTSIDE_SOZ
        for _ in range(self._draw_count(self.recipe.spike_rate, spike_share)):
            events.append(self.spike())
        for _ in range(self._draw_count(self.recipe.artefact_rate)):
            name = str(self.rng.choice(ARTEFACTS))
            events.append(self.artefact(name))
        self.scatter(events)
        if in_soz:
            for frequency in self.background.rhythm_rms:
                self.scatter(self._rhythm_bursts(frequency))

    def _draw_count(self, rate: Range, share: float = 1.0) -> int:
        """Draw the number of events in the recording, at a `share` of a `rate` a minute."""
        minutes = len(self.samples) / self.sfreq / SECONDS_PER_MINUTE
        return int(self.rng.poisson(draw(self.rng, rate) * share * minutes))

    def _draw_phase(self) -> float:
        return self.rng.uniform(0, 2 * np.pi)

    def _hfos(self, in_soz: bool) -> list[Planted]:
        """Make all the HFOs of a contact, but for its physiological ripples."""
        recipe = self.recipe
        odds = np.array(recipe.soz_kinds if in_soz else recipe.other_kinds, float)
        if not has_fast_ripples(self.sfreq):
            odds = np.array(_ONLY_RIPPLES)
        on_spike = draw(self.rng, recipe.on_spike)
        count = self._draw_count(recipe.soz_rate if in_soz else recipe.other_rate)
        if count and not odds.any():
            raise ParameterError(
                "The odds in soz_kinds or other_kinds are all zero. For no HFOs, set the rate to 0."
            )
        events = []
        for _ in range(count):
            kind = str(self.rng.choice(_KINDS, p=odds / odds.sum()))
            event = self.hfo(kind, on_spike if in_soz else 0.0)
            event.columns["pathological"] = in_soz
            events.append(event)
        return events

    def _rhythm_bursts(self, frequency: float) -> list[Planted]:
        """Make all the bursts of one of the recipe's rhythms."""
        seconds_each = _RHYTHM_CYCLES / frequency + _CLEARANCE
        most = int(_RHYTHM_MOST_TIME * len(self.samples) / seconds_each / self.sfreq)
        count = min(self._draw_count(self.recipe.rhythm_rate), most)
        return [self.rhythm(frequency) for _ in range(count)]

    def physiological(self) -> Planted:
        """Make a healthy ripple: slow, long and steady."""
        frequency = self.rng.uniform(*_PHYSIOLOGICAL_FREQUENCY)
        snr = draw(self.rng, self.recipe.snr)
        cycles = self.rng.uniform(*_PHYSIOLOGICAL_CYCLES)
        wave = waveforms.oscillation(
            self.sfreq, frequency, cycles, _PHYSIOLOGICAL_TAPER, chirp=0, phase=self._draw_phase()
        )
        wave *= self.background.band_rms[RIPPLE] * from_decibels(snr)
        columns = {"kind": RIPPLE, "peak_frequency": frequency, "snr": snr}
        return Planted(wave, 0, len(wave), columns)

    def rhythm(self, frequency: float) -> Planted:
        """Make a pathological burst at one frequency."""
        if frequency > highest_frequency(self.sfreq):
            raise ParameterError(f"A rhythm of {frequency:g} Hz needs a higher sfreq.")
        wave = waveforms.oscillation(
            self.sfreq, frequency, _RHYTHM_CYCLES, _RHYTHM_TAPER, chirp=0, phase=self._draw_phase()
        )
        wave *= self.background.rhythm_rms[frequency] * from_decibels(_RHYTHM_SNR)
        columns = {"kind": kind_at(frequency), "peak_frequency": frequency, "pathological": True}
        return Planted(wave, 0, len(wave), columns)

    def scatter(self, events: list[Planted]) -> None:
        """Add events in random order, with random gaps between them."""
        events = [events[number] for number in self.rng.permutation(len(events))]
        clearance = round(_CLEARANCE * self.sfreq)
        lengths = np.array([len(event.wave) + clearance for event in events], int)
        n_free = len(self.samples) - lengths.sum() - clearance
        if n_free < 0:
            raise ParameterError("The events do not fit. Lower the rates, or raise duration.")
        # Each event comes after all earlier events, and after a random part of the free samples.
        free_before = np.sort(self.rng.integers(0, n_free + 1, len(events)))
        taken_before = np.cumsum(lengths) - lengths
        starts = clearance + free_before + taken_before
        for event, start in zip(events, starts, strict=True):
            self.add(event, start)

    def add(self, event: Planted, at: int) -> None:
        """Add one event from sample `at` on, scaled to the background's level there."""
        level = self.background.level[at + event.start]
        self.samples[at : at + len(event.wave)] += level * event.wave
        defaults = {
            "onset": (at + event.start) / self.sfreq,
            "duration": (event.stop - event.start) / self.sfreq,
            "kind": HFO,
            "peak_frequency": np.nan,
            "amplitude": np.abs(event.wave).max(),
            "snr": np.nan,
            "with_spike": False,
            "pathological": False,
            "reason": None,
        }
        row: dict[str, Any] = defaults | event.columns
        row["amplitude"] *= level
        if row["kind"] == FRANDR:
            row["fast_ripple_onset"] = row["onset"] + row.pop("fast_ripple_delay")
            row["fast_ripple_amplitude"] *= level
        self.rows.append(row)

    def hfo(self, kind: str, on_spike: float) -> Planted:
        """Make an HFO, which rides on a spike with probability `on_spike`."""
        snr = draw(self.rng, self.recipe.snr)
        wave, frequency = self.burst(RIPPLE if kind == FRANDR else kind, snr)
        # The amplitude is taken now, before a fast ripple or a spike adds to it.
        amplitude = np.abs(wave).max()
        columns = {"kind": kind, "peak_frequency": frequency, "snr": snr, "amplitude": amplitude}
        event = Planted(wave, 0, len(wave), columns)
        if kind == FRANDR:
            self._add_fast_ripple(event, snr)
        if self.rng.random() < on_spike:
            peak = round(waveforms.SPIKE_PEAK * self.sfreq)
            self._overlay(event, self.spike().wave, peak, jitter=_OFFSET_ON_SPIKE * self.sfreq)
            event.columns["with_spike"] = True
        return event

    def _add_fast_ripple(self, ripple: Planted, snr: float) -> None:
        """Put a fast ripple at a random place within a ripple, or on its middle if it is longer."""
        wave, frequency = self.burst(FAST_RIPPLE, snr)
        spare_samples = max(len(ripple.wave) - len(wave), 0)
        delay = self._overlay(ripple, wave, centre=len(wave) // 2, jitter=spare_samples / 2)
        ripple.columns |= {
            "fast_ripple_delay": delay / self.sfreq,
            "fast_ripple_duration": len(wave) / self.sfreq,
            "fast_ripple_frequency": frequency,
            "fast_ripple_amplitude": np.abs(wave).max(),
        }

    def _overlay(self, event: Planted, wave: FloatArray, centre: int, jitter: float) -> int:
        """Add a wave so that its sample `centre` is within `jitter` samples of the event's middle.

        The event's waveform grows to hold it. Return the samples from the event's start to the
        wave's.
        """
        middle = (event.start + event.stop) // 2
        wave_start = middle - centre + round(self.rng.uniform(-jitter, jitter))
        pad_before = max(-wave_start, 0)
        pad_after = max(wave_start + len(wave) - len(event.wave), 0)
        event.wave = np.pad(event.wave, (pad_before, pad_after))
        event.start += pad_before
        event.stop += pad_before
        wave_start += pad_before
        event.wave[wave_start : wave_start + len(wave)] += wave
        return wave_start - event.start

    def burst(self, band: str, snr: float) -> tuple[FloatArray, float]:
        """Make one oscillation in a band, and return it with its frequency."""
        low, high = _FREQUENCIES[band]
        frequency = self.rng.uniform(low, min(high, highest_frequency(self.sfreq)))
        cycles = draw(self.rng, self.recipe.cycles)
        taper = draw(self.rng, self.recipe.taper)
        chirp = draw(self.rng, self.recipe.chirp)
        is_chirped = self.rng.integers(2) == 1
        wave = waveforms.oscillation(
            self.sfreq, frequency, cycles, taper, chirp if is_chirped else 0, self._draw_phase()
        )
        return wave * self.background.band_rms[band] * from_decibels(snr), frequency

    def spike(self) -> Planted:
        """Make a spike without an HFO."""
        tip = draw(self.rng, self.recipe.spike_tip, log=True)
        wave = waveforms.spike(self.rng, self.sfreq, tip)
        wave *= draw(self.rng, self.recipe.spike_height) * self.background.rms
        wave *= self.rng.choice([-1, 1])
        start = round((waveforms.SPIKE_PEAK - _BEFORE_SPIKE_PEAK) * self.sfreq)
        stop = round((waveforms.SPIKE_PEAK + _AFTER_SPIKE_PEAK) * self.sfreq)
        return Planted(wave, start, stop, {"reason": "spike"})

    def artefact(self, name: str) -> Planted:
        """Make a pop, a one-sample glitch or a muscle burst."""
        columns = {"reason": name}
        if name == "muscle":
            snr = self.rng.uniform(*_MUSCLE_SNR)
            rms = self.background.band_rms[RIPPLE] * from_decibels(snr)
            wave = rms * waveforms.muscle(self.rng, self.sfreq)
            return Planted(wave, 0, len(wave), columns)
        height = self.background.rms * self.rng.uniform(*_ARTEFACT_HEIGHT)
        height *= self.rng.choice([-1, 1])
        if name == "pop":
            wave = height * waveforms.pop(self.rng, self.sfreq)
            return Planted(wave, 0, round(_POP_SECONDS * self.sfreq), columns)
        return Planted(np.array([height]), 0, 1, columns)
