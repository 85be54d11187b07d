"""The networks on a simulated cohort, and what their images cost."""

import argparse
import subprocess
import sys
import time

import mne
import numpy as np
import pandas as pd
import torch
from sklearn.metrics import f1_score

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols
from mne_hfo_plugin.classifiers.labels import event_labels
from mne_hfo_plugin.classifiers.training import build
from mne_hfo_plugin.features import event_images
from mne_hfo_plugin.simulation.patient import with_neighbours

from .learning import detected, misleading_cohort
from .timing import best_time, machine, peak_megabytes

#: Settings for a close view of the event. With a whole second in each image, a short training
#: cannot tell the event from its neighbours.
CLOSE = {"window": 0.25, "time_shift": 0.01, "learning_rate": 0.002}
#: The same with small images, which train faster.
SMALL = {"image_size": 64, **CLOSE}
FILTER_SEEDS = range(200, 212)  # one for each patient
N_TRAINING_PATIENTS = 8  # the others are for testing
TIMED_IMAGES = 128


def lenient_candidates():
    """Return each patient's events from a lenient STE detector. Many of them are spikes."""
    patients = [
        hfo.simulate_patient(
            shafts={"A": 6},
            soz="A1-4",
            duration=60,
            artefact_rate=8,
            spike_rate=12,
            on_spike=0.6,
            spike_tip=(0.0005, 0.004),
            spike_height=(5, 15),
            random_state=seed,
        )
        for seed in FILTER_SEEDS
    ]
    return hfo.STEDetector(threshold=2, min_peaks=3).predict(patients)


def filter_models():
    """Return the task, the name and the classifier of each run."""
    full_size = hfo.DeepEventClassifier("artefact", max_epochs=6, batch_size=16, **CLOSE)
    small = hfo.DeepEventClassifier("spike", max_epochs=6, **SMALL)
    runs = [("artefact", "ResNet-18, 224 px", full_size), ("spike", "ResNet-18, 64 px", small)]
    for task in ("artefact", "spike"):
        model = hfo.DeepEventClassifier(task, network="lai", **SMALL)
        runs.append((task, "small CNN, 64 px", model))
    for task in ("artefact", "spike"):
        runs.append((task, "features, forest", hfo.EventClassifier(task=task)))
    return runs


def filters():
    """Train each model to find artefacts or spikes, and score it on other patients."""
    cohort = lenient_candidates()
    train = cohort[:N_TRAINING_PATIENTS]
    test = cohort[N_TRAINING_PATIENTS:]
    print("| Task | Model | Trained on | Seconds | F1 on 4 other patients |\n|---|---|--:|--:|--:|")
    for task, name, model in filter_models():
        start = time.perf_counter()
        model.fit(train)
        seconds = time.perf_counter() - start
        # An event whose class is unknown has a negative label.
        n_trained = np.sum(np.concatenate(event_labels(train, None, task)) >= 0)
        truth = np.concatenate(event_labels(test, None, task))
        labelled = truth >= 0
        predicted = np.concatenate(model.predict_proba(test)) >= 0.5
        score = f1_score(truth[labelled], predicted[labelled])
        print(f"| {task} | {name} | {n_trained} | {seconds:.0f} | {score:.3f} |", flush=True)


def resect_the_busiest(cohort):
    """Let each operation that missed the focus take the busiest healthy tissue: the worst case."""
    for events in cohort:
        if not events.patient.seizure_free:
            truth = events.patient.true_events
            busiest = truth.query("not pathological").rates()["hfo"].nlargest(2)
            channels = busiest.index.get_level_values("channel")
            events.patient.resected = with_neighbours(channels, truth.channels)


def outcomes():
    """Predict the outcome from all HFOs, and from those that a model calls epileptogenic."""
    patients = misleading_cohort(24, duration=60, physiological_rate=(5, 90), soz_rate=(4, 24))
    cohort = detected(patients)
    models = {
        "ResNet-18, 64 px": hfo.DeepEventClassifier(max_epochs=3, **SMALL),
        "features, forest": hfo.EventClassifier(),
    }
    print("\n| A miss takes | eHFO model | Outcome AUC: all HFOs | eHFOs |\n|---|---|--:|--:|")
    for miss in ("any tissue", "the busiest tissue"):
        if miss == "the busiest tissue":
            resect_the_busiest(cohort)
        for name, model in models.items():
            table = protocols.ehfo_outcomes(model, cohort, n_folds=2).table
            rows = table.groupby("events").first()
            cells = (
                "{auc:.2f} ({auc_low:.2f}-{auc_high:.2f})".format(**rows.loc[which])
                for which in ("hfo", "ehfo")
            )
            print(f"| {miss} | {name} | {' | '.join(cells)} |", flush=True)


def many_events(count):
    """Return events at random times in white noise."""
    seconds = 300
    sfreq = 2000
    names = [f"A{n + 1}" for n in range(8)]
    rng = np.random.default_rng(0)
    volts = 1e-5 * rng.standard_normal((len(names), seconds * sfreq))
    raw = mne.io.RawArray(volts, mne.create_info(names, sfreq, "seeg"), verbose=False)
    onsets = rng.uniform(0, seconds - 1, count)
    table = pd.DataFrame({"onset": onsets, "duration": 0.05, "channel": rng.choice(names, count)})
    events = hfo.HFOEvents.from_data_frame(table, channels=names, seconds=seconds)
    events.signals["recording"] = raw
    return events


def costs():
    """Time the images against the network that reads them, and measure their memory."""
    events = many_events(TIMED_IMAGES)
    network = build("resnet18", None).eval()
    image_seconds = best_time(lambda: list(event_images(events)), repeats=3)
    batches = [torch.from_numpy(batch) for _, batch in event_images(events)]
    with torch.inference_mode():
        network_seconds = best_time(lambda: list(map(network, batches)), repeats=2)
    milliseconds = 1e3 * image_seconds / TIMED_IMAGES
    ratio = image_seconds / network_seconds
    print(f"\nAn image takes {milliseconds:.1f} ms: {ratio:.2f} of ResNet-18")
    # Each count has a process of its own, because a process's peak memory never falls.
    for count in (10_000, 100_000):
        subprocess.run([sys.executable, "-m", __spec__.name, "--memory", str(count)], check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["filters", "outcomes", "costs"])
    parser.add_argument("--memory", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.memory:
        made = sum(len(rows) for rows, _ in event_images(many_events(args.memory)))
        print(f"{made:,} events' images at full size: peak {peak_megabytes():.0f} MB")
        return
    print(f"Simulated; {machine()}\n")
    parts = {"filters": filters, "outcomes": outcomes, "costs": costs}
    for name in args.parts:
        parts[name]()


if __name__ == "__main__":
    main()
