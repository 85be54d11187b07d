"""Accuracy of every detector, and the peer's, on simulated HFOs from 0 to 15 dB."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from matplotlib.figure import Figure

from mne_hfo_plugin.detectors import make_detector
from mne_hfo_plugin.metrics import match_events

from . import peer
from .scenes import REPORT_SEEDS, background, scene

OURS = ("tf", "rms", "ste", "mni", "hilbert", "sll", "morphology", "frame", "union")
LEVELS = (0, 2.5, 5, 7.5, 10, 15)  # dB of SNR
FDR_LEVELS = (5, 10, 15)  # dB, at which the false-discovery rate is printed
DETAIL_LEVEL = 10  # dB, at which kinds and onsets are scored
NO_EVENTS = -1  # in place of the SNR, in the rows of scenes that have only background
MARKERS = "os^vD<>Ph+x*"  # one for each detector


def tally(name, truth, found):
    """Return one detector's counts in one scene, which can be summed over scenes."""
    pairs = match_events(truth, found)
    planted = truth.to_data_frame()
    true_kinds = planted["kind"].iloc[pairs["mark"]].to_numpy()
    found_kinds = found.to_data_frame()["kind"].iloc[pairs["detection"]].to_numpy()
    return {
        "detector": name,
        "planted": planted["channel"].isin(found.channels).sum(),
        "found": len(found),
        "true": len(pairs),
        "right_kind": np.sum(true_kinds == found_kinds),
        "errors": pairs["onset_error"].abs().tolist(),
        "minutes": found.seconds.sum() / 60,
    }


def detect(name, raw):
    if not name.startswith("peer "):
        return make_detector(name).predict(raw)
    if name == "peer mni":
        raw = raw.copy().pick([0])  # all channels would take two hours
    return peer.peer_events(name.removeprefix("peer "), raw)


def run_scene(seed, snr, names):
    """Return a row for each detector. With an SNR of None, the scene has no events."""
    patient = background(seed) if snr is None else scene(seed, snr)
    rows = []
    for name in names:
        found = detect(name, patient.recordings[0])
        row = tally(name, patient.true_events, found)
        row["snr"] = NO_EVENTS if snr is None else snr
        rows.append(row)
    return rows


def plot(scores, path):
    fig = Figure(figsize=(10, 3.6), layout="constrained")
    measures = {"f1": "F1", "sensitivity": "Sensitivity", "fdr": "False-discovery rate"}
    for ax, (column, label) in zip(fig.subplots(1, 3), measures.items(), strict=True):
        for number, (name, rows) in enumerate(scores.groupby("detector", sort=False)):
            style = {"color": "black", "linewidth": 2.5} if name == "tf" else {"linewidth": 1.2}
            line = "--" if name.startswith("peer") else "-"
            marker = MARKERS[number]
            ax.plot(rows["snr"], rows[column], line, marker=marker, ms=4, label=name, **style)
        ax.set(xlabel="SNR (dB)", ylabel=label, ylim=(-0.02, 1.02), xticks=[0, 5, 10, 15])
        ax.spines[["top", "right"]].set_visible(False)
    fig.legend(*ax.get_legend_handles_labels(), loc="outside right", frameon=False)
    fig.suptitle("Simulated HFOs among spikes and artefacts")
    fig.savefig(path, dpi=110)


def print_scores(scores, without_events):
    print("Simulated: {planted} HFOs in {minutes:g} min at each level\n".format(**scores.iloc[0]))
    f1_columns = [f"{snr:g}" for snr in LEVELS]
    other_columns = [
        f"FDR at {', '.join(map(str, FDR_LEVELS))} dB",
        f"Kind right, {DETAIL_LEVEL} dB",
        f"Onset error, {DETAIL_LEVEL} dB",
        "False a minute",
    ]
    columns = f1_columns + other_columns
    print(f"| Detector | F1, dB: {' | '.join(columns)} |")
    print("|---" + "|--:" * len(columns) + "|")
    for name, rows in scores.set_index("snr").groupby("detector", sort=False):
        detail = rows.loc[DETAIL_LEVEL]
        false_events = without_events.loc[name]
        cells = [
            *(f"{f1:.3f}" for f1 in rows["f1"]),
            ", ".join(f"{rows.loc[snr, 'fdr']:.1%}" for snr in FDR_LEVELS),
            "n/a" if name.startswith("peer") else f"{detail['right_kind'] / detail['true']:.1%}",
            f"{1e3 * np.median(detail['errors']):.1f} ms",
            f"{false_events['found'] / false_events['minutes']:.2f}",
        ]
        print(f"| {name} | {' | '.join(cells)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peer", action="store_true", help="the peer takes most of the time")
    parser.add_argument("--seeds", type=int, default=len(REPORT_SEEDS))
    parser.add_argument("--figure", type=Path, default=Path("docs/images/accuracy.png"))
    args = parser.parse_args()
    names = list(OURS)
    if not args.no_peer:
        names += [f"peer {name}" for name in peer.NAMES]
    scenes = [(seed, snr) for snr in (None, *LEVELS) for seed in REPORT_SEEDS[: args.seeds]]
    results = Parallel(n_jobs=-1)(delayed(run_scene)(seed, snr, names) for seed, snr in scenes)
    table = pd.DataFrame([row for rows in results for row in rows])
    sums = table.groupby(["detector", "snr"], sort=False).sum().reset_index()
    without_events = sums[sums["snr"] == NO_EVENTS].set_index("detector")
    counts = sums[sums["snr"] != NO_EVENTS]
    scores = counts.assign(
        f1=2 * counts["true"] / (counts["planted"] + counts["found"]),
        sensitivity=counts["true"] / counts["planted"],
        fdr=1 - counts["true"] / counts["found"],
    )
    plot(scores, args.figure)
    print_scores(scores, without_events)


if __name__ == "__main__":
    main()
