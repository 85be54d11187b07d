"""The classifiers over features: their speed, and their scores on simulated and real events."""

import time

import numpy as np
import pandas as pd

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols
from tests.learning.reference import looped_features

from .timing import best_time, machine, one_core
from .zurich import zurich_cohort


def misleading_cohort(size, **settings):
    """Return patients whose healthy ripples outnumber the focus's HFOs."""
    usual = {"shafts": {"A": 8, "B": 8}, "physiological_rate": (25, 50), "random_state": 100}
    return hfo.simulate_cohort(size, **usual | settings)


def detected(patients):
    return hfo.TimeFrequencyDetector(n_jobs=-1).predict(hfo.BipolarMontage().transform(patients))


def simulated(cohort):
    rng = np.random.default_rng(0)
    truth = [events.patient.true_bipolar_events for events in cohort]
    runs = {
        "SOZ channels": (hfo.SOZClassifier(), None),
        "SOZ channels, labels shuffled": (
            hfo.SOZClassifier(),
            [list(rng.choice(e.channels, 3, False)) for e in cohort],
        ),
        "Pathological events": (hfo.EventClassifier(n_jobs=-1), truth),
        "Pathological events, labels shuffled": (
            hfo.EventClassifier(n_jobs=-1),
            [rng.random(len(e)) < 0.4 for e in cohort],
        ),
    }
    print("| Simulated, 20 patients | AUC | AUC of the rate alone |\n|---|--:|--:|")
    for name, (classifier, y) in runs.items():
        table = protocols.leave_one_patient_out(classifier, cohort, y).table
        print(f"| {name} | {table['auc'].mean():.2f} | {table['rate_auc'].mean():.2f} |")


def with_9000(events, rng):
    """Fill up with windows near its own events, since detecting that many would take hours."""
    table = events.to_data_frame().sample(9000, replace=True, random_state=rng)
    onsets = (table["onset"] + rng.normal(0, 0.01, 9000)).clip(0.3, 119)
    return events.with_table(table.assign(onset=onsets))


def speed(cohort):
    table = cohort[0].to_data_frame().query("0.3 < onset < 119 and duration > 0.012")
    events, raw = cohort[0].with_table(table), cohort[0].signals["recording"]
    with one_core():
        ours = best_time(lambda: hfo.EventFeatures().transform(events))
        loop = best_time(lambda: looped_features(raw, table), 3)
    print(f"\nEventFeatures: {1e6 * ours / len(table):.0f} µs each, {loop / ours:.0f} times faster")
    large, start = [with_9000(e, np.random.default_rng(0)) for e in cohort], time.perf_counter()
    protocols.leave_one_patient_out(hfo.EventClassifier(), large)
    print(f"Leaving one out, {sum(map(len, large)):,} events: {time.perf_counter() - start:.0f} s")


def zurich():
    features = hfo.ChannelFeatures(["rate", "duration"])
    classifier = hfo.SOZClassifier(features=features, target="resected")
    table = protocols.leave_one_patient_out(classifier, zurich_cohort(only_frandr=True)).table
    free = pd.Series([events.patient.seizure_free for events in zurich_cohort(only_frandr=True)])
    print("\n| Zurich, resected channels | AUC | AUC of the rate alone | Patients where it wins |")
    print("|---|--:|--:|--:|")
    for name, rows in {"All": table, "Seizure-free": table[free]}.items():
        wins = f"{(rows['auc'] > rows['rate_auc']).sum()} of {len(rows)}"
        print(f"| {name} | {rows['auc'].mean():.2f} | {rows['rate_auc'].mean():.2f} | {wins} |")


def main():
    print(machine(), "\n")
    cohort = detected(misleading_cohort(20, duration=120))
    simulated(cohort)
    speed(cohort)
    zurich()


if __name__ == "__main__":
    main()
