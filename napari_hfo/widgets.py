"""Small widgets, arrangements and dialogs' rules that the panel's pages share."""

import html
from collections.abc import Callable
from pathlib import Path

from qtpy.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from mne_hfo_plugin.core.errors import OutputExistsError

GAP = 3  # pixels between widgets: a screen 768 high has none to spare
LONGEST_CLICK = 4  # pixels; a longer move of the mouse is a drag
WHEEL_NOTCH = 120  # Qt counts eighths of a degree, and a touchpad sends parts of a notch


def button(text: str, action: Callable[[], object]) -> QPushButton:
    """Return a button that calls `action` without arguments."""
    made = QPushButton(text)
    made.clicked.connect(lambda: action())
    return made


def tip(text: str) -> str:
    """Return a tooltip that wraps."""
    return f"<p>{html.escape(text)}</p>"


def choice(*items: str) -> QComboBox:
    """Return a box that offers some texts."""
    box = QComboBox()
    box.addItems(items)
    return box


def refill(box: QComboBox, texts: dict[str, str], chosen: str) -> None:
    """Replace a box's items, each a value and its text, without a signal."""
    box.blockSignals(True)
    box.clear()
    for value, text in texts.items():
        box.addItem(text, value)
    box.setCurrentIndex(box.findData(chosen))
    box.blockSignals(False)


def side_by_side(*widgets: QWidget) -> QWidget:
    """Return widgets side by side. Labels keep their width, and the others share the rest."""
    holder = QWidget()
    row = QHBoxLayout(holder)
    row.setContentsMargins(0, 0, 0, 0)
    row.setSpacing(GAP)
    for widget in widgets:
        row.addWidget(widget, not isinstance(widget, QLabel))
    return holder


def stacked(*widgets: QWidget) -> QWidget:
    """Return widgets one above another. The last takes any spare height."""
    holder = QWidget()
    column = QVBoxLayout(holder)
    column.setContentsMargins(0, 0, 0, 0)
    column.setSpacing(GAP)
    for widget in widgets:
        column.addWidget(widget, widget is widgets[-1])
    return holder


def completed_name(typed: str, *suffixes: str) -> tuple[Path, bool]:
    """Return the file to write, and whether the user has agreed to replace it.

    The first suffix is added unless the name has one of them. The dialog asks only about the name
    as it was typed, so a file that has the completed name is refused.
    """
    path = Path(typed)
    if path.suffix.lower() in suffixes:
        return path, path.exists()
    path = path.with_name(path.name.rstrip(".") + suffixes[0])
    if path.exists():
        raise OutputExistsError(
            f"{path} exists, so nothing was written. Type another name, or choose that file in "
            "the dialog to replace it."
        )
    return path, False
