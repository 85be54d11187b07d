"""Speed of each detector, as a ratio to HFODetector on the same simulated data in memory."""

import argparse
from functools import partial
from statistics import median

import mne_hfo_plugin as hfo
from mne_hfo_plugin.workflows import make_detector

from .peer import peer_detector
from .timing import best_time, machine, one_core

#: For each of our detectors, the peer's to compare it with, and how many times as fast it must be.
TARGETS = {"ste": ("ste", 25), "rms": ("ste", 12)}
THREADS_TARGET = 1.6


def peer_nanoseconds(name, raw):
    """Time the peer on the first channel: it takes channels one by one, and is slow."""
    samples = raw.get_data([0])[0] * 1e6
    detector = peer_detector(name, raw.info["sfreq"])
    detector.detect(samples[:60_000], "warm-up")
    repeats = 1 if name == "mni" else 3
    return 1e9 * best_time(lambda: detector.detect(samples, "A1"), repeats) / len(samples)


def our_nanoseconds(name, raw):
    detector = make_detector(name)
    detector.predict(raw)
    return 1e9 * best_time(lambda: detector.predict(raw), 3) / (raw.n_times * len(raw.ch_names))


def thread_gain(name, raw):
    """Return the median gain of runs in turn, so that a drift in the machine's speed cancels."""
    runs = [partial(make_detector(name, n_jobs=n).predict, raw) for n in (1, 2)]
    return median(best_time(runs[0], 1) / best_time(runs[1], 1) for _ in range(7))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detectors", nargs="*", default=list(TARGETS))
    names = parser.parse_args().detectors
    raw = hfo.simulate_patient(shafts={"A": 32}, duration=600, random_state=0).recordings[0]
    print(f"32 simulated channels, 600 s at 2 kHz; {machine()}\n")
    print("| Detector | ns a sample | Peer | Peer's ns | Ratio | Target | Two threads |")
    print("|---|--:|---|--:|--:|--:|--:|")
    peers, met = {}, True
    for name in names:
        peer, target = TARGETS[name]
        with one_core():
            if peer not in peers:
                peers[peer] = peer_nanoseconds(peer, raw)
            ours = our_nanoseconds(name, raw)
        ratio, threads = peers[peer] / ours, thread_gain(name, raw)
        met &= ratio >= target and (threads >= THREADS_TARGET or name not in ("ste", "rms"))
        print(
            f"| `{name}` | {ours:.0f} | {peer} | {peers[peer]:,.0f} | {ratio:.1f} | {target} "
            f"| {threads:.2f} |"
        )
    print("\nAll targets are met." if met else "\nA target is missed.")
    return not met


if __name__ == "__main__":
    raise SystemExit(main())
