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
from qtpy.QtWidgets import QApplication

import mne_hfo_plugin as hfo
import napari_hfo
from mne_hfo_plugin.io.signals.lazy import LazyRaw
from mne_hfo_plugin.simulation import simulate_head
from mne_hfo_plugin.workflows.case import Case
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


def repeat(action, dock):
    times = []
    stalls = []
    for n in range(12):
        times.append(milliseconds(partial(action, n)))
        while dock.review.loading:
            stalls.append(milliseconds(lambda: time.sleep(0.002)))
        # Names are placed once the view rests. That belongs to this action, not to the next.
        end = time.perf_counter() + REST_SECONDS
        while time.perf_counter() < end:
            stalls.append(milliseconds(lambda: time.sleep(0.002)))
    return times, stalls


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
            "Verdict": lambda n: dock.review.decide("rejected"),
        }
        print(f"Simulated: 256 contacts, a million events, 24 h; {machine()}\n")
        print("| Change | Median (ms) | Slowest | Longest stall after it |\n|---|--:|--:|--:|")
        with frozen_heap():  # as in `hfo view`
            opening = milliseconds(lambda: None)
            for name, action in actions.items():
                times, stalls = repeat(action, dock)
                print(f"| {name} | {np.median(times):.0f} | {max(times):.0f} | {max(stalls):.0f} |")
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
