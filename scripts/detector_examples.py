"""The detector's candidates in simulated scenes, each with the right answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from mne_hfo_plugin.core.events.kinds import SPIKE
from mne_hfo_plugin.detectors.time_frequency.detector import (
    LOWEST_POWER,
    WIDEST_BAND,
    Candidates,
    find_candidates,
)
from mne_hfo_plugin.detectors.time_frequency.step3_candidates import Peaks
from mne_hfo_plugin.detectors.time_frequency.step5_networks import (
    LONGEST_REACH,
    MUSCLE,
    OSCILLATION_OUTPUTS,
    POP,
    TRANSIENT_CLASSES,
)
from mne_hfo_plugin.dsp.spans import Spans
from mne_hfo_plugin.simulation import Scene, simulate_scene
from mne_hfo_plugin.simulation.scenes.events import OSCILLATION

#: A candidate is a planted oscillation if it lies within it in time, within this ratio of it in
#: frequency, and is no more than so many times as large. A larger one is mostly something else.
FREQUENCY_RATIO = 1.25
SIZE_RATIO = 1.8
#: Peaks under the default threshold are many and nearly all noise, so only the scenes whose seed
#: is a multiple of this give them. The choice does not depend on what a peak is, so the share of
#: true ones among the weak peaks stays as it is.
WEAK_PEAKS_EVERY = 8
#: The least power in the other scenes, which is just under that of the default threshold.
USUAL_POWER = 10.0
#: Seconds around a planted transient within which a candidate counts as that transient. Where two
#: classes claim a candidate, it gets the one that is later here.
TRANSIENT_SLACK = {MUSCLE: 0.0, SPIKE: 0.04, POP: 0.02}


@dataclass(frozen=True)
class Examples:
    """A network's inputs, the right classes, and the right measures, which are NaN for no event."""

    inputs: np.ndarray
    classes: np.ndarray
    measures: np.ndarray

    @staticmethod
    def join(parts: Sequence["Examples"]) -> "Examples":
        """Put several sets end to end."""
        return Examples(
            np.concatenate([part.inputs for part in parts]),
            np.concatenate([part.classes for part in parts]),
            np.concatenate([part.measures for part in parts], dtype=np.float32),
        )


def examples_of_scenes(seeds: Sequence[int]) -> tuple[Examples, Examples]:
    """Return the examples for the oscillation network, and those for the transient network."""
    oscillations = []
    transients = []
    for seed in seeds:
        scene = simulate_scene(random_state=seed)
        whole = Spans.of(np.array([[0, len(scene.samples)]]), scene.sfreq)
        gives_weak_peaks = seed % WEAK_PEAKS_EVERY == 0
        least_power = LOWEST_POWER if gives_weak_peaks else USUAL_POWER
        samples = scene.samples.astype(np.float32)
        # The shipped weights were made from the candidates of release 0.2, and so they stay.
        found = find_candidates(samples, whole, WIDEST_BAND, least_power, legacy=True)
        oscillations.append(oscillation_examples(scene, found))
        transients.append(transient_examples(scene, found))
    return Examples.join(oscillations), Examples.join(transients)


def rows_of(scene: Scene, what: str) -> list[SimpleNamespace]:
    """Return the scene's truth about one class of thing."""
    return [SimpleNamespace(**row) for row in scene.truth.to_dict("records") if row["what"] == what]


def times_in_scene(peaks: Peaks, found: Candidates) -> np.ndarray:
    """Return the peaks' seconds from the scene's start, which whitening has put padding before."""
    scene_start = found.signal.spans[0, 0]
    return peaks.time - scene_start


def oscillation_examples(scene: Scene, found: Candidates) -> Examples:
    """Label the candidate oscillations, in the order of `OSCILLATION_OUTPUTS`."""
    peaks = found.oscillations
    times = times_in_scene(peaks, found)
    steady = found.describer.steady_amplitude(peaks)
    classes = np.zeros(len(peaks), np.int64)
    n_measures = len(OSCILLATION_OUTPUTS) - 1  # all outputs but the log odds
    measures = np.full((len(peaks), n_measures), np.nan)
    for truth in rows_of(scene, OSCILLATION):
        before = (times - truth.onset) * peaks.frequency
        after = (truth.onset + truth.duration - times) * peaks.frequency
        detuning = np.log(truth.frequency / peaks.frequency)
        is_inside = (before > 0) & (after > 0)
        is_in_tune = np.abs(detuning) < np.log(FREQUENCY_RATIO)
        rows = is_inside & is_in_tune & (steady < SIZE_RATIO * truth.amplitude)
        classes[rows] = 1
        measures[rows] = np.column_stack(
            [
                np.log1p(np.minimum(before[rows], LONGEST_REACH)),
                np.log1p(np.minimum(after[rows], LONGEST_REACH)),
                detuning[rows],
                np.log(truth.amplitude / steady[rows]),
                np.log(truth.rms / steady[rows]),
            ]
        )
    return Examples(found.oscillation_inputs, classes, measures)


def transient_examples(scene: Scene, found: Candidates) -> Examples:
    """Label the candidate transients, and give the cycles from each to its spike's peak."""
    peaks = found.transients
    times = times_in_scene(peaks, found)
    classes = np.zeros(len(peaks), np.int64)
    delays = np.full(len(peaks), np.nan)
    for what, slack in TRANSIENT_SLACK.items():
        for truth in rows_of(scene, what):
            delay = truth.onset + truth.duration / 2 - times
            rows = np.abs(delay) < truth.duration / 2 + slack
            classes[rows] = TRANSIENT_CLASSES.index(what)
            delays[rows] = delay[rows] * peaks.frequency[rows] if what == SPIKE else np.nan
    return Examples(found.transient_inputs, classes, delays[:, None])
