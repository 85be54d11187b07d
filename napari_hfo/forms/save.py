"""The panel's page for saving what was found."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import (
    QFileDialog,
    QFormLayout,
    QWidget,
)

from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.imaging.anatomy import read_anatomy
from mne_hfo_plugin.viz import write_report
from mne_hfo_plugin.viz.anatomy import anatomy_figure, save_figure
from mne_hfo_plugin.workflows.case import Case
from mne_hfo_plugin.workflows.viewer_files import FIGURE_STEM, REPORT_STEM, record_saved

from ..panel import Panel
from ..save_names import completed_name
from ..widgets import button


def _images_of(case: Case) -> dict[str, Any]:
    """Return the arguments that give a figure the case's images; none if it cannot have them."""
    if case.schematic or case.places.empty or "mri" not in case.sources:
        return {}
    # Unless it decides, the mask is only a sketch around the labelled contacts.
    has_mask = case.mask is not None and case.mask_decides
    return {
        "mri": case.sources["mri"],
        "atlas": case.sources.get("atlas"),
        "resection": case.mask.image if case.mask and has_mask else None,
    }


class SaveForm(QWidget):
    """Writes the report and the figure."""

    def __init__(self, dock: Panel) -> None:
        super().__init__()
        self._dock = dock
        self.report = button("Write a report, with the review…", self._report)
        self.figure = button("Save the conference figure…", self._figure)
        form = QFormLayout(self)
        for widget in (self.report, self.figure):
            form.addRow(widget)
        dock.blinding_changed.connect(self._on_blinding)

    def _on_blinding(self) -> None:
        for widget in (self.report, self.figure):  # both show names and rates
            widget.setEnabled(not self._dock.blinded)

    def _ask_for_name(self, title: str, proposal: str, kinds: str) -> tuple[str, str]:
        """Ask where to save, starting in the results' folder. Return the name and its kind."""
        findings = self._dock.case.findings
        folder = findings.folder if findings and findings.folder else Path()
        if folder.is_file():  # the results were opened by their table
            folder = folder.parent
        return QFileDialog.getSaveFileName(self, title, str(folder / proposal), kinds)

    def _report(self) -> None:
        case = self._dock.case
        name = self._ask_for_name("Save the report", REPORT_STEM, "*.html")[0]
        if not name:
            return

        def work() -> Path:
            path, confirmed = completed_name(name, ".html", ".htm")
            places = None if case.schematic else case.places
            options = {"area": case.area, "electrodes": places, **_images_of(case)}
            notes = [] if case.findings is None else case.findings.warnings
            return write_report(
                case.reviewed_events(), path, notes=notes, **options, overwrite=confirmed
            )

        self._write(work)

    def _figure(self) -> None:
        case = self._dock.case
        images = _images_of(case)
        if not images or case.findings is None:
            self._dock.say(["The figure needs events, an MRI and the contacts' coordinates."])
            return
        kinds = "PDF (*.pdf);;PNG (*.png)"
        name, kind = self._ask_for_name("Save the figure", FIGURE_STEM, kinds)
        if not name:
            return
        suffixes = (".png", ".pdf") if kind.startswith("PNG") else (".pdf", ".png")

        def work() -> Path:
            path, confirmed = completed_name(name, *suffixes)
            anatomy = read_anatomy(electrodes=case.places, **images)
            figure = anatomy_figure(case.reviewed_events(), anatomy, case.area)
            return save_figure(figure, path, overwrite=confirmed)

        self._write(work)

    def _write(self, work: Callable[[], Path]) -> None:
        """Write a file in a worker, and say so along with any warnings."""
        findings = self._dock.case.findings

        def noted() -> list[str]:
            with noting_warnings() as notes:
                path = work()
                if findings and findings.folder:
                    record_saved(path, findings.folder)
                return [f"Wrote {path}.", *notes]

        self._dock.jobs.start(noted, self._dock.say)
