"""Every area rule and kind on the 20 patients of Fedele et al. (2017), from their event counts."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.choices import AREA_RULES

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "zurich-cohort"


def zurich_cohort(folder=FOLDER, *, only_frandr=False):
    """Return each patient's events. Ripples and fast ripples are known only by their counts."""
    counts = pd.read_csv(folder / "counts.tsv", sep="\t").rename(columns={"run": "recording"})
    frandr = pd.read_csv(folder / "frandr_events.tsv.gz", sep="\t")
    cohort = []
    for patient in hfo.read_cohort(folder / "resection.tsv"):
        own = counts[counts["participant_id"] == patient.id]
        rows = frandr[frandr["participant_id"] == patient.id].rename(columns={"run": "recording"})
        parts = [rows.drop(columns="participant_id").assign(kind="frandr")]
        for kind in () if only_frandr else ("ripple", "fast_ripple"):
            alone = own.loc[
                np.repeat(own.index, own[kind] - own["frandr"]), ["recording", "channel"]
            ]
            parts.append(alone.assign(kind=kind, onset=0.0, duration=0.0))
        seconds = own.groupby("recording")["seconds"].first()
        events = hfo.HFOEvents.from_data_frame(
            pd.concat(parts), channels=own["channel"].unique(), seconds=seconds, patient=patient
        )
        cohort.append(events)
    return cohort


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=FOLDER)
    cohort = zurich_cohort(parser.parse_args().folder)
    print("| Kind | Rule | Fully resected: free | Others | Accuracy | AUC | Median area |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for kind in ("frandr", "fast_ripple", "ripple", "hfo"):
        for rule in AREA_RULES:
            table = hfo.outcome_table(cohort, hfo.OutcomeClassifier(kind=kind, rule=rule))
            scores = hfo.outcome_scores(table)
            full = table.groupby("seizure_free")["predicted_free"].agg(["sum", "count"])
            cells = ["{sum} of {count}".format(**full.loc[free]) for free in (True, False)]
            cells += [
                "{estimate:.2f} ({low:.2f}-{high:.2f})".format(**scores.loc[name])
                for name in ("accuracy", "auc")
            ]
            size = table["hfo_area"].map(len).median()
            print(f"| {kind} | {rule} | {' | '.join(cells)} | {size:g} |")


if __name__ == "__main__":
    main()
