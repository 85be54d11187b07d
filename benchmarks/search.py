"""The outcome-driven search on a simulated cohort of the thesis's size, and on a null one."""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols
from mne_hfo_plugin.detectors.wavecluster import BINS

from .timing import best_time, machine

PLANTED = (10.0, 90.0)  # Hz, of the bursts in each patient's focus
N_PATIENTS = 39
# The plain detector is timed on a sample of the patients and the frequency bins.
TIMED_PATIENTS = 4
TIMED_BINS = BINS[::9]


def simulated_patients():
    """Return patients with the planted rhythms, few HFOs and no spikes."""
    return hfo.simulate_cohort(
        N_PATIENTS,
        shafts=dict.fromkeys("ABCDEFG", 8),
        sfreq=1600,
        rhythms=PLANTED,
        soz_rate=(0, 2),
        soz_kinds=(0.9, 0.1, 0),
        on_spike=0,
        spike_rate=0,
        random_state=0,
    )


def detector_seconds(patients):
    """Estimate how long the plain detector takes for one set of thresholds on the whole cohort."""
    sample = patients[:TIMED_PATIENTS]
    times = []
    for frequency in TIMED_BINS:
        detector = hfo.WaveclusterDetector(freqs=[frequency], n_jobs=-1)
        times.append(best_time(partial(detector.predict, sample), repeats=1))
    return np.mean(times) * len(patients) / len(sample)


def print_speed(search, patients):
    start = time.perf_counter()
    tested = len(search.fit(patients).tested_)
    seconds = time.perf_counter() - start
    each = detector_seconds(patients)
    print(f"{tested:,} candidates in {seconds:.0f} s, indexing included")
    print(f"The detector takes {each:.1f} s for each: {each * tested / seconds:.0f} times more\n")


def shuffle_outcomes(patients):
    """Give each patient another's outcome, so that there is nothing to find."""
    outcomes = np.random.default_rng(1).permutation([patient.ilae for patient in patients])
    for patient, ilae in zip(patients, outcomes, strict=True):
        patient.ilae = int(ilae)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--permutations", type=int, default=19)
    parser.add_argument("--figures", type=Path, help="a folder in which to draw the validations")
    args = parser.parse_args()
    patients = simulated_patients()
    detector = hfo.WaveclusterDetector(n_jobs=-1)
    search = hfo.OutcomeSearch(detector, patience=19, max_generations=19, n_jobs=-1, random_state=0)
    size = f"{N_PATIENTS} patients, 56 channels, 60 s"
    print(f"Simulated: {size}, bursts at {PLANTED} Hz; {machine()}\n")
    print_speed(search, patients)
    search.set_params(population=40, patience=5)  # smaller, since validating takes 58 searches
    for name in ("planted", "null"):
        if name == "null":
            shuffle_outcomes(patients)
        table, figure = protocols.validate_search(
            search, patients, n_repeats=args.repeats, n_permutations=args.permutations
        )
        if args.figures:
            figure.savefig(args.figures / f"search-{name}.png", dpi=90)
        print(name, table.round(3).to_string(index=False), sep="\n", flush=True)


if __name__ == "__main__":
    main()
