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

#: With a second in each image, a short training cannot tell the event from its neighbours.
CLOSE = {"window": 0.25, "time_shift": 0.01, "learning_rate": 0.002}
SMALL = {"image_size": 64, **CLOSE}


def filters():
    """Train on the candidates of a lenient STE detector, among which are many spikes."""
    settings = {
        "shafts": {"A": 6},
        "soz": "A1-4",
        "duration": 60,
        "artefact_rate": 8,
        "spike_rate": 12,
    }
    patients = [
        hfo.simulate_patient(
            **settings,
            on_spike=0.6,
            spike_tip=(0.0005, 0.004),
            spike_height=(5, 15),
            random_state=seed,
        )
        for seed in range(200, 212)
    ]
    cohort = hfo.STEDetector(2, min_peaks=3).predict(patients)
    runs = [
        (
            "artefact",
            "ResNet-18, 224 px",
            hfo.DeepEventClassifier("artefact", max_epochs=6, batch_size=16, **CLOSE),
        ),
        ("spike", "ResNet-18, 64 px", hfo.DeepEventClassifier("spike", max_epochs=6, **SMALL)),
        *(
            (task, "small CNN, 64 px", hfo.DeepEventClassifier(task, network="lai", **SMALL))
            for task in ("artefact", "spike")
        ),
        *(
            (task, "features, forest", hfo.EventClassifier(task=task))
            for task in ("artefact", "spike")
        ),
    ]
    print("| Task | Model | Trained on | Seconds | F1 on 4 other patients |\n|---|---|--:|--:|--:|")
    for task, name, model in runs:
        start = time.perf_counter()
        model.fit(cohort[:8])
        seconds = time.perf_counter() - start
        known, truth = (
            np.concatenate(event_labels(part, None, task)) for part in (cohort[:8], cohort[8:])
        )
        said = np.concatenate(model.predict_proba(cohort[8:]))[truth >= 0] >= 0.5
        score = f1_score(truth[truth >= 0], said)
        print(
            f"| {task} | {name} | {np.sum(known >= 0)} | {seconds:.0f} | {score:.3f} |", flush=True
        )


def resect_the_busiest(cohort):
    """Let each operation that missed the focus take the busiest healthy tissue: the worst case."""
    for events in cohort:
        if not events.patient.seizure_free:
            truth = events.patient.true_events
            busiest = truth.query("not pathological").rates()["hfo"].nlargest(2)
            events.patient.resected = with_neighbours(
                busiest.index.get_level_values("channel"), truth.channels
            )


def outcomes():
    cohort = detected(
        misleading_cohort(24, duration=60, physiological_rate=(5, 90), soz_rate=(4, 24))
    )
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
    rng, names = np.random.default_rng(0), [f"A{n + 1}" for n in range(8)]
    raw = mne.io.RawArray(
        1e-5 * rng.standard_normal((8, 600_000)),
        mne.create_info(names, 2000, "seeg"),
        verbose=False,
    )
    table = pd.DataFrame(
        {"onset": rng.uniform(0, 299, count), "duration": 0.05, "channel": rng.choice(names, count)}
    )
    events = hfo.HFOEvents.from_data_frame(table, channels=names, seconds=300)
    events.signals["recording"] = raw
    return events


def costs():
    events, network = many_events(128), build("resnet18", None).eval()
    images = best_time(lambda: list(event_images(events)), 3)
    batches = [torch.from_numpy(batch) for _, batch in event_images(events)]
    with torch.inference_mode():
        inference = best_time(lambda: list(map(network, batches)), 2)
    print(f"\nAn image takes {1e3 * images / 128:.1f} ms: {images / inference:.2f} of ResNet-18")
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
    for part in args.parts:
        {"filters": filters, "outcomes": outcomes, "costs": costs}[part]()


if __name__ == "__main__":
    main()
