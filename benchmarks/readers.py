"""Time our readers against neo's on large files. Run ``python -m benchmarks.readers``."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mne_hfo_plugin.io.formats import intan, neuralynx, spike2
from mne_hfo_plugin.io.formats.header import Header
from mne_hfo_plugin.io.formats.neo_readers import read_with
from tests.io import writers

N_CHANNELS = 32
N_SAMPLES = 4_915_200  # 41 min at 2 kHz, and 315 MB a recording
WINDOW = 20_480  # samples in one read; about 10 s at 2 kHz
SPIKE2_BLOCK = 16_384  # samples; Spike2's usual block of 32 kB
REPEATS = 3


def seconds_to_read(open_file: Callable[[], Header]) -> float:
    """Return the least processor time in which a file was opened and read whole."""
    channels = np.arange(N_CHANNELS)
    out = np.empty((N_CHANNELS, WINDOW))
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        store = open_file().lay_out(channels.tolist()).store
        for first in range(0, N_SAMPLES, WINDOW):
            store.read(channels, first, out)
        times.append(time.process_time() - began)
    return min(times)


def main() -> None:
    """Print the times of each format."""
    values = np.broadcast_to(writers.noise(1, N_SAMPLES), (N_CHANNELS, N_SAMPLES))
    with TemporaryDirectory() as name:
        folder = Path(name)
        for number, row in enumerate(values):
            writers.ncs(folder / f"LA{number}.ncs", row, number=number)
        firsts = range(0, N_SAMPLES, SPIKE2_BLOCK)
        blocks = [{first: row[first : first + SPIKE2_BLOCK] for first in firsts} for row in values]
        smr = writers.spike2(folder / "a.smr", blocks)
        rhd = writers.intan(folder / "a.rhd", values)
        for reader, module, path, arguments in [
            ("Spike2RawIO", spike2, smr, {"filename": str(smr)}),
            ("IntanRawIO", intan, rhd, {"filename": str(rhd)}),
            ("NeuralynxRawIO", neuralynx, folder, {"dirname": name}),
        ]:
            ours = seconds_to_read(partial(module.read, path, False))
            theirs = seconds_to_read(partial(read_with, path, reader, **arguments))
            print(f"{reader}: {theirs:.3f} s; ours: {ours:.3f} s; ratio {theirs / ours:.1f}")


if __name__ == "__main__":
    main()
