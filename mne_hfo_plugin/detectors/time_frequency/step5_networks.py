"""Step 5: two small networks say what each candidate is.

Each is a perceptron: h = max(0, h W + b) for every layer but the last, which is linear. Their
weights are in ``weights.npz``, which ``scripts/train_detector.py`` makes from simulation alone.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
from scipy import special

from ...core.events.kinds import SPIKE
from ...dsp.array_types import FloatArray
from .step3_candidates import Peaks

WEIGHTS_FILE = "weights.npz"

#: What a transient may be, apart from a spike. The last two are also reasons for a rejection.
OTHER = "other"
POP = "pop or glitch"
MUSCLE = "muscle"
#: The transient network's classes, in the order of its outputs. Its last output is the time from
#: the candidate to a spike's main peak, in cycles of the candidate's frequency.
TRANSIENT_CLASSES = (OTHER, SPIKE, POP, MUSCLE)
#: The oscillation network's outputs. Frequency, amplitude and RMS correct those of the peak.
OSCILLATION_OUTPUTS = (
    "log odds",
    "log of one plus the cycles before",
    "log of one plus the cycles after",
    "log of the frequency's ratio",
    "log of the amplitude's ratio",
    "log of the RMS's ratio",
)
#: A patch reaches no further than this many cycles, so no bound does either.
LONGEST_REACH = 24.0


@dataclass(frozen=True)
class Oscillations:
    """What each candidate would be as an oscillation, in seconds, hertz and volts."""

    confidence: FloatArray
    start: FloatArray
    stop: FloatArray
    frequency: FloatArray
    amplitude: FloatArray
    rms: FloatArray

    def __getitem__(self, which: np.ndarray) -> "Oscillations":
        return Oscillations(
            confidence=self.confidence[which],
            start=self.start[which],
            stop=self.stop[which],
            frequency=self.frequency[which],
            amplitude=self.amplitude[which],
            rms=self.rms[which],
        )


@dataclass(frozen=True)
class Transients:
    """Each candidate's likeliest class, that class's probability, and its time in seconds."""

    what: np.ndarray
    confidence: FloatArray
    time: FloatArray


def judge_oscillations(inputs: FloatArray, peaks: Peaks, steady: FloatArray) -> Oscillations:
    """Judge and measure candidates, given the amplitude that each would have as a `steady` sine."""
    outputs = _apply("oscillation", inputs)
    log_odds, before, after, frequency_correction, amplitude_correction, rms_correction = outputs.T
    cycles_before = np.clip(np.expm1(before), 1, LONGEST_REACH)
    cycles_after = np.clip(np.expm1(after), 1, LONGEST_REACH)
    return Oscillations(
        confidence=special.expit(log_odds),
        start=peaks.time - cycles_before / peaks.frequency,
        stop=peaks.time + cycles_after / peaks.frequency,
        frequency=peaks.frequency * np.exp(frequency_correction),
        amplitude=steady * np.exp(amplitude_correction),
        rms=steady * np.exp(rms_correction),
    )


def judge_transients(inputs: FloatArray, peaks: Peaks) -> Transients:
    """Tell spikes from artefacts, and from everything else."""
    outputs = _apply("transient", inputs)
    class_scores = outputs[:, :-1]
    cycles_to_peak = outputs[:, -1]
    probabilities = special.softmax(class_scores, axis=1)
    what = np.array(TRANSIENT_CLASSES)[probabilities.argmax(axis=1)]
    delay = np.where(what == SPIKE, cycles_to_peak / peaks.frequency, 0)
    return Transients(what, probabilities.max(axis=1), peaks.time + delay)


def _apply(network: str, inputs: FloatArray) -> FloatArray:
    """Return a network's outputs, with a row for each row of inputs."""
    *hidden, (last_weights, last_biases) = _layers(network)
    values = inputs
    for weights, biases in hidden:
        values = values @ weights
        values += biases
        np.maximum(values, 0, out=values)
    return (values @ last_weights + last_biases).astype(float)


@cache
def _layers(network: str) -> list[tuple[FloatArray, FloatArray]]:
    """Return each layer's weights and biases."""
    source = resources.files(__package__) / WEIGHTS_FILE
    with source.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        count = sum(name.startswith(f"{network}_weights") for name in arrays)
        return [
            (arrays[f"{network}_weights_{layer}"], arrays[f"{network}_biases_{layer}"])
            for layer in range(count)
        ]
