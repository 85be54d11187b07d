"""The classifiers over features: their speed, and their scores on simulated and real events."""

import argparse
import time

import numpy as np
import pandas as pd

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols
from tests.learning.reference import looped_features

from .timing import best_time, machine, one_core
from .zurich import zurich_cohort

N_PATIENTS = 20
DURATION = 120  # s of each patient's recording
# Features are timed on the events between these times, in seconds, away from a recording's ends.
FIRST_ONSET = 0.3
LAST_ONSET = DURATION - 1
MIN_EVENT_DURATION = 0.012  # s, of an event that is timed
EVENTS_PER_LARGE_PATIENT = 9000
ONSET_JITTER = 0.01  # s, the SD by which the copies of an event are moved


def misleading_cohort(size, **settings):
    """Return patients whose healthy ripples outnumber the focus's HFOs."""
    usual = {"shafts": {"A": 8, "B": 8}, "physiological_rate": (25, 50), "random_state": 100}
    return hfo.simulate_cohort(size, **usual | settings)


def detected(patients):
    bipolar = hfo.BipolarMontage().transform(patients)
    return hfo.TimeFrequencyDetector(n_jobs=-1).predict(bipolar)


def simulated(cohort):
    """Score the classifiers with true labels, and with random ones, which should give 0.5."""
    rng = np.random.default_rng(0)
    truth = [events.patient.true_bipolar_events for events in cohort]
    random_soz = [list(rng.choice(events.channels, size=3, replace=False)) for events in cohort]
    random_labels = [rng.random(len(events)) < 0.4 for events in cohort]
    runs = {
        "SOZ channels": (hfo.SOZClassifier(), None),
        "SOZ channels, labels shuffled": (hfo.SOZClassifier(), random_soz),
        "Pathological events": (hfo.EventClassifier(n_jobs=-1), truth),
        "Pathological events, labels shuffled": (hfo.EventClassifier(n_jobs=-1), random_labels),
    }
    print(f"| Simulated, {N_PATIENTS} patients | AUC | AUC of the rate alone |\n|---|--:|--:|")
    for name, (classifier, y) in runs.items():
        table = protocols.leave_one_patient_out(classifier, cohort, y).table
        print(f"| {name} | {table['auc'].mean():.2f} | {table['rate_auc'].mean():.2f} |")


def with_9000(events, rng):
    """Return 9000 shifted copies of the events, since detecting that many would take hours."""
    table = events.to_data_frame().sample(EVENTS_PER_LARGE_PATIENT, replace=True, random_state=rng)
    onsets = table["onset"] + rng.normal(0, ONSET_JITTER, len(table))
    return events.with_table(table.assign(onset=onsets.clip(FIRST_ONSET, LAST_ONSET)))


def speed(cohort):
    """Time the features against a plain loop, and a validation on a large cohort."""
    table = cohort[0].to_data_frame()
    away_from_ends = table["onset"].between(FIRST_ONSET, LAST_ONSET, inclusive="neither")
    table = table[away_from_ends & (table["duration"] > MIN_EVENT_DURATION)]
    events = cohort[0].with_table(table)
    raw = cohort[0].signals["recording"]
    with one_core():
        ours = best_time(lambda: hfo.EventFeatures().transform(events))
        loop = best_time(lambda: looped_features(raw, table), repeats=3)
    print(f"\nEventFeatures: {1e6 * ours / len(table):.0f} µs each, {loop / ours:.0f} times faster")

    large = [with_9000(events, np.random.default_rng(0)) for events in cohort]
    start = time.perf_counter()
    protocols.leave_one_patient_out(hfo.EventClassifier(), large)
    seconds = time.perf_counter() - start
    print(f"Leaving one out, {sum(map(len, large)):,} events: {seconds:.0f} s")


def zurich():
    features = hfo.ChannelFeatures(["rate", "duration"])
    classifier = hfo.SOZClassifier(features=features, target="resected")
    cohort = zurich_cohort(only_frandr=True)
    table = protocols.leave_one_patient_out(classifier, cohort).table
    free = pd.Series([events.patient.seizure_free for events in cohort])
    print("\n| Zurich, resected channels | AUC | AUC of the rate alone | Patients where it wins |")
    print("|---|--:|--:|--:|")
    for name, rows in {"All": table, "Seizure-free": table[free]}.items():
        wins = f"{(rows['auc'] > rows['rate_auc']).sum()} of {len(rows)}"
        print(f"| {name} | {rows['auc'].mean():.2f} | {rows['rate_auc'].mean():.2f} | {wins} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-speed", action="store_true", help="print only the scores")
    args = parser.parse_args()
    print(machine(), "\n")
    cohort = detected(misleading_cohort(N_PATIENTS, duration=DURATION))
    simulated(cohort)
    zurich()
    if not args.no_speed:
        speed(cohort)


if __name__ == "__main__":
    main()
