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
LEVELS = (0, 2.5, 5, 7.5, 10, 15)


def tally(name, truth, found):
    pairs = match_events(truth, found)
    planted, events = truth.to_data_frame(), found.to_data_frame()
    marks, hits = planted.iloc[pairs["mark"]], events.iloc[pairs["detection"]]
    return {
        "detector": name,
        "planted": planted["channel"].isin(found.channels).sum(),
        "found": len(events),
        "true": len(pairs),
        "right_kind": np.sum(marks["kind"].to_numpy() == hits["kind"].to_numpy()),
        "errors": pairs["onset_error"].abs().tolist(),
        "minutes": found.seconds.sum() / 60,
    }


def run_scene(seed, snr, names):
    patient = background(seed) if snr is None else scene(seed, snr)
    raw, rows = patient.recordings[0], []
    for name in names:
        if name.startswith("peer "):
            part = raw.copy().pick([0]) if name == "peer mni" else raw  # all would take two hours
            found = peer.peer_events(name.removeprefix("peer "), part)
        else:
            found = make_detector(name).predict(raw)
        rows.append(tally(name, patient.true_events, found) | {"snr": -1 if snr is None else snr})
    return rows


def plot(scores, path):
    fig = Figure(figsize=(10, 3.6), layout="constrained")
    measures = {"f1": "F1", "sensitivity": "Sensitivity", "fdr": "False-discovery rate"}
    for ax, (column, label) in zip(fig.subplots(1, 3), measures.items(), strict=True):
        for number, (name, rows) in enumerate(scores.groupby("detector", sort=False)):
            style = {"color": "black", "linewidth": 2.5} if name == "tf" else {"linewidth": 1.2}
            marker, line = "os^vD<>Ph+x*"[number], "--" if name.startswith("peer") else "-"
            ax.plot(rows["snr"], rows[column], line, marker=marker, ms=4, label=name, **style)
        ax.set(xlabel="SNR (dB)", ylabel=label, ylim=(-0.02, 1.02), xticks=[0, 5, 10, 15])
        ax.spines[["top", "right"]].set_visible(False)
    fig.legend(*ax.get_legend_handles_labels(), loc="outside right", frameon=False)
    fig.suptitle("Simulated HFOs among spikes and artefacts")
    fig.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peer", action="store_true", help="the peer takes most of the time")
    parser.add_argument("--seeds", type=int, default=len(REPORT_SEEDS))
    parser.add_argument("--figure", type=Path, default=Path("docs/images/accuracy.png"))
    args = parser.parse_args()
    names = [*OURS, *([] if args.no_peer else [f"peer {name}" for name in peer.NAMES])]
    jobs = [(seed, snr) for snr in (None, *LEVELS) for seed in REPORT_SEEDS[: args.seeds]]
    results = Parallel(-1)(delayed(run_scene)(*job, names) for job in jobs)
    table = pd.DataFrame([row for rows in results for row in rows])
    sums = table.groupby(["detector", "snr"], sort=False).sum().reset_index()
    quiet, scores = sums[sums["snr"] < 0].set_index("detector"), sums[sums["snr"] >= 0]
    scores = scores.assign(
        f1=2 * scores["true"] / (scores["planted"] + scores["found"]),
        sensitivity=scores["true"] / scores["planted"],
        fdr=1 - scores["true"] / scores["found"],
    )
    plot(scores, args.figure)
    print("Simulated: {planted} HFOs in {minutes:g} min at each level\n".format(**scores.iloc[0]))
    print("| Detector | F1, dB:", *(f"{snr:g} |" for snr in LEVELS), end=" ")
    print("FDR at 5, 10, 15 dB | Kind right, 10 dB | Onset error, 10 dB | False a minute |")
    print("|---" + "|--:" * (len(LEVELS) + 4) + "|")
    for name, rows in scores.set_index("snr").groupby("detector", sort=False):
        ten = rows.loc[10]
        cells = [f"{f1:.3f}" for f1 in rows["f1"]] + [
            ", ".join(f"{rows.loc[snr, 'fdr']:.1%}" for snr in (5, 10, 15)),
            "n/a" if name.startswith("peer") else f"{ten['right_kind'] / ten['true']:.1%}",
            f"{1e3 * np.median(ten['errors']):.1f} ms",
            f"{quiet.loc[name, 'found'] / quiet.loc[name, 'minutes']:.2f}",
        ]
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
