"""The panel's pages for running a detector and for loading images."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QPushButton,
    QWidget,
)

from mne_hfo_plugin.core.choices import DETECTORS, MONTAGES
from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.patient import Patient
from mne_hfo_plugin.detectors import make_detector
from mne_hfo_plugin.imaging import register_ct
from mne_hfo_plugin.io import read_labels
from mne_hfo_plugin.viz import write_report
from mne_hfo_plugin.workflows.analysis import Analysis
from mne_hfo_plugin.workflows.case import Case
from mne_hfo_plugin.workflows.results import detect_and_write

from .panel import Panel


def _button(text: str, action: Callable[[], object]) -> QPushButton:
    button = QPushButton(text)
    button.clicked.connect(lambda: action())
    return button


def _choice(*items: str) -> QComboBox:
    box = QComboBox()
    box.addItems(items)
    return box


class DetectForm(QWidget):
    """Runs what ``hfo detect`` runs, opens its results, and writes the reviewed report."""

    def __init__(self, dock: Panel) -> None:
        super().__init__()
        self._dock, form = dock, QFormLayout(self)
        self.recording, self.labels = QLineEdit(), QLineEdit(placeholderText="optional")
        self.out = QLineEdit(placeholderText="a new folder beside the recording")
        self.detector, self.montage = _choice(*DETECTORS), _choice(*MONTAGES)
        self.overwrite, self.run = QCheckBox("Replace earlier results"), _button("Run", self._run)
        for text, line in {
            "Recording": self.recording,
            "Labels": self.labels,
            "Folder": self.out,
        }.items():
            form.addRow(_button(f"{text}…", partial(self._browse, line)), line)
        form.addRow("Detector", self.detector)
        form.addRow("Montage", self.montage)
        for widget in (
            self.overwrite,
            self.run,
            _button("Open earlier results…", self._open),
            _button("Write a report, with the review…", self._report),
        ):
            form.addRow(widget)

    def propose(self, recording: Path) -> None:
        """Fill in a recording, and clear what was typed for another: it may be another patient."""
        if self.recording.text().strip() not in ("", str(recording)):
            self.labels.clear()
            self.out.clear()
            self.overwrite.setChecked(False)
        self.recording.setText(str(recording))

    def _browse(self, line: QLineEdit) -> None:
        path = (
            QFileDialog.getExistingDirectory(self)
            if line is self.out
            else QFileDialog.getOpenFileName(self)[0]
        )
        line.setText(path or line.text())

    def _run(self) -> None:
        if not self.recording.text().strip():
            self._dock.say(["Choose a recording first."])
            return
        recording, labels = (
            Path(self.recording.text().strip()).absolute(),
            self.labels.text().strip(),
        )
        name, montage, overwrite = (
            self.detector.currentText(),
            self.montage.currentText(),
            self.overwrite.isChecked(),
        )
        out = Path(self.out.text().strip() or recording.with_name(f"{recording.stem}-hfo-{name}"))

        def work() -> dict[str, Any]:
            patient = (read_labels(labels) if labels else Patient()).with_recordings([recording])
            analysis = Analysis(make_detector(name, n_jobs=-1), montage)
            detect_and_write(patient, out, analysis, overwrite=overwrite)
            return {"results": out}

        shown = self._dock.case.findings
        links = [item.link or {} for item in shown.events.coverage.values()] if shown else []
        same = not shown or any(link.get("path") == str(recording) for link in links)
        self._dock.load(work, None if same else Case())  # another recording may be another head

    def _open(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self):
            self._dock.open(results=folder)

    def _report(self) -> None:
        case = self._dock.case
        if path := QFileDialog.getSaveFileName(self, filter="*.html")[0]:
            places = None if case.schematic else case.places
            self._dock.jobs.start(
                lambda: write_report(
                    case.reviewed_events(), path, area=case.area, electrodes=places, overwrite=True
                ),
                lambda written: self._dock.say([f"Wrote {written}."]),
            )


class ImagesForm(QWidget):
    """Loads images and contacts, registers the CT, and sets the mask's margin."""

    def __init__(self, dock: Panel) -> None:
        super().__init__()
        self._dock, form = dock, QFormLayout(self)
        self.frame, self.on = (
            _choice("as the file says", "scanner", "surface", "voxel"),
            _choice("mri", "ct"),
        )
        self.margin = QDoubleSpinBox(suffix=" mm", maximum=30, decimals=1)
        self.check = QCheckBox("Check: the CT's bone should fill the MRI's dark band")
        parts = {
            "mri": "MRI",
            "ct": "CT",
            "atlas": "Atlas",
            "resection": "Resection mask",
            "transform": "CT-to-MRI transform",
            "electrodes": "Contacts",
        }
        for name, text in parts.items():
            form.addRow(_button(f"{text}…", partial(self._browse, name)))
        form.addRow("Contacts' frame", self.frame)
        form.addRow("Contacts' image", self.on)
        form.addRow(_button("Register the CT to the MRI", self.register))
        form.addRow(self.check)
        form.addRow("Margin around the mask", self.margin)
        self.frame.activated.connect(
            lambda index: dock.open(frame=self.frame.currentText()) if index else None
        )
        self.on.activated.connect(lambda _: dock.open(electrodes_on=self.on.currentText()))
        self.check.toggled.connect(dock.scene.check_registration)
        self.margin.valueChanged.connect(self._on_margin)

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
