"""Matching a million events against a million."""

import numpy as np
import pandas as pd

import mne_hfo_plugin as hfo
from mne_hfo_plugin.metrics import match_events

from .timing import best_time, machine, one_core

SECONDS_PER_DAY = 86_400
CONTACTS_PER_SHAFT = 16
MAX_SHIFT = 0.06  # s by which a detection is later than its mark


def channel_name(index):
    """Name the channels A1 to A16, B1 to B16, and so on."""
    shaft, contact = divmod(index, CONTACTS_PER_SHAFT)
    return f"{chr(ord('A') + shaft)}{contact + 1}"


def random_events(count, seed, channels=128, seconds=SECONDS_PER_DAY):
    """Return events at random times, on channels whose rates differ."""
    rng = np.random.default_rng(seed)
    names = np.array([channel_name(index) for index in range(channels)])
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
    marks = random_events(1_000_000, seed=0)
    table = marks.to_data_frame()
    shifts = np.random.default_rng(1).uniform(0, MAX_SHIFT, len(table))
    onsets = (table["onset"] + shifts).clip(0, SECONDS_PER_DAY)
    found = marks.with_table(table.assign(onset=onsets))
    with one_core():
        pairs = len(match_events(marks, found))
        ours = best_time(lambda: match_events(marks, found), repeats=2)
        tables = [events.to_data_frame().sort_values("onset") for events in (marks, found)]
        peer = best_time(lambda: pd.merge_asof(*tables, on="onset", by="channel"), repeats=2)
    ratio = ours / peer
    print(f"{pairs:,} pairs in {ours:.1f} s: {ratio:.1f} times pandas.merge_asof; {machine()}")


if __name__ == "__main__":
    main()
