"""Time and peak memory of `read_raw`, as ratios to MNE's or neo's reader of the same file.

Each reader opens a written file of noise, and reads all of it calibrated, a few seconds at a time.
The time to open the file and read only the first few seconds is measured too. A ratio below 1
means that `read_raw` needs less. Memory can be measured only on Linux.
"""

import argparse
import ctypes
import gc
import multiprocessing
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mne
import neo.rawio
import numpy as np

import mne_hfo_plugin as hfo
from tests.io import writers as write

from .timing import best_time, machine, one_core, peak_megabytes

N_CHANNELS = 32
#: Samples read at once: whole records or blocks of every format, and about 4 s at 2 kHz.
WINDOW = 7680


def write_edf(path, values):
    return write.edf(path, values, n_records=values.shape[1] // 1920)


def write_neuralynx(path, values):
    path.mkdir()
    for number, row in enumerate(values):
        write.ncs(path / f"LA{number + 1}.ncs", row, number=number)
    return path


def write_nihon_kohden(path, values):
    inputs = range(100, 100 + len(values))  # EEG inputs
    labels = write.labels_for(values)
    return write.nihon_kohden(path, {"102030": values}, inputs=inputs, labels=labels)


def write_blackrock(path, values):
    return write.blackrock(path, {0: values})


def write_spike2(path, values):
    starts = range(0, values.shape[1], WINDOW)
    return write.spike2(path, [{at: row[at : at + WINDOW] for at in starts} for row in values])


def read_windows(raw, most):
    for start in range(0, raw.n_times, WINDOW)[:most]:
        raw.get_data(start=start, stop=start + WINDOW)


def by_us(path, most=None):
    read_windows(hfo.read_raw(path), most)


def by_mne(path, most=None, **options):
    read_windows(mne.io.read_raw(path, **options), most)


def by_neo(rawio, path, most=None):
    reader = rawio(str(path))
    reader.parse_header()
    n_samples = reader.get_signal_size(0, 0, 0)
    for start in range(0, n_samples, WINDOW)[:most]:
        stored = reader.get_analogsignal_chunk(0, 0, start, min(start + WINDOW, n_samples), 0)
        physical = reader.rescale_signal_raw_to_float(stored, "float64", stream_index=0)
        np.ascontiguousarray(physical.T)  # a row for each channel, as the others give


#: For each format: the file's name, its writer, the library that reads it, and that reader.
FORMATS = {
    "EDF": ("a.edf", write_edf, "MNE", by_mne),
    "BDF": ("a.bdf", write_edf, "MNE", by_mne),
    "BrainVision": ("a.vhdr", write.brainvision, "MNE", by_mne),
    "Nihon Kohden": ("a.EEG", write_nihon_kohden, "MNE", by_mne),
    "Persyst": ("a.lay", write.persyst, "MNE", by_mne),
    "Nicolet": ("a.data", write.nicolet, "MNE", partial(by_mne, ch_type="eeg")),
    "Micromed": ("a.trc", write.micromed, "neo", partial(by_neo, neo.rawio.MicromedRawIO)),
    "Blackrock": ("a.ns3", write_blackrock, "neo", partial(by_neo, neo.rawio.BlackrockRawIO)),
    "Neuralynx": ("ncs", write_neuralynx, "neo", partial(by_neo, neo.rawio.NeuralynxRawIO)),
    "Spike2": ("a.smr", write_spike2, "neo", partial(by_neo, neo.rawio.Spike2RawIO)),
    "Intan": ("a.rhd", write.intan, "neo", partial(by_neo, neo.rawio.IntanRawIO)),
}


def added_megabytes(function):
    """Return by how much a function raises the resident memory, mapped files included.

    It runs in a copy of this process, whose peak starts at its present size.
    """
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # memory that was freed but kept would hide new use
    receiving, sending = multiprocessing.Pipe(duplex=False)

    def measure():
        before = peak_megabytes()
        function()
        sending.send(peak_megabytes() - before)

    process = multiprocessing.get_context("fork").Process(target=measure)
    process.start()
    sending.close()
    process.join()
    return receiving.recv()


class Cost(NamedTuple):
    nanoseconds_a_sample: float
    seconds_to_open: float
    megabytes: float


def cost_of(reader, path, n_values):
    read_all = partial(reader, path)
    read_first = partial(reader, path, most=1)
    return Cost(
        1e9 * best_time(read_all, repeats=3) / n_values,
        best_time(read_first, repeats=3),
        added_megabytes(read_all),
    )


def compare(name, values):
    """Return our cost, and the library's."""
    file_name, writer, _, by_library = FORMATS[name]
    with tempfile.TemporaryDirectory() as folder:
        path = writer(Path(folder, file_name), values)
        return cost_of(by_us, path, values.size), cost_of(by_library, path, values.size)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=list(FORMATS), help=", ".join(FORMATS))
    parser.add_argument("--windows", type=int, default=120, help=f"of {WINDOW} samples in a file")
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    values = write.noise(N_CHANNELS, args.windows * WINDOW).astype(np.int32)
    print(f"{N_CHANNELS} channels of {values.shape[1]:,} samples of noise; {machine()}\n")
    print("| Format | Library | Our ns a sample | Time to read | Time to open | Memory |")
    print("|---|---|--:|--:|--:|--:|")
    for name in args.formats:
        with one_core():
            ours, its = compare(name, values)
        ratios = " | ".join(f"{our / their:.2f}" for our, their in zip(ours, its, strict=True))
        print(f"| {name} | {FORMATS[name][2]} | {ours.nanoseconds_a_sample:.1f} | {ratios} |")


if __name__ == "__main__":
    main()
