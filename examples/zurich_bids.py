"""
Fedele et al. (2017): the Zurich cohort
=======================================

Predict the outcome from any BIDS data set whose events tables are in Zurich's form (ds003498).

Run it as ``python zurich_bids.py BIDS_ROOT [LABELS]``. LABELS is a table with the columns
participant_id, resected and excluded, which that data set lacks. No signal is read.
"""

import sys
from pathlib import Path

import mne_hfo_plugin as hfo

if len(sys.argv) < 2:
    raise SystemExit(__doc__)
root = Path(sys.argv[1])
labels = sys.argv[2] if len(sys.argv) > 2 else None
cohort = [
    hfo.read_events(root / patient.id).with_patient(patient)
    for patient in hfo.read_cohort(root, labels=labels)
    if (root / patient.id).is_dir()
]
table = hfo.outcome_table(cohort)
print(table.to_string(), hfo.outcome_scores(table).to_string(), sep="\n\n")

hfo.write_cohort_report(cohort, "zurich_bids.html")
hfo.viz.plot_outcomes(table).savefig("zurich_bids.png")
