"""The panel's page for running a detector."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from mne_hfo_plugin.core.choices import DETECTORS, MONTAGES
from mne_hfo_plugin.core.patient import Patient
from mne_hfo_plugin.detectors import make_detector
from mne_hfo_plugin.io import read_labels
from mne_hfo_plugin.workflows.analysis import Analysis
from mne_hfo_plugin.workflows.case import Case
from mne_hfo_plugin.workflows.results import detect_and_write

from ..panel import Panel
from ..widgets import button, choice


class DetectForm(QWidget):
    """Runs what ``hfo detect`` runs, and opens its results."""

    def __init__(self, dock: Panel) -> None:
        super().__init__()
        self._dock = dock
        self.recording = QLineEdit()
        self.labels = QLineEdit(placeholderText="optional")
        self.layout_table = QLineEdit(placeholderText="optional: corrects how names are read")
        self.out = QLineEdit(placeholderText="a new folder beside the recording")
        self.detector = choice(*DETECTORS)
        self.montage = choice(*MONTAGES)
        self.overwrite = QCheckBox("Replace earlier results")
        self.run = button("Run", self._run)
        form = QFormLayout(self)
        for text, line in {
            "Recording": self.recording,
            "Labels": self.labels,
            "Layout": self.layout_table,
            "Folder": self.out,
        }.items():
            form.addRow(button(f"{text}…", partial(self._browse, line)), line)
        form.addRow("Detector", self.detector)
        form.addRow("Montage", self.montage)
        open_results = button("Open earlier results…", self._open)
        for widget in (self.overwrite, self.run, open_results):
            form.addRow(widget)

    def propose(self, recording: Path) -> None:
        """Fill in a recording, and clear what was typed for another: it may be another patient."""
        if self.recording.text().strip() not in ("", str(recording)):
            self.labels.clear()
            self.layout_table.clear()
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
        recording = Path(self.recording.text().strip()).absolute()
        labels = self.labels.text().strip()
        layout = self.layout_table.text().strip()
        name = self.detector.currentText()
        montage = self.montage.currentText()
        overwrite = self.overwrite.isChecked()
        out = Path(self.out.text().strip() or recording.with_name(f"{recording.stem}-hfo-{name}"))

        def work() -> dict[str, Any]:
            patient = (read_labels(labels) if labels else Patient()).with_recordings([recording])
            reading = {"layout": layout} if layout else {}
            analysis = Analysis(make_detector(name, n_jobs=-1), montage, reading=reading)
            detect_and_write(patient, out, analysis, labels=labels or None, overwrite=overwrite)
            return {"results": out}

        shown = self._dock.case.findings
        links = [item.link or {} for item in shown.events.coverage.values()] if shown else []
        same = not shown or any(link.get("path") == str(recording) for link in links)
        self._dock.load(work, None if same else Case())  # another recording may be another head

    def _open(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self):
            self._dock.open(results=folder)
