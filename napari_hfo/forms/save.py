"""The panel's page for saving what was found."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog, QFormLayout, QFrame, QInputDialog, QPlainTextEdit, QWidget

from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.imaging.anatomy import read_anatomy
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viz import write_report
from mne_hfo_plugin.viz.anatomy import anatomy_figure, save_figure
from mne_hfo_plugin.viz.review_wording import raters_text
from mne_hfo_plugin.workflows.exports import (
    check_not_the_result,
    export_patient,
    holds_one_recording,
)
from mne_hfo_plugin.workflows.viewer_files import FIGURE_STEM, REPORT_STEM, record_saved

from ..panel import Panel
from ..widgets import button, completed_name

_EXPORT_STEM = "reviewed-events"
#: The forms of `export_events` as the dialog names them, each with the end of its files' names.
_EXPORTS = {
    "Excel workbook (*.xlsx)": ".xlsx",
    "BIDS events (*.tsv)": ".tsv",
    "MNE annotations (*-annot.fif)": "-annot.fif",
    "AnyWave markers (*.mrk)": ".mrk",
    "AnyWave markers with the signal (*.ades)": ".ades",
}
_EXPORT_SUFFIXES = (".xlsx", ".tsv", ".fif", ".mrk", ".ades")
_NO_ANATOMY = (
    "The figure needs events, the contacts' coordinates, and an MRI or a template's frame. "
    "See Images. The report shows the rates without them."
)
_NO_EVENTS = "There are no events yet. Run a detector, or open a result."


def _images_of(case: Case) -> dict[str, Any]:
    """Return the arguments that give a figure the case's images; none if it cannot have them."""
    if case.schematic or case.places.empty or case.mri is None:
        return {}
    return {
        "mri": case.sources.get("mri"),  # without one, the figure takes the template too
        "atlas": case.as_given("atlas"),
        "resection": case.as_given("resection"),
    }


class SaveForm(QWidget):
    """Writes the report, the figure and the reviewed events, and shows the raters' agreement."""

    def __init__(self, dock: Panel) -> None:
        super().__init__()
        self._dock = dock
        self.report = button("Write a report, with the review…", self._report)
        self.figure = button("Save the conference figure…", self._figure)
        self.export = button("Export the reviewed events…", self._export)
        self.compare = button("Show the raters' agreement", self._compare)
        self.agreement = QPlainTextEdit(readOnly=True, frameShape=QFrame.NoFrame)
        self._buttons = (self.report, self.figure, self.export, self.compare)
        form = QFormLayout(self)
        for widget in (*self._buttons, self.agreement):
            form.addRow(widget)
        dock.blinding_changed.connect(self._on_blinding)
        dock.refreshed.connect(self.agreement.clear)  # a verdict or another case outdates it

    def _on_blinding(self) -> None:
        self.agreement.clear()
        for widget in self._buttons:  # they show names, rates or other raters' verdicts
            widget.setEnabled(not self._dock.blinded)

    def _ask_for_name(self, title: str, proposal: str, kinds: str) -> tuple[str, str]:
        """Ask where to save, starting in the results' folder. Return the name and its kind."""
        if self._dock.jobs.busy:
            self._dock.say(["Wait for the running job, and then press the button again."])
            return "", ""
        result = self._dock.case.result
        folder = result.folder if result and result.folder else Path()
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
            notes = [] if case.result is None else case.result.warnings
            return write_report(
                case.reviewed_events(), path, notes=notes, **options, overwrite=confirmed
            )

        self._write(work)

    def _figure(self) -> None:
        case = self._dock.case
        images = _images_of(case)
        if not images or case.result is None:
            self._dock.say([_NO_ANATOMY])
            return
        kinds = "PDF (*.pdf);;PNG (*.png)"
        name, kind = self._ask_for_name("Save the figure", FIGURE_STEM, kinds)
        if not name:
            return
        suffixes = (".png", ".pdf") if kind.startswith("PNG") else (".pdf", ".png")

        def work() -> Path:
            path, confirmed = completed_name(name, *suffixes)
            anatomy = read_anatomy(electrodes=case.places, **images)
            figure = anatomy_figure(
                case.reviewed_events(), anatomy, case.area, radiological=case.radiological
            )
            return save_figure(figure, path, overwrite=confirmed)

        self._write(work)

    def _export(self) -> None:
        case = self._dock.case
        result = case.result
        if result is None:
            self._dock.say([_NO_EVENTS])
            return
        name, form = self._ask_for_name("Export the events", _EXPORT_STEM, ";;".join(_EXPORTS))
        if not name:
            return
        suffixes = (_EXPORTS.get(form, ".xlsx"), *_EXPORT_SUFFIXES)
        ending = name if Path(name).suffix.lower() in suffixes else name + suffixes[0]
        recordings = {str(each): each for each in result.events.recordings}
        recording = None
        if len(recordings) > 1 and holds_one_recording(Path(ending)):
            question = "This form holds one recording. Which one?"
            chosen, agreed = QInputDialog.getItem(
                self, "Export the events", question, list(recordings), editable=False
            )
            if not agreed:
                return
            recording = recordings[chosen]

        def work() -> Path:
            path, confirmed = completed_name(name, *suffixes)
            if result.folder is not None:
                check_not_the_result(path, result.folder)
            events = case.reviewed_events()
            return export_patient(
                events, path, case.area, result.warnings, recording, overwrite=confirmed
            )

        self._write(work)

    def _compare(self) -> None:
        case = self._dock.case
        result = case.result
        if result is None:
            self._dock.say([_NO_EVENTS])
            return
        kind = result.findings(case.area, case.patient).kind
        self._dock.jobs.start(lambda: raters_text(result.reviews(), kind), self._show_agreement)

    def _show_agreement(self, text: str) -> None:
        self.agreement.setPlainText("" if self._dock.blinded else text)

    def _write(self, work: Callable[[], Path]) -> None:
        """Write a file in a worker, and say so along with any warnings."""
        result = self._dock.case.result

        def noted() -> list[str]:
            with noting_warnings() as notes:
                path = work()
                if result and result.folder:
                    record_saved(path, result.folder)
                return [f"Wrote {path}.", *notes]

        self._dock.jobs.start(noted, self._dock.say)
