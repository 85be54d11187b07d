"""The buttons that open the viewer's further windows."""

from collections.abc import Callable
from typing import Any

from qtpy.QtWidgets import QPushButton, QWidget

from .panel import Panel


class WindowButton(QPushButton):
    """Makes its window at the first click, and brings it forward at each later one."""

    def __init__(self, text: str, tip: str, make: Callable[[], QWidget]) -> None:
        super().__init__(text, toolTip=tip)
        self._make = make
        #: The window, once it has been opened.
        self.opened: Any = None
        self.clicked.connect(self._open)

    def _open(self) -> None:
        if self.opened is None:
            # It has no parent, or it would always cover the main window. It still ends with it.
            self.opened = self._make()
            self.destroyed.connect(self.opened.close)
        if self.opened.isMinimized():
            self.opened.showNormal()
        self.opened.show()
        self.opened.raise_()
        self.opened.activateWindow()


def signal_button(panel: Panel) -> WindowButton:
    """Return the button of the signal browser."""

    def make() -> QWidget:
        from .browser import Browser  # pyqtgraph loads only when it is needed

        return Browser(panel)

    return WindowButton("Signal", "Read the signal page by page, and mark missed events", make)


def planes_button(panel: Panel) -> WindowButton:
    """Return the button of the linked planes."""

    def make() -> QWidget:
        from .planes import Planes

        return Planes(panel)

    return WindowButton("Planes", "Three planes through the contact, and along its shaft", make)
