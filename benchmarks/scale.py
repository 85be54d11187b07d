"""Time and memory from a file on disk: 128 channels at 2 kHz, bipolar, 12 minutes and 2 hours."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.patient import Patient
from mne_hfo_plugin.detectors import make_detector
from mne_hfo_plugin.workflows import Analysis, write_results

from .timing import best_time, machine, peak_megabytes

SHAFTS = dict.fromkeys("ABCDFGHI", 16)
N_CHANNELS = sum(SHAFTS.values())
SFREQ = 2000
SAMPLES_PER_MINUTE = 60 * SFREQ
BLOCK = 2 * SFREQ  # samples that a reader is asked for at once
LENGTHS = (12, 120)  # minutes
WARM_UP = 5  # s of signal that are analysed first, to load the compiled code

# Where the fields of an EDF header lie.
HEADER_SIZE_FIELD = slice(184, 192)
RESERVED_FIELD = slice(192, 236)
N_RECORDS_FIELD = slice(236, 244)


def set_field(header, field, text):
    header[field] = text.ljust(field.stop - field.start).encode()


def write_edf(minute, path, minutes):
    """Repeat a one-minute EDF file's records, so that no long signal is ever in memory."""
    content = minute.read_bytes()
    header_size = int(content[HEADER_SIZE_FIELD])
    n_records = int(content[N_RECORDS_FIELD]) * minutes
    header = bytearray(content[:header_size])
    set_field(header, RESERVED_FIELD, "")  # which makes it plain EDF
    set_field(header, N_RECORDS_FIELD, str(n_records))
    with path.open("wb") as file:
        file.write(header)
        for _ in range(minutes):
            file.write(content[header_size:])


def one_minute(folder):
    """Write a simulated minute as EDF, BrainVision and FIF, and return the EDF file."""
    import edfio

    patient = hfo.simulate_patient(shafts=SHAFTS, random_state=0, line_amplitude=0, level_change=0)
    raw = patient.recordings[0]
    signals = [
        edfio.EdfSignal(1e6 * volts, SFREQ, label=name, physical_dimension="uV")
        for name, volts in zip(raw.ch_names, raw.get_data(), strict=True)
    ]
    edfio.Edf(signals).write(folder / "minute.edf")
    raw.export(folder / "minute.vhdr", verbose="error")
    raw.save(folder / "minute_ieeg.fif", verbose="error")
    return folder / "minute.edf"


def measure(name, path):
    """Analyse a file, and print the figures as JSON for `print_measured`."""
    analysis = Analysis(make_detector(name, n_jobs=2), "bipolar")
    analysis.run(Patient([hfo.read_raw(path).crop(0, WARM_UP)]))
    start = time.perf_counter()
    events = analysis.run(Patient([path]))
    seconds = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as out:
        write_results(events, out)
    writing = time.perf_counter() - start - seconds
    print(json.dumps([seconds, writing, peak_megabytes(), len(events)]))


def print_measured(name, path, minutes):
    """Run `measure` in a process of its own, so that the peak memory is this run's alone."""
    command = [sys.executable, "-m", __spec__.name, name, "--measure", path]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    seconds, writing, peak, count = json.loads(output)
    times_real_time = 60 * minutes / seconds
    cells = f"{seconds:.1f} | {times_real_time:.0f} | {writing:.0f} | {peak:.0f}"
    print(f"| `{name}` | {minutes} | {count:,} | {cells} |", flush=True)


def reading_nanoseconds(raw):
    """Return the time for each sample of each channel, when a minute is read in blocks."""

    def read():
        for start in range(0, SAMPLES_PER_MINUTE, BLOCK):
            raw.get_data(None, start, start + BLOCK)

    return 1e9 * best_time(read) / (N_CHANNELS * SAMPLES_PER_MINUTE)


def readers(folder):
    print("\n| Reading a minute | ns a sample | MNE's reader | Ratio |\n|---|--:|--:|--:|")
    for name in ("minute.edf", "minute.vhdr", "minute_ieeg.fif"):
        path = folder / name
        ours = reading_nanoseconds(hfo.read_raw(path))
        peer = reading_nanoseconds(mne.io.read_raw(path, verbose="error"))
        print(f"| {path.suffix} | {ours:.1f} | {peer:.1f} | {peer / ours:.1f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detectors", nargs="*", default=["tf", "ste", "mni"])
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        measure(args.detectors[0], args.measure)
        return
    print(f"Simulated; {machine()}\n")
    print("| Detector | Minutes | Events | Seconds | × real time | Writing (s) | Peak MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:  # it takes 4 GB
        folder = Path(scratch)
        minute = one_minute(folder)
        path = folder / "long.edf"
        for minutes in LENGTHS:
            write_edf(minute, path, minutes)
            for name in args.detectors:
                print_measured(name, path, minutes)
        readers(folder)


if __name__ == "__main__":
    main()
