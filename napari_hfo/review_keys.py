"""Giving the review its keys, wherever the focus is in napari's window."""

from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDockWidget,
    QLineEdit,
    QMenuBar,
    QPlainTextEdit,
    QTextEdit,
    QWidget,
)

from .event_plot import EventCanvas
from .keys import key_of
from .layers import CONTACTS

_EDITING = "No verdict: the keys go to the selected layer. Click the plot to judge by key."
_KEY_EVENTS = frozenset({QEvent.ShortcutOverride, QEvent.KeyPress, QEvent.KeyRelease})
_REPEATING_KEYS = (Qt.Key_Left, Qt.Key_Right)  # they save nothing, so they may be held
_TEXT_FIELDS = (QLineEdit, QAbstractSpinBox, QTextEdit, QPlainTextEdit)


class ReviewKeys(QObject):
    """Takes the review's keys before napari's shortcuts, its layers or any widget sees them.

    Text fields, menus, dialogs and other viewers keep their keys. So does napari while the panel
    is closed or shows no patient, and while a layer that can be edited is selected: napari then
    offers the same keys for its tools.
    """

    def __init__(self, dock: QWidget) -> None:
        super().__init__(dock)
        self._dock = dock
        QApplication.instance().installEventFilter(self)

    def eventFilter(self, receiver: Any, event: Any) -> bool:
        """Act on a review key, and say whether the event was one."""
        if event.type() == QEvent.MouseButtonPress and isinstance(receiver, EventCanvas):
            self._on_click(receiver)
        if event.type() not in _KEY_EVENTS or not isinstance(receiver, QWidget):
            return False
        if not self._listens_to(receiver):
            return False
        key = key_of(event)
        if key not in self._dock.review.commands:
            return False
        if self._is_editing:
            self._dock.review.status.setText(_EDITING)
            return False
        event.accept()
        held = event.isAutoRepeat() and key not in _REPEATING_KEYS
        if event.type() == QEvent.KeyPress and not held:
            self._dock.press(key)
        return True

    def _listens_to(self, receiver: QWidget) -> bool:
        dock = self._dock
        window = _main_window(dock)
        return (
            _main_window(receiver) is window
            and dock.isVisibleTo(window)
            and bool(dock.case.result or dock.scene.layers)
            and not isinstance(receiver, QMenuBar)
            and not _is_typed_in(receiver)
        )

    @property
    def _is_editing(self) -> bool:
        return any(layer.editable for layer in self._dock.viewer.layers.selection)

    def _on_click(self, receiver: Any) -> None:
        """Give the keys back to the review, at a click on its plot."""
        if receiver is self._dock.review.canvas and self._is_editing:
            layers = self._dock.viewer.layers
            contacts = self._dock.scene.layers.get(CONTACTS)
            layers.selection.active = contacts if contacts in list(layers) else None
            self._dock.review.step(0)


def _main_window(widget: QWidget) -> QWidget:
    """Return a widget's window; for a floating panel, the window that it came from."""
    window = widget.window()
    if isinstance(window, QDockWidget) and window.parentWidget() is not None:
        return window.parentWidget().window()
    return window


def _is_typed_in(receiver: QWidget) -> bool:
    """Say whether a key is meant for a text field, which hands those it ignores to its parents."""
    focused = receiver.window().focusWidget()
    return _is_text_field(receiver) or (_is_text_field(focused) and receiver.isAncestorOf(focused))


def _is_text_field(widget: QWidget | None) -> bool:
    return (
        widget.isEditable() if isinstance(widget, QComboBox) else isinstance(widget, _TEXT_FIELDS)
    )
