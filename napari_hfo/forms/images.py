"""The panel's page for loading images."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSignalBlocker
from qtpy.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFileDialog,
    QFormLayout,
    QWidget,
)

from mne_hfo_plugin.core.choices import FRAMES
from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.imaging import register_ct

from ..panel import Panel
from ..widgets import button, choice


class ImagesForm(QWidget):
    """Loads images and contacts, registers the CT, and sets the mask's margin."""

    def __init__(self, dock: Panel) -> None:
        super().__init__()
        self._dock = dock
        form = QFormLayout(self)
        self.frame = choice("as the file says", *FRAMES)
        self.on = choice("mri", "ct")
        self.margin = QDoubleSpinBox(suffix=" mm", maximum=30, decimals=1)
        self.check = QCheckBox("Check: the CT's bone should fill the MRI's dark band")
        self.mask_decides = QCheckBox("The mask, and not the labels, says what was resected")
        parts = {
            "mri": "MRI",
            "ct": "CT",
            "atlas": "Atlas",
            "resection": "Resection mask",
            "transform": "CT-to-MRI transform",
            "electrodes": "Contacts",
        }
        for name, text in parts.items():
            form.addRow(button(f"{text}…", partial(self._browse, name)))
        form.addRow("Contacts' frame", self.frame)
        form.addRow("Contacts' image", self.on)
        form.addRow(button("Register the CT to the MRI", self.register))
        form.addRow(self.check)
        form.addRow(self.mask_decides)
        form.addRow("Margin around the mask", self.margin)
        self.frame.activated.connect(self._on_frame)
        self.on.activated.connect(lambda _: dock.open(electrodes_on=self.on.currentText()))
        self.check.toggled.connect(dock.scene.check_registration)
        self.margin.valueChanged.connect(self._on_margin)
        self.mask_decides.clicked.connect(self._on_mask_decides)
        dock.case_shown.connect(self._on_case)
        dock.refreshed.connect(self._on_refresh)

    def _on_case(self) -> None:
        """Show how the present contacts were read, whoever loaded them."""
        sources = self._dock.case.sources
        self.frame.setCurrentIndex(max(self.frame.findText(sources.get("frame", "")), 0))
        self.on.setCurrentText(self._dock.case.electrodes_on or "mri")
        with QSignalBlocker(self.margin):
            self.margin.setValue(self._dock.case.margin)

    def _on_frame(self, index: int) -> None:
        if index:
            self._dock.open(frame=self.frame.currentText())
            return
        case = self._dock.case.without_frame()
        self._dock.load(lambda: {"electrodes": case.sources.get("electrodes")}, case)

    def _on_refresh(self) -> None:
        case = self._dock.case
        self.mask_decides.setEnabled(case.has_mask)
        self.mask_decides.setChecked(case.mask_decides)

    def _on_mask_decides(self, decides: bool) -> None:
        self._dock.case.mask_decides = decides
        self._dock.case.measure_mask()
        self._dock.refresh()

    def _browse(self, name: str) -> None:
        if path := QFileDialog.getOpenFileName(self)[0]:
            self._dock.open(**{name: Path(path)})

    def register(self) -> None:
        """Register the CT to the MRI in a worker."""
        known = self._dock.case.sources

        def work() -> dict[str, Any]:
            if not {"ct", "mri"} <= set(known):
                raise HFOError("Load an MRI and a CT first.")
            return {"transform": register_ct(known["ct"], known["mri"])}

        self._dock.load(work)

    def _on_margin(self, margin: float) -> None:
        self._dock.case.margin = margin
        self._dock.refresh()
