"""The outcome-driven search on a simulated cohort of the thesis's size, and on a null one."""

import argparse
import time
from pathlib import Path

import numpy as np

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols
from mne_hfo_plugin.detectors.wavecluster import BINS

from .timing import best_time, machine

PLANTED = (10.0, 90.0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--permutations", type=int, default=19)
    parser.add_argument("--figures", type=Path, default=Path("docs/images"))
    args = parser.parse_args()
    ordinary = {"soz_rate": (0, 2), "soz_kinds": (0.9, 0.1, 0), "on_spike": 0, "spike_rate": 0}
    patients = hfo.simulate_cohort(
        39,
        shafts=dict.fromkeys("ABCDEFG", 8),
        sfreq=1600,
        rhythms=PLANTED,
        random_state=0,
        **ordinary,
    )
    search = hfo.OutcomeSearch(hfo.WaveclusterDetector(n_jobs=-1), n_jobs=-1, random_state=0)
    print(f"Simulated: 39 patients, 56 channels, 60 s, bursts at {PLANTED} Hz; {machine()}\n")
    start = time.perf_counter()
    tested = len(search.set_params(patience=19, max_generations=19).fit(patients).tested_)
    seconds = time.perf_counter() - start
    alone = (
        np.mean(
            [
                best_time(
                    lambda f=f: hfo.WaveclusterDetector(freqs=[f], n_jobs=-1).predict(patients[:4]),
                    1,
                )
                for f in BINS[::9]
            ]
        )
        * 39
        / 4
    )
    print(f"{tested:,} candidates in {seconds:.0f} s, indexing included")
    print(f"The detector takes {alone:.1f} s for each: {alone * tested / seconds:.0f} times more\n")
    search.set_params(population=40, patience=5)  # smaller, since validating takes 58 searches
    for name in ("planted", "null"):
        if name == "null":
            for patient, ilae in zip(
                patients,
                np.random.default_rng(1).permutation([p.ilae for p in patients]),
                strict=True,
            ):
                patient.ilae = int(ilae)
        table, figure = protocols.validate_search(
            search, patients, n_repeats=args.repeats, n_permutations=args.permutations
        )
        figure.savefig(args.figures / f"search-{name}.png", dpi=90)
        print(name, table.round(3).to_string(index=False), sep="\n", flush=True)


if __name__ == "__main__":
    main()
