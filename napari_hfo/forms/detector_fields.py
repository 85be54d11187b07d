"""A field for each parameter of a detector, from its signature and its docstring."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

from qtpy.QtWidgets import QLineEdit, QWidget

from mne_hfo_plugin.detectors import make_detector

from ..widgets import tip
from .option_fields import form_in

#: What every user may want to change. The others are folded away.
_MAIN = ("threshold",)
#: It has an option of its own.
_NOT_OFFERED = ("n_jobs",)


class DetectorFields:
    """The parameters of the chosen detector, in two widgets: the `main` ones and the `others`."""

    def __init__(self) -> None:
        self.main = QWidget()
        self.others = QWidget()
        self._forms = (form_in(self.main), form_in(self.others))
        self.lines: dict[str, QLineEdit] = {}

    def offer(self, short_name: str) -> None:
        """Show a detector's parameters, empty: one's threshold means nothing to another."""
        for form in self._forms:
            while form.rowCount():
                form.removeRow(0)
        detector = make_detector(short_name)
        defaults = detector.get_params(deep=False)
        docstring = inspect.getdoc(type(detector)) or ""
        main, others = self._forms
        self.lines = {}
        for name in inspect.signature(type(detector)).parameters:
            if name not in _NOT_OFFERED:
                line = QLineEdit(placeholderText=str(defaults[name]))
                line.setToolTip(tip(f"--set {name}: {_described(name, docstring)}"))
                label = name.replace("_", " ").capitalize()
                (main if name in _MAIN else others).addRow(label, line)
                self.lines[name] = line

    def set_values(self, values: Mapping[str, Any]) -> list[str]:
        """Show parameters, and return as ``NAME=VALUE`` those of members, which have no field."""
        for name, line in self.lines.items():
            line.setText(repr(values[name]) if name in values else "")
        return [f"{name}={value!r}" for name, value in values.items() if name not in self.lines]

    def words(self) -> list[str]:
        """Return what would be typed after the command."""
        texts = {name: line.text().strip() for name, line in self.lines.items()}
        return [f"--set={name}={text}" for name, text in texts.items() if text]


def _described(name: str, docstring: str) -> str:
    """Return what a numpydoc docstring says of a parameter, which may share its entry."""
    entry = re.search(rf"^(?:\w+, )*{name}(?:, \w+)* : .*\n((?: +.*\n)+)", docstring, re.MULTILINE)
    return " ".join(entry[1].replace("`", "").split()) if entry else ""
