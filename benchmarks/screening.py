"""What `BadPeriodFinder` leaves out of real signals, with faults added and without, and its cost.

Run ``python -m benchmarks.screening DATA``, where DATA is the folder of real recordings.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

import mne_hfo_plugin as hfo
from mne_hfo_plugin.io.signals.screening import screened_faults

Signal = NDArray[np.float64]
#: Gives faulty samples, from the sound ones and their times.
Fault = Callable[[Signal, Signal], Signal]

RECORDINGS = (
    "ripplelab/real_1024.edf",
    "ripplelab/real_2000.edf",
    "hfoapp/first_90s.edf",
    "epyhfo/first_120s.edf",
    "zurich-50s/AHR3-4.edf",
    "clinical-edf/sample_seeg.edf",
    "clinical-edf/sample_ecog.edf",
    "zurich-excerpt/sub-01/ieeg/sub-01_task-interictalsleep_run-01_ieeg.vhdr",
)
#: Faults are added to the first 90 s of the first four, which are long enough.
LONG_RECORDINGS = RECORDINGS[:4]
SECONDS = 90
#: Seconds. Faults begin here, off the grid of blocks.
ONSET = 4.37
MICROVOLT = 1e-6


def noise(x: Signal, microvolts: float) -> Signal:
    """Return white noise of the shape of `x`."""
    return np.random.default_rng(0).normal(0, microvolts * MICROVOLT, x.shape)


def mains(t: Signal, microvolts: float) -> Signal:
    """Return 50 Hz with a third and a fifth harmonic."""
    waves = [np.sin(2 * np.pi * 50 * order * t) / order**2 for order in (1, 3, 5)]
    return np.asarray(microvolts * MICROVOLT * np.sum(waves, axis=0))


def pulses(t: Signal, rate: float, microvolts: float) -> Signal:
    """Return biphasic pulses of 1 ms a phase."""
    since = (t - t[0]) % (1 / rate)
    return np.asarray(microvolts * MICROVOLT * np.select([since < 0.001, since < 0.002], [1, -1]))


def spikes(t: Signal, rate: float) -> Signal:
    """Return spikes of 1 mV and some 20 ms, each with a fast ripple and a slow wave."""
    since = t % (1 / rate) - 0.05
    spike = np.exp(-((since / 0.006) ** 2) / 2)
    wave = np.exp(-(((since - 0.12) / 0.04) ** 2) / 2)
    return np.asarray(MICROVOLT * (spike * (30 * np.sin(2 * np.pi * 330 * t) - 1000) + 300 * wave))


def fast_ripples(t: Signal, rate: float) -> Signal:
    """Return six cycles of 400 Hz and 150 µV, as regular as a stimulator."""
    since = t % (1 / rate)
    length = 6 / 400
    envelope = np.where(since < length, np.sin(np.pi * since / length) ** 2, 0)
    return np.asarray(150 * MICROVOLT * envelope * np.sin(2 * np.pi * 400 * since))


def clipped(x: Signal, gain: float) -> Signal:
    """Return the signal, amplified and cut off at three of its standard deviations."""
    limit = 3 * x.std(axis=1, keepdims=True)
    return np.asarray(np.clip(gain * (x - x.mean(axis=1, keepdims=True)), -limit, limit))


#: Each change, and the seconds that it lasts on every contact.
FAULTS: dict[str, tuple[Fault, float]] = {
    "Flat": (lambda x, t: 0 * x, 30),
    "Only mains": (lambda x, t: 0 * x + mains(t, 200), 45),
    "Only mains, with 2 µV of noise": (lambda x, t: mains(t, 50) + noise(x, 2), 81),
    "Only 0.3 µV of noise": (lambda x, t: noise(x, 0.3), 45),
    "Only 0.3 µV of noise, for longer": (lambda x, t: noise(x, 0.3), 85),
    "5 µV of noise added": (lambda x, t: x + noise(x, 5), 30),
    "10 µV of noise added": (lambda x, t: x + noise(x, 10), 30),
    "20 µV of noise added": (lambda x, t: x + noise(x, 20), 30),
    "50 µV of noise added": (lambda x, t: x + noise(x, 50), 60),
    "Saturation": (lambda x, t: clipped(x, 10), 30),
    "Pulses of 1 mV at 1 Hz": (lambda x, t: x + pulses(t, 1, 1000), 30),
    "Pulses of 300 µV at 1 Hz": (lambda x, t: x + pulses(t, 1, 300), 30),
    "Pulses of 2 mV at 1 Hz that decay": (lambda x, t: x + 2e-3 * np.exp(-(t % 1) / 0.01), 30),
    "Pulses of 1 mV at 50 Hz": (lambda x, t: x + pulses(t, 50, 1000), 5),
    "Pulses of 100 µV at 50 Hz": (lambda x, t: x + pulses(t, 50, 100), 5),
    "No fault: spikes at 1 Hz": (lambda x, t: x + spikes(t, 1), 30),
    "No fault: spikes at 3 Hz": (lambda x, t: x + spikes(t, 3), 30),
    "No fault: large fast ripples at 3 Hz": (lambda x, t: x + fast_ripples(t, 3), 30),
    "No fault: three times the amplitude": (lambda x, t: 3 * x, 45),
    "No fault: a third of the amplitude": (lambda x, t: x / 3, 45),
}


def left_out(raw: mne.io.BaseRaw, fault: Fault, seconds: float) -> tuple[Signal, list[str]]:
    """Return the seconds that each contact loses when a fault is added, and the main reasons."""
    data = raw.get_data()
    during = (raw.times >= ONSET) & (raw.times < ONSET + seconds)
    data[:, during] = fault(data[:, during], raw.times[during])
    table = hfo.BadPeriodFinder().find(mne.io.RawArray(data, raw.info, verbose=False))
    lost = table.groupby("channel")["duration"].sum().reindex(raw.ch_names, fill_value=0)
    return lost.to_numpy(), list(table.query("duration > 1")["reason"])


def cost(raw: mne.io.BaseRaw) -> float:
    """Return the nanoseconds that screening adds to reading a sample, on 64 channels."""
    data = np.resize(raw.get_data(), (64, raw.n_times))
    wide = mne.io.RawArray(data, mne.create_info(64, raw.info["sfreq"], "seeg"), verbose=False)

    def read(signal: mne.io.BaseRaw) -> float:
        began = time.process_time()
        for start in range(0, signal.n_times, 8192):
            signal.get_data(start=start, stop=start + 8192)
        screened_faults(signal, signal.ch_names, np.array([[0, signal.n_times]]))
        return time.process_time() - began

    screened = min(read(hfo.BadPeriodFinder().transform(wide)) for _ in range(3))
    return (screened - min(read(wide) for _ in range(3))) / data.size * 1e9


def main() -> None:
    """Print the time that is kept, the time that each fault costs, and the speed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    folder = parser.parse_args().data
    for name in RECORDINGS:
        raw = hfo.read_raw(folder / name)
        lost = hfo.BadPeriodFinder().find(raw).groupby("channel")["duration"].sum()
        worst = max(lost, default=0) / raw.duration
        print(f"| {name} | {1 - worst:.1%} kept on the worst channel |")

    raws = [
        hfo.read_raw(folder / name).crop(0, SECONDS - 0.01).load_data() for name in LONG_RECORDINGS
    ]
    for label, (fault, seconds) in FAULTS.items():
        losses, reasons = zip(*(left_out(raw, fault, seconds) for raw in raws), strict=True)
        least, median, most = np.percentile(np.concatenate(losses), [0, 50, 100])
        named = ", ".join(sorted({reason for some in reasons for reason in some}))
        print(f"| {label} | {seconds} | {median:.1f} ({least:.1f}-{most:.1f}) | {named} |")
    print(f"{cost(raws[1]):.1f} ns a sample")


if __name__ == "__main__":
    main()
