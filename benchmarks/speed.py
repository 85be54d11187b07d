"""Speed of each detector, as a ratio to HFODetector on the same simulated data in memory."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import fft

import mne_hfo_plugin as hfo
from mne_hfo_plugin.detectors import make_detector

from .peer import peer_detector
from .timing import best_time, machine, one_core

#: For each of our detectors, the peer's to compare it with, and how many times as fast it must be.
TARGETS = {
    "tf": ("ste", 6),
    "ste": ("ste", 25),
    "rms": ("ste", 12),
    "mni": ("mni", 150),
    "hilbert": ("hilbert", 20),
    "sll": ("ste", 5),
    "frame": ("ste", 5),
    "morphology": ("ste", 1),
}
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


def bare_ffts(n_threads):
    """Do work that shares nothing, whose gain from threads is all that the machine has to give."""
    blocks = np.ones((4, 1 << 16), np.float32)
    with ThreadPoolExecutor(n_threads) as pool:
        list(pool.map(lambda _: [fft.rfft(blocks) is None for _ in range(150)], range(2)))


def thread_gains(name, raw):
    """Return the median gains of the detector and of bare FFTs, from runs that take turns."""
    pairs = [
        [partial(make_detector(name, n_jobs=n).predict, raw) for n in (1, 2)],
        [partial(bare_ffts, n) for n in (1, 2)],
    ]
    gains = [[best_time(one, 1) / best_time(two, 1) for one, two in pairs] for _ in range(7)]
    return np.median(gains, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detectors", nargs="*", default=list(TARGETS))
    parser.add_argument("--recording", help="a file to use in place of the simulation")
    args = parser.parse_args()
    names = args.detectors
    if args.recording:
        raw = hfo.read_raw(args.recording, preload=True)
    else:
        raw = hfo.simulate_patient(shafts={"A": 32}, duration=600, random_state=0).recordings[0]
    size = f"{len(raw.ch_names)} channels of {raw.duration:g} s"
    print(f"{args.recording or 'Simulated'}: {size}; {machine()}\n")
    print(
        "| Detector | ns a sample | Peer | Peer's ns | Ratio | Target | Two threads | Bare FFTs |"
    )
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    peers, met = {}, True
    for name in names:
        peer, target = TARGETS[name]
        with one_core():
            if peer not in peers:
                peers[peer] = peer_nanoseconds(peer, raw)
            ours = our_nanoseconds(name, raw)
        ratio, (threads, bare) = peers[peer] / ours, thread_gains(name, raw)
        met &= ratio >= target and (threads >= THREADS_TARGET or name not in ("ste", "rms"))
        print(
            f"| `{name}` | {ours:.0f} | {peer} | {peers[peer]:,.0f} | {ratio:.1f} | {target} "
            f"| {threads:.2f} | {bare:.2f} |"
        )
    print("\nAll targets are met." if met else "\nA target is missed.")
    return not met


if __name__ == "__main__":
    raise SystemExit(main())
