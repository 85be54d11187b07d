"""How soon the browser turns a page of 24 h of 128 channels at 2 kHz. It needs Linux and a display.

The EDF file is sparse: it has signal only around the pages that are visited. Those are dropped from
the system's cache before each series, so they come from the disk.
"""

import os
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import edfio
import mne
import numpy as np
from qtpy.QtCore import QEventLoop, Qt, QTimer
from qtpy.QtTest import QTest

import mne_hfo_plugin as hfo
import napari_hfo
from mne_hfo_plugin.core.events.kinds import BANDS
from napari_hfo.browser import Browser
from napari_hfo.scripting import frozen_heap

from .matching import random_events
from .timing import machine

SFREQ = 2000
DAY = 86_400  # seconds
EVENTS = 1_000_000  # 5.4 a minute on each channel
SPIKES = 300_000
TURNS = 12
#: Seconds of signal at the start of the file, and around each far jump.
FIRST_STRETCH = 140
JUMP_STRETCH = 14
JUMPS = np.random.default_rng(0).permutation(np.linspace(1000, DAY - 1000, TURNS).astype(int))
#: The channels and the page's length, as the controls name them.
VIEWS = [("5", "1 s"), ("All", "1 s"), ("All", "10 s")]
PEER_MARGIN = 0.5  # seconds on each side of a page, as the browser reads
PEER_PAGES = 3
LONG_READ = 120  # pages
TIMEOUT_MS = 60_000


def write_sparse_day(path, channels):
    """Write a day's header, and the same simulated seconds wherever a page will be read."""
    shafts = dict.fromkeys("ABCDFGHI", 16)
    patient = hfo.simulate_patient(shafts=shafts, duration=JUMP_STRETCH, random_state=0)
    signals = [
        edfio.EdfSignal(1e6 * volts, SFREQ, label=name, physical_dimension="uV")
        for name, volts in zip(channels, patient.recordings[0].get_data(), strict=True)
    ]
    content = edfio.Edf(signals, data_record_duration=1).to_bytes()
    header = bytearray(content[: int(content[184:192])])
    header[236:244] = f"{DAY:<8}".encode()
    records = content[len(header) :]
    record_bytes = len(records) // JUMP_STRETCH
    with path.open("wb") as file:
        file.write(header)
        for second in [*range(0, FIRST_STRETCH, JUMP_STRETCH), *(JUMPS - 2)]:
            file.seek(len(header) + int(second) * record_bytes)
            file.write(records)
        file.truncate(len(header) + DAY * record_bytes)
        file.flush()
        os.fsync(file.fileno())


def drop_from_cache(path):
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def resident_megabytes():
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS")) / 1024


def day_of_events(path):
    events = random_events(EVENTS, 0)
    write_sparse_day(path, events.channels)
    parts = events.parts()
    parts["table"] = parts["table"].assign(peak_frequency=150.0)
    parts["spikes"] = random_events(SPIKES, 1).to_data_frame()
    parts["coverage"] = {"recording": replace(events.coverage["recording"], sfreq=SFREQ)}
    return hfo.HFOEvents(**parts, signals={"recording": hfo.read_raw(path)})


def until_painted(browser, action):
    """Return the milliseconds from an action until a new page has been painted."""
    canvas = browser.view.canvas
    loop = QEventLoop()
    timeout = QTimer(singleShot=True, interval=TIMEOUT_MS, timeout=partial(loop.exit, 1))
    canvas.page_painted.connect(loop.quit)
    timeout.start()
    start = time.perf_counter()
    action()
    if loop.exec():
        raise RuntimeError(f"No page came: {canvas.message}")
    elapsed = time.perf_counter() - start
    canvas.page_painted.disconnect(loop.quit)
    return 1e3 * elapsed


def settle(browser):
    while not browser.view.is_current:
        QTest.qWait(1)
        time.sleep(0.01)


def turn(browser):
    return until_painted(browser, partial(QTest.keyClick, browser, Qt.Key_Right))


def jump(browser, second):
    field = browser.view.controls.start
    field.selectAll()
    QTest.keyClicks(field, str(second))
    milliseconds = until_painted(browser, partial(QTest.keyClick, field, Qt.Key_Return))
    assert browser.view.canvas.page.request.start == second
    return milliseconds


def checked(browser, milliseconds):
    """Return a page's time, having made sure that it had signal throughout."""
    assert all(np.isfinite(volts).all() for volts in browser.view.canvas.page.traces.values())
    return milliseconds


def with_mne(raw, request, start):
    """Return the milliseconds in which MNE reads a page and filters it, without drawing."""
    begun = time.perf_counter()
    # In samples: given times, MNE first builds the time of every sample of the day.
    first = round((start - PEER_MARGIN) * SFREQ)
    last = round((start + request.seconds + PEER_MARGIN) * SFREQ)
    volts = raw.get_data(list(request.channels), first, last)
    for low, high in BANDS.values():
        mne.filter.filter_data(volts, SFREQ, low, high, verbose="error")
    return 1e3 * (time.perf_counter() - begun)


def measure_view(browser, path, peer_raw):
    QTest.keyClick(browser, Qt.Key_Home)
    settle(browser)
    request = browser.view.canvas.page.request
    series = {
        "Next page": (
            [partial(turn, browser)] * TURNS,
            request.seconds * np.arange(1, PEER_PAGES + 1),
        ),
        "Far jump": ([partial(jump, browser, second) for second in JUMPS], JUMPS[:PEER_PAGES]),
    }
    for name, (moves, peer_starts) in series.items():
        drop_from_cache(path)
        ours = [checked(browser, move()) for move in moves]
        drop_from_cache(path)
        peer = np.median([with_mne(peer_raw, request, start) for start in peer_starts])
        view = f"{len(request.channels)} | {request.seconds:g} | {name}"
        times = f"{np.median(ours):.0f} | {max(ours):.0f} | {peer:.0f}"
        ratio = np.median(ours) / peer
        print(f"| {view} | {times} | {ratio:.2f} | {resident_megabytes():.0f} |", flush=True)


def measure_memory(browser):
    browser.view.controls.seconds.setCurrentText("1 s")
    QTest.keyClick(browser, Qt.Key_Home)
    settle(browser)
    sizes = []
    for _ in range(LONG_READ):
        checked(browser, turn(browser))
        sizes.append(resident_megabytes())
    print(
        f"\nAll channels, {LONG_READ} pages of 1 s in a row: {sizes[9]:.0f} MB after 10 pages, "
        f"{sizes[-1]:.0f} MB after the last, and {max(sizes):.0f} MB at most."
    )


def main():
    with tempfile.TemporaryDirectory() as folder:  # it takes 160 MB
        path = Path(folder) / "day.edf"
        viewer = napari_hfo.view(day_of_events(path), show=False)
        peer_raw = mne.io.read_raw_edf(path, verbose="error")
        browser = Browser(napari_hfo.dock_of(viewer))
        browser.resize(1920, 1000)
        browser.show()
        print(f"Simulated: 128 channels, 24 h, a million events; 1920×1000 pixels; {machine()}\n")
        print("| Channels | Page (s) | Move | Median (ms) | Slowest | MNE (ms) | Ratio | MB |")
        print("|--:|--:|---|--:|--:|--:|--:|--:|")
        with frozen_heap():  # as in `hfo view`
            for count, seconds in VIEWS:
                browser.view.controls.count.setCurrentText(count)
                browser.view.controls.seconds.setCurrentText(seconds)
                measure_view(browser, path, peer_raw)
            measure_memory(browser)
        browser.close()
        viewer.close()


if __name__ == "__main__":
    main()
