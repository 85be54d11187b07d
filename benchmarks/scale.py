"""Time and memory from a file on disk: 128 channels at 2 kHz, bipolar, 12 minutes and 2 hours."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.patient import Patient
from mne_hfo_plugin.detectors import make_detector
from mne_hfo_plugin.workflows import Analysis, write_results

from .timing import best_time, machine, peak_megabytes

SHAFTS = dict.fromkeys("ABCDFGHI", 16)


def write_edf(minute, path, minutes):
    """Repeat a one-minute EDF file's records, so that no long signal is ever in memory."""
    content = minute.read_bytes()
    size = int(content[184:192])
    header = bytearray(content[:size])
    header[192:244] = f"{'':44}{int(content[236:244]) * minutes:<8}".encode()
    with path.open("wb") as file:
        file.write(header)
        for _ in range(minutes):
            file.write(content[size:])


def one_minute(folder):
    import edfio

    raw = hfo.simulate_patient(
        shafts=SHAFTS, random_state=0, line_amplitude=0, level_change=0
    ).recordings[0]
    signals = [
        edfio.EdfSignal(1e6 * x, 2000, label=name, physical_dimension="uV")
        for name, x in zip(raw.ch_names, raw.get_data(), strict=True)
    ]
    edfio.Edf(signals).write(folder / "minute.edf")
    raw.export(folder / "minute.vhdr", verbose="error")
    raw.save(folder / "minute_ieeg.fif", verbose="error")
    return folder / "minute.edf"


def measure(name, path):
    analysis = Analysis(make_detector(name, n_jobs=2), "bipolar")
    analysis.run(Patient([hfo.read_raw(path).crop(0, 5)]))  # loads the compiled code
    start = time.perf_counter()
    events = analysis.run(Patient([path]))
    seconds = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as out:
        write_results(events, out)
    writing = time.perf_counter() - start - seconds
    print(json.dumps([seconds, writing, peak_megabytes(), len(events)]))


def readers(folder):
    import mne

    print("\n| Reading a minute | ns a sample | MNE's reader | Ratio |\n|---|--:|--:|--:|")
    for name in ("minute.edf", "minute.vhdr", "minute_ieeg.fif"):
        raws = hfo.read_raw(folder / name), mne.io.read_raw(folder / name, verbose="error")
        blocks = np.arange(0, 120_000, 4000)
        ours, peer = (
            best_time(
                lambda r=r, blocks=blocks: [r.get_data(None, i, i + 4000).shape for i in blocks]
            )
            * 1e9
            / 128
            / 120_000
            for r in raws
        )
        print(f"| {Path(name).suffix} | {ours:.1f} | {peer:.1f} | {peer / ours:.1f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detectors", nargs="*", default=["tf", "ste", "mni"])
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        return measure(args.detectors[0], args.measure)
    print(f"Simulated; {machine()}\n")
    print("| Detector | Minutes | Events | Seconds | × real time | Writing (s) | Peak MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:  # it takes 4 GB
        minute = one_minute(Path(scratch))
        for minutes in (12, 120):
            write_edf(minute, path := Path(scratch) / "long.edf", minutes)
            for name in args.detectors:
                call = [sys.executable, "-m", __spec__.name, name, "--measure", path]
                seconds, writing, peak, count = json.loads(
                    subprocess.run(call, stdout=subprocess.PIPE, check=True).stdout
                )
                cells = f"{seconds:.1f} | {60 * minutes / seconds:.0f} | {writing:.0f} | {peak:.0f}"
                print(f"| `{name}` | {minutes} | {count:,} | {cells} |", flush=True)
        readers(Path(scratch))


if __name__ == "__main__":
    main()
