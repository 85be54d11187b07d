"""How soon the viewer answers, with 256 contacts and a million events, and how fast it turns.

It needs a display.
"""

import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne
import numpy as np
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

import mne_hfo_plugin as hfo
import napari_hfo
from mne_hfo_plugin.io.signals.lazy import LazyRaw
from mne_hfo_plugin.simulation import simulate_head
from mne_hfo_plugin.viewing.case import Case
from napari_hfo.scripting import frozen_heap

from .matching import random_events
from .timing import machine

REAL_BRAIN = Path(__file__).parents[2] / "shared/data/imaging/seeg-surface-ras"
REST_SECONDS = 0.4  # longer than any of the viewer's timers
TURN_STEP = 5  # degrees from one frame to the next


class Noise:
    def read(self, channels, start, out):
        out[:] = 1e-5 * np.random.default_rng(start).standard_normal(out.shape)


def milliseconds(action):
    """Time an action, and the repainting that it asks for."""
    start = time.perf_counter()
    action()
    QApplication.processEvents()
    return 1e3 * (time.perf_counter() - start)


class PlotWatch(QObject):
    """Notes when the review's plot has been painted with another event."""

    def __init__(self, canvas):
        super().__init__(canvas)
        self.painted_at = None
        self._draw = canvas.show_event
        self._has_new_event = False
        canvas.show_event = self._show_event
        canvas.installEventFilter(self)

    def _show_event(self, *args, **kwargs):
        self._has_new_event = False
        self._draw(*args, **kwargs)
        if self._has_new_event:  # so the window was painted before the call returned
            self.painted_at = time.perf_counter()

    def eventFilter(self, receiver, event):
        self._has_new_event |= event.type() == QEvent.Paint
        return False


def repeat(action, dock, watch):
    """Return, for each of 12 tries, the ms until the plot is painted and until all is done."""
    to_plot = []
    to_end = []
    for n in range(12):
        watch.painted_at = None
        start = time.perf_counter()
        to_end.append(milliseconds(partial(action, n)))
        # The rater looks at the event. Meanwhile names are placed, and the next event is read.
        end = time.perf_counter() + REST_SECONDS
        while dock.review.loading or time.perf_counter() < end:
            milliseconds(lambda: time.sleep(0.002))
        if watch.painted_at is not None:
            to_plot.append(1e3 * (watch.painted_at - start))
    return to_plot, to_end


def print_times(name, action, dock, watch):
    cells = [
        f"{np.median(times):.0f} ({max(times):.0f})" if times else "-"
        for times in repeat(action, dock, watch)
    ]
    print(f"| {name} | " + " | ".join(cells) + " |")


def time_turning(name, viewer):
    """Print a row of the times of one full turn in 3D, seen from a little above."""
    scene = napari_hfo.dock_of(viewer).scene
    entering = milliseconds(partial(scene.look_from, "front"))
    frames = []
    for angle in np.radians(np.arange(0, 360, TURN_STEP)):
        direction = (-0.2, -np.cos(angle), np.sin(angle))
        turn = partial(viewer.scene.camera.set_view_direction, direction, (1, 0, 0))
        frames.append(milliseconds(turn))
    resting = milliseconds(scene.settle)
    halving = milliseconds(partial(scene.show_hemisphere, "left"))
    times = (np.median(frames), max(frames), entering, resting, halving)
    print(f"| {name} | " + " | ".join(f"{value:.0f}" for value in times) + " |")


def real_case():
    """Return the real brain and its contacts, with random events."""
    mri = REAL_BRAIN / "brain.mgz"
    contacts = hfo.read_electrodes(REAL_BRAIN / "electrodes.tsv", image=mri, frame="surface")
    events = random_events(10_000, 0, channels=len(contacts))
    table = events.to_data_frame()[["onset", "duration", "channel", "kind"]]
    names = dict(zip(events.channels, contacts.index, strict=True))
    events = hfo.HFOEvents.from_data_frame(
        table.assign(channel=table["channel"].map(names)),
        channels=list(contacts.index),
        seconds=86_400,
        patient=hfo.Patient(soz="LAMY1-2", resected="LAMY1-4"),
    )
    return Case(events, mri=mri, atlas=REAL_BRAIN / "aparc+aseg.mgz", electrodes=contacts)


def main():
    events = random_events(1_000_000, 0, channels=256)
    events = events.with_table(events.to_data_frame().assign(peak_frequency=150.0))
    events = events.with_patient(hfo.Patient(soz="A1-3", resected="A1-5"))
    info = mne.create_info(events.channels, 2000, "seeg")
    events.coverage["recording"] = replace(events.coverage["recording"], sfreq=2000)
    head = simulate_head(events.channels)
    with tempfile.TemporaryDirectory() as folder:
        events.save(folder)
        viewer = napari_hfo.view(folder, mri=head.mri, ct=head.ct, electrodes=head.electrodes)
        dock = napari_hfo.dock_of(viewer)
        dock.case.findings.events.signals["recording"] = LazyRaw(info, Noise(), 86_400 * 2000)
        actions = {
            "napari's own move to another slice": lambda n: viewer.dims.set_point(0, n),
            "Rule": lambda n: dock.rule.setCurrentIndex((n + 1) % 4),
            "Kind": lambda n: dock.kind.setCurrentIndex((n + 1) % 4),
            "Channel": lambda n: dock.choose(events.channels[20 * n]),
            "Verdict, by key": lambda n: QTest.keyClick(dock.review, Qt.Key_R),
        }
        watch = PlotWatch(dock.review.canvas)
        print(f"Simulated: 256 contacts, a million events, 24 h; {machine()}\n")
        print("Median (and slowest) ms\n")
        print("| Change | To the painted plot | To the end |\n|---|--:|--:|")
        with frozen_heap():  # as in `hfo view`
            opening = milliseconds(lambda: None)
            for name, action in actions.items():
                print_times(name, action, dock, watch)
            dock.queue_bar.source.setCurrentText("Sample of all channels")
            repeat(lambda n: None, dock, watch)
            in_sample = actions["Verdict, by key"]
            print_times("Verdict in a sample, to another channel", in_sample, dock, watch)
        print(f"\nThe window's first painting took {opening:.0f} ms")

        height, width = viewer.canvas.size
        print(f"\nTurning in 3D, on a canvas of {width} by {height} pixels\n")
        print("| Brain | Median frame (ms) | Slowest | Entering 3D | Naming | One hemisphere |")
        print("|---|--:|--:|--:|--:|--:|")
        with frozen_heap():
            time_turning("Simulated, 256 contacts", viewer)
            if REAL_BRAIN.is_dir():
                dock.show_case(real_case())
                time_turning("Real, 127 contacts", viewer)
        viewer.close()


if __name__ == "__main__":
    main()
