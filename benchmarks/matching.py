"""Matching a million events against a million."""

import numpy as np
import pandas as pd

import mne_hfo_plugin as hfo
from mne_hfo_plugin.metrics import match_events

from .timing import best_time, machine, one_core


def random_events(count, seed, channels=128, seconds=86_400):
    rng = np.random.default_rng(seed)
    names = np.array([f"{chr(65 + n // 16)}{n % 16 + 1}" for n in range(channels)])
    table = pd.DataFrame(
        {
            "onset": np.sort(rng.uniform(0, seconds, count)),
            "duration": rng.uniform(0.02, 0.1, count),
            "channel": rng.choice(names, count, p=rng.dirichlet(np.ones(channels))),
            "kind": rng.choice(["ripple", "fast_ripple", "frandr"], count),
        }
    )
    return hfo.HFOEvents.from_data_frame(table, channels=names, seconds=seconds)


def main():
    marks = random_events(1_000_000, 0)
    table = marks.to_data_frame()
    shifts = np.random.default_rng(1).uniform(0, 0.06, len(table))
    found = marks.with_table(table.assign(onset=(table["onset"] + shifts).clip(0, 86_400)))
    with one_core():
        pairs = len(match_events(marks, found))
        ours = best_time(lambda: match_events(marks, found), 2)
        sides = [events.to_data_frame().sort_values("onset") for events in (marks, found)]
        peer = best_time(lambda: pd.merge_asof(*sides, on="onset", by="channel"), 2)
    print(
        f"{pairs:,} pairs in {ours:.1f} s: {ours / peer:.1f} times pandas.merge_asof; {machine()}"
    )


if __name__ == "__main__":
    main()
