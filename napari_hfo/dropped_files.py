"""Making the files that are dropped on the window, or asked for, a part of the case."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QObject, QTimer
from qtpy.QtWidgets import QFileDialog, QTabWidget

from mne_hfo_plugin.core.errors import HFOError

from .forms import DetectForm
from .layers import SOURCES
from .panel import Panel

_PAUSE_MS = 50  # files that are dropped together arrive one by one


class DroppedFiles(QObject):
    """Takes over dropped layers and recordings, as soon as no job is running."""

    def __init__(self, dock: Panel, tabs: QTabWidget, detect: DetectForm) -> None:
        super().__init__(dock)
        self._dock = dock
        self._tabs = tabs
        self._detect = detect
        self._recordings: list[Path] = []
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS, timeout=self._take_over)
        dock.viewer.layers.events.inserted.connect(self._on_layer)
        self._pause.start()

    def add_recording(self, path: Path) -> None:
        """Use a recording for the events shown if it is theirs, and else open it to be seen."""
        self._recordings.append(path.absolute())
        self._pause.start()

    def ask_for_recording(self) -> None:
        """Ask where the recording of the events shown is now."""
        dock = self._dock
        result = dock.case.result
        if result is None:
            return
        start = str(result.folder or "")
        if path := QFileDialog.getOpenFileName(self._tabs, "Where is the recording now?", start)[0]:
            dock.jobs.start(lambda: dock.case.locate_recording(path), lambda _: dock.review.step(0))

    def _on_layer(self, event: Any) -> None:
        if SOURCES in event.value.metadata:
            self._pause.start()

    def _take_over(self) -> None:
        dock = self._dock
        dropped = [layer for layer in dock.viewer.layers if SOURCES in layer.metadata]
        if dropped or self._recordings:
            self._pause.start()  # to come back for whatever has to wait
        if dock.jobs.busy:
            return
        if dropped:
            parts = [layer.metadata.pop(SOURCES) for layer in dropped]
            dock.scene.stand_ins += dropped
            dock.open(**{name: value for part in parts for name, value in part.items()})
            dock.say(["Placing what was dropped. Until then, it may lie in the wrong frame."])
        elif self._recordings:
            self._take_recording(self._recordings.pop(0))

    def _take_recording(self, path: Path) -> None:
        dock = self._dock
        result = dock.case.result
        if result is None:
            self._offer_detection(path)
            return

        def is_of_the_events() -> bool:
            try:
                dock.case.locate_recording(path)
            except HFOError:
                return False
            return True

        def show(found: bool) -> None:
            if found:
                self._detect.show_result()  # with the recording's new place
                self._tabs.setCurrentIndex(0)
                dock.review.step(0)
                dock.say(
                    [f"The events shown are from {'that file' if dock.blinded else path.name}."]
                )
            else:
                self._offer_detection(path, "It is not the recording of the events shown.")

        dock.jobs.start(is_of_the_events, show)

    def _offer_detection(self, path: Path, *remarks: str) -> None:
        self._detect.propose(path)
        if self._dock.blinded:
            self._dock.say([*remarks, "To detect HFOs in it, untick Blind and see Detect."])
            return
        self._tabs.setCurrentWidget(self._detect)
        self._detect.open_recordings()
        if self._dock.jobs.busy:  # or else it has said why the recording is not opened
            self._dock.say([f"Opening {path.name}. Press Run to detect HFOs in it.", *remarks])
