"""The signal of one contact, with the events planted in it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.errors import ParameterError
from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, RIPPLE, kind_at
from ..dsp.compiled import FloatArray
from . import waveforms
from .background import Background, background, mains
from .recipe import Recipe, draw

_FREQUENCIES = {RIPPLE: (85.0, 240.0), FAST_RIPPLE: (260.0, 480.0)}
_CLEARANCE = 0.1  # s between planted events
ARTEFACTS = ("pop", "glitch", "muscle")


@dataclass
class Planted:
    """A waveform to add, and the part of it that is the event."""

    wave: FloatArray
    start: int
    stop: int
    columns: dict[str, Any] = field(default_factory=dict)


def highest_frequency(sfreq: float) -> float:
    """Return the highest frequency that is planted at a sampling rate."""
    return 0.42 * sfreq


class Contact:
    """A background to which events are added, each recorded in `rows`."""

    def __init__(self, rng: np.random.Generator, n: int, sfreq: float, recipe: Recipe) -> None:
        self.rng, self.sfreq, self.recipe = rng, sfreq, recipe
        self.background: Background = background(rng, n, sfreq, recipe)
        self.samples = self.background.samples + mains(rng, n, sfreq, recipe)
        self.rows: list[dict[str, Any]] = []

    def populate(self, in_soz: bool, physiological: bool = False) -> None:
        """Plant HFOs, spikes and artefacts at random times, none on top of another."""
        rng, recipe, minutes = self.rng, self.recipe, len(self.samples) / self.sfreq / 60

        def count(rate: Any, share: float = 1.0) -> range:
            return range(rng.poisson(draw(rng, rate) * share * minutes))

        odds = np.array(recipe.soz_kinds if in_soz else recipe.other_kinds, float)
        if highest_frequency(self.sfreq) < _FREQUENCIES[FAST_RIPPLE][0]:
            odds = np.array([1.0, 0, 0])
        on_spike = draw(rng, recipe.on_spike) * in_soz
        events = [
            self.hfo(str(rng.choice([RIPPLE, FAST_RIPPLE, FRANDR], p=odds / odds.sum())), on_spike)
            for _ in count(recipe.soz_rate if in_soz else recipe.other_rate)
        ]
        for event in events:
            event.columns["pathological"] = in_soz
        if physiological:
            events += [self.physiological() for _ in count(recipe.physiological_rate)]
        events += [self.spike() for _ in count(recipe.spike_rate, 1.0 if in_soz else 0.2)]
        events += [self.artefact(str(rng.choice(ARTEFACTS))) for _ in count(recipe.artefact_rate)]
        self.scatter(events)
        for frequency in self.background.rhythm_rms if in_soz else ():
            most = int(0.25 * len(self.samples) / (15 / frequency + _CLEARANCE) / self.sfreq)
            self.scatter([self.rhythm(frequency) for _ in count(recipe.rhythm_rate)[:most]])

    def physiological(self) -> Planted:
        """Make a healthy ripple: slow, long and steady."""
        frequency, snr = self.rng.uniform(90, 140), draw(self.rng, self.recipe.snr)
        cycles, phase = self.rng.uniform(10, 20), self.rng.uniform(0, 2 * np.pi)
        wave = waveforms.oscillation(self.sfreq, frequency, cycles, 0.8, 0, phase)
        wave *= self.background.band_rms[RIPPLE] * 10 ** (snr / 20)
        return Planted(
            wave, 0, len(wave), {"kind": RIPPLE, "peak_frequency": frequency, "snr": snr}
        )

    def rhythm(self, frequency: float) -> Planted:
        """Make a pathological burst at one frequency."""
        if frequency > highest_frequency(self.sfreq):
            raise ParameterError(f"A rhythm of {frequency:g} Hz needs a higher sfreq.")
        wave = waveforms.oscillation(
            self.sfreq, frequency, 15, 0.5, 0, self.rng.uniform(0, 2 * np.pi)
        )
        wave *= self.background.rhythm_rms[frequency] * 10 ** (18 / 20)
        return Planted(
            wave,
            0,
            len(wave),
            {"kind": kind_at(frequency), "peak_frequency": frequency, "pathological": True},
        )

    def scatter(self, events: list[Planted]) -> None:
        """Add events in random order, with random gaps between them."""
        events = [events[i] for i in self.rng.permutation(len(events))]
        clearance = round(_CLEARANCE * self.sfreq)
        lengths = np.array([len(event.wave) + clearance for event in events], int)
        free = len(self.samples) - lengths.sum() - clearance
        if free < 0:
            raise ParameterError("The events do not fit. Lower the rates, or raise duration.")
        starts = np.sort(self.rng.integers(0, free + 1, len(events))) + np.cumsum(lengths) - lengths
        for event, start in zip(events, starts + clearance, strict=True):
            self.add(event, start)

    def add(self, event: Planted, at: int) -> None:
        """Add one event from sample `at` on, scaled to the background's level there."""
        level = self.background.level[at + event.start]
        self.samples[at : at + len(event.wave)] += level * event.wave
        self.rows.append(
            {
                "onset": (at + event.start) / self.sfreq,
                "duration": (event.stop - event.start) / self.sfreq,
                "kind": HFO,
                "peak_frequency": np.nan,
                "snr": np.nan,
                "with_spike": False,
                "pathological": False,
                "reason": None,
                **event.columns,
                "amplitude": level * event.columns.get("amplitude", np.abs(event.wave).max()),
            }
        )
        row = self.rows[-1]
        if row["kind"] == FRANDR:
            row["fast_ripple_onset"] = row["onset"] + row.pop("fast_ripple_delay")
            row["fast_ripple_amplitude"] *= level

    def hfo(self, kind: str, on_spike: float) -> Planted:
        """Make an HFO, which rides on a spike with probability `on_spike`."""
        snr = draw(self.rng, self.recipe.snr)
        wave, frequency = self.burst(RIPPLE if kind == FRANDR else kind, snr)
        columns = {"kind": kind, "peak_frequency": frequency, "snr": snr}
        event = Planted(wave, 0, len(wave), columns | {"amplitude": np.abs(wave).max()})
        if kind == FRANDR:
            fast, fast_frequency = self.burst(FAST_RIPPLE, snr)
            jitter = (len(wave) - min(len(fast), len(wave))) / 2
            delay = self._overlay(event, fast, len(fast) // 2, jitter)
            event.columns |= {
                "fast_ripple_delay": delay / self.sfreq,
                "fast_ripple_duration": len(fast) / self.sfreq,
                "fast_ripple_frequency": fast_frequency,
                "fast_ripple_amplitude": np.abs(fast).max(),
            }
        if self.rng.random() < on_spike:
            peak = round(waveforms.SPIKE_PEAK * self.sfreq)
            self._overlay(event, self.spike().wave, peak, 0.015 * self.sfreq)
            event.columns["with_spike"] = True
        return event

    def _overlay(self, event: Planted, wave: FloatArray, centre: int, jitter: float) -> int:
        """Add a wave so that its sample `centre` is within `jitter` of the event's middle.

        Return the samples from the event's start to the wave's.
        """
        at = (event.start + event.stop) // 2 - centre + round(self.rng.uniform(-jitter, jitter))
        before = max(-at, 0)
        event.wave = np.pad(event.wave, (before, max(at + len(wave) - len(event.wave), 0)))
        event.wave[at + before : at + before + len(wave)] += wave
        event.start, event.stop = event.start + before, event.stop + before
        return at + before - event.start

    def burst(self, band: str, snr: float) -> tuple[FloatArray, float]:
        """Make one oscillation in a band, and return it with its frequency."""
        rng, recipe = self.rng, self.recipe
        low, high = _FREQUENCIES[band]
        frequency = rng.uniform(low, min(high, highest_frequency(self.sfreq)))
        wave = waveforms.oscillation(
            self.sfreq,
            frequency,
            draw(rng, recipe.cycles),
            draw(rng, recipe.taper),
            draw(rng, recipe.chirp) * rng.integers(2),
            rng.uniform(0, 2 * np.pi),
        )
        return wave * self.background.band_rms[band] * 10 ** (snr / 20), frequency

    def spike(self) -> Planted:
        """Make a spike without an HFO."""
        wave = waveforms.spike(
            self.rng, self.sfreq, draw(self.rng, self.recipe.spike_tip, log=True)
        )
        wave *= draw(self.rng, self.recipe.spike_height) * self.background.rms
        start, stop = (round((waveforms.SPIKE_PEAK + t) * self.sfreq) for t in (-0.03, 0.04))
        return Planted(wave * self.rng.choice([-1, 1]), start, stop, {"reason": "spike"})

    def artefact(self, name: str) -> Planted:
        """Make a pop, a one-sample glitch or a muscle burst."""
        if name == "muscle":
            size = self.background.band_rms[RIPPLE] * 10 ** (self.rng.uniform(6, 24) / 20)
            wave = waveforms.muscle(self.rng, self.sfreq) * size
        else:
            size = self.background.rms * self.rng.uniform(1, 12) * self.rng.choice([-1, 1])
            wave = size * (waveforms.pop(self.rng, self.sfreq) if name == "pop" else np.ones(1))
        stop = round(0.01 * self.sfreq) if name == "pop" else len(wave)
        return Planted(wave, 0, stop, {"reason": name})
