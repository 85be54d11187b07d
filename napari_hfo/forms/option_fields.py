"""A widget for each of the command's options, and the command's words for what it holds."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from mne_hfo_plugin.cli.options import Option
from mne_hfo_plugin.core.errors import ParameterError

from ..widgets import GAP, button, tip

#: Parts several paths in one field. Spaces cannot, since paths have them.
PATH_SEPARATOR = "; "
_PATH_METAVARS = ("FILE", "DIR")


class _Choice(QComboBox):
    def wheelEvent(self, event: Any) -> None:
        """Let the wheel scroll the form, and not change a setting on the way."""
        event.ignore()


class OptionField:
    """One option's `widget`: a box to tick, a choice, or a line of text."""

    def __init__(self, option: Option) -> None:
        self.option = option
        self.label = option.label or option.name.replace("_", " ").capitalize()
        self.widget: Any
        if option.is_switch:
            self.widget = QCheckBox(self.label)
        elif option.choices:
            self.widget = _Choice()
            self.widget.addItems(list(dict.fromkeys([option.default, *option.choices])))
        else:
            self.widget = QLineEdit(placeholderText=option.default or option.help)
        self.widget.setToolTip(tip(f"{option.flag}: {option.help}"))

    def add_to(self, form: QFormLayout) -> None:
        """Add a row for the option. That of a file has a button to choose it."""
        if self.option.is_switch:
            form.addRow(self.widget)
        elif self.option.metavar in _PATH_METAVARS:
            form.addRow(button(f"{self.label}…", self._browse), self.widget)
        else:
            form.addRow(self.label, self.widget)

    def set_value(self, value: Any) -> None:
        """Show a value, or with None the default."""
        option = self.option
        if option.is_switch:
            self.widget.setChecked(bool(value))
        elif option.choices:
            self.widget.setCurrentText(option.default if value is None else str(value))
        elif value is None:
            self.widget.clear()
        elif option.takes_several and isinstance(value, list):
            join = PATH_SEPARATOR.join if option.type is Path else _typed
            self.widget.setText(join(map(str, value)))
        else:
            self.widget.setText(str(value))

    def words(self) -> list[str]:
        """Return what would be typed after the command; nothing for the default."""
        option = self.option
        if option.is_switch:
            return [option.flag] if self.widget.isChecked() else []
        text = self.widget.currentText() if option.choices else self.widget.text().strip()
        if not text or (option.choices and text == option.default):
            return []
        if option.type is Path:
            values = paths_in(text) if option.takes_several else [Path(text).expanduser()]
            return [f"{option.flag}={path}" for path in values]
        if option.takes_several and text.count('"') % 2:
            raise ParameterError(f"{self.label} has a quotation mark that is not closed.")
        texts = _values_in(text) if option.takes_several else [text]
        return [f"{option.flag}={item}" for item in texts]

    def _browse(self) -> None:
        if self.option.metavar == "DIR":
            chosen = QFileDialog.getExistingDirectory(self.widget)
        elif self.option.takes_several:
            chosen = PATH_SEPARATOR.join(QFileDialog.getOpenFileNames(self.widget)[0])
        else:
            chosen = QFileDialog.getOpenFileName(self.widget)[0]
        self.widget.setText(chosen or self.widget.text())


def _values_in(text: str) -> list[str]:
    """Split at spaces outside double quotes. A single quote is the prime of a left shaft."""
    return [value.replace('"', "") for value in re.findall(r'(?:[^\s"]|"[^"]*")+', text)]


def _typed(values: Iterable[str]) -> str:
    return " ".join(f'"{value}"' if " " in value else value for value in values)


def paths_in(text: str) -> list[Path]:
    """Return the absolute paths in a field. A semicolon may also be part of one file's name."""
    parts = [text] if os.path.exists(text) else text.split(PATH_SEPARATOR.strip())  # noqa: PTH110
    return [Path(os.path.expanduser(part.strip())).absolute() for part in parts if part.strip()]  # noqa: PTH111


def form_in(holder: QWidget) -> QFormLayout:
    """Give a widget a tight form."""
    form = QFormLayout(holder)
    form.setContentsMargins(0, 0, 0, 0)
    form.setSpacing(GAP)
    form.setFieldGrowthPolicy(QFormLayout.AllNonFixedFieldsGrow)
    return form


class Foldout(QWidget):
    """A heading that shows or hides a `form` under it."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title = title
        self.heading = QToolButton(checkable=True, toolButtonStyle=Qt.ToolButtonTextOnly)
        body = QWidget(self, visible=False)
        self.form = form_in(body)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(GAP)
        column.addWidget(self.heading)
        column.addWidget(body)
        self.heading.toggled.connect(body.setVisible)
        self.heading.toggled.connect(self._show_state)
        self._show_state(False)

    def _show_state(self, is_open: bool) -> None:
        self.heading.setText(f"{'▾' if is_open else '▸'} {self.title}")
