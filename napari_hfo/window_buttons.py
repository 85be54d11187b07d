"""The buttons that open the viewer's further windows."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from qtpy.QtWidgets import QPushButton, QWidget

from mne_hfo_plugin.viewing.browsing.sources import RecordingFiles

from .forms import DetectForm
from .panel import Panel


class WindowButton(QPushButton):
    """Makes its window at the first click, and brings it forward at each later one."""

    def __init__(self, text: str, tip: str, make: Callable[[], QWidget]) -> None:
        super().__init__(text, toolTip=tip)
        self._make = make
        #: The window, once it has been opened.
        self.opened: Any = None
        self.clicked.connect(self.open)

    def open(self) -> None:
        """Show the window."""
        if self.opened is None:
            # It has no parent, or it would always cover the main window. It still ends with it.
            self.opened = self._make()
            self.destroyed.connect(self.opened.close)
        if self.opened.isMinimized():
            self.opened.showNormal()
        self.opened.show()
        self.opened.raise_()
        self.opened.activateWindow()


class DetectingPanel(Panel, Protocol):
    """A panel that has the page Detect."""

    detect: DetectForm


def signal_button(panel: DetectingPanel) -> WindowButton:
    """Return the button of the signal browser, which the page Detect opens too."""

    def make() -> QWidget:
        from .browser import Browser  # pyqtgraph loads only when it is needed

        browser = Browser(panel)
        browser.tags.saved.connect(panel.detect.note_tags)
        return browser

    def look(files: RecordingFiles, tags: Path) -> None:
        button.open()
        button.opened.look(files, tags)

    def show_result() -> None:
        if panel.case.findings is not None:
            button.opened.show_result()

    button = WindowButton("Signal", "Read the signal page by page, and mark missed events", make)
    button.clicked.connect(show_result)
    panel.detect.recordings_opened.connect(look)
    return button


def planes_button(panel: Panel) -> WindowButton:
    """Return the button of the linked planes."""

    def make() -> QWidget:
        from .planes import Planes

        return Planes(panel)

    return WindowButton("Planes", "Three planes through the contact, and along its shaft", make)
