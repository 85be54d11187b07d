"""The panel's page for placing and correcting contacts."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from napari.utils.notifications import show_warning
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.imaging.projection import BrightVoxels
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viewing.contact_drafts import DraftKeeper
from mne_hfo_plugin.viewing.contact_editor import ContactEditor, ct_to_mri

from .drafts import DOUBT_COLOUR, DOUBTS, DraftLayer, DraftOffer, drafts_folder, marks_of
from .panel import Panel
from .projection_view import ProjectionWindow
from .widgets import LONGEST_CLICK, completed_name

_MOST_CONTACTS = 64
_USUAL_CONTACTS = 8
_HALF_TURN = 180  # degrees; from the front, the patient's right is on the left
_START = "Choose a shaft. Press the button of an end, and click that contact."
_LEFT_BEHIND = "Contacts were not saved. Open the same results and images again to restore them."
_LOST = "Other images or contacts were loaded, so the unsaved contacts were dropped."
_RESTORABLE = "Contacts were placed on this image and not saved. Restore them on the Contacts page."
_CAUTION = "Snapping was tried on synthetic CTs and on one real CT. Look at every contact."
_UNREGISTERED = " The CT has no transform, so it is taken to lie on the MRI already."


class ContactsForm(QWidget):
    """Places a shaft from two clicks, corrects single contacts, and saves ``electrodes.tsv``."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._panel = panel
        self._layer = DraftLayer(panel.viewer)
        self.editor = ContactEditor(panel.case)
        self._keeper = DraftKeeper(self.editor, drafts_folder())
        #: The ends that were clicked, by their buttons, in mm of the MRI's scanner RAS.
        self._ends: dict[QPushButton, np.ndarray] = {}
        #: Once the shaft is placed its ends are no longer drawn, but serve for another count.
        self._ends_used = False
        #: The window of the CT's metal, once it has been opened for the present CT.
        self.projection: ProjectionWindow | None = None

        self.earlier = DraftOffer()
        self.shaft = QComboBox(editable=True, insertPolicy=QComboBox.NoInsert)
        self.shaft.setCompleter(None)  # it would turn a new shaft A into a known AH
        self.count = QSpinBox(minimum=2, maximum=_MOST_CONTACTS, value=_USUAL_CONTACTS)
        self.first = QPushButton(checkable=True)
        self.last = QPushButton(checkable=True)
        self.show_metal = QPushButton("Show the CT's metal in 3D, to click the ends there")
        self.snap = QCheckBox("Snap to the CT's metal", checked=True)
        self.place = QPushButton("Place the shaft")
        self.contacts = QListWidget()
        self.move_contact = QPushButton("Move by a click", checkable=True)
        self.snap_again = QPushButton("Snap again")
        self.undo = QPushButton("Undo")
        self.apply = QPushButton("Use without saving")
        self.save = QPushButton("Save and use…")
        self.status = QLabel(wordWrap=True, textFormat=Qt.PlainText)
        self._caution = QLabel(wordWrap=True)
        #: The buttons that wait for a click on a slice. At most one is down.
        self._pickers = (self.first, self.last, self.move_contact)
        self._lay_out()
        self._connect()
        self._on_case()

    def _lay_out(self) -> None:
        rows = [
            [QLabel("Shaft"), self.shaft, QLabel("Contacts"), self.count],
            [self.show_metal],
            [self.first, self.last],
            [self.snap, self.place],
            [self.contacts],
            [self.move_contact, self.snap_again, self.undo],
            [self.apply, self.save],
        ]
        column = QVBoxLayout(self)
        column.addWidget(self.earlier)
        for widgets in rows:
            row = QHBoxLayout()
            for widget in widgets:
                row.addWidget(widget, 0 if isinstance(widget, QLabel) else 1)
            column.addLayout(row)
        column.addWidget(self.status)
        column.addWidget(self._caution)

    def _connect(self) -> None:
        self.shaft.currentTextChanged.connect(self._on_shaft)
        self.count.valueChanged.connect(self._enable)
        for button in self._pickers:
            button.clicked.connect(lambda down, button=button: self._on_picker(button, down))
        self.show_metal.clicked.connect(self._open_projection)
        self.place.clicked.connect(self._place)
        self.contacts.itemSelectionChanged.connect(self._on_contact)
        self.snap_again.clicked.connect(self._snap_again)
        self.undo.clicked.connect(lambda: self._change(self.editor.undo, "Undone."))
        self.apply.clicked.connect(self._apply)
        self.save.clicked.connect(self._save)
        self.earlier.restore.clicked.connect(self._restore)
        self.earlier.discard.clicked.connect(self._discard)
        self._panel.case_shown.connect(self._on_case)
        self._panel.blinding_changed.connect(self._show_draft)
        self._panel.viewer.mouse_drag_callbacks.append(self._on_mouse)

    def hideEvent(self, event: Any) -> None:
        """Stop waiting for a click: on another page, a click must not move a contact."""
        self._arm(None)
        super().hideEvent(event)

    def _say(self, text: str) -> None:
        self.status.setText(text)
        if self.projection is not None:
            self.projection.status.setText(text)

    def _open_projection(self) -> None:
        if self.projection is None:
            try:
                self.projection = ProjectionWindow(BrightVoxels(self.editor.ct), self)
            except HFOError as error:
                self._say(str(error))
                return
            self.projection.view.clicked.connect(self._on_metal)
            if self._panel.scene.radiological:
                self.projection.view.turn(_HALF_TURN)
            self._say(self.status.text())
            self._show_draft()
        self.projection.show()
        self.projection.raise_()
        if not self._ends and self._picker() is None:
            self._arm(self.first)

    def _close_projection(self) -> None:
        if self.projection is not None:
            self.projection.close()
            self.projection.deleteLater()
            self.projection = None

    def _on_metal(self, point: np.ndarray | None) -> None:
        if point is None:
            self._say("No metal lies under that click. Click a bright contact.")
            return
        self._go_to(point)
        if (picker := self._picker()) is not None:
            self._take_click(picker, point)
        else:
            self._say("The slices show that place. To use a click, press the button of an end.")

    def _on_case(self) -> None:
        case = self._panel.case
        if not _has_same_ct(case, self.editor.case):
            self._close_projection()
        was_unsaved = self.editor.unsaved
        before = self.editor.table
        left_behind = False
        if self.editor.follow(case):
            for note in self._keep_draft():
                show_warning(note)
            if self.editor.table is not before:
                self._panel.say(
                    ["The contacts that you placed moved with the CT. Save them again."]
                )
            if self.editor.unsaved:
                self._say("The contacts that you placed are not saved yet.")
        else:
            left_behind = self._keeper.has_draft
            if was_unsaved and not left_behind:
                show_warning(_LOST)
            self.contacts.clearSelection()  # the new editor may lack the chosen contact
            self.editor = ContactEditor(case)
            self._keeper = DraftKeeper(self.editor, drafts_folder())
            self._say(_START)
        offered = self.earlier.draft
        self.earlier.offer(self._keeper.earlier())
        # These are napari's own notices, since this page may be out of sight.
        if self.earlier.draft not in (None, offered):
            show_warning(_RESTORABLE)
        elif left_behind:
            show_warning(_LEFT_BEHIND)
        unregistered = case.mri and case.ct and "transform" not in case.sources
        self._caution.setText(_CAUTION + (_UNREGISTERED if unregistered else ""))
        self._list_shafts()

    def _list_shafts(self) -> None:
        typed = self.shaft.currentText()
        shafts = list(self.editor.counts())
        self.shaft.blockSignals(True)
        self.shaft.clear()
        self.shaft.addItems(shafts)
        if typed in shafts:
            self.shaft.setCurrentText(typed)
        self.shaft.blockSignals(False)
        self._on_shaft()

    def _keep_draft(self) -> list[str]:
        """Mirror the unsaved contacts on disk. Return what to tell the user if that fails."""
        try:
            self._keeper.keep()
        except (HFOError, OSError) as error:
            return [f"Save before you close the window, since no draft could be kept: {error}"]
        return []

    def _restore(self) -> None:
        if (draft := self.earlier.draft) is not None:
            self._change(lambda: self._keeper.restore(draft), "Restored, and not saved yet.")
            self.earlier.offer(self._keeper.earlier())
            self._list_shafts()

    def _discard(self) -> None:
        if (draft := self.earlier.draft) is not None:
            self._change(lambda: self._keeper.discard(draft), "Discarded the earlier draft.")
            self.earlier.offer(self._keeper.earlier())

    def _on_shaft(self, *_: Any) -> None:
        self._ends = {}
        is_picking = self.projection is not None and self.projection.isVisible()
        self._arm(self.first if is_picking else None)
        self.count.setValue(self.editor.counts().get(self._shaft_name(), self.count.value()))
        self._show_draft()

    def _shaft_name(self) -> str:
        return self.shaft.currentText().strip()

    def _chosen(self) -> str | None:
        items = self.contacts.selectedItems()
        return items[0].data(Qt.UserRole) if items else None

    def _on_picker(self, picker: QPushButton, down: bool) -> None:
        # Asking for contact 1 again starts the shaft anew, or it would keep its old outer end.
        if down and picker is self.first and self.first in self._ends:
            self._ends = {}
            self._show_draft()
        self._arm(picker if down else None)

    def _arm(self, picker: QPushButton | None) -> None:
        """Let the next click go to one button's job, or to none."""
        for button in self._pickers:
            button.setChecked(button is picker)
        self._layer.take_clicks(picker is not None)
        wanted = {
            self.first: "contact 1, at the tip of the shaft",
            self.last: f"contact {self.count.value()}, the outermost",
            self.move_contact: f"the new place of {self._chosen()}",
        }
        if picker is not None:
            self._say(f"Click {wanted[picker]}, on its slice or in the CT's metal.")

    def _picker(self) -> QPushButton | None:
        return next((button for button in self._pickers if button.isChecked()), None)

    def _on_mouse(self, viewer: Any, event: Any) -> Iterator[None]:
        picker = self._picker()
        if picker is None or event.button != 1:
            return
        start = np.array(event.pos)
        point = np.array(event.position[-3:], float)[::-1]  # napari's axes are S, A, R
        yield
        while event.type == "mouse_move":
            yield
        if np.abs(event.pos - start).max() >= LONGEST_CLICK:
            return
        if viewer.dims.ndisplay == 3:
            self._say("A click here has no depth. Click on a slice, or in the CT's metal.")
        else:
            self._take_click(picker, point)

    def _take_click(self, picker: QPushButton, point: np.ndarray) -> None:
        if picker is self.move_contact:
            self._move(point, snap=self._snaps())
        else:
            self._set_end(picker, point)

    def _set_end(self, picker: QPushButton, point: np.ndarray) -> None:
        self._ends[picker] = point
        self._ends_used = False
        self._show_draft()
        missing = [button for button in (self.first, self.last) if button not in self._ends]
        self._arm(missing[0] if missing else None)
        if not missing:
            self._say("Both ends are set. Press Place the shaft.")

    def _snaps(self) -> bool:
        return self.snap.isEnabled() and self.snap.isChecked()

    def _place(self) -> None:
        shaft = self._shaft_name()
        count = self.count.value()
        ends = (self._ends[self.first], self._ends[self.last])

        def place() -> None:
            self.editor.place(shaft, *ends, count, snap=self._snaps())
            self._ends_used = True

        self._change(place, f"Placed {count} contacts of {shaft}.")
        if self.shaft.findText(shaft) < 0 and self.editor.contacts_of(shaft):
            self.shaft.addItem(shaft)

    def _move(self, point: np.ndarray, *, snap: bool) -> None:
        if (contact := self._chosen()) is not None:
            self._change(lambda: self.editor.move(contact, point, snap=snap), f"Moved {contact}.")

    def _snap_again(self) -> None:
        self._move(self.editor.table.loc[self._chosen(), list("xyz")].to_numpy(float), snap=True)

    def _change(self, action: Callable[[], object], success: str) -> bool:
        """Do something to the draft, and say what came of it. Return whether it worked."""
        self._arm(None)
        try:
            with noting_warnings() as notes:
                action()
        except (HFOError, OSError) as error:
            self._say(str(error))
            return False
        self._say(" ".join([success, *notes, *self._keep_draft()]))
        self._show_draft()
        return True

    def _on_contact(self) -> None:
        self._arm(None)
        self._enable()
        if (contact := self._chosen()) is not None:
            self._go_to(self.editor.table.loc[contact, list("xyz")].to_numpy(float))

    def _go_to(self, point: np.ndarray) -> None:
        if np.isfinite(point).all():
            self._panel.scene.move_to(point[::-1])

    def _apply(self) -> None:
        case, sources = self.editor.for_loading()
        self._panel.load(lambda: sources, case)

    def _save(self) -> None:
        result = self._panel.case.result
        folder = (result and result.folder) or Path()
        start = (folder.parent if folder.is_file() else folder) / "electrodes.tsv"
        # The dialog asks before it lets a file be replaced.
        path = QFileDialog.getSaveFileName(self, "Save the contacts", str(start), "*.tsv")[0]
        if not path:
            return
        try:
            target, replace = completed_name(path, ".tsv")
        except (HFOError, OSError) as error:
            self._say(str(error))
            return
        if self._change(lambda: self.editor.save(target, overwrite=replace), f"Wrote {target}."):
            self._apply()

    def _show_draft(self) -> None:
        """Bring the list, the marks on the slices and the buttons up to date."""
        blinded = self._panel.blinded
        chosen = self._chosen()
        self.contacts.blockSignals(True)
        self.contacts.clear()
        judged = self.editor.judged
        for name in [] if blinded else self.editor.contacts_of(self._shaft_name()):
            item = _list_item(name, judged.loc[name])
            self.contacts.addItem(item)
            item.setSelected(name == chosen)
        self.contacts.blockSignals(False)
        numbers = {self.first: 1, self.last: self.count.value()}
        ends = {f"End {numbers[button]}": point for button, point in self._ends.items()}
        ends = {} if self._ends_used else ends
        self._layer.show(self.editor.edited, ends, visible=not blinded)
        if blinded:
            self._close_projection()
        elif self.projection is not None:
            self.projection.view.show_marks(marks_of(judged.dropna(subset="x"), ends))
        self.shaft.setVisible(not blinded)
        self.status.setVisible(not blinded)
        self._enable()

    def _enable(self, *_: Any) -> None:
        case = self._panel.case
        has_ct = case.ct is not None
        obstacle = self.editor.obstacle
        if not has_ct and case.mri is None:
            obstacle = obstacle or "Load an MRI or a CT under Images first."
        self.setEnabled(not (self._panel.blinded or obstacle))
        if obstacle:
            self._say(obstacle)
        ticks = {button: " ✓" if button in self._ends else "" for button in self._pickers}
        self.first.setText(f"Contact 1 (tip){ticks[self.first]}")
        self.last.setText(f"Contact {self.count.value()} (outer){ticks[self.last]}")
        chosen = self._chosen()
        has_place = chosen is not None and pd.notna(self.editor.table.loc[chosen, "x"])
        self.show_metal.setEnabled(has_ct)
        self.snap.setEnabled(has_ct)
        self.place.setEnabled(len(self._ends) == 2)
        self.move_contact.setEnabled(chosen is not None)
        self.snap_again.setEnabled(has_ct and has_place)
        self.undo.setEnabled(self.editor.can_undo)
        for button in (self.apply, self.save):
            button.setEnabled(bool(self.editor.table["x"].notna().any()))


def _has_same_ct(case: Case, other: Case) -> bool:
    """Say whether two cases show the same CT in the same place."""
    same_image = case.sources.get("ct") is other.sources.get("ct")
    return same_image and np.array_equal(ct_to_mri(case), ct_to_mri(other))


def _list_item(name: str, row: pd.Series) -> QListWidgetItem:
    if pd.isna(row["x"]):
        text = f"{name}\tno place"
    else:
        placement = "as loaded" if pd.isna(row["placement"]) else row["placement"]
        text = f"{name}\t{placement}\t{row['x']:.1f}, {row['y']:.1f}, {row['z']:.1f} mm"
    item = QListWidgetItem(text)
    item.setData(Qt.UserRole, name)
    if row["placement"] in DOUBTS:
        item.setForeground(QColor(DOUBT_COLOUR))
    return item
